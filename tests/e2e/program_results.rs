//! What a program prints, and how it exits, reach the caller exactly.

use std::fs::File;

use serde_json::json;
use virgule::{ErrorCode, Request};

use crate::{
    preview1::with_start,
    programs::with_each,
    scratch::{Expect, Scratch},
};

const IMAGE: &[u8] = b"\x89PNG\r\n\x1a\n\0\xff";
const STYLED: &[u8] = b"a\x1b[2J\r\nno newline at the end";

/// The exit status and standard output of `virgule`, with `input` for the program to repeat.
fn repeated(scratch: &Scratch, options: &[&str], status: &str, input: &[u8]) -> (Option<i32>, Vec<u8>) {
    let mut program = scratch.file("input", input).program(options);
    program.args(["run", "--stdin", "/p:x", "repeat", status]).stdin(File::open(scratch.path("input")).unwrap());
    let output = program.output().unwrap();
    (output.status.code(), output.stdout)
}

#[test]
fn the_library_gives_the_bytes() {
    with_each("", |scratch| {
        let host = scratch.file("../plugins/p/commands/y.md", "Y").host();
        let outcome = host.run(Request::line("/p:x repeat 0").stdin(IMAGE)).unwrap();
        assert_eq!((outcome.output(), outcome.text()), (Some(IMAGE), "\u{fffd}PNG\r\n\x1a\n\0\u{fffd}"));
        assert_eq!(host.run("/p:y").unwrap().output(), None);

        let error = host.run(Request::line("/p:x repeat 1").stdin(IMAGE)).unwrap_err();
        assert_eq!((error.status(), error.output()), (Some(1), Some(IMAGE)));
        assert_eq!(host.fails("/p:x dance", ErrorCode::Trapped, "").status(), None);
    });
}

#[test]
fn a_pipe_gets_the_bytes_whatever_the_status() {
    let long = b"a line\n".repeat(100_000);
    with_each("", |scratch| {
        for bytes in [IMAGE, STYLED, &long, b""] {
            assert!(repeated(scratch, &[], "0", bytes) == (Some(0), bytes.to_vec()));
            assert!(repeated(scratch, &[], "2", bytes) == (Some(1), bytes.to_vec()));
        }
    });
}

#[test]
fn json_says_when_the_output_is_not_text() {
    with_each("", |scratch| {
        let printed = |status, input| {
            serde_json::from_slice::<serde_json::Value>(&repeated(scratch, &["--json"], status, input).1).unwrap()
        };
        for [text, image] in [
            [printed("0", b"a"), printed("0", IMAGE)],
            [printed("1", b"a")["error"].take(), printed("1", IMAGE)["error"].take()],
        ] {
            assert_eq!((&text["binary"], text.get("base64")), (&json!(false), None));
            assert_eq!((&image["binary"], &image["base64"]), (&json!(true), &json!("iVBORw0KGgoA/w==")));
        }
        let error = scratch.cli(&["--json", "run", "/p:x exit 1"]).json()["error"].take();
        let kept = ["code", "status", "output", "stderr"].map(|key| &error[key]);
        assert_eq!(json!(kept), json!(["command-failed", 1, "so far\n", "last words\n"]));
    });
}

#[test]
fn a_terminal_gets_no_control_sequence_and_no_image() {
    with_each("capabilities: { read: [input] }", |scratch| {
        let shown = |bytes| {
            let program = scratch.file("input", bytes).on_terminal(&["--yes", "run", "/p:x print input"]);
            rexpect::session::spawn_command(program, Some(120_000)).unwrap().exp_eof().unwrap()
        };
        let (styled, image) = (shown(STYLED), shown(IMAGE));
        assert!(styled.contains(r"a\u{1b}[2J") && !styled.contains("\x1b[2J"), "{styled:?}");
        assert!(image.contains("10 bytes that are not text") && !image.contains("PNG"), "{image:?}");
    });
}

#[test]
fn the_first_of_many_complaints_is_not_lost() {
    with_each("", |scratch| {
        let error = scratch.host().fails("/p:x complain 5000", ErrorCode::CommandFailed, "bytes left out");
        assert!(error.stderr().unwrap().starts_with(b"fault 0\n"));
        let printed = scratch.cli(&["run", "/p:x complain 5000"]).stderr;
        assert_eq!(printed.matches("fault ").count(), 5000);
    });
}

#[test]
fn preview_1_keeps_any_status() {
    let exit = r#"(import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))"#;
    for status in [3, 126, 256, -1] {
        let scratch = with_start(exit, "", &format!("(call $print) (call $exit (i32.const {status}))"));
        let error = scratch.host().fails("/p:x", ErrorCode::CommandFailed, &format!("exited with status {status}"));
        assert_eq!((error.status(), error.output()), (Some(status), Some(&b"a"[..])));
    }
}
