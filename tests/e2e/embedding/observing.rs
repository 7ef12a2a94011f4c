//! Events, the audit record and `tracing`.

use std::{
    fs::File,
    sync::{Arc, Mutex, mpsc},
};

use virgule::{Audit, ErrorCode, Event, Request};

use crate::scratch::{Expect, Scratch, built};

#[test]
fn logs_and_progress_reach_the_hosts_listener_and_the_calls_own() {
    let (scratch, (sender, heard)) = (Scratch::with_probe(""), mpsc::channel());
    let listener = |who: &'static str| {
        let sender = sender.clone();
        move |event: Event<'_>| match event {
            Event::Log { command, severity, message, .. } => {
                sender.send(format!("{who} {command} {severity:?} {message}")).unwrap()
            }
            Event::Progress { done, total, message, .. } => {
                sender.send(format!("{who} {done} {total:?} {message}")).unwrap()
            }
            _ => {}
        }
    };
    let host = scratch.builder().on_event(listener("host")).build().unwrap();
    host.text(Request::line("/p:steps 1").on_event(listener("call")));
    host.text(Request::line("/p:steps 0").on_event(|_| panic!("a listener's own fault")));
    let expected = [
        "host p:steps Info starting",
        "call p:steps Info starting",
        "host 1 Some(1) stepping",
        "call 1 Some(1) stepping",
        "host p:steps Info starting",
    ];
    assert_eq!(heard.try_iter().collect::<Vec<_>>(), expected);
}

/// The record of one call, and its accesses as text.
fn audit(scratch: &Scratch, request: impl Into<Request>) -> (Audit, Vec<String>) {
    let (sender, records) = mpsc::channel();
    let variables = [("E".to_owned(), "SECRET".to_owned())];
    let builder =
        scratch.builder().module_environment(variables).on_audit(move |record| sender.send(record.clone()).unwrap());
    drop(builder.function("add", |_, _: (u8, u8)| Ok(0)).build().unwrap().run(request));
    let [record] = <[Audit; 1]>::try_from(records.try_iter().collect::<Vec<_>>()).unwrap();
    let shown =
        |access: &virgule::Access| format!("{} {} {}", access.command(), access.kind().as_str(), access.target());
    let accesses = record
        .accesses()
        .iter()
        .map(|access| shown(access).replace(&scratch.path("").display().to_string(), ""))
        .collect();
    (record, accesses)
}

#[test]
fn the_record_has_what_a_module_touched_through_the_wit_and_through_wasi() {
    let scratch = Scratch::with_probe("write: ['*.txt']");
    scratch.file("../plugins/p/commands/x.wasm", built("program")).declare("x", "write: ['*.txt']");
    scratch.file("a.txt", "A").link("link.txt", "a.txt");
    for (line, expected) in [
        ("/p:workspace read link.txt", &["p:workspace read a.txt"][..]),
        ("/p:workspace write b.txt B", &["p:workspace write b.txt"]),
        ("/p:workspace remove b.txt", &["p:workspace remove b.txt"]),
        ("/p:x read a.txt", &["p:x read a.txt"]),
        ("/p:x write c.txt C", &["p:x write c.txt"]),
        ("/p:x rename c.txt d.txt", &["p:x remove c.txt", "p:x write d.txt"]),
        ("/p:call add 1 1", &["p:call function add"]),
    ] {
        let (record, accesses) = audit(&scratch, line);
        assert_eq!(
            (accesses, record.error()),
            (expected.iter().map(|text| text.to_string()).collect(), None),
            "{line}"
        );
    }
    assert!(audit(&scratch, "/p:x list .").1[0].starts_with("p:x list /"));
    assert_eq!(audit(scratch.declare("context", "env: [E, UNSET]"), "/p:context env E").1, ["p:context env E"]);
}

#[test]
fn the_record_has_spans_calls_attachments_and_each_denial() {
    let scratch = Scratch::with_probe("read: [a.txt]");
    scratch.file("a.txt", "A").file(".env", "S").file("b.txt", "B");
    scratch
        .file(".claude/commands/x.md", "---\ndescription: D\n---\n!`echo $1` !`/p:workspace read a.txt` @b.txt @.env");
    let (record, accesses) = audit(&scratch, Request::line("/x 'a b'").from_model());
    assert_eq!((record.command(), record.arguments(), record.caller()), ("x", "'a b'", virgule::Caller::Model));
    assert_eq!(
        accesses[..4],
        ["x shell echo $1", "x call /p:workspace read a.txt", "p:workspace read a.txt", "x read b.txt"]
    );
    assert!(accesses.len() == 5 && accesses[4].starts_with("x denied x may not read `.env`"), "{accesses:?}");

    scratch.file(".claude/commands/rm.md", "!`rm a.txt`");
    for (line, error, denials) in [
        ("/p:workspace read b.txt", ErrorCode::Denied, 1),
        ("/p:call other 1 1", ErrorCode::Denied, 1),
        ("/rm", ErrorCode::Denied, 1),
        ("/nope", ErrorCode::UnknownCommand, 0),
    ] {
        let (record, accesses) = audit(&scratch, line);
        assert_eq!((record.error(), accesses.len()), (Some(error), denials), "{accesses:?}");
        assert!(accesses.iter().all(|access| access.contains(" denied ")));
    }
}

#[test]
fn the_command_line_appends_records_to_a_file() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/x.md", "@a.txt").file("a.txt", "A");
    for line in ["/x", "/nope"] {
        scratch.cli(&["--audit", "../audit.jsonl", "run", line]);
    }
    let text = scratch.read("../audit.jsonl").unwrap();
    let records: Vec<serde_json::Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&records[0]["accesses"][0]["kind"], &records[1]["error"]), (&"read".into(), &"unknown-command".into()));
}

#[test]
fn a_call_is_a_span_with_its_accesses_and_without_its_arguments() {
    let scratch = Scratch::with_probe("write: [a.txt]");
    let log = Arc::new(File::create(scratch.path("../log")).unwrap());
    let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG).with_writer(log).finish();
    // With one subscriber alone, `tracing` would take another test's thread to speak for this one.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new());
    tracing::subscriber::with_default(subscriber, || scratch.host().text("/p:workspace write a.txt PRIVATE"));
    let log = scratch.read("../log").unwrap();
    let access = log.lines().find(|line| line.contains("kind=\"write\"")).unwrap();
    assert!(
        access.contains("call{command=\"p:workspace\" caller=\"person\"}")
            && log.contains("ended")
            && !log.contains("PRIVATE"),
        "{log}"
    );
}

#[test]
fn a_callback_that_panics_ends_one_call_and_loses_no_record() {
    let (scratch, errors) = (Scratch::new(), Arc::new(Mutex::new(Vec::new())));
    let seen = Arc::clone(&errors);
    let auditor = move |record: &Audit| {
        seen.lock().unwrap().push(record.error());
        panic!("in the auditor");
    };
    scratch.file("../plugins/p/commands/x.md", "!`date`").file("../plugins/p/commands/y.md", "Y");
    let asking = scratch.unattended().on_consent(|_| panic!("in the question")).on_audit(auditor).build().unwrap();
    asking.fails("/p:x", ErrorCode::Trapped, "in the question");
    assert_eq!(asking.text("/p:y"), "Y");
    assert_eq!(*errors.lock().unwrap(), [Some(ErrorCode::Trapped), None]);
    let running = scratch.builder().shell_runner(|_| panic!("in the runner")).build().unwrap();
    running.fails("/p:x", ErrorCode::Trapped, "in the runner");
}

#[test]
fn each_listener_hears() {
    let (scratch, heard) = (Scratch::with_probe(""), Arc::new(Mutex::new(Vec::new())));
    let listening = |builder: virgule::HostBuilder, name| {
        let heard = Arc::clone(&heard);
        builder.on_event(move |event| {
            heard.lock().unwrap().extend(matches!(event, Event::Progress { .. }).then_some(name))
        })
    };
    ["a", "b"].into_iter().fold(scratch.builder(), listening).build().unwrap().text("/p:steps 1");
    assert_eq!(heard.lock().unwrap()[..2], ["a", "b"]);
}

#[test]
fn debug_output_has_no_secret() {
    let server = r#"{"type": "http", "url": "https://a:SECRET@example.com/?k=SECRET", "headers": {"K": "SECRET"}}"#;
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "X");
    scratch.file(
        "../plugins/p/.claude-plugin/plugin.json",
        format!(r#"{{"name": "p", "mcpServers": {{"m": {server}}}}}"#),
    );
    let host = scratch.unattended().mcp_connector(virgule_mcp::Connector::default()).build().unwrap();
    let origin = virgule::Origin::new("https://a:SECRET@example.com/p.git");
    let shown = format!("{:?}", (host.run("/p:x"), host.plugins(), host.mcp_servers(), origin));
    assert!(shown.matches("example.com").count() == 2 && !shown.contains("SECRET"), "{shown}");
}
