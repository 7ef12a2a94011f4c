//! Nothing is ever half installed: not after a kill, a race, or a disk that is full or read-only.

#![cfg(target_os = "linux")]

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use virgule::Origin;
use xtask::repository;

use crate::scratch::{Printed, Scratch};

/// Builds `tests/faults.c` in `folder`, for `LD_PRELOAD`.
pub fn faults_library(folder: &Path) -> PathBuf {
    let library = folder.join("faults.so");
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-o"])
        .arg(&library)
        .arg(repository().join("tests/faults.c"));
    assert!(cc.arg("-ldl").status().unwrap().success());
    library
}

/// Version `two` has a span that `one` lacks, so it runs only if its consent was stored with it.
fn widen(scratch: &Scratch) {
    let body = scratch.plugin("../source", "two").read("../source/commands/x.md").unwrap();
    scratch.file("../source/commands/x.md", body + " !`echo more`");
}

/// Strikes `arguments` with `fault` at each of its changes to the disk in turn.
fn at_every_step(fault: &str, prepare: fn(&Scratch), arguments: &[&str], old: &str, new: &str) {
    let tools = tempfile::tempdir().unwrap();
    let library = faults_library(tools.path());

    let mut outcomes = Vec::new();
    for step in 1.. {
        let scratch = Scratch::new();
        prepare(&scratch);
        let mut program = scratch.program(arguments);
        let printed =
            Printed::by(program.env("LD_PRELOAD", &library).env("FAULT", fault).env("FAULT_AT", step.to_string()));
        if !printed.stderr.contains("FAULT") {
            break;
        }
        let answer = scratch.answer();
        let is_explained =
            ["No space left", "Read-only file system"].iter().any(|cause| printed.stderr.contains(cause));
        let is_right = match printed.status {
            None => answer == old || answer == new,
            Some(0) => answer == new,
            Some(_) => answer == old && is_explained && printed.stderr.contains(&scratch.shown("../state")),
        };
        assert!(is_right, "{fault} at step {step} gives {answer:?}: {printed:?}");
        outcomes.push(answer);

        // The next install works, and sweeps up.
        scratch.succeeds(&["install", "../source", "-y"]);
        let is_litter = |path: &str| path.starts_with("plugins/staging") || path.starts_with("plugins/.tmp");
        assert!(scratch.stored().iter().all(|(path, _)| !is_litter(path)), "{fault} at step {step}");
        assert!(scratch.entries("../state/plugins/files").len() <= 2);
    }
    outcomes.dedup();
    assert_eq!(outcomes, [old, new], "{fault}: one step is the turning point");
}

#[test]
fn an_install_happens_wholly_or_not_at_all() {
    for fault in ["kill", "full", "read-only"] {
        at_every_step(fault, widen, &["install", "../source", "-y"], "unknown-command", "two two more");
    }
}

#[test]
fn an_update_leaves_the_old_version_or_the_new() {
    let prepare = |scratch: &Scratch| {
        scratch.plugin("../source", "one").succeeds(&["install", "../source", "-y"]);
        widen(scratch);
    };
    for fault in ["kill", "full", "read-only"] {
        at_every_step(fault, prepare, &["update", "-y"], "one one", "two two more");
    }
}

#[test]
fn an_uninstall_leaves_all_or_nothing() {
    let prepare =
        |scratch: &Scratch| drop(scratch.plugin("../source", "one").succeeds(&["install", "../source", "-y"]));
    for fault in ["kill", "full", "read-only"] {
        at_every_step(fault, prepare, &["uninstall", "p"], "one one", "unknown-command");
    }
}

#[test]
#[ignore = "needs a mount namespace"]
fn a_really_full_or_read_only_disk_keeps_the_old_version() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").plugin("../later", "two").file("../later/big", vec![1; 2 << 20]);
    let script = r#"mkdir "$VIRGULE_HOME" && mount -t tmpfs -o size=1m none "$VIRGULE_HOME" && "$0" install ../source -y >&2 || exit
        cp -r ../later/. ../source
        "$0" update 2>&1; "$0" run /p:x
        rm ../source/big; mount -o remount,bind,ro "$VIRGULE_HOME"
        "$0" update 2>&1; "$0" run /p:x
        mount -o remount,bind,rw "$VIRGULE_HOME"; "$0" update >&2; "$0" run /p:x"#;
    let mut shell = Command::new("unshare");
    shell
        .args(["--map-root-user", "--mount", "sh", "-c", script, env!("CARGO_BIN_EXE_virgule")])
        .current_dir(scratch.path(""));
    let printed = Printed::by(shell.env("HOME", scratch.path("../home")).env("VIRGULE_HOME", scratch.path("../state")));
    let lines: Vec<_> = printed.stdout.lines().collect();
    let expected = ["No space left on device", "one one", "Read-only file system", "one one", "two two"];
    assert!(lines.len() == 5 && lines.iter().zip(expected).all(|(line, words)| line.contains(words)), "{printed:?}");
}

#[test]
fn installs_at_once_all_count_and_one_origin_gets_a_contested_name() {
    let scratch = Scratch::new();
    let mut folders = vec!["../first".to_owned(), "../second".to_owned()];
    scratch.plugin(&folders[0], "one").plugin(&folders[1], "two");
    for number in [1, 2, 3, 4, 4, 4] {
        folders.push(format!("../other{number}"));
        scratch.file(&format!("../other{number}/commands/x.md"), "X");
    }
    let start = |folder: &String| {
        scratch.program(&["install", folder, "-y"]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let running: Vec<_> = folders.iter().map(start).collect();
    let worked: Vec<_> = running.into_iter().map(|child| child.wait_with_output().unwrap().status.success()).collect();
    assert!(worked[0] != worked[1] && worked[2..].iter().all(|&worked| worked), "{worked:?}");
    assert_eq!(scratch.answer(), if worked[0] { "one one" } else { "two two" });
    assert_eq!((scratch.host().plugins().len(), scratch.entries("../state/plugins/files").len()), (5, 5));
}

#[test]
fn what_was_reviewed_is_what_is_installed_and_only_over_what_was_there() {
    let scratch = Scratch::new();
    let installer = scratch.plugin("../source", "one").host().installer();
    let stage = || installer.stage(&Origin::new("../source")).unwrap();
    let first = stage();
    widen(&scratch);
    let second = stage();
    first.install().unwrap();
    assert!(second.install().unwrap_err().message().contains("by another process meanwhile"));
    assert_eq!(scratch.answer(), "one one");

    let before = scratch.stored();
    drop(stage());
    assert_eq!(
        (scratch.stored(), fs::read_dir(scratch.path("../state/plugins/staging")).unwrap().count()),
        (before, 0)
    );
}
