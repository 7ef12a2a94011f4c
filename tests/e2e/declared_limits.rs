//! A command that declares a need for more memory, time or stack.

use std::time::Duration;

use virgule::{ErrorCode, Limit};

use crate::scratch::{Expect, Scratch};

fn declare(scratch: &Scratch, limits: &str) {
    for command in ["spend", "spin"] {
        scratch.file(&format!("../plugins/p/commands/{command}.md"), format!("---\nlimits: {{ {limits} }}\n---\n"));
    }
}

fn declaring(limits: &str) -> Scratch {
    let scratch = Scratch::with_probe("");
    declare(&scratch, limits);
    scratch
}

#[test]
fn more_memory_is_given_up_to_what_is_declared() {
    let scratch = declaring("memory: 400MiB");
    let host = scratch.host();
    assert_eq!(host.text("/p:spend mebibytes 300"), "done");
    host.fails("/p:spend mebibytes 500", ErrorCode::LimitExceeded, "`memory` limit of 400 MiB");
}

#[test]
fn more_stack_is_given_and_the_clock_still_runs() {
    let deep = "/p:spend frames 30000";
    Scratch::with_probe("").host().fails(deep, ErrorCode::Trapped, "`stack` limit of 512 KiB");

    let scratch = declaring("stack: 1536KiB");
    let host = scratch.builder().timeout(Duration::from_secs(2)).build().unwrap();
    assert_eq!([host.text(deep), host.text(deep)], ["30000"; 2]);
    host.fails("/p:spend frames 999999999", ErrorCode::Trapped, "`stack` limit of 1536 KiB");
    host.fails("/p:spin", ErrorCode::TimedOut, "`call-time` limit");
}

#[test]
#[ignore = "outlasts the default time"]
fn more_time_is_given() {
    assert_eq!(declaring("time: 600s").host().text("/p:spend milliseconds 31000"), "done");
}

#[test]
fn the_applications_own_limit_wins() {
    let scratch = declaring("memory: 1GiB, time: 600s, stack: 1536KiB");
    let with = |limit, value| scratch.builder().limit(limit, value).build().unwrap();
    with(Limit::Memory, 256 << 20).fails("/p:spend mebibytes 300", ErrorCode::LimitExceeded, "limit of 256 MiB");
    with(Limit::Stack, 512 << 10).fails("/p:spend frames 30000", ErrorCode::Trapped, "limit of 512 KiB");
    with(Limit::CallTime, 1000).fails("/p:spin", ErrorCode::TimedOut, "limit of 1 s");
}

#[test]
fn consent_shows_each_and_covers_less_but_not_more() {
    let scratch = declaring("memory: 1GiB, call-time: 120s, stack: 8MiB");
    let host = || scratch.unattended().build().unwrap();
    let line = "/p:spend mebibytes 1";
    for words in ["use up to 1 GiB of memory", "run for up to 120 s, and not the usual 30 s", "8 MiB of stack"] {
        host().fails(line, ErrorCode::NeedsConsent, words);
    }
    host().grant(&host().consent_for_source("p").unwrap()).unwrap();
    assert_eq!(host().text(line), "done");

    declare(&scratch, "memory: 512MiB");
    assert_eq!(host().text(line), "done");
    declare(&scratch, "memory: 2GiB");
    host().fails(line, ErrorCode::NeedsConsent, "2 GiB of memory");
}

#[test]
fn what_is_within_the_default_needs_no_consent_and_lowers_nothing() {
    let scratch = declaring("memory: 1MiB, time: 30s");
    assert_eq!(scratch.unattended().build().unwrap().text("/p:spend mebibytes 10"), "done");
}

#[test]
fn a_declaration_that_is_wrong_or_too_high_is_refused() {
    for (limits, words) in [
        ("memory: 5GiB", "declare at most 4 GiB"),
        ("time: 3601s", "declare at most 3600 s"),
        ("memory: 512", "write it like `256MiB`"),
        ("output: 1GiB", "use `memory`, `time` or `stack`"),
    ] {
        let error = declaring(limits).host().run("/p:spin").unwrap_err();
        assert!(error.code() == ErrorCode::InvalidFile && error.message().contains(words), "{error}");
    }
}
