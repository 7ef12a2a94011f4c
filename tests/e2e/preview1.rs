//! WASI preview 1, which the host serves itself.

use std::time::Duration;

use virgule::{ErrorCode, Limit, Request};

use crate::scratch::{Expect, Scratch, built_for_preview_1};

/// A scratch folder whose `/p:x` is a core module with these fields. It can call `$print`, which prints `a`.
pub fn with_core_module(imports: &str, fields: &str) -> Scratch {
    let text = format!(
        r#"(module {imports}
             (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
             (data (i32.const 0) "\10\00\00\00\01\00\00\00") (data (i32.const 16) "a")
             (func $print (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))
             {fields})"#
    );
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.wasm", wat::parse_str(text).unwrap());
    scratch
}

/// The same, with one page of memory and `body` as its `_start`.
pub fn with_start(imports: &str, fields: &str, body: &str) -> Scratch {
    with_core_module(imports, &format!(r#"(memory (export "memory") 1) {fields} (func (export "_start") {body})"#))
}

#[test]
fn each_call_answers_as_its_specification_says() {
    let (module, cache) = (built_for_preview_1("preview1"), tempfile::tempdir().unwrap());
    let run = |line: &str| {
        let scratch = Scratch::new();
        scratch.file("../plugins/p/commands/x.wasm", &module).declare("x", "write: ['**']").link("link", "target");
        scratch.builder().cache_dir(cache.path()).build().unwrap().run(Request::line(line).stdin("input"))
    };
    let listed = run("/p:x").unwrap();
    let checks: Vec<_> = listed.text().lines().collect();
    let failures: Vec<_> =
        checks.iter().filter_map(|check| Some(format!("{check}: {}", run(&format!("/p:x {check}")).err()?))).collect();
    assert!(!checks.is_empty() && failures.is_empty(), "{}", failures.join("\n"));
    assert_eq!(run("/p:x no-such-check").unwrap_err().code(), ErrorCode::Trapped);
}

#[test]
fn a_guest_may_take_all_of_its_memory_for_its_heap() {
    let wipe = "(memory.fill (i32.const 1024) (i32.const 0)
        (i32.sub (i32.shl (memory.size) (i32.const 16)) (i32.const 1024)))";
    assert_eq!(with_start("", "", &format!("(call $print) {wipe} (call $print)")).host().text("/p:x"), "aa");
}

#[test]
fn a_memory_need_not_be_able_to_grow() {
    let scratch = with_core_module("", r#"(memory (export "memory") 16 16) (export "_start" (func $print))"#);
    assert_eq!(scratch.host().text("/p:x"), "a");
}

#[test]
fn code_that_runs_before_the_start_can_call_wasi() {
    assert_eq!(with_start("", "(start $print)", "(call $print)").host().text("/p:x"), "aa");
}

#[test]
fn a_pointer_outside_the_memory_or_out_of_line_traps() {
    for (list, fault) in [(65532, "out of bounds"), (1, "not aligned")] {
        let write = format!("(drop (call $write (i32.const 1) (i32.const {list}) (i32.const 1) (i32.const 8)))");
        with_start("", "", &write).host().fails("/p:x", ErrorCode::Trapped, fault);
    }
}

#[test]
fn descriptors_and_subscriptions_count_as_handles() {
    let open = r#"(import "wasi_snapshot_preview1" "path_open"
        (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))"#;
    let open_root = "(drop (call $open (i32.const 3) (i32.const 0) (i32.const 32) (i32.const 1) (i32.const 0)
        (i64.const 0) (i64.const 0) (i32.const 0) (i32.const 8)))";
    let poll = r#"(import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))"#;
    let poll_20 = "(drop (call $poll (i32.const 1024) (i32.const 8192) (i32.const 20) (i32.const 8)))";
    // A guest starts with three streams and four folders.
    for (import, body) in [(open, open_root.repeat(13)), (poll, poll_20.to_owned())] {
        let scratch = with_start(import, r#"(data (i32.const 32) ".")"#, &body);
        let host_with = |handles| scratch.builder().limit(Limit::Handles, handles).build().unwrap();
        assert_eq!(host_with(20).text("/p:x"), "");
        host_with(19).fails("/p:x", ErrorCode::LimitExceeded, "`handles` limit");
    }
}

#[test]
fn the_clock_stops_a_guest_that_only_asks_for_random_bytes() {
    let random = r#"(import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))"#;
    let fill = "(drop (call $random (i32.const 0) (i32.const 0x8000000)))".repeat(1000);
    let scratch = with_start(random, "", &format!("(drop (memory.grow (i32.const 2048))) {fill}"));
    let host = scratch.builder().timeout(Duration::from_millis(200)).build().unwrap();
    host.fails("/p:x", ErrorCode::TimedOut, "`call-time` limit");
}
