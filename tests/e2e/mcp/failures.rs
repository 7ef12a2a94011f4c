//! Servers that are slow, dead or babbling.

use std::{process::Stdio, thread};

use serde_json::json;
use virgule::{CancelHandle, ErrorCode, Limit, Request};

use super::{mock, states};
use crate::scratch::{Expect, Scratch, wait_until};

#[test]
fn each_way_to_fail_gives_a_clear_error_and_leaves_no_process() {
    for (mode, time, code, words) in [
        ("silent", 1_500, ErrorCode::TimedOut, "waiting for a password"),
        ("dead", 60_000, ErrorCode::CommandFailed, "exit status: 3; it said: no such module"),
        ("babbling", 60_000, ErrorCode::CommandFailed, "that nobody asked for"),
        ("endless-line", 60_000, ErrorCode::CommandFailed, "that nobody asked for"),
        ("endless-pages", 60_000, ErrorCode::LimitExceeded, "server-prompts"),
    ] {
        let scratch = Scratch::new();
        let builder = scratch.connected().limit(Limit::ServerTime, time).limit(Limit::ServerPrompts, 20);
        let host = builder.mcp_server("bad", mock(&[mode])).build().unwrap();
        let error = host.fails("/mcp__bad__x", code, words);
        assert!(error.message().contains("the MCP server `bad`"), "{error}");
        assert_eq!((states(&host), scratch.processes()), (vec!["bad failed".to_owned()], (1, 0)));
    }
    let scratch = Scratch::new();
    let host = scratch.connected().mcp_server("bad", json!({"command": "no-such-program"})).build().unwrap();
    host.fails("/mcp__bad__x", ErrorCode::CommandFailed, "cannot run `no-such-program`");
}

#[test]
fn other_commands_run_while_a_server_keeps_its_caller_waiting() {
    let scratch = Scratch::new();
    let builder = scratch.file(".claude/commands/x.md", "X").connected().limit(Limit::ServerTime, 600_000);
    let host = builder.mcp_server("bad", mock(&["silent"])).mcp_server("good", mock(&["chatty"])).build().unwrap();
    let cancel = CancelHandle::new();
    thread::scope(|scope| {
        scope.spawn(|| host.fails(Request::line("/mcp__bad__x").cancel_with(&cancel), ErrorCode::Cancelled, ""));
        scope.spawn(|| host.fails(Request::line("/mcp__good__hang").cancel_with(&cancel), ErrorCode::Cancelled, ""));
        wait_until(|| {
            scratch.processes() == (2, 2) && scratch.read("requests").is_some_and(|sent| sent.contains("hang"))
        });
        assert_eq!((host.text("/x"), host.text("/mcp__good__a_b")), ("X".into(), "a_b".into()));
        host.reload().unwrap();
        assert_eq!(states(&host), ["bad starting", "good running"]);
        cancel.cancel();
    });
    wait_until(|| scratch.read("requests").unwrap().contains("notifications/cancelled"));
    drop(host);
    assert_eq!(scratch.processes(), (2, 0));
}

#[test]
fn a_server_outlives_a_time_out_and_is_started_again_after_it_dies() {
    let scratch = Scratch::new();
    let host = scratch.connected().mcp_server("m", mock(&[])).limit(Limit::ServerTime, 3_000).build().unwrap();
    host.fails("/mcp__m__hang", ErrorCode::TimedOut, "server-time");
    host.fails("/mcp__m__die", ErrorCode::CommandFailed, "exit status: 4; it said: out of memory");
    assert_eq!(scratch.processes(), (1, 0));
    assert_eq!((host.text("/mcp__m__a_b"), scratch.processes()), ("a_b".into(), (2, 1)));
}

#[test]
fn a_server_that_will_not_end_is_ended_with_its_children() {
    let scratch = Scratch::new();
    scratch.servers(".mcp.json", json!({"m": mock(&["stubborn"])}));
    assert_eq!(scratch.cli(&["--yes", "run", "/mcp__m__a_b"]).stdout, "a_b\n");
    wait_until(|| scratch.processes() == (2, 0));
}

#[test]
#[cfg(target_os = "linux")]
fn a_server_does_not_outlive_a_host_that_is_killed() {
    let scratch = Scratch::new();
    scratch.servers(".mcp.json", json!({"m": mock(&["silent"])}));
    let mut child = scratch.program(&["--yes", "run", "/mcp__m__x"]).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| scratch.processes() == (1, 1));
    child.kill().and_then(|()| child.wait()).unwrap();
    wait_until(|| scratch.processes() == (1, 0));
}
