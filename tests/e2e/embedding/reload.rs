//! Reloading, by hand and by the watcher.

use std::{
    fs,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
        mpsc,
    },
    thread,
};

use virgule::{Consent, ErrorCode, Event, Host};

use super::names;
use crate::scratch::{Expect, Scratch, built, codes, wait_until};

const X: &str = "../plugins/p/commands/x.md";
const MODULE: &str = "../plugins/p/commands/m.wasm";

/// A host that has read all its commands.
fn loaded(scratch: &Scratch) -> Host {
    let host = scratch.host();
    host.reload().unwrap();
    host
}

#[test]
fn clones_see_a_reload_and_nothing_before_it() {
    let scratch = Scratch::new();
    let host =
        loaded(scratch.file(X, "one").file(".claude/commands/gone.md", "G").file(".claude/commands/same.md", "S"));
    let clone = host.clone();
    fs::remove_file(scratch.path(".claude/commands/gone.md")).unwrap();
    scratch
        .file(X, "two")
        .file("../plugins/q/commands/new.md", "N")
        .file(".claude/settings.json", r#"{"permissions": {"deny": ["Bash"]}}"#);
    assert_eq!((clone.text("/p:x"), clone.text("/gone")), ("one".into(), "G".into()));
    let changes = host.reload().unwrap();
    assert_eq!([changes.added(), changes.changed(), changes.removed()], [["q:new"], ["p:x"], ["gone"]]);
    assert_eq!((clone.text("/p:x"), clone.permissions().deny()), ("two".to_owned(), &["Bash".to_owned()][..]));
    assert!(host.reload().unwrap().is_empty());

    fs::remove_dir_all(scratch.path("../plugins")).unwrap();
    assert_eq!((host.reload().unwrap_err().code(), host.text("/p:x")), (ErrorCode::Io, "two".to_owned()));
}

#[test]
fn a_call_under_way_finishes_on_what_it_began_with() {
    let scratch = Scratch::new();
    scratch.file(X, "old !`echo a` !`/p:hello b`").file(MODULE, built("hello"));
    let ((asking, asked), (answer, answers)) = (mpsc::channel(), mpsc::channel());
    let answers = Mutex::new(answers);
    let ask = move |_: &_| asking.send(()).ok().and_then(|()| answers.lock().unwrap().recv().ok()).unwrap();
    let host = scratch.unattended().on_consent(ask).build().unwrap();
    host.reload().unwrap();
    thread::scope(|scope| {
        let call = scope.spawn(|| host.text("/p:x"));
        asked.recv().unwrap();
        scratch.file(X, "new").file(MODULE, built("notes"));
        host.reload().unwrap();
        assert_eq!((host.text("/p:x"), host.text("/p:list")), ("new".into(), "No notes.".into()));
        answer.send(Consent::Once).unwrap();
        assert_eq!(call.join().unwrap(), "old a Hello, b!");
    });
}

#[test]
fn no_call_sees_half_a_reload() {
    let (scratch, done) = (Scratch::new(), AtomicBool::new(false));
    let write = |version: u32| {
        scratch.file(X, format!("{version} !`/q:y`")).file("../plugins/q/commands/y.md", version.to_string())
    };
    let host = loaded(write(0));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(SeqCst) {
                let text = host.text("/p:x");
                assert!(text.split_once(' ').is_some_and(|(outer, inner)| outer == inner), "{text}");
            }
        });
        for version in 1..=100 {
            write(version);
            host.reload().unwrap();
        }
        done.store(true, SeqCst);
    });
    assert_eq!(host.text("/p:x"), "100 100");
}

#[test]
fn each_kind_of_broken_markdown_keeps_the_last_good_command_until_it_is_mended() {
    let scratch = Scratch::new();
    let host = loaded(scratch.file(X, "good").file("../plugins/p/commands/y.md", "0"));
    for (broken, number) in
        [&b"---\ndescription: half"[..], b"", b"\0\xff\0binary", b"---\ncapabilities: [\n---\nX"].into_iter().zip(1..)
    {
        scratch.file(X, broken).file("../plugins/p/commands/y.md", format!("{number}"));
        let (changes, outcome) = (host.reload().unwrap(), host.run("/p:x").unwrap());
        assert_eq!(
            (outcome.text(), codes(outcome.diagnostics())[1], host.text("/p:y")),
            ("good", "last-good", format!("{number}"))
        );
        assert!(
            changes.changed() == ["p:y"] && changes.diagnostics()[0].path() == Some(&scratch.path(X)),
            "{changes:?}"
        );
    }
    scratch.file(X, "mended");
    host.reload().unwrap();
    let outcome = host.run("/p:x").unwrap();
    assert_eq!((outcome.text(), outcome.diagnostics()), ("mended", &[][..]));
}

#[test]
fn a_module_that_is_cut_off_or_does_not_compile_keeps_its_commands_though_they_never_ran() {
    let scratch = Scratch::new();
    let hello = built("hello");
    let uncompilable = [&hello[..], b"\x01\x0b\0asm\x01\0\0\0\x03\x01\x05"].concat();
    for broken in [&hello[..hello.len() / 2], &uncompilable] {
        let host = loaded(
            scratch.file(MODULE, &hello).file("../plugins/p/commands/hello.md", "---\ndescription: D\n---\nprompt"),
        );
        scratch.file(MODULE, broken);
        assert!(codes(host.reload().unwrap().diagnostics()).contains(&"invalid-module"));
        host.reload().unwrap();
        assert_eq!(
            (host.text("/p:hello Ada"), names(&host)),
            ("Hello, Ada!".into(), vec!["help".into(), "p:hello".into()])
        );
    }
}

#[test]
fn a_module_that_was_replaced_before_it_was_read_does_not_run_as_the_old_one() {
    let scratch = Scratch::new();
    let host = scratch.file(MODULE, built("hello")).host();
    host.list();
    scratch.file(MODULE, built("notes"));
    host.fails("/p:hello a", ErrorCode::InvalidModule, "has changed since it was loaded");
    scratch.file(MODULE, "text");
    assert_eq!(codes(host.reload().unwrap().diagnostics()), ["invalid-module"]);
}

#[test]
fn a_broken_manifest_or_settings_file_keeps_the_plugins_name_and_the_denials() {
    let scratch = Scratch::new();
    let files = [
        ("../plugins/p/plugin.json", r#"{"name": "named"}"#),
        (".claude/settings.json", r#"{"permissions": {"deny": ["Bash"]}}"#),
    ];
    files.iter().for_each(|(path, text)| _ = scratch.file(path, text));
    let host = loaded(scratch.file(X, "!`echo a`"));
    files.iter().for_each(|(path, text)| _ = scratch.file(path, &text[..9]));
    assert_eq!(codes(host.reload().unwrap().diagnostics()), ["invalid-file", "last-good", "invalid-file", "last-good"]);
    host.reload().unwrap();
    host.denies("/named:x", "Bash");
    for settings in ["", r#"{"permissions": []}"#, r#"{"permissions": {"deny": ["Bash("]}}"#] {
        scratch.file(files[0].0, "\n").file(files[1].0, settings);
        host.reload().unwrap();
        host.denies("/named:x", "Bash");
    }
    files.iter().for_each(|(path, _)| _ = scratch.file(path, "{}"));
    host.reload().unwrap();
    assert_eq!(host.text("/p:x"), "a");
}

#[test]
fn wider_capabilities_ask_again_and_an_unchanged_module_is_not_loaded_again() {
    let scratch = Scratch::with_probe("read: [a]");
    let host = scratch.file("a", "A").file("b", "B").unattended().build().unwrap();
    host.grant(&host.consent_for_source("p").unwrap()).unwrap();
    assert_eq!(host.text("/p:workspace read a"), "A");
    fs::remove_dir_all(scratch.path("../state/cache")).unwrap();
    scratch.declare("workspace", "read: [a, b]");
    assert_eq!(host.reload().unwrap().changed(), ["p:workspace"]);
    host.fails("/p:workspace read b", ErrorCode::NeedsConsent, "read `b`");
    assert!(!scratch.path("../state/cache").exists());
}

#[test]
fn the_watcher_follows_each_kind_of_change_until_it_is_dropped() {
    let (scratch, (sender, reloads)) = (Scratch::new(), mpsc::channel());
    let listen = move |event: Event<'_>| _ = matches!(event, Event::Reloaded { .. }).then(|| sender.send(()));
    let host = scratch.file(X, "one").file("../dotfiles/a.md", "one").builder().on_event(listen).build().unwrap();
    let watcher = host.watch().unwrap();
    let gives = |line: &str, wanted: &str| {
        wait_until(|| {
            host.run(line).map_or_else(|error| error.code().to_string(), |outcome| outcome.text().to_owned()) == wanted
        })
    };

    fs::rename(scratch.file("../plugins/p/commands/.swap", "two").path("../plugins/p/commands/.swap"), scratch.path(X))
        .unwrap();
    gives("/p:x", "two");
    scratch.file(".claude/commands/deep/er/new.md", "!`echo new`");
    gives("/new", "new");
    scratch
        .file("../dotfiles/s.json", r#"{"permissions": {"deny": ["Bash"]}}"#)
        .link(".claude/settings.local.json", scratch.path("../dotfiles/s.json"));
    gives("/new", "denied");
    scratch.file("../dotfiles/s.json", "{}");
    gives("/new", "new");
    scratch.link("../home/.claude/commands/linked.md", scratch.path("../dotfiles/a.md"));
    gives("/linked", "one");
    scratch.file("../dotfiles/a.md", "two");
    gives("/linked", "two");
    fs::remove_dir_all(scratch.path("../plugins/p")).unwrap();
    gives("/p:x", "unknown-command");
    scratch.file(X, "back");
    gives("/p:x", "back");
    scratch.file("../source/commands/y.md", "installed").cli(&["install", "../source"]);
    gives("/source:y", "installed");

    // The thread has the last clone of the host, and with it the listener.
    drop((watcher, host));
    assert!(reloads.iter().count() >= 8);
}
