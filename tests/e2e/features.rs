//! What today's compilers emit runs, under every limit. What stays off is named.

use std::time::Duration;

use virgule::{ErrorCode, Limit};

use crate::{
    bad_modules::component_with,
    preview1::{with_core_module, with_start},
    scratch::{Expect, Scratch},
};

/// The calls after which a module runs in the pool, and some more.
const CALLS: usize = 6;

const TYPES: &str =
    "(type $bytes (array (mut i8))) (type $link (struct (field (ref $bytes)) (field (ref null $link))))";

/// Makes `count` arrays of 4 KiB, and keeps them or lets each go.
fn allocating(count: usize, keeps: bool) -> Scratch {
    let rest = if keeps { "(local.get $list)" } else { "(ref.null $link)" };
    let body = format!(
        "(local $list (ref null $link)) (local $made i32)
         (loop $more
           (local.set $list (struct.new $link (array.new_default $bytes (i32.const 4096)) {rest}))
           (local.set $made (i32.add (local.get $made) (i32.const 1)))
           (br_if $more (i32.lt_u (local.get $made) (i32.const {count}))))
         (call $print)"
    );
    with_start("", TYPES, &body)
}

#[test]
fn exceptions_collected_objects_references_and_atomics_run() {
    for (fields, body) in [
        ("(tag $e)", "(block $caught (try_table (catch $e $caught) (throw $e)) unreachable)"),
        ("(type $s (struct (field i32)))", "(drop (struct.get $s 0 (struct.new $s (i32.const 1))))"),
        ("(table 1 externref)", "(table.set (i32.const 0) (extern.convert_any (ref.i31 (i32.const 1))))"),
        ("", "(drop (i32.atomic.rmw.add (i32.const 32) (i32.const 1))) atomic.fence"),
        ("", "(drop (memory.atomic.notify (i32.const 32) (i32.const 1)))"),
    ] {
        let scratch = with_start("", fields, &format!("{body} (call $print)"));
        let in_component = format!("{fields} (func $first {body}) (start $first)");
        let host = scratch.file("../plugins/p/commands/y.wasm", component_with(&in_component)).host();
        for _ in 0..CALLS {
            assert_eq!([host.text("/p:x"), host.text("/p:y")], ["a", ""], "{body}");
        }
    }
}

#[test]
fn a_collected_heap_counts_as_memory() {
    let run = |scratch: Scratch| {
        let host = scratch.builder().limit(Limit::Memory, 256 << 10).build().unwrap();
        let results = (0..CALLS).map(|_| host.run("/p:x").map(drop).map_err(|error| error.message().to_owned()));
        let mut results: Vec<_> = results.collect();
        results.dedup();
        assert_eq!(results.len(), 1, "{results:?}");
        results.remove(0)
    };
    assert_eq!([run(allocating(4, true)), run(allocating(100, false))], [Ok(()), Ok(())]);
    assert!(run(allocating(100, true)).unwrap_err().contains("`memory` limit of 256 KiB"));
    for length in ["0x4000000", "-1"] {
        let one_array = with_start("", TYPES, &format!("(drop (array.new_default $bytes (i32.const {length})))"));
        assert!(run(one_array).unwrap_err().contains("`memory` limit of 256 KiB"));
    }
}

#[test]
fn the_clock_stops_a_guest_that_only_throws_or_allocates() {
    for (fields, body) in [
        ("(tag $e)", "(loop $again (try_table (catch $e $again) (throw $e)))"),
        (TYPES, "(loop $again (drop (array.new_default $bytes (i32.const 9))) (br $again))"),
    ] {
        let scratch = with_start("", fields, body);
        let host = scratch.builder().timeout(Duration::from_millis(200)).build().unwrap();
        host.fails("/p:x", ErrorCode::TimedOut, "`call-time` limit");
    }
}

#[test]
fn an_uncaught_exception_is_a_trap() {
    with_start("", "(tag $e)", "(throw $e)").host().fails("/p:x", ErrorCode::Trapped, "did not catch it");
}

#[test]
fn a_refused_look_at_a_missing_file_is_reported_only_if_the_guest_then_throws() {
    let import = r#"(import "wasi_snapshot_preview1" "path_filestat_get" (func $stat (param i32 i32 i32 i32 i32) (result i32)))"#;
    let fields = r#"(tag $e) (data (i32.const 512) "share/db")"#;
    let look = "(drop (call $stat (i32.const 3) (i32.const 1) (i32.const 512) (i32.const 8) (i32.const 1024)))";
    assert_eq!(with_start(import, fields, look).host().run("/p:x").unwrap().diagnostics(), []);

    let scratch = with_start(import, fields, &format!("{look} (throw $e)"));
    let error = scratch.host().fails("/p:x", ErrorCode::Trapped, "did not catch it");
    assert!(error.diagnostics()[0].message().contains("may not read `share/db`; add it to"), "{error:?}");
}

#[test]
fn no_guest_can_wait_for_another_thread() {
    let wait = "(drop (memory.atomic.wait32 (i32.const 32) (i32.const 0) (i64.const -1)))";
    with_start("", "", wait).host().fails("/p:x", ErrorCode::Trapped, "atomic wait on non-shared memory");

    let shared =
        with_core_module("", &format!(r#"(memory (export "memory") 1 1 shared) (func (export "_start") {wait})"#));
    let host = shared.file("../plugins/p/commands/y.wasm", component_with("(memory 1 1 shared)")).host();
    for command in ["/p:x", "/p:y"] {
        host.fails(command, ErrorCode::InvalidModule, "uses a shared memory, for threads, which are off; rebuild");
    }
}

#[test]
fn a_feature_that_is_off_is_named() {
    let wide = "(i64.mul_wide_u (i64.const 1) (i64.const 1)) drop drop";
    for (fields, body, words) in [
        ("(tag $e)", "try catch $e end", "legacy form of exceptions (`try` and `catch`), which is off; rebuild"),
        ("", wide, "wide arithmetic, which is off"),
        ("(memory 1 (pagesize 1))", "", "a custom page size, which is off"),
        ("(type $f (func)) (type (cont $f))", "", "stack switching, which is off"),
        ("", "(memory.discard (i32.const 0) (i32.const 0))", "the WebAssembly proposal `memory-control`"),
    ] {
        with_start("", fields, body).host().fails("/p:x", ErrorCode::InvalidModule, words);
    }
}
