//! Changes that are held back: `atomic`, dry runs, and changes that wait for the application.

#[cfg(target_os = "linux")]
mod faults;
mod replace;

use std::fs;

use virgule::{CustomCommand, ErrorCode, Outcome, Reply, Request};

use crate::scratch::{Expect, Scratch, notes};

/// `/p:x` changes, makes and removes a file, by what it reads in `source`.
fn with_edit(keys: &str, ending: &str) -> Scratch {
    let code = format!(
        r#"import fs from "node:fs";
        export default () => {{
          fs.writeFileSync("a", fs.readFileSync("source"));
          fs.mkdirSync("in");
          fs.writeFileSync("in/b", "B\n");
          fs.rmSync("c");
          {ending}
        }};"#
    );
    let scratch = Scratch::with_script(&format!("capabilities: {{ write: ['**'] }}\n{keys}"), &code);
    scratch.file("a", "old\n").file("c", "C\n").file("source", "new\n").file("other", "");
    scratch
}

const CHANGES: [&str; 3] = ["modify a", "remove c", "create in/b"];

fn changes(outcome: &Outcome) -> Vec<String> {
    outcome.changes().iter().map(|change| format!("{} {}", change.kind().as_str(), change.path())).collect()
}

fn is_edited(scratch: &Scratch) -> bool {
    let names = Vec::from_iter(scratch.tree("").into_iter().map(|(path, _)| path)).join(" ");
    match (&*names, &*scratch.read("a").unwrap()) {
        ("a in/b other source", "new\n") => true,
        ("a c other source", "old\n") if !scratch.path("in").exists() => false,
        half => panic!("{half:?}"),
    }
}

#[test]
fn an_atomic_command_makes_all_of_its_changes_or_none() {
    let scratch = with_edit("atomic: true", "");
    assert_eq!(changes(&scratch.script_host().run("/p:x").unwrap()), CHANGES);
    assert!(is_edited(&scratch));

    for (ending, code) in [
        ("throw new Error('no')", ErrorCode::CommandFailed),
        ("fs.writeFileSync('.git/config', '')", ErrorCode::Denied),
    ] {
        for is_atomic in [true, false] {
            let scratch = with_edit(&format!("atomic: {is_atomic}"), ending);
            scratch.script_host().fails("/p:x", code, "");
            assert_eq!(is_edited(&scratch), !is_atomic, "{ending}");
        }
    }
}

#[test]
fn a_dry_run_prints_a_patch_that_git_applies_and_changes_nothing() {
    let scratch = with_edit("", "");
    let outcome = scratch.script_host().run(Request::line("/p:x").dry_run()).unwrap();
    assert!(changes(&outcome) == CHANGES && outcome.pending().is_none());

    let printed = scratch.cli(&["--yes", "run", "--dry-run", "/p:x"]);
    assert!(!is_edited(&scratch), "{printed:?}");
    scratch.file("../home/patch", printed.stdout).git("", &["apply", "../home/patch"]);
    assert!(is_edited(&scratch));
}

#[test]
fn a_diff_carries_no_terminal_control() {
    let scratch = with_edit("", r#"fs.writeFileSync("e\x1b[2J", "\x1b]0;title\x07\n")"#);
    let printed = scratch.cli(&["--yes", "run", "--dry-run", "/p:x"]);
    assert!(printed.stdout.contains("title") && !printed.stdout.contains(['\x1b', '\x07']), "{printed:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_dry_run_runs_only_the_spans_that_read() {
    let scratch = Scratch::new();
    scratch.file("a", "A").file(".claude/commands/x.md", "---\nallowed-tools: Bash\n---\n!`cat a` !`touch ran`");
    let host = scratch.host();
    let outcome = host.run(Request::line("/x").dry_run()).unwrap();
    assert_eq!((outcome.text(), scratch.read("ran")), ("A !`touch ran`", None));
    assert!(notes(&outcome).iter().any(|note| note.contains("a dry run leaves it as written")), "{outcome:?}");
    assert_eq!((host.text("/x").trim(), scratch.read("ran")), ("A", Some(String::new())));
}

#[test]
fn the_applications_own_command_has_no_dry_run() {
    let scratch = Scratch::new();
    let host = scratch
        .builder()
        .builtin(CustomCommand::new("own", "d", |_| Ok(Reply::Text("ran".to_owned()))))
        .build()
        .unwrap();
    host.denies(Request::line("/own").dry_run(), "has no dry run");
    assert_eq!(host.text("/own"), "ran");
}

#[test]
fn held_changes_are_committed_once_or_discarded() {
    let scratch = with_edit("", "");
    let host = scratch.script_host();
    let hold = || host.run(Request::line("/p:x").hold_changes()).unwrap();
    let (dropped, discarded, committed) = (hold(), hold(), hold());
    drop(dropped);
    discarded.pending().unwrap().discard();
    assert!(discarded.pending().unwrap().commit().is_err() && !is_edited(&scratch));

    assert_eq!(changes(&committed), CHANGES);
    committed.pending().unwrap().commit().unwrap();
    assert!(is_edited(&scratch) && committed.pending().unwrap().commit().is_err());
}

#[test]
fn a_file_that_someone_changed_meanwhile_is_never_overwritten() {
    type Edit = fn(&Scratch);
    // The first keeps its size, as a quick edit may keep its time too.
    let meanwhile: [(Edit, bool); 7] = [
        (|scratch| _ = scratch.file("a", "own\n"), true),
        (|scratch| _ = scratch.file("c", "kept"), true),
        (|scratch| _ = scratch.file("in/b", "own"), true),
        (|scratch| _ = scratch.file("source", "newer"), true),
        (|scratch| fs::remove_file(scratch.path("a")).unwrap(), true),
        (|scratch| _ = scratch.link("in", "../home/.."), true),
        (|scratch| _ = scratch.file("other", "unrelated"), false),
    ];
    for (at, (change, conflicts)) in meanwhile.into_iter().enumerate() {
        let scratch = with_edit("", "");
        let outcome = scratch.script_host().run(Request::line("/p:x").hold_changes()).unwrap();
        change(&scratch);
        let look = || (scratch.entries(""), ["a", "c", "in/b", "source"].map(|path| scratch.read(path)));
        let before = look();
        match outcome.pending().unwrap().commit() {
            Ok(()) => assert!(!conflicts && is_edited(&scratch), "{at}"),
            Err(error) => {
                assert!(conflicts && error.code() == ErrorCode::Conflict && look() == before, "{at}: {error}")
            }
        }
    }
}
