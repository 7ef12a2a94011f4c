//! Servers' prompts as commands.

use std::sync::{Arc, Mutex};

use serde_json::json;
use virgule::{CommandKind, Consent, ErrorCode, Event, Host, Outcome, Request};

use super::{Listening, TOKEN, mock, states};
use crate::scratch::{Expect, Printed, Scratch, codes, wait_until};

fn with_mock(scratch: &Scratch) -> Host {
    scratch.connected().mcp_server("Git Hub", mock(&[])).build().unwrap()
}

#[test]
fn words_fill_arguments_by_position_or_by_name() {
    let scratch = Scratch::new();
    let host = with_mock(&scratch);
    for (words, given) in [
        ("12", json!({"number": "12"})),
        ("'1 2' all the rest", json!({"number": "1 2", "focus": "all the rest"})),
        ("--focus='a b' 12", json!({"number": "12", "focus": "a b"})),
        ("--number 12 why --force", json!({"number": "12", "focus": "why --force"})),
        ("speed --number=12", json!({"number": "12", "focus": "speed"})),
        ("12 -- --number=3 $(x)", json!({"number": "12", "focus": "--number=3 $(x)"})),
    ] {
        assert_eq!(host.text(format!("/mcp__git_hub__review_pr {words}")), given.to_string());
    }
    host.fails("/mcp__git_hub__review_pr", ErrorCode::InvalidArguments, "/mcp__git_hub__review_pr <number> [focus]");
    host.fails("/mcp__git_hub__review_pr 1 --focsu=a", ErrorCode::InvalidArguments, "did you mean `--focus`");
    host.fails("/mcp__git_hub__rich extra", ErrorCode::InvalidArguments, "one word too many");
    host.fails("/mcp__git_hub__refuse", ErrorCode::InvalidArguments, "no such pull request");
    host.fails("/mcp__git_hub__rihc", ErrorCode::UnknownCommand, "/mcp__git_hub__rich");
    assert_eq!((host.text("/mcp__git_hub__a_b"), host.text("/mcp__git_hub__a_b_2")), ("a_b".into(), "a.b".into()));
    assert_eq!(scratch.processes(), (1, 1));
}

#[test]
fn messages_images_and_resources_are_kept() {
    let scratch = Scratch::new();
    let Outcome::Prompt(prompt) = with_mock(&scratch).run("/mcp__git_hub__rich").unwrap() else { panic!("no prompt") };
    let parts: Vec<_> =
        prompt.messages().iter().map(|part| (part.role(), part.kind(), part.data(), part.uri())).collect();
    assert_eq!(
        parts,
        [
            ("user", "image", Some("AAEC"), None),
            ("assistant", "text", None, None),
            ("user", "resource", None, Some("demo://a"))
        ]
    );
    scratch.servers("../home/.claude/settings.json", json!({"m": mock(&[])}));
    assert_eq!(scratch.cli(&["--json", "run", "/mcp__m__rich"]).json()["messages"][0]["content"]["data"], "AAEC");
    assert_eq!(
        scratch.cli(&["run", "/mcp__m__rich"]).stdout,
        "user: [image image/png]\n\nassistant: I see \\u{1b}[31m\n\nuser: <resource uri=\"demo://a\">\nA\n</resource>\n"
    );
}

#[test]
fn a_server_starts_when_it_is_needed_and_its_prompts_are_remembered() {
    let scratch = Scratch::new();
    let host = with_mock(scratch.file(".claude/commands/x.md", "X"));
    assert_eq!((host.text("/x"), codes(host.list().diagnostics())), ("X".into(), vec!["server-not-started"]));
    assert_eq!((host.complete("/mcp__").len(), states(&host)), (0, vec!["git_hub not-started".to_owned()]));
    assert_eq!(scratch.processes(), (0, 0));

    let status = host.text("/mcp 'Git Hub'");
    assert!(
        status.contains("mock.sh): running\n") && status.contains("review_pr <number> [focus]  Reviews\n"),
        "{status}"
    );
    drop(host);
    let listing = with_mock(&scratch).list();
    let prompts: Vec<_> = listing.commands().iter().filter(|command| command.kind() == CommandKind::Mcp).collect();
    assert_eq!((prompts.len(), prompts[0].label(), scratch.processes()), (9, "mcp:git_hub".into(), (1, 0)));
}

#[test]
fn a_changed_list_is_read_again() {
    let (scratch, added) = (Scratch::new(), Arc::new(Mutex::new(Vec::new())));
    let heard = Arc::clone(&added);
    let listen = move |event: Event<'_>| {
        if let Event::Reloaded { changes, .. } = event {
            *heard.lock().unwrap() = changes.added().to_vec();
        }
    };
    let host = scratch.connected().mcp_server("m", mock(&[])).on_event(listen).build().unwrap();
    host.fails("/mcp__m__learnt", ErrorCode::UnknownCommand, "");
    host.text("/mcp__m__learn");
    wait_until(|| *added.lock().unwrap() == ["mcp__m__learnt"]);
    assert_eq!(host.text("/mcp__m__learnt"), "learnt");
}

#[test]
fn the_server_completes_arguments_and_sees_the_earlier_ones() {
    let scratch = Scratch::new();
    let host = with_mock(&scratch);
    host.text("/mcp git_hub");
    let rest = |words: &str| -> Vec<_> {
        let found = host.complete(&format!("/mcp__git_hub__review_pr {words}"));
        found.iter().map(|found| found.replacement().split_once(' ').unwrap().1.to_owned()).collect()
    };
    assert_eq!(rest("1"), ["12 ", "13 "]);
    assert_eq!(rest("--number=1"), ["--number=12 ", "--number=13 "]);
    assert_eq!(rest("12 "), ["12 \"two words\" "]);
    assert_eq!(host.complete("/review")[0].label(), "/mcp__git_hub__review_pr");
}

#[test]
fn a_projects_or_plugins_server_starts_only_after_consent() {
    for (file, owner) in [(".mcp.json", "project"), (".mcp.json", "mcp__m"), ("../plugins/p/.mcp.json", "p")] {
        let scratch = Scratch::new();
        scratch
            .file("../plugins/p/.claude-plugin/plugin.json", "{}")
            .servers(file, json!({"m": mock(&["plain", "a b"])}));
        let host = scratch.connected().build().unwrap();
        host.fails("/mcp__m__env", ErrorCode::NeedsConsent, "mock.sh plain \"a b\"");
        host.start_mcp_servers();
        assert!(host.text("/mcp").contains("needs consent") && host.complete("/mcp__m__review_pr 1").is_empty());
        let answering = |answer| scratch.connected().on_consent(move |_| answer).build().unwrap();
        answering(Consent::Deny).denies("/mcp__m__env", "consent was refused");
        answering(Consent::Once).fails(Request::line("/mcp__m__env").from_model(), ErrorCode::NeedsConsent, "");
        assert_eq!(scratch.processes(), (0, 0));

        assert_eq!(scratch.cli(&["grant", owner]).status, Some(0));
        assert_eq!(host.text("/mcp__m__env"), "a b|");
        let mut wider = mock(&["plain", "a b"]);
        wider["env"] = json!({"BASH_ENV": "x"});
        scratch.servers(file, json!({"m": wider}));
        host.reload().unwrap();
        host.fails("/mcp__m__env", ErrorCode::NeedsConsent, "with BASH_ENV = x");
        assert_eq!(scratch.processes(), (1, 0));
    }
}

#[test]
fn rules_cover_a_server_or_one_prompt() {
    let scratch = Scratch::new();
    let builder = || scratch.connected().mcp_server("m", mock(&[]));
    let host = builder().deny("mcp__m").build().unwrap();
    host.denies("/mcp__m__rich", "mcp__m");
    assert!(host.text("/mcp m").contains("denied"));
    builder().deny("SlashCommand").build().unwrap().denies(Request::line("/mcp__m__env").from_model(), "SlashCommand");
    let host = builder().ask("mcp__m").build().unwrap();
    host.fails("/mcp__m__env", ErrorCode::NeedsConsent, "`ask` rule");
    assert!(host.text("/mcp").contains("needs consent"));
    let settings = |deny| json!({"permissions": {"deny": [deny]}}).to_string();
    scratch.file(".claude/settings.json", settings("mcp__m__*"));
    builder().build().unwrap().denies("/mcp__m__rich", "mcp__m__*");
    scratch.file(".claude/settings.json", settings("mcp__other__*"));
    assert_eq!(scratch.processes(), (0, 0));

    let host = builder().deny("mcp__m__Review_PR").deny("mcp__mm").ask("mcp__m__env").build().unwrap();
    host.denies("/MCP__m__review_pr 1", "forbids");
    host.fails("/mcp__m__env", ErrorCode::NeedsConsent, "mcp__m__env");
    assert_eq!(host.text("/mcp__m__a_b"), "a_b");
    assert!(host.complete("/review").is_empty());
    assert!(!scratch.read("requests").unwrap().contains("Review PR"));
}

#[test]
fn variables_are_filled_in_and_a_missing_one_is_named() {
    let scratch = Scratch::new();
    let mut server = mock(&["plain", "${CLAUDE_PLUGIN_ROOT}", "${UNSET:-else}"]);
    server["env"] = json!({"GREETING": "hi ${WHO}"});
    scratch.file("../plugins/p/.claude-plugin/plugin.json", json!({"mcpServers": {"m": server}}).to_string());
    let run = || scratch.program(&["--yes", "run", "/mcp__m__env"]);
    let printed = Printed::by(run().env("WHO", "$(id)"));
    assert_eq!(printed.stdout, format!("{} else|hi $(id)\n", scratch.path("../plugins/p").display()));
    assert!(Printed::by(&mut run()).stderr.contains("needs the variable `WHO`"));
}

#[test]
fn each_source_is_read_and_a_plugin_takes_no_name_from_another() {
    let scratch = Scratch::new();
    let says = |word| mock(&["plain", word]);
    scratch.servers(".mcp.json", json!({"m": says("project"), "old": {"type": "sse", "url": "x"}}));
    scratch.servers("../home/.claude.json", json!({"m": says("user"), "u": says("user")}));
    scratch
        .file("../plugins/p/commands/x.md", "X")
        .file("../plugins/p/.mcp.json", json!({"u": says("plugin")}).to_string());
    let host =
        scratch.file(".claude/commands/mcp__u__env.md", "a file").connected().approve_declared(true).build().unwrap();
    let texts = ["m", "u", "plugin_p_u"].map(|server| host.text(format!("/mcp__{server}__env")));
    assert_eq!(texts, ["project|", "user|", "plugin|"]);
    assert!(host.text("/mcp").contains("the MCP server `old` has the type `sse`"));
    scratch.connected().deny("mcp__u__env").build().unwrap().denies("/mcp__plugin_p_u__env", "mcp__u__env");
    assert!(!scratch.cli(&["--json", "show", "mcp__u__env"]).json()["capabilities"].to_string().contains("plain"));
    scratch.file(".claude/settings.local.json", r#"{"disabledMcpjsonServers": ["M"]}"#);
    assert_eq!(scratch.connected().build().unwrap().text("/mcp__m__env"), "user|");
}

#[test]
fn a_reload_keeps_a_server_unless_it_was_changed_or_removed() {
    let scratch = Scratch::new();
    let host =
        scratch.servers(".mcp.json", json!({"m": mock(&[])})).connected().approve_declared(true).build().unwrap();
    let changed = json!({"m": mock(&["plain", "new"])}).to_string();
    for (file, text, processes) in
        [(None, "|", (1, 1)), (None, "|", (1, 1)), (Some("{half"), "|", (1, 1)), (Some(&*changed), "new|", (2, 1))]
    {
        file.map(|file| scratch.file(".mcp.json", file));
        host.reload().unwrap();
        assert_eq!((host.text("/mcp__m__env"), scratch.processes()), (text.to_owned(), processes));
    }
    scratch.file(".mcp.json", "{}");
    host.reload().unwrap();
    assert_eq!((states(&host).len(), scratch.processes()), (0, (2, 0)));
}

#[test]
fn an_install_shows_the_server_and_does_not_start_it() {
    let scratch = Scratch::new();
    scratch.file("p/.claude-plugin/plugin.json", "{}").servers("p/.mcp.json", json!({"m": mock(&[])}));
    assert_eq!(scratch.cli(&["--json", "--yes", "install", "p"]).json()["powers"][0]["kind"], "server");
    assert_eq!(scratch.processes(), (0, 0));
    assert_eq!(scratch.cli(&["run", "/mcp__m__a_b"]).stdout, "a_b\n");
}

#[test]
fn headers_authenticate_and_secrets_stay_out_of_messages() {
    let (scratch, served) = (Scratch::new(), Scratch::to_serve());
    let server = Listening::virgule(&served, &[]);
    let settings =
        json!({"type": "http", "url": server.url() + "?key=${KEY}", "headers": {"Authorization": "Bearer ${KEY}"}});
    scratch.servers(".mcp.json", json!({"far": settings}));
    let run = |key| Printed::by(scratch.program(&["--yes", "run", "/mcp__far__ship dev"]).env("KEY", key));
    assert_eq!(run(TOKEN).stdout, "Ship to dev\n");
    let refused = run("hunter2").stderr;
    drop(server);
    let gone = run("hunter2").stderr;
    assert!(refused.contains("wants authorization") && gone.contains("refused"), "{refused}{gone}");
    assert!(!(refused + &gone).contains("hunter2"));
}
