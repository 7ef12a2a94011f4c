//! Commands from an application's own sources, and plugins from bytes.

use std::sync::{Arc, Mutex};

use virgule::{CommandKind, CustomCommand, ErrorCode, Request, author::Project};

use super::names;
use crate::scratch::{Expect, Scratch, built, codes};

#[test]
fn a_source_is_asked_when_it_is_needed_and_is_treated_as_a_plugin() {
    let (scratch, asked) = (Scratch::new(), Arc::new(Mutex::new(0)));
    let count = Arc::clone(&asked);
    let team = move || {
        *count.lock().unwrap() += 1;
        Ok(vec![
            CustomCommand::markdown("ops:review", "\u{feff}---\r\ndescription: Reviews\r\n---\r\nReview $1"),
            CustomCommand::markdown("no name", ""),
            CustomCommand::new("/via <line>", "Forwards", |call| Ok(call.run(call.raw_arguments())?.text().to_owned())),
            CustomCommand::markdown("date", "!`date`"),
            CustomCommand::new("/who", "Says who calls", |call| Ok(call.caller().as_str())),
        ])
    };
    let host = scratch.file("../plugins/p/commands/x.md", "X").unattended().source("team", team).build().unwrap();
    assert_eq!((host.text("/p:x"), *asked.lock().unwrap()), ("X".to_owned(), 0));
    assert_eq!(names(&host), ["help", "p:x", "team:date", "team:ops:review", "team:via", "team:who"]);
    assert_eq!(codes(host.list().diagnostics()), ["invalid-arguments"]);
    assert_eq!(
        (host.text("/via /who"), host.text(Request::line("/via /who").from_model())),
        ("person".into(), "model".into())
    );
    assert_eq!(
        (host.text("/review it"), host.text(Request::line("/who").from_model())),
        ("Review it".into(), "model".into())
    );
    assert_eq!((host.find("who").unwrap().kind(), *asked.lock().unwrap()), (CommandKind::Custom, 1));
    host.fails("/team:date", ErrorCode::NeedsConsent, "| date");
}

#[test]
fn a_source_that_fails_keeps_its_last_commands() {
    let (scratch, text) = (Scratch::new(), Arc::new(Mutex::new(None::<&str>)));
    let shared = Arc::clone(&text);
    let team = move || Ok(vec![CustomCommand::markdown("x", shared.lock().unwrap().ok_or("the database is down")?)]);
    let host = scratch.builder().source("team", team).build().unwrap();
    assert_eq!(host.list().diagnostics()[0].message(), "the source `team` gave no commands: the database is down");
    for (next, result) in
        [(Some("one"), "one"), (None, "one"), (None, "one"), (Some("---\nhalf"), "one"), (Some("two"), "two")]
    {
        *text.lock().unwrap() = next;
        host.reload().unwrap();
        let outcome = host.run("/team:x").unwrap();
        assert_eq!(
            (outcome.text(), codes(outcome.diagnostics()).contains(&"last-good")),
            (result, next != Some(result))
        );
    }
}

#[test]
fn a_module_or_a_pack_loads_from_bytes() {
    let scratch = Scratch::new();
    scratch.file("source/commands/x.md", "!`/packed:hello $1`").file("source/commands/hello.wasm", built("hello"));
    let pack = Project::open(&scratch.host(), "source").unwrap().pack().unwrap();
    let builder = scratch.unattended().plugin_bytes("packed", pack.bytes().to_vec());
    // This one was built for the contract's version 0.1.0.
    let host = builder.plugin_bytes("notes", include_bytes!("../../fixtures/notes-0.1.0.wasm")).build().unwrap();
    assert_eq!((host.text("/packed:x Ada"), host.text("/notes:add milk")), ("Hello, Ada!".into(), "Noted.".into()));
    assert!(host.reload().unwrap().is_empty());
    assert_eq!(host.text("/notes:list"), "1. milk\n");
    host.fails("/notes:export", ErrorCode::NeedsConsent, "NOTES.md");
    host.grant(&host.consent_for_source("notes").unwrap()).unwrap();
    host.text("/notes:export");

    for (name, bytes, words) in
        [("p", b"text".to_vec(), "is not WebAssembly"), ("a b", built("hello"), "cannot name a plugin")]
    {
        assert!(scratch.builder().plugin_bytes(name, bytes).build().unwrap_err().message().contains(words));
    }
}

#[test]
fn a_forwarded_call_has_the_stricter_of_its_two_callers() {
    let team = || {
        Ok(vec![
            CustomCommand::new("/who", "Says who calls", |call| Ok(call.caller().as_str())),
            CustomCommand::new("/pass", "Forwards", |call| Ok(call.run("/who")?.text().to_owned())),
            CustomCommand::new("/agent", "Lets a model call", |call| {
                Ok(call.run(Request::line("/who").from_model())?.text().to_owned())
            }),
        ])
    };
    let scratch = Scratch::new();
    let host = scratch.builder().source("team", team).build().unwrap();
    let remotely = |line| host.text(Request::line(line).from_remote());
    assert_eq!([remotely("/pass"), remotely("/agent"), host.text("/agent")], ["remote", "model", "model"]);
}
