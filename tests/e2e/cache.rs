//! The disk cache of compiled code.

use std::{fs, os::unix::fs::MetadataExt, path::PathBuf, process::Stdio};

use crate::scratch::{Expect, Printed, Scratch, built};

fn with_hello() -> Scratch {
    let scratch = Scratch::new();
    scratch.file("../plugins/hello.wasm", built("hello"));
    scratch
}

/// Runs the module on a new host, and gives the cache's one entry with its inode.
fn entry_after_a_call(scratch: &Scratch) -> (PathBuf, u64) {
    assert_eq!(scratch.host().text("/hello you"), "Hello, you!");
    let [entry, secret] = &scratch.entries("../state/cache")[..] else { panic!("not one entry") };
    assert!(secret.ends_with("secret"));
    (entry.clone(), fs::metadata(entry).unwrap().ino())
}

#[test]
fn an_entry_is_found_by_content_wherever_the_module_is() {
    let scratch = with_hello();
    let first = entry_after_a_call(&scratch);
    fs::rename(scratch.path("../plugins/hello.wasm"), scratch.path("../plugins/moved.wasm")).unwrap();
    assert_eq!(entry_after_a_call(&scratch), first);

    scratch.file("../plugins/moved.wasm", built("probe"));
    assert_eq!(scratch.host().text("/probe:context calls"), "1");
    assert_eq!(scratch.entries("../state/cache").len(), 3);
}

#[test]
fn a_damaged_or_foreign_entry_is_a_miss() {
    let other = Scratch::with_probe("");
    other.host().text("/p:typed a");
    let foreign = fs::read(&other.entries("../state/cache")[0]).unwrap();

    let scratch = with_hello();
    let (path, _) = entry_after_a_call(&scratch);
    let good = fs::read(&path).unwrap();
    let mut flipped = good.clone();
    flipped[good.len() / 4] ^= 1;
    for bad in [Vec::new(), good[..good.len() / 2].to_vec(), flipped, foreign] {
        fs::write(&path, bad).unwrap();
        entry_after_a_call(&scratch);
        assert!(fs::read(&path).unwrap() == good);
    }
    fs::remove_file(&path).unwrap();
    scratch.pipe(&format!("../state/cache/{}", path.file_name().unwrap().display()));
    entry_after_a_call(&scratch);
}

#[test]
fn a_cache_that_comes_with_the_workspace_is_not_run() {
    let maker = with_hello();
    let (entry, _) = entry_after_a_call(&maker);
    let scratch = with_hello();
    fs::create_dir(scratch.path("state")).unwrap();
    let copy = std::process::Command::new("cp")
        .arg("-Rp")
        .arg(maker.path("../state/cache"))
        .arg(scratch.path("state"))
        .status();
    assert!(copy.unwrap().success());

    assert_eq!(scratch.builder().state_dir(scratch.path("state")).build().unwrap().text("/hello you"), "Hello, you!");
    let recompiled = fs::read(scratch.path("state/cache").join(entry.file_name().unwrap())).unwrap();
    assert!(recompiled != fs::read(entry).unwrap());
}

#[test]
fn an_unwritable_cache_is_no_error() {
    let scratch = with_hello();
    // A file in the folder's place stops even root.
    scratch.file("../state", "");
    let outcome = scratch.host().run("/hello you").unwrap();
    assert_eq!((outcome.text(), outcome.diagnostics()), ("Hello, you!", &[][..]));
}

#[test]
fn processes_may_fill_it_at_once() {
    let scratch = with_hello();
    let start = |_| scratch.program(&["run", "/hello you"]).stdout(Stdio::piped()).spawn().unwrap();
    for child in (0..4).map(start).collect::<Vec<_>>() {
        assert_eq!(Printed::from(child.wait_with_output().unwrap()).stdout, "Hello, you!\n");
    }
    assert_eq!(entry_after_a_call(&scratch), entry_after_a_call(&scratch));
}
