//! The disk cache of compiled code.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::PathBuf,
    process::{Command, Stdio},
};

use virgule::ErrorCode;

use crate::{
    bad_modules::component_with,
    scratch::{Expect, Printed, Scratch, built, codes, notes, wait_until},
};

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
    let copy = Command::new("cp").arg("-Rp").arg(maker.path("../state/cache")).arg(scratch.path("state")).status();
    assert!(copy.unwrap().success());

    let inode = || fs::metadata(scratch.path("state/cache").join(entry.file_name().unwrap())).unwrap().ino();
    let planted = inode();
    let call = || scratch.builder().state_dir(scratch.path("state")).build().unwrap().run("/hello you").unwrap();
    let first = call();
    assert!(first.text() == "Hello, you!" && notes(&first)[0].contains("copied from elsewhere"), "{first:?}");
    assert_ne!(inode(), planted);
    assert_eq!(call().diagnostics(), []);
}

#[test]
fn an_unwritable_cache_is_no_error_and_is_reported_once() {
    let scratch = Scratch::with_probe("");
    // A file in the folder's place stops even root.
    let host = scratch.file("../plugins/hello.wasm", built("hello")).file("../state/cache", "").host();
    let first = host.run("/hello you").unwrap();
    assert_eq!((first.text(), codes(first.diagnostics())), ("Hello, you!", vec!["cache-unusable"]));
    assert!(notes(&first)[0].contains("make that folder writable, or choose another with `HostBuilder::cache_dir`"));
    for line in ["/hello you", "/p:typed a"] {
        assert_eq!(host.run(line).unwrap().diagnostics(), []);
    }

    let printed = scratch.cli(&["run", "/hello you"]);
    assert!(printed.stdout == "Hello, you!\n" && printed.stderr.contains("`VIRGULE_HOME`"), "{printed:?}");
}

#[test]
fn a_compile_that_outlasts_its_caller_is_there_for_the_next() {
    let scratch = Scratch::with_probe("");
    let hurried = || scratch.cli(&["--limit", "compile-time=0s", "run", "/p:typed a"]);
    let first = hurried();
    let advice = "raise it with `--limit compile-time=TIME`, or try again later: the compile goes on in the background";
    assert!(first.status == Some(1) && first.stderr.contains(advice), "{first:?}");

    wait_until(|| {
        scratch.entries("../state/cache").iter().any(|path| path.extension().is_some_and(|end| end == "seal"))
    });
    assert_eq!(hurried().stdout, "a 3 None dev [] false\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_compile_is_held_to_its_memory() {
    let scratch = Scratch::new();
    let functions = "(func (param i32) (result i32) (i32.mul (local.get 0) (local.get 0)))".repeat(20_000);
    scratch.file("../plugins/p/commands/x.wasm", component_with(&functions));
    // Each of the compiler's threads has a stack, which counts.
    let run = |words| Printed::by(scratch.program(words).env("RAYON_NUM_THREADS", "2"));
    let error = run(&["--json", "--limit", "compile-memory=32MiB", "run", "/p:x"]).json()["error"].take();
    assert!(error["code"] == "limit-exceeded" && error.to_string().contains("`compile-memory` limit"), "{error}");
    assert_eq!(run(&["run", "/p:x"]).status, Some(0));
}

#[test]
fn a_compiler_that_does_not_answer_is_an_error() {
    let scratch = with_hello();
    for (program, words) in [("/no/such/file", "could not be started"), ("false", "ended with"), ("true", "no answer")]
    {
        let host = scratch.builder().compiler(move || Command::new(program)).build().unwrap();
        host.fails("/hello you", ErrorCode::Io, words);
    }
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
