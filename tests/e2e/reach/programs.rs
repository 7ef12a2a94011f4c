//! `capabilities.run`, and the plugin `git`. These need Linux 6.12 or later, with Landlock.

use std::{fs, time::Duration};

use virgule::{ErrorCode, Limit, Request};
use xtask::repository;

use super::server::Site;
use crate::scratch::{Expect, Scratch, wait_until};

fn start(words: &[&str]) -> Request {
    Request::words("p:start", ["--"].iter().chain(words).copied())
}

fn shell(script: &str) -> Request {
    start(&["bash", "-c", script])
}

#[test]
fn a_program_gets_its_words_and_input_and_gives_its_status_and_both_outputs() {
    let scratch = Scratch::with_reach("run: ['bash -c *', 'echo *', absent-program]");
    let host = scratch.reach_host();
    assert_eq!(host.text(shell("cat; echo sorry >&2; exit 3").stdin("in")), "Some(3)|in|sorry\n");
    assert_eq!(host.text(shell("kill -9 $$")), "None||");
    assert_eq!(host.text(start(&["echo", "$(id) *", "; a", ""])), "Some(0)|$(id) * ; a \n|");
    // More than a pipe holds, both for one that answers as it reads and for one that never reads.
    assert_eq!(host.text(shell("cat").stdin(vec![b'x'; 1 << 20])).len(), (1 << 20) + "Some(0)||".len());
    assert_eq!(host.text(shell("true").stdin(vec![b'x'; 1 << 20])), "Some(0)||");
    host.fails(start(&["absent-program"]), ErrorCode::CommandFailed, "`absent-program` is not installed");
}

#[test]
fn only_what_is_declared_and_not_forbidden_runs() {
    let scratch = Scratch::with_reach("run: ['echo one *', 'printf two']");
    let host = scratch.reach_host();
    for words in [&["echo", "one"][..], &["echo", "one", "more"], &["printf", "two"]] {
        assert!(host.text(start(words)).starts_with("Some(0)|"), "{words:?}");
    }
    for words in [&["echo", "ones"][..], &["printf", "two", "more"], &["./echo", "one"], &["echo one", "more"]] {
        host.denies(start(words), "`capabilities.run`");
    }
    let builder = || scratch.reach_builder();
    for (builder, words) in [
        (builder().deny("Bash(echo *)"), "Bash(echo *)"),
        (builder().ask("Bash(echo *)"), "an `ask` rule"),
        (builder().shell(false), "shell is turned off"),
    ] {
        builder.build().unwrap().denies(start(&["echo", "one"]), words);
    }
}

#[test]
fn a_program_reaches_only_what_its_command_declares() {
    let site = Site::start();
    let scratch = Scratch::with_reach(&format!("run: ['bash -c *'], write: ['out/**'], net: [{:?}]", site.origin));
    scratch.file("a", "A").file(".env", "S").file("../home/private", "P").file("out/keep", "");
    let host = scratch.reach_host();
    let works = |request: Request| host.text(request).starts_with("Some(0)|");
    let connect = format!("exec 3<>/dev/tcp/127.0.0.1/{}", site.port);
    assert!(works(shell("cat a")) && works(shell("echo > out/b")));
    for script in ["cat .en[v]", "cat ../home/private", "echo > b", &connect] {
        assert!(!works(shell(script)), "{script}");
    }
    // Its changes could not be held back.
    assert!(!works(shell("echo > out/c").dry_run()) && !works(shell("echo > out/c").hold_changes()));
    assert_eq!([scratch.read("b"), scratch.read("out/c")], [None, None]);

    let host = scratch.declare("start", "run: ['bash -c *'], net: ['*']").reach_host();
    assert!(host.text(shell(&connect)).starts_with("Some(0)|"));
    assert!(!host.text(shell(&connect).dry_run()).starts_with("Some(0)|"));
}

#[test]
fn a_program_and_its_children_end_with_the_calls_time_or_output() {
    let scratch = Scratch::with_reach("run: ['bash -c *'], write: ['out/**']");
    scratch.file("out/keep", "");
    let assert_child_ended = || {
        let status = format!("/proc/{}/status", scratch.read("out/child").unwrap().trim());
        wait_until(|| fs::read_to_string(&status).map_or(true, |text| text.contains("State:\tZ")));
        fs::remove_file(scratch.path("out/child")).unwrap();
    };
    let with_child = |rest| shell(&format!("sleep 3600 >/dev/null 2>&1 & echo $! > out/child; {rest}"));

    let host = scratch.reach_builder().limit(Limit::Output, 1000).build().unwrap();
    assert_eq!(host.text(with_child("head -c 400 /dev/zero")).len(), 409);
    assert_child_ended();
    host.fails(with_child("yes"), ErrorCode::LimitExceeded, "`output` limit");
    assert_child_ended();
    let hasty = scratch.reach_builder().timeout(Duration::from_secs(3)).build().unwrap();
    hasty.fails(with_child("wait"), ErrorCode::TimedOut, "`call-time` limit");
    assert_child_ended();
}

#[test]
fn the_git_plugin_writes_a_commit_prompt_and_a_changelog() {
    let scratch = Scratch::with_script("description: d", "");
    let host = scratch.script_builder().plugin_dir(repository().join("plugins/git")).build().unwrap();
    scratch.git("", &["init"]);
    scratch.file("a.txt", "one\n").git("", &["add", "."]);
    assert!(host.text("/git:changes").contains("+one"), "before the first commit");

    let commit = |message| scratch.git("", &["commit", "--allow-empty", "--message", message]);
    commit("Start");
    scratch.git("", &["tag", "v1"]);
    assert_eq!(host.text("/git:changelog"), "Nothing has changed since v1.");
    assert!(host.text("/git:changes").starts_with("Nothing is staged"));
    for message in ["feat(cart): add coupons", "Tidy up", "fix: round\n\nBREAKING CHANGE: totals differ"] {
        commit(message);
    }
    let changelog = host.text("/git:changelog");
    let lines = changelog.lines().filter(|line| !line.is_empty());
    let lines: Vec<_> = lines.map(|line| line.split(" (").next().unwrap()).collect();
    let expected =
        "## Since v1|### Breaking changes|- round|### Features|- **cart:** add coupons|### Other changes|- Tidy up";
    assert_eq!(lines.join("|"), expected);
    host.fails("/git:changelog v9", ErrorCode::CommandFailed, "v9");

    scratch.file("a.txt", "twö\n").git("", &["add", "."]);
    scratch.file("a.txt", "unstaged\n");
    let prompt = host.text("/git:changes closes 12");
    assert!(["-one\n+twö", "Mention this: closes 12", "Tidy up"].iter().all(|part| prompt.contains(part)), "{prompt}");
    assert!(!prompt.contains("unstaged") && host.text("/git:changes --budget 10").contains("cut off"));
}
