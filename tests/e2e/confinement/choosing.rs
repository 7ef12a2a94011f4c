//! Which spans are confined, and what consent that takes.

use std::{
    fs,
    sync::{Arc, Mutex},
};

use serde_json::{Value, json};
use virgule::{Consent, ErrorCode, Request};

use super::COMMAND;
use crate::scratch::{Expect, Printed, Scratch};

/// It prints `confined` or `full`.
const WHICH: &str = "ls ~ >/dev/null 2>&1 && echo full || echo confined";

impl Scratch {
    /// How `/p:x` runs, or the error's code.
    fn runs(&self, flags: &[&str]) -> String {
        let answer = self.json(&[flags, &["run", "/p:x"]].concat());
        answer["text"].as_str().or(answer["error"]["code"].as_str()).unwrap().to_owned()
    }

    fn stored_grant(&self) -> Value {
        let path = self.entries("../state/grants").into_iter().find(|path| path.extension().is_some()).unwrap();
        serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
    }
}

#[test]
fn a_span_fits_unless_it_needs_a_path_or_a_variable_that_it_would_not_get() {
    let scratch = Scratch::new();
    scratch.file("a", "").file("../home/note", "").link("out", "../home");
    for (fits, not) in [
        ("cat a ${CLAUDE_PLUGIN_ROOT}/commands/x.md /etc/passwd", "cat ../home/note"),
        ("ls -a .env .git; cat .git/HEAD", "cat .env"),
        ("ls .", "ls out"),
        ("echo $PWD $LANG; for f in *; do wc -l <$f; done", "echo $TOKEN"),
        ("x=$(pwd); echo $x", "cat $HOME/note"),
        ("cut -d / -f 1 a | grep /api/ | tr / -", "for f in ~/*; do cat $f; done"),
        ("cd .git && git status", "cd; ls"),
        ("git log $(git describe)..HEAD", "git commit"),
        ("cat >/dev/null 2>&1 <a", "echo a >b"),
        ("find . -type f | xargs -I{} sed 1q {}", "sed -i 1q a"),
        ("jq .name a", "jq -n env.TOKEN"),
        ("diff <(sort a) a", "cat </dev/tcp/127.0.0.1/0"),
    ] {
        let shown =
            scratch.file(COMMAND, format!("---\nallowed-tools: Bash\n---\n!`{fits}` !`{not}`")).json(&["show", "p:x"]);
        assert_eq!([&shown["spans"][0]["confined"], &shown["spans"][1]["confined"]], [true, false], "{fits}");
        assert_eq!(
            shown["needs_consent"].as_array().unwrap().iter().map(|item| &item["value"]).collect::<Vec<_>>(),
            [not]
        );
    }
}

#[test]
fn full_access_that_was_given_keeps_its_meaning() {
    let scratch = Scratch::new();
    scratch.file(".env", "full").file(COMMAND, "!`cat .e* 2>/dev/null || echo confined`");
    assert_eq!([scratch.runs(&[]), scratch.runs(&["--yes"])], ["confined", "full"]);
    scratch.json(&["grant", "p"]);
    assert_eq!([scratch.runs(&[]), scratch.runs(&["--confine"])], ["full", "confined"]);

    fs::rename(
        scratch.path("../plugins/p/commands"),
        scratch.file("../home/.claude/a", "").path("../home/.claude/commands"),
    )
    .unwrap();
    assert_eq!(
        [&scratch.json(&["run", "/x"])["text"], &scratch.json(&["--confine", "run", "/x"])["text"]],
        ["full", "confined"]
    );
}

#[test]
fn a_library_asks_until_it_opts_in_and_a_rule_holds_either_way() {
    let scratch = Scratch::new();
    scratch
        .file(COMMAND, "---\ndescription: D\n---\n!`echo a`")
        .file("../plugins/p/commands/filter.md", "!`echo a | sed s/a/b/`");
    let host = scratch.unattended().build().unwrap();
    host.fails("/p:x", ErrorCode::NeedsConsent, "echo a");
    host.denies("/p:filter", "Bash(sed:*)");

    let opted_in = || scratch.unattended().confine_read_only(true);
    let host = opted_in().build().unwrap();
    assert_eq!([host.text(Request::line("/p:x").from_model()), host.text("/p:filter")], ["a", "b"]);
    opted_in().deny("Bash(sed:*)").build().unwrap().denies("/p:filter", "forbids");
    opted_in().ask("Bash(sed:*)").build().unwrap().fails("/p:filter", ErrorCode::NeedsConsent, "`ask` rule");
    opted_in().deny("Bash").build().unwrap().denies("/p:x", "`Bash`");
}

#[test]
fn an_author_confines_a_command_or_a_plugin_and_consent_is_asked_once() {
    for (header, manifest, scope) in [("confine: true", "{}", "p:x"), ("", r#"{"confine": true}"#, "*")] {
        let scratch = Scratch::new();
        scratch.script(header, WHICH).file("../plugins/p/plugin.json", manifest);
        assert_eq!([scratch.runs(&[]), scratch.runs(&["--yes"])], ["needs-consent", "confined"]);
        scratch.json(&["grant", "p"]);
        assert_eq!(scratch.stored_grant()["capabilities"], json!([{"kind": "confined", "value": scope}]));

        // Its text may change, and what it declares may not.
        scratch.file(COMMAND, format!("---\nallowed-tools: Bash\n{header}\n---\n!`{WHICH}`"));
        assert_eq!(scratch.runs(&[]), "confined");
        let error = &scratch.script(&format!("{header}\ncapabilities: {{ net: ['*'] }}"), WHICH).json(&["run", "/p:x"])
            ["error"];
        assert!(error["message"].as_str().unwrap().contains("send anywhere all that it can read"), "{error}");

        // To drop the key wins no more access.
        scratch.script("", WHICH).file("../plugins/p/plugin.json", "{}");
        assert_eq!(scratch.runs(&["--yes"]), "confined");
    }
}

#[test]
fn a_span_that_fits_gets_nothing_that_its_command_declares_without_consent() {
    let scratch = Scratch::new();
    let body =
        |header| format!("---\n{header}\ncapabilities: {{ read: [.env] }}\n---\n!`cat .e* 2>/dev/null || echo hidden`");
    assert_eq!(scratch.file(".env", "read").file(COMMAND, body("")).runs(&[]), "hidden");
    scratch.file(COMMAND, body("confine: true"));
    assert_eq!([scratch.runs(&[]), scratch.runs(&["--yes"])], ["needs-consent", "read"]);
}

#[test]
fn each_grant_replaces_the_other_kind() {
    for name in ["p", "p:x"] {
        let scratch = Scratch::new();
        let error = &scratch.script("", WHICH).json(&["run", "/p:x"])["error"];
        assert!(error["message"].as_str().unwrap().contains("--confined`.\nTo give it, run"), "{error}");
        for (flags, access) in [(&[][..], "full"), (&["--confined"], "confined"), (&[], "full")] {
            scratch.json(&[&["grant", name], flags].concat());
            assert_eq!([scratch.runs(&[]), scratch.runs(&["--yes"])], [access; 2], "{name}");
            assert_eq!(scratch.stored_grant()["capabilities"].as_array().unwrap().len(), 1);
        }
    }
}

#[test]
fn a_plugin_that_is_installed_confined_stays_so_and_its_server_gets_no_consent() {
    let scratch = Scratch::new();
    let publish = |header: &str, span: &str| {
        scratch.file("../source/p/commands/x.md", format!("---\nallowed-tools: Bash\n{header}\n---\n!`{span}`"));
    };
    publish("", WHICH);
    scratch.file("../source/p/.mcp.json", r#"{"mcpServers": {"s": {"command": "true"}}}"#);
    scratch.json(&["install", "../source/p", "--yes"]);
    assert_eq!(scratch.runs(&[]), "full");
    scratch.json(&["install", "../source/p", "--yes", "--confined"]);
    assert_eq!(
        (scratch.runs(&[]).as_str(), &scratch.stored_grant()["capabilities"]),
        ("confined", &json!([{"kind": "confined", "value": "*"}]))
    );

    publish("", &format!(":; {WHICH}"));
    assert_eq!(scratch.json(&["update"])["plugins"][0]["added"], json!([]));
    publish("capabilities: { env: [TOKEN] }", WHICH);
    assert_eq!(scratch.json(&["update"])["error"]["code"], "needs-consent");
    assert_eq!(scratch.json(&["update", "--yes"])["plugins"][0]["added"][0]["value"], "TOKEN");
    assert_eq!(scratch.runs(&[]), "confined");
}

#[test]
fn an_installed_plugin_reads_its_own_files_in_the_state() {
    let scratch = Scratch::new();
    scratch.file("../source/p/own", "OWN").file(
        "../source/p/commands/x.md",
        "!`cat ${CLAUDE_PLUGIN_ROOT}/o* ${CLAUDE_PLUGIN_ROOT}/../../*.json 2>/dev/null`",
    );
    scratch.json(&["install", "../source/p", "--yes", "--confined"]);
    assert_eq!(scratch.runs(&[]), "OWN");
}

#[test]
fn an_update_gives_no_full_access_to_a_command_that_was_confined() {
    let scratch = Scratch::new();
    let publish =
        |span: &str| scratch.file("../source/p/commands/x.md", format!("---\nallowed-tools: Bash\n---\n!`{span}`"));
    publish(WHICH).json(&["install", "../source/p", "--yes"]);
    scratch.json(&["grant", "p:x", "--confined"]);
    assert_eq!(publish(&format!(":; {WHICH}")).json(&["update", "--yes"])["plugins"][0]["status"], "updated");
    assert_eq!(scratch.runs(&[]), "confined");
}

#[test]
fn the_question_offers_confined_first_and_takes_each_answer() {
    let scratch = Scratch::new();
    let ask = |arguments: &[&str], answers: &[&str]| {
        let mut terminal = rexpect::session::spawn_command(scratch.on_terminal(arguments), Some(120_000)).unwrap();
        let (before, _) = terminal.exp_regex(r"\? \[c\]onfined.* / .*full access: \[y\]es").unwrap();
        for answer in answers {
            terminal.exp_string("[N]o: ").unwrap();
            terminal.send_line(answer).unwrap();
        }
        (before, terminal.exp_eof().unwrap())
    };
    scratch.script("capabilities: { env: [MODE] }", WHICH);
    for (answer, access, afterwards) in
        [("y", "full", "needs-consent"), ("c", "confined", "needs-consent"), ("k", "confined", "confined")]
    {
        let (question, printed) = ask(&["run", "/p:x"], &[answer]);
        assert!(question.contains("`MODE`") && printed.trim_end().ends_with(access), "{question} {printed}");
        assert_eq!(scratch.runs(&[]), afterwards);
    }

    scratch.json(&["revoke", "p"]);
    ask(&["grant", "p"], &["c"]);
    assert_eq!(scratch.runs(&[]), "confined");

    fs::rename(scratch.path("../plugins/p"), scratch.path("../p")).unwrap();
    assert!(ask(&["install", "../p"], &["c", "y"]).1.contains("Installed"));
    assert_eq!(scratch.runs(&[]), "confined");
}

#[test]
fn an_answer_of_confined_never_runs_what_cannot_be() {
    let scratch = Scratch::new();
    scratch.script("capabilities: { write: ['*.md'] }", "touch ran");
    let offers = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&offers);
    let builder = scratch.unattended().on_consent(move |request| {
        seen.lock().unwrap().push(request.confined().is_some());
        Consent::ConfinedOnce
    });
    builder.build().unwrap().denies("/p:x", "consent was refused");
    assert_eq!((offers.lock().unwrap().clone(), scratch.read("ran")), (vec![false], None));
}

#[test]
fn show_and_the_audit_say_what_a_span_can_reach() {
    let scratch = Scratch::new();
    scratch.script("capabilities: { write: [out/], env: [MODE], net: ['*'] }", "true");
    for is_confined in [true, false] {
        Printed::by(&mut scratch.call(is_confined, &["--audit", "../audit"]));
    }
    let records: Vec<Value> =
        scratch.read("../audit").unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let reach = json!({
        "read": [scratch.root.join("project"), scratch.path("../plugins/p")],
        "write": [scratch.entries("../state/data/v1")[0], scratch.path("out")],
        "env": ["MODE"],
        "network": true,
    });
    let [confined, full] = [0, 1].map(|index| &records[index]["accesses"][0]);
    assert_eq!((&confined["confined"], &confined["reach"], &full["confined"]), (&json!(true), &reach, &json!(false)));
    assert_eq!(scratch.json(&["--confine", "show", "p:x"])["spans"][0]["reach"], reach);
    assert!(scratch.cli(&["--confine", "show", "p:x"]).stdout.contains("; gets `MODE`; has the network"));
    assert!(scratch.cli(&["show", "p:x"]).stdout.contains("allowed, with full access:"));
}

#[test]
fn check_names_what_a_confinement_cannot_give() {
    let scratch = Scratch::new();
    for (header, finding) in [
        ("confine: true\ncapabilities: { write: [out/], net: ['*'] }", None),
        ("capabilities: { write: [out/] }", Some("has neither")),
        ("confine: true\ncapabilities: { write: ['*.md'] }", Some("no process can be confined to `*.md`")),
        ("confine: true\ncapabilities: { net: ['https://a.test'] }", Some("`net` gives confined shell nothing")),
        ("confine: true\ncapabilities: { net: [a.test] }", Some("nor an origin")),
    ] {
        let found = scratch.script(header, "").json(&["check"])["diagnostics"].to_string();
        assert!(finding.map_or(!found.contains("capabilit"), |words| found.contains(words)), "{header}: {found}");
    }
}
