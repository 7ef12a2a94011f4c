//! A skill's script, run in its plugin's confinement.

use std::{fs::File, time::Duration};

use virgule::{CancelHandle, ErrorCode, Exec, Limit};

use crate::scratch::{Printed, Scratch, codes, wait_until};

const SKILL: &str = "../plugins/p/skills/s/SKILL.md";

#[test]
fn its_words_streams_and_status_come_through() {
    let scratch = Scratch::new();
    let script = "../plugins/p/skills/s/scripts/s.sh";
    scratch.file(SKILL, "S").file("../input", "IN").file("src/a", "A");
    scratch.executable(
        script,
        "#!/bin/sh\ncat a -; printf '[%s]' \"$@\" ${CLAUDE_SKILL_DIR##*/}; printf 'E\\033' >&2; exit 3",
    );
    let mut program = scratch.program(&["-C", "src", "exec", "--stdin", "p", "--"]);
    program
        .arg(scratch.path(script))
        .args(["a b", "$(c)", "--json"])
        .stdin(File::open(scratch.path("../input")).unwrap());
    let printed = Printed::by(&mut program);
    assert_eq!((printed.status, &*printed.stdout), (Some(3), "AIN[a b][$(c)][--json][s]"));
    assert!(printed.stderr.starts_with("E\\u{1b}") && printed.stderr.contains("ran confined: it reads"), "{printed:?}");

    let answer =
        scratch.executable("../plugins/p/bin/tool", "#!/bin/sh\nprintf '\\377'").json(&["exec", "p", "--", "tool"]);
    assert!(answer["base64"] == "/w==" && answer["status"] == 0, "{answer}");
    for (words, code) in [(["p", "--", "nothing"], "io"), (["q", "--", "true"], "unknown-command")] {
        assert_eq!(scratch.json(&[&["exec"], &words[..]].concat())["error"]["code"], code);
    }
}

#[test]
fn an_argument_grants_nothing_and_a_declaration_counts_once_it_has_consent() {
    let scratch = Scratch::new();
    scratch.file(SKILL, "---\ncapabilities: { write: ['out/**', '*.md'] }\n---\n").file("../home/note", "SECRET");
    assert_eq!(scratch.json(&["exec", "p", "--", "cat", "../home/note"])["status"], 1);

    let write = ["exec", "p", "--", "touch", "out/a"];
    let answer = scratch.json(&write);
    assert!(answer["status"] == 1 && answer["diagnostics"][0]["code"] == "needs-consent", "{answer}");
    scratch.json(&["grant", "p", "--confined"]);
    let answer = scratch.json(&write);
    assert!(answer["status"] == 0 && answer["diagnostics"].to_string().contains("`*.md`"), "{answer}");
}

#[test]
fn the_persons_own_skill_reads_its_own_files() {
    let scratch = Scratch::new();
    scratch.file("../home/.claude/skills/s/SKILL.md", "S").file("../home/.claude/history", "");
    let status = |path| scratch.json(&["exec", "user", "--", "cat", path])["status"].clone();
    assert_eq!([status("../home/.claude/skills/s/SKILL.md"), status("../home/.claude/history")], [0, 1]);

    scratch.link(".claude/commands", "../../home/.claude");
    assert_eq!(scratch.json(&["exec", "project", "--", "cat", ".claude/commands/history"])["status"], 1);
}

#[test]
fn what_forbids_a_span_forbids_it() {
    let scratch = Scratch::new();
    scratch.file(SKILL, "S");
    let code = |builder: virgule::HostBuilder| {
        builder.build().unwrap().exec(&Exec::new("p", "env").args(["date", "it's"])).err().map(|error| error.code())
    };
    assert_eq!(code(scratch.unattended()), None);
    assert_eq!(code(scratch.unattended().deny("Bash(date:*)")), Some(ErrorCode::Denied));
    assert_eq!(code(scratch.unattended().ask("Bash(date:*)")), Some(ErrorCode::NeedsConsent));
    assert_eq!(code(scratch.unattended().shell(false)), Some(ErrorCode::Denied));
    scratch.file("../home/.claude/settings.json", r#"{"disableSkillShellExecution": true}"#);
    assert_eq!(code(scratch.unattended()), Some(ErrorCode::Denied));
}

#[test]
fn its_time_its_output_and_a_cancellation_end_it() {
    let scratch = Scratch::new();
    let builder = scratch.file(SKILL, "S").unattended().limit(Limit::Output, 1000).timeout(Duration::from_secs(1));
    let host = builder.build().unwrap();
    assert_eq!(host.exec(&Exec::new("p", "yes")).unwrap_err().code(), ErrorCode::LimitExceeded);
    assert_eq!(host.exec(&Exec::new("p", "sleep").args(["600"])).unwrap_err().code(), ErrorCode::TimedOut);
    let killed = host.exec(&Exec::new("p", "sh").args(["-c", "kill -9 $$"])).unwrap();
    assert_eq!((killed.status(), codes(killed.diagnostics())), (None, vec!["confined"]));

    let (host, cancel) = (scratch.host(), CancelHandle::new());
    let waiting =
        Exec::new("p", "sh").args(["-c", "touch $CLAUDE_PLUGIN_DATA/spinning; sleep 600"]).cancel_with(&cancel);
    std::thread::scope(|scope| {
        let call = scope.spawn(|| host.exec(&waiting));
        wait_until(|| crate::scratch::is_spinning(&scratch));
        cancel.cancel();
        assert_eq!(call.join().unwrap().unwrap_err().code(), ErrorCode::Cancelled);
    });
}
