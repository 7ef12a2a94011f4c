//! The disk cache of compiled code.

use std::{fs, os::unix::fs::MetadataExt, path::PathBuf, process::Stdio};

use crate::scratch::{Expect, Printed, Scratch, built, wait_until};

fn with_hello() -> Scratch {
    let scratch = Scratch::new();
    scratch.file("../plugins/hello.wasm", built("hello"));
    scratch
}

fn entries(scratch: &Scratch) -> Vec<PathBuf> {
    scratch
        .entries("../state/cache")
        .into_iter()
        .filter(|path| path.extension().is_some_and(|end| end == "code"))
        .collect()
}

/// Runs the module on a new host, and gives the cache's one entry with its inode.
fn entry_after_a_call(scratch: &Scratch) -> (PathBuf, u64) {
    assert_eq!(scratch.host().text("/hello you"), "Hello, you!");
    let [entry] = &entries(scratch)[..] else { panic!("not one entry") };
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
    assert_eq!(entries(&scratch).len(), 2);
}

#[test]
fn a_module_that_changes_and_keeps_its_size_and_time_is_compiled_again() {
    let scratch = with_hello();
    let (path, records) = (scratch.path("../plugins/hello.wasm"), || scratch.entries("../state/cache").len());
    // The secret, the entry, and a record each for the module's content and for its file.
    wait_until(|| scratch.host().text("/hello you") == "Hello, you!" && records() == 4);
    let (mut bytes, time) = (built("hello"), fs::metadata(&path).unwrap().modified().unwrap());
    let at = bytes.windows(7).position(|text| text == b"Hello, ").unwrap();
    bytes[at] = b'J';
    fs::write(&path, bytes).and_then(|()| fs::File::open(&path)?.set_modified(time)).unwrap();
    assert_eq!(scratch.host().text("/hello you"), "Jello, you!");
}

#[test]
fn a_damaged_or_foreign_entry_is_a_miss() {
    let other = Scratch::with_probe("");
    other.host().text("/p:typed a");
    let foreign = fs::read(&entries(&other)[0]).unwrap();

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

    let inode = || fs::metadata(scratch.path("state/cache").join(entry.file_name().unwrap())).unwrap().ino();
    let planted = inode();
    assert_eq!(scratch.builder().state_dir(scratch.path("state")).build().unwrap().text("/hello you"), "Hello, you!");
    assert_ne!(inode(), planted);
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
