//! A link counts only if both it and its target are granted.

use std::{
    fs,
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use virgule::ErrorCode;

use crate::scratch::{Expect, Scratch, built};

fn tree() -> Scratch {
    let scratch = Scratch::with_probe("write: ['src/**/*.rs']");
    scratch
        .file("src/a.rs", "A")
        .file("src/s.txt", "SECRET")
        .file("hidden/a.rs", "SECRET")
        .file("../home/a.rs", "SECRET");
    scratch
}

#[test]
fn link_to_a_granted_file_works() {
    let scratch = tree();
    scratch.link("src/l.rs", "a.rs").link("src/abs.rs", scratch.path("src/a.rs")).link("src/in/up", "..");
    let host = scratch.host();
    for path in ["src/l.rs", "src/abs.rs", "src/in/up/l.rs"] {
        assert_eq!(host.text(format!("/p:workspace read {path}")), "A");
    }
    assert_eq!(host.text("/p:workspace glob src **"), "src/a.rs src/abs.rs src/l.rs");
    host.text("/p:workspace write src/l.rs B");
    assert!(scratch.path("src/l.rs").is_symlink() && scratch.read("src/a.rs").unwrap() == "B");
    host.text("/p:workspace remove src/l.rs");
    assert!(!scratch.path("src/l.rs").is_symlink() && scratch.path("src/a.rs").exists());
}

#[test]
fn link_to_an_ungranted_file_or_out_of_the_workspace_is_denied() {
    let scratch = tree();
    scratch
        .link("src/beside.rs", "s.txt")
        .link("src/out.rs", "../../home/a.rs")
        .link("src/abs.rs", scratch.path("../home/a.rs"));
    scratch.link("src/chain.rs", "beside.rs").link("src/dangling.rs", "../new.sh").link("src/hidden", "../hidden");
    scratch.link("src/home", scratch.path("../home")).file("src/.ssh/a.rs", "SECRET").link("src/below", ".ssh");
    let host = scratch.host();
    for path in ["beside.rs", "out.rs", "abs.rs", "chain.rs", "dangling.rs", "hidden/a.rs", "home/a.rs", "below/a.rs"] {
        host.denies(format!("/p:workspace read src/{path}"), "through a link");
        host.denies(format!("/p:workspace write src/{path} X"), "through a link");
    }
    assert_eq!(host.text("/p:workspace list src"), "src/a.rs");
    assert_eq!([scratch.read("src/s.txt"), scratch.read("new.sh")], [Some("SECRET".to_owned()), None]);
}

#[test]
fn ungranted_link_to_a_granted_file_is_denied() {
    let scratch = tree();
    scratch.link("l.txt", "src/a.rs");
    scratch.host().denies("/p:workspace read l.txt", "capabilities.read");
}

#[test]
fn link_loop_is_an_error() {
    let scratch = tree();
    scratch.link("src/x.rs", "y.rs").link("src/y.rs", "x.rs").link("src/again", ".");
    let host = scratch.host();
    host.fails("/p:workspace read src/x.rs", ErrorCode::CommandFailed, "too many levels of links");
    assert_eq!(host.text("/p:workspace glob . **"), "src/a.rs");
}

/// What a guest sees through the WIT, and through WASI. Each reads until it has been served and
/// refused 300 times, so the race is really run.
fn seen_while(scratch: &Scratch, path: &str, swap: impl Fn() + Sync) -> [String; 2] {
    scratch.file("../plugins/p/commands/x.wasm", built("program")).declare("x", "read: ['src/**/*.rs']");
    let done = AtomicBool::new(false);
    let host = scratch.host();
    let outcome = thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                swap();
            }
        });
        let outcome =
            [format!("/p:workspace watch {path} 300"), format!("/p:x watch {path}")].map(|line| host.run(line));
        done.store(true, Ordering::Relaxed);
        outcome
    });
    outcome.map(|outcome| outcome.unwrap().text().to_owned())
}

#[test]
fn file_swapped_for_a_link_during_the_call_never_leaks() {
    let scratch = tree();
    let swap = || {
        fs::rename(scratch.link("src/next", "s.txt").path("src/next"), scratch.path("src/a.rs")).unwrap();
        fs::rename(scratch.file("src/next", "A").path("src/next"), scratch.path("src/a.rs")).unwrap();
    };
    assert_eq!(seen_while(&scratch, "src/a.rs", swap), ["A"; 2]);
}

#[test]
fn folder_swapped_for_a_link_during_the_call_never_leaks() {
    let scratch = tree();
    // The target is below the link, where `cap-std` alone would follow it.
    scratch.file("src/real/a.rs", "A").file("src/.ssh/a.rs", "SECRET").link("src/link", ".ssh");
    let swap = || {
        for (from, to) in [("real", "d"), ("d", "real"), ("link", "d"), ("d", "link")] {
            fs::rename(scratch.path("src").join(from), scratch.path("src").join(to)).unwrap();
        }
    };
    assert_eq!(seen_while(&scratch, "src/d/a.rs", swap), ["A"; 2]);
}

#[test]
fn a_link_in_the_workspace_widens_a_denial_and_never_an_allowance() {
    let scratch = tree();
    scratch.link("private", "src").link("docs", "../home");
    scratch
        .builder()
        .deny("Read(private/**)")
        .build()
        .unwrap()
        .denies("/p:workspace read src/a.rs", "`Read(private/**)`");

    scratch.file(".claude/commands/x.md", "@docs/a.rs").file(".claude/commands/y.md", "!`echo > docs/a.rs`");
    let host = scratch.builder().allow("Read(docs/**), Read(*.rs), Edit(docs/**), Edit(**)").build().unwrap();
    assert_eq!(host.run("/x").unwrap().diagnostics()[0].code(), "denied");
    host.denies("/y", "no rule allows writing");
    assert_eq!(scratch.builder().allow("Read").build().unwrap().run("/x").unwrap().diagnostics(), []);
}

#[test]
fn what_is_swapped_after_a_search_meets_the_policy_again() {
    let scratch = Scratch::with_probe("read: ['open/**']");
    for path in ["open/a", "open/b", "open/c/file", "open/d"] {
        scratch.file(path, "ok ");
    }
    let (host, root) = (scratch.file("closed/file", "SECRET").host(), scratch.path(""));
    let swap = move |_: virgule::Event<'_>| {
        let script = "cd open && rm -r b c d && ln -s ../closed/file b && ln -s ../closed c && mkfifo d";
        assert!(std::process::Command::new("sh").args(["-c", script]).current_dir(&root).status().unwrap().success());
    };
    host.text("/p:typed compile");
    assert_eq!(
        host.text(virgule::Request::line("/p:workspace search-then-read open").on_event(swap)),
        "ok DeniedDeniedDenied"
    );
}
