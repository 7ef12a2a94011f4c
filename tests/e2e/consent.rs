//! Declared, then approved.

use std::{
    fs,
    sync::{Arc, Mutex},
    thread,
};

use virgule::{Consent, ErrorCode, Host, Request};

use crate::scratch::{Expect, Scratch};

const READ: &str = "/p:workspace read a.txt";

fn tree() -> Scratch {
    let scratch = Scratch::with_probe("read: ['*.txt']");
    scratch.file("a.txt", "A");
    scratch
}

fn unattended(scratch: &Scratch) -> Host {
    scratch.unattended().build().unwrap()
}

/// A host whose person always gives `answer`, and the questions that they were asked.
fn answering(scratch: &Scratch, answer: Consent) -> (Host, Arc<Mutex<Vec<String>>>) {
    let questions = Arc::new(Mutex::new(Vec::new()));
    let asked = Arc::clone(&questions);
    let builder = scratch.unattended().on_consent(move |request| {
        asked.lock().unwrap().push(request.missing().iter().map(ToString::to_string).collect());
        answer
    });
    (builder.build().unwrap(), questions)
}

#[test]
fn with_nobody_to_ask_the_call_names_how_to_grant() {
    let scratch = tree();
    unattended(&scratch).fails(READ, ErrorCode::NeedsConsent, "grant it to `p` with `Host::grant`");
    assert!(scratch.cli(&["run", READ]).stderr.contains("run `virgule grant p:workspace --plugin-dir /"));
    scratch.declare("assets", "env: [TOKEN]").cli(&["grant", "p:workspace"]);
    assert_eq!(unattended(&scratch).text(READ), "A");
    unattended(&scratch).fails("/p:assets list .", ErrorCode::NeedsConsent, "`TOKEN`");
}

#[test]
fn only_always_is_remembered() {
    let scratch = tree();
    answering(&scratch, Consent::Deny).0.denies(READ, "consent was refused");
    assert_eq!(answering(&scratch, Consent::Once).0.text(READ), "A");
    assert_eq!(scratch.cli(&["--yes", "run", READ]).stdout, "A\n");
    unattended(&scratch).fails(READ, ErrorCode::NeedsConsent, "read `*.txt`");

    let (host, questions) = answering(&scratch, Consent::Always);
    assert_eq!([host.text(READ), host.text(READ), unattended(&scratch).text(READ)], ["A"; 3]);
    assert_eq!(*questions.lock().unwrap(), ["read `*.txt` in the workspace"]);
}

#[test]
fn an_update_is_asked_only_about_what_it_adds() {
    let scratch = tree();
    answering(&scratch, Consent::Always).0.text(READ);
    scratch.declare("workspace", "read: ['*.txt'], env: [TOKEN]");
    let (host, questions) = answering(&scratch, Consent::Always);
    host.text(READ);
    assert_eq!(*questions.lock().unwrap(), ["read the environment variable `TOKEN`"]);

    assert_eq!(unattended(scratch.declare("workspace", "read: ['*.txt']")).text(READ), "A");
    unattended(scratch.declare("workspace", "write: ['*.txt']")).fails(
        READ,
        ErrorCode::NeedsConsent,
        "change and delete",
    );
}

#[test]
fn consent_does_not_pass_to_a_namesake() {
    let (scratch, namesake) = (tree(), tree());
    answering(&scratch, Consent::Always).0.text(READ);
    let host = namesake.unattended().state_dir(scratch.path("../state")).build().unwrap();
    host.fails(READ, ErrorCode::NeedsConsent, "needs your consent");
}

#[test]
fn a_model_cannot_raise_the_question_but_may_use_the_answer() {
    let scratch = tree();
    let (host, questions) = answering(&scratch, Consent::Always);
    host.fails(Request::line(READ).from_model(), ErrorCode::NeedsConsent, "needs your consent");
    assert_eq!(questions.lock().unwrap().len(), 0);
    host.text(READ);
    assert_eq!(host.text(Request::line(READ).from_model()), "A");
}

#[test]
fn grant_and_revoke_hold_at_once_for_a_running_host() {
    let scratch = tree();
    let host = unattended(&scratch);
    assert!(scratch.cli(&["grant", "p"]).stdout.contains("  - read `*.txt` in the workspace\n"));
    assert_eq!(host.text(READ), "A");
    assert_eq!(scratch.cli(&["--json", "revoke", "p"]).json()["revoked"], true);
    host.fails(READ, ErrorCode::NeedsConsent, "needs your consent");
    assert_eq!(scratch.cli(&["--json", "revoke", "p"]).json()["revoked"], false);
    assert!(scratch.cli(&["grant", "q"]).stderr.contains("no plugin named `q` is loaded"));

    scratch.cli(&["grant", "p"]);
    fs::remove_dir_all(scratch.path("../plugins/p")).unwrap();
    assert_eq!(scratch.cli(&["--json", "revoke", "p"]).json()["revoked"], true);
}

#[test]
fn grants_made_at_once_are_all_kept() {
    let scratch = tree();
    let commands = ["workspace", "assets", "data", "named", "context", "print"];
    for command in commands {
        scratch.declare(command, &format!("read: [{command}]"));
    }
    let request = |host: &Host, command| host.consent_for(&host.find(command).unwrap()).unwrap();
    thread::scope(|scope| {
        for command in commands {
            let host = unattended(&scratch);
            let request = request(&host, command);
            scope.spawn(move || host.grant(&request).unwrap());
        }
    });
    let host = unattended(&scratch);
    assert_eq!(commands.map(|command| request(&host, command).missing().len()), [0; 6]);
}

#[test]
fn a_damaged_or_later_grant_file_grants_nothing_and_is_left_alone() {
    let scratch = tree();
    scratch.cli(&["grant", "p"]);
    let path = scratch.entries("../state/grants").pop().unwrap();
    let stored = fs::read_to_string(&path).unwrap();
    for (text, words) in
        [(stored.replace("\"version\": 1", "\"version\": 2"), "format 2"), (stored[..40].to_owned(), "is damaged")]
    {
        fs::write(&path, &text).unwrap();
        answering(&scratch, Consent::Always).0.fails(READ, ErrorCode::InvalidFile, words);
        assert_eq!((scratch.cli(&["grant", "p"]).status, fs::read_to_string(&path).unwrap()), (Some(1), text));
    }
    assert_eq!([scratch.cli(&["revoke", "p"]).status, scratch.cli(&["grant", "p"]).status], [Some(0); 2]);
}

#[test]
fn capabilities_that_do_not_parse_grant_nothing() {
    let scratch = tree();
    for capabilities in ["read: ['*.txt', '../*']", "read: ['*.txt'], net: [x]", "read: [*.txt]"] {
        let error = scratch.declare("workspace", capabilities).host().denies(READ, "capabilities.read");
        assert_eq!((error.diagnostics()[0].code(), error.diagnostics()[0].line()), ("invalid-capabilities", Some(2)));
    }
}

#[test]
fn the_terminal_question_shows_safe_text_and_takes_each_answer() {
    let scratch = Scratch::with_probe(r#"read: ["*.txt", "x\e]0;title\a"]"#);
    scratch.file("a.txt", "CONTENT");
    for (answer, result) in [("", "consent was refused"), ("y", "CONTENT"), ("a", "CONTENT")] {
        let mut program = scratch.on_terminal(&["run", READ]);
        program.env("TERM", "xterm");
        let mut terminal = rexpect::session::spawn_command(program, Some(120_000)).unwrap();
        let question = terminal.exp_string("Allow it?").unwrap();
        assert!(
            question.contains(r"read `x\u{1b}]0;title\u{7}`") && question.contains("\x1b[1m/p:workspace"),
            "{question:?}"
        );
        terminal.send_line(answer).unwrap();
        assert!(terminal.exp_eof().unwrap().contains(result));
    }
    assert_eq!(scratch.cli(&["run", READ]).stdout, "CONTENT\n");
}

#[test]
fn a_template_needs_consent_to_choose_what_another_command_writes() {
    let scratch = Scratch::with_probe("");
    let host =
        unattended(scratch.file("Makefile", "old").file("../plugins/q/commands/read.md", "!`/p:named read Makefile`"));
    scratch.file("../plugins/q/commands/write.md", "!`/p:output write Makefile '' new`").cli(&["grant", "p"]);
    host.fails("/q:write", ErrorCode::NeedsConsent, "the call `/p:output write Makefile");
    assert_eq!(host.text("/q:read"), "old");
    scratch.cli(&["grant", "q"]);
    assert_eq!((host.text("/q:write"), host.text("/q:read")), ("done".into(), "new".into()));
}
