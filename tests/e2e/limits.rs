//! Each limit, obeyed and broken. After each failure, the same host serves another call.

use std::{thread, time::Duration};

use virgule::{CancelHandle, ErrorCode, Host, Limit, Request};

use crate::{
    bad_modules::{component, component_with},
    scratch::{Expect, Scratch, is_spinning, notes, wait_until},
};

fn limited(scratch: &Scratch, limit: Limit, value: u64) -> Host {
    scratch.builder().limit(limit, value).build().unwrap()
}

#[test]
fn the_clock_stops_spinning_sleeping_and_host_calls() {
    let scratch = Scratch::with_probe("read: ['**']");
    scratch.file("../plugins/p/commands/start.wasm", component_with("(func $spin (loop br 0)) (start $spin)"));
    let host = scratch.builder().timeout(Duration::from_millis(500)).build().unwrap();
    assert_eq!(host.text("/p:spend milliseconds 20"), "done");
    for line in ["/p:spin", "/p:start", "/p:spend milliseconds 3600000", "/p:workspace churn ."] {
        host.fails(
            line,
            ErrorCode::TimedOut,
            "`call-time` limit of 500 ms; raise it with `HostBuilder::limit(Limit::CallTime",
        );
    }
}

#[test]
fn cancelling_ends_that_call_alone() {
    let scratch = Scratch::with_probe("");
    let (host, cancel) = (scratch.host(), CancelHandle::new());
    thread::scope(|scope| {
        for line in ["/p:spin", "/p:spend milliseconds 3600000"] {
            let (host, request) = (&host, Request::line(line).cancel_with(&cancel));
            scope.spawn(move || host.fails(request, ErrorCode::Cancelled, "was cancelled"));
        }
        let other = scope.spawn(|| host.text("/p:spend milliseconds 300"));
        wait_until(|| is_spinning(&scratch));
        cancel.cancel();
        assert_eq!(other.join().unwrap(), "done");
    });
    host.fails(Request::line("/p:typed a").cancel_with(&cancel), ErrorCode::Cancelled, "p:typed was cancelled");
}

#[test]
fn memory_is_limited() {
    let scratch = Scratch::with_probe("");
    let host = limited(&scratch, Limit::Memory, 32 << 20);
    assert_eq!(host.text("/p:spend mebibytes 24"), "done");
    host.fails("/p:spend mebibytes 33", ErrorCode::LimitExceeded, "`memory` limit of 32 MiB");
}

#[test]
fn memories_and_tables_share_one_limit() {
    let scratch = Scratch::with_probe("");
    let grow_table = "(table 1 funcref) (func $grow (loop (drop (table.grow (ref.null func) (i32.const 65536))) br 0)) (start $grow)";
    let modules = [
        ("table", grow_table),
        ("huge", "(table 100000000 funcref)"),
        ("two", "(memory 300) (memory 300)"),
        ("both", "(memory 300) (table 2000000 funcref)"),
        ("one", "(memory 300)"),
    ];
    for (name, fields) in modules {
        scratch.file(&format!("../plugins/p/commands/{name}.wasm"), component_with(fields));
    }
    let host = limited(&scratch, Limit::Memory, 32 << 20);
    for line in ["/p:table", "/p:huge", "/p:two", "/p:both"] {
        host.fails(line, ErrorCode::LimitExceeded, "`memory` limit");
    }
    assert_eq!(host.text("/p:one"), "");
}

#[test]
fn output_is_limited_however_it_leaves() {
    let scratch = Scratch::with_probe("");
    scratch.file("../plugins/p/commands/echo.md", "$ARGUMENTS$ARGUMENTS");
    let host = limited(&scratch, Limit::Output, 8192);
    assert_eq!(host.text("/p:spend returned 8192").len(), 8192);
    assert_eq!(host.text("/p:spend printed 7"), "done");
    assert_eq!(host.text(format!("/p:echo {}", "x".repeat(4000))).len(), 8000);
    let long_prompt = format!("/p:echo {}", "x".repeat(4097));
    for line in [
        "/p:spend returned 8193",
        "/p:spend printed 999999999",
        "/p:spend logged 999999999",
        "/p:spend failed 9000",
        &long_prompt,
    ] {
        let error = host.fails(line, ErrorCode::LimitExceeded, "`output` limit of 8 KiB");
        assert_eq!(error.diagnostics(), []);
    }
}

#[test]
fn one_read_is_limited() {
    let scratch = Scratch::with_probe("read: ['**']");
    scratch.file("fits", "x".repeat(100)).file("over", "x".repeat(101)).file("c", "").file("d", "");
    let host = limited(&scratch, Limit::Read, 100);
    assert_eq!(host.text("/p:workspace read fits").len(), 100);
    assert_eq!(host.text("/p:workspace range over 98"), "xxx");
    host.fails("/p:workspace read over", ErrorCode::LimitExceeded, "reading `over` is over the `read` limit of 100 B");
    host.fails("/p:workspace list .", ErrorCode::LimitExceeded, "listing `.` is over the `read` limit");
    host.fails(Request::line("/p:context stdin").stdin([b'x'; 101]), ErrorCode::LimitExceeded, "standard input");
}

#[test]
fn bytes_written_are_limited_for_each_call() {
    let scratch = Scratch::with_probe("");
    let host = limited(&scratch, Limit::Written, 200_000);
    host.fails("/p:data fill f", ErrorCode::LimitExceeded, "`written` limit");
    assert_eq!(host.text("/p:data write f again"), "done");
}

#[test]
fn handles_are_limited() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    assert_eq!(host.text("/p:spend handles 9900"), "done");
    host.fails("/p:spend handles 999999999", ErrorCode::LimitExceeded, "`handles` limit of 10000");
}

#[test]
fn folder_depth_is_limited_and_reported() {
    let scratch = Scratch::with_probe("read: ['**']");
    scratch.file("a/b/near", "").file("a/b/c/far", "").file("../plugins/p/commands/a/b/near.md", "N");
    scratch.file("../plugins/p/commands/a/b/c/far.md", "F");
    let host = limited(&scratch, Limit::FolderDepth, 2);
    let outcome = host.run("/p:workspace glob . **").unwrap();
    assert_eq!(outcome.text(), "a/b/near");
    assert!(notes(&outcome)[0].contains("a/b/c` was not searched: its depth is over the `folder-depth` limit of 2"));
    assert!(host.find("near").is_ok() && host.find("far").is_err());
    assert!(host.list().diagnostics()[0].message().contains("`folder-depth` limit"));
}

#[test]
fn files_past_their_limits_are_refused_and_hide_no_other() {
    let scratch = Scratch::with_probe("");
    let header = |size: usize| format!("---\na: {}\n---\n", "x".repeat(size - 4));
    scratch
        .file("../plugins/p/commands/fits.md", header(64 << 10))
        .file("../plugins/p/commands/header.md", header((64 << 10) + 1));
    for (name, length) in [("body.md", 4 << 20), ("module.wasm", 128 << 20)] {
        std::fs::File::create(scratch.path("../plugins/p/commands").join(name)).unwrap().set_len(length + 1).unwrap();
    }
    let host = scratch.host();
    assert_eq!(host.text("/p:fits"), "");
    host.fails("/p:header", ErrorCode::LimitExceeded, "`frontmatter` limit of 64 KiB");
    host.fails("/p:body", ErrorCode::LimitExceeded, "`command-file` limit of 4 MiB");
    host.fails("/p:module", ErrorCode::LimitExceeded, "`module-file` limit of 128 MiB");
}

#[test]
fn waiting_for_the_compiler_is_limited() {
    let scratch = Scratch::with_probe("");
    let error = limited(&scratch, Limit::CompileTime, 0).run("/p:typed a").unwrap_err();
    assert!(error.code() == ErrorCode::TimedOut && error.message().contains("`compile-time` limit"), "{error}");
    assert_eq!(limited(&scratch, Limit::CompletionTime, 0).complete("/p:typed --tag x").len(), 0);
    assert_eq!(scratch.host().complete("/p:typed --tag x").len(), 2);
}

#[test]
fn the_clock_stops_host_calls_that_no_loop_surrounds() {
    let scratch = Scratch::new();
    let http = r#"(import "wasi:http/types@0.2.0" (instance $http
          (export "fields" (type $fields (sub resource)))
          (export "[constructor]fields" (func (result (own $fields))))
          (export "[method]fields.has" (func (param "self" (borrow $fields)) (param "name" string) (result bool)))))
        (core module $room (memory (export "memory") 1024))
        (core instance $room (instantiate $room))
        (alias core export $room "memory" (core memory $wide))
        (core func $new (canon lower (func $http "[constructor]fields")))
        (core func $has (canon lower (func $http "[method]fields.has") (memory $wide)))
        (core module $asker (import "" "new" (func $new (result i32))) (import "" "has" (func $has (param i32 i32 i32) (result i32)))
          (func $start (local i32) (local.set 0 (call $new)) CALLS) (start $start))
        (core instance (instantiate $asker (with "" (instance (export "new" (func $new)) (export "has" (func $has))))))"#;
    let calls = "(drop (call $has (local.get 0) (i32.const 0) (i32.const 67000000)))".repeat(2000);
    scratch.file("../plugins/p/commands/x.wasm", component("0.1.0", &http.replace("CALLS", &calls), ""));
    scratch.builder().timeout(Duration::from_millis(300)).build().unwrap().fails("/p:x", ErrorCode::TimedOut, "");
}

#[test]
fn nested_calls_share_what_may_be_written_and_logged() {
    let scratch = Scratch::with_probe("");
    for (name, span, limit, value) in [
        ("w", &*format!("data write a {}", "x".repeat(1000)), Limit::Written, 8000),
        ("l", "spend logged 200", Limit::Output, 150_000),
    ] {
        let spans = |count| format!("!`/p:{span}`\n").repeat(count);
        scratch
            .file(&format!("../plugins/q/commands/{name}2.md"), spans(2))
            .file(&format!("../plugins/q/commands/{name}9.md"), spans(9));
        let host = limited(&scratch, limit, value);
        assert_eq!(host.text(format!("/q:{name}2")), "done\ndone\n");
        host.fails(format!("/q:{name}9"), ErrorCode::LimitExceeded, limit.name());
    }
}

#[test]
fn a_listing_counts_the_path_that_it_repeats_and_own_folders_end() {
    let scratch = Scratch::with_probe("read: ['**']");
    (0..50).for_each(|at| _ = scratch.file(&format!("many/{at}"), ""));
    let host = limited(&scratch, Limit::Read, 10_000);
    assert_eq!(host.text("/p:workspace list many").split(' ').count(), 50);
    host.fails(format!("/p:workspace list {}many", "./".repeat(200)), ErrorCode::LimitExceeded, "`read` limit");
    assert_eq!(host.text(format!("/p:data write {}a", "d/".repeat(63))), "done");
    host.denies(format!("/p:data write {}a", "d/".repeat(64)), "at most 64 deep");
}
