//! What earlier releases built and stored. These fixtures are never made again: a later release has to open them as they are.

use std::{fs, path::Path, process::Command};

use serde_json::json;
use virgule::ErrorCode;

use crate::scratch::{Expect, Printed, Scratch};

fn with_release(version: &str) -> Scratch {
    let scratch = Scratch::new();
    for (path, bytes) in scratch.tree(xtask::repository().join("tests/fixtures").join(version).to_str().unwrap()) {
        scratch.file(&format!("../{path}"), bytes);
    }
    scratch
}

#[test]
fn a_pack_of_0_1_0_runs() {
    let scratch = with_release("0.1.0");
    let host = scratch.file("a.txt", "A").builder().function("add", |_, (a, b): (i64, i64)| Ok(a + b)).build().unwrap();
    for (line, text) in [
        ("/old:greet Ada", "Hello Ada 3 None dev [] false"),
        ("/old:typed a 7 --ratio 0.5 --tag x --dry-run", r#"a 7 Some(0.5) dev ["x"] true"#),
        ("/old:named read a.txt", "A"),
        ("/old:named read-by-path a.txt", "A"),
        ("/old:assets read asset.txt", "asset"),
        ("/old:data write kept x", "done"),
        ("/old:call add 1 2", "3"),
        ("/old:steps 2", "stepped"),
    ] {
        assert_eq!(host.text(line), text);
    }
    assert_eq!(host.complete("/old:typed a --tag x").len(), 2);
}

#[test]
fn the_state_of_0_1_0_opens_whole() {
    let scratch = with_release("0.1.0");
    let host = scratch.unattended().build().unwrap();
    assert_eq!((host.text("/notes:list"), host.list().diagnostics()), ("1. Keep this\n".to_owned(), &[][..]));
    // That needs the consent that was given then.
    host.text("/notes:export");
    host.fails("/off:hello", ErrorCode::UnknownCommand, "is disabled");
    assert_eq!(["enable", "uninstall"].map(|verb| scratch.cli(&[verb, "off"]).status), [Some(0); 2]);
    assert_eq!(scratch.cli(&["run", "/notes:list"]).stdout, "1. Keep this\n");
}

/// It has a lock with its project's store, a link, a commit that was killed, and grants for confined shell, programs, HTTP and
/// secrets. Those name their folders, and are named for them, so it can be opened only where it was made.
#[test]
fn the_first_lock_link_and_journal_open_whole() {
    let root = Path::new("/tmp/virgule-fixture");
    let turn = fs::File::create(root.with_extension("lock")).unwrap();
    turn.lock().unwrap();
    drop(fs::remove_dir_all(root));
    let fixture = xtask::repository().join("tests/fixtures/lock-link-journal");
    assert!(Command::new("cp").arg("-R").arg(fixture).arg(root).status().unwrap().success());
    fs::create_dir(root.join("project/.git")).unwrap();

    let scratch = Scratch::new();
    scratch.link_script_cache();
    std::os::unix::fs::symlink(scratch.path("../state/cache"), root.join("state/cache")).unwrap();
    let succeeds = |words: &[&str]| {
        let mut program = scratch.program(words);
        program
            .current_dir(root.join("project"))
            .env("HOME", root.join("home"))
            .env("VIRGULE_HOME", root.join("state"));
        let printed = Printed::by(&mut program);
        assert_eq!(printed.status, Some(0), "{printed:?}");
        printed
    };

    // The commit had moved `a.txt` away. This needs the consent that was given then, too.
    let printed = succeeds(&["run", "/tidy:read"]);
    assert!(printed.stdout == "old a\n" && printed.stderr.contains("that is now undone"), "{printed:?}");
    assert_eq!(scratch.entries(root.join("project").to_str().unwrap()).len(), 5);
    assert_eq!(succeeds(&["run", "/reach:reach"]).stdout, "ran\n");
    succeeds(&["sync", "--check"]);

    assert_eq!(succeeds(&["--json", "unlink", "claude"]).json()["removed"].as_array().unwrap().len(), 6);
    assert!(!root.join("home/.claude").exists());
    fs::remove_dir_all(root).unwrap();
}

#[test]
fn consent_to_a_written_argument_is_stored_as_data_and_the_phrase_of_0_1_0_still_holds() {
    let scratch = Scratch::with_probe("");
    let declare = |default: &str| {
        let argument = format!("{{ name: out, type: path, access: write, default: {default} }}");
        scratch.file("../plugins/p/commands/print.md", format!("---\nargs: [{argument}]\n---\n"))
    };
    declare("a.txt").cli(&["grant", "p:print"]);
    let path = scratch.entries("../state/grants").into_iter().find(|path| path.extension().is_some()).unwrap();
    let mut grant: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let as_data = json!([{"kind": "write-argument", "value": "out", "command": "p:print", "default": "a.txt"}]);
    assert_eq!(grant["capabilities"], as_data);

    let as_phrase = json!([{"kind": "write-argument", "value": "`out` of /p:print, by default `a.txt`"}]);
    for stored in [as_data, as_phrase] {
        grant["capabilities"] = stored;
        std::fs::write(&path, grant.to_string()).unwrap();
        for (default, needs_consent) in [("a.txt", false), ("b.txt", true)] {
            let result = declare(default).unattended().build().unwrap().run("/p:print");
            assert_eq!(result.is_err_and(|error| error.code() == ErrorCode::NeedsConsent), needs_consent, "{default}");
        }
    }
}
