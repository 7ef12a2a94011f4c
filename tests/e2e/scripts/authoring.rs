//! `new`, `check`, `pack`, `install` and `mcp`, with scripts.

use std::{io::Write, process::Stdio};

use serde_json::{Value, json};
use xtask::repository;

use super::{SCRIPT, headed};
use crate::scratch::{Expect, Printed, Scratch, notes};

/// Each finding of `check` as `code file:line`.
fn findings(scratch: &Scratch) -> Vec<String> {
    let show = |note: &virgule::Diagnostic| {
        format!("{} {}:{}", note.code(), note.path().unwrap().file_name().unwrap().display(), note.line().unwrap_or(0))
    };
    scratch.script_host().check().iter().map(show).collect()
}

#[test]
fn check_finds_what_would_keep_a_script_from_starting_and_runs_nothing() {
    let scratch = Scratch::with_script("description: d", "import './loops.js'; for (;;); export default () => 1;");
    scratch.file("../plugins/p/commands/loops.js", "for (;;);").file("../plugins/p/commands/bad.js", "\nlet = = 1;");
    assert_eq!(findings(&scratch), [""; 0]);

    for (code, finding) in [
        ("\nexport default (a: ) => 1;", "invalid-script x.ts:5"),
        ("import './bad.js'; export default () => 1;", "invalid-script bad.js:2"),
        ("\nimport './none.js'; export default () => 1;", "invalid-script x.ts:5"),
        ("\nimport { none } from './loops.js'; export default none;", "invalid-script x.ts:5"),
        ("export const run = () => 1;", "invalid-script x.ts:0"),
    ] {
        scratch.file(SCRIPT, headed("description: d", code));
        assert_eq!(findings(&scratch), [finding], "{code}");
        assert_eq!(scratch.cli(&["check", SCRIPT]).status, Some(1), "{code}");
    }
}

#[test]
fn check_warns_of_headers_that_an_editor_or_the_host_would_misread() {
    let scratch = Scratch::with_script("", "");
    let code = "export default (_, call) => call.workspace().glob('**').length;";
    scratch.file("in/a.md", "");
    for (glob, expected) in [("**/*.md", vec!["header-ends-comment x.ts:3"]), (r"**\/*.md", vec![])] {
        scratch.file(SCRIPT, headed(&format!("description: d\ncapabilities: {{ read: ['{glob}'] }}"), code));
        assert_eq!(findings(&scratch), expected);
        assert_eq!(scratch.script_host().text("/p:x"), "1");
    }
    for start in ["/* ---", "/**\n * ---", "'use strict';\n/*---"] {
        scratch.file(SCRIPT, format!("{start}\ndescription: d\n---*/\n{code}"));
        assert_eq!(findings(&scratch), [format!("misplaced x.ts:{}", start.lines().count())]);
    }
    scratch
        .file(SCRIPT, format!("/*--- description: d ---*/\n{code}"))
        .file("../plugins/p/commands/y.tsx", headed("", code));
    assert_eq!(findings(&scratch), ["misplaced x.ts:1", "misplaced y.tsx:0"]);
}

#[test]
fn a_new_plugin_in_either_language_passes_packs_and_installs_with_no_toolchain() {
    let scratch = Scratch::with_script("description: d", "export default () => 1;");
    let run = |words: &[&str]| {
        let printed = Printed::by(scratch.program(words).env("PATH", scratch.path("../home")));
        assert_eq!(printed.status, Some(0), "{words:?}: {printed:?}");
        printed.stdout
    };
    for lang in ["ts", "js-script"] {
        assert!(run(&["new", lang, "--lang", lang]).ends_with(": virgule test\n"));
        run(&["check", "--strict", lang]);
        assert!(run(&["test", lang]).contains("3 passed, 0 failed"));
        assert!(run(&["pack", lang]).starts_with("Packed 4 files"));
        assert!(run(&["install", &format!("{lang}.wasm"), "--yes"]).contains("run code in a sandbox"));
        assert_eq!(run(&["run", &format!("/{lang}:hello Ada")]), "Hello, Ada!\n");
    }
}

#[test]
fn a_script_that_cannot_start_is_neither_packed_nor_installed() {
    let scratch = Scratch::with_script("", "");
    scratch.file("q/commands/y.js", headed("description: d", "export { default } from '../lib/a.js';"));
    assert!(scratch.cli(&["pack", "q"]).stderr.contains("cannot import `../lib/a.js`"));

    scratch.file("q/lib/a.js", "export default () => 'a';").file("q/.virguleignore", "/lib/");
    let printed = scratch.cli(&["install", "q", "--yes"]);
    assert!(printed.status == Some(1) && printed.stderr.contains("commands/y.js:4: cannot import"), "{printed:?}");
    scratch.file("q/.virguleignore", "").cli(&["install", "q", "--yes"]);
    assert_eq!(scratch.cli(&["run", "/q:y"]).stdout, "a\n");
}

#[test]
fn a_script_is_an_mcp_tool() {
    let scratch =
        Scratch::with_script("description: Adds\nargs: [{ name: n, type: int }]", "export default ({ n }) => n + 1;");
    let mut server = scratch.program(&["mcp"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let hello =
        json!({"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": "t", "version": "0"}});
    for message in [
        json!({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": hello}),
        json!({"jsonrpc": "2.0", "method": "notifications/initialized"}),
        json!({"jsonrpc": "2.0", "id": 2, "method": "tools/call", "params": {"name": "p_x", "arguments": {"n": 41}}}),
    ] {
        writeln!(server.stdin.as_ref().unwrap(), "{message}").unwrap();
    }
    let answers = serde_json::Deserializer::from_reader(server.stdout.take().unwrap()).into_iter::<Value>();
    let answer = answers.map(Result::unwrap).find(|answer| answer["id"] == 2).unwrap();
    server.wait().unwrap();
    assert_eq!(answer["result"]["content"][0]["text"], "42", "{answer}");
}

#[test]
fn the_example_finds_mismatched_versions() {
    let scratch = Scratch::new();
    scratch
        .file("package.json", r#"{"dependencies": {"x": "1", "y": "1"}}"#)
        .file("a/package.json", "\u{feff}{\"devDependencies\": {\"x\": \"2\", \"y\": \"1\"}}");
    scratch.file("node_modules/y/package.json", r#"{"dependencies": {"y": "3"}}"#).file("b/package.json", "{");
    let builder = || scratch.unattended().cache_dir(super::cache()).plugin_dir(repository().join("examples/deps"));
    builder().build().unwrap().fails("/deps:mismatches", virgule::ErrorCode::NeedsConsent, "`**/package.json`");
    let outcome = builder().approve_declared(true).build().unwrap().run("/deps:mismatches").unwrap();
    assert_eq!(outcome.text(), "x\n  2: a/package.json\n  1: package.json");
    assert!(matches!(&notes(&outcome)[..], [only] if only.starts_with("log: skipped b/package.json")), "{outcome:?}");
}
