//! Which files are scripts, and what a reload makes of an edit.

use virgule::{CommandKind, ErrorCode, Limit};

use super::{SCRIPT, headed};
use crate::scratch::{Expect, Scratch, codes};

const HELLO: &str = "export default () => 'café';\n";

#[test]
fn listing_reads_headers_and_starts_no_interpreter() {
    let scratch = Scratch::new();
    for name in ["a.js", "b.mjs", "c.ts", "sub/d.MTS", "e.cjs", "node_modules/f/index.js"] {
        scratch.file(&format!("../plugins/p/commands/{name}"), headed("description: D", "not even JavaScript"));
    }
    scratch
        .file("../plugins/p/commands/node_modules/f/CHANGELOG.md", "# 1.0")
        .file("../plugins/p/commands/video.ts", [0x47, 0, 0xff]);
    scratch
        .file("../plugins/p/commands/bundle.js", "/*--- Bundle ---*/\n".repeat(500_000))
        .pipe("../plugins/p/commands/pipe.js");
    scratch
        .file("../plugins/p/skills/s/SKILL.md", "S")
        .file("../plugins/p/skills/s/run.js", headed("description: D", ""));

    let listing = scratch.host().list();
    let own = listing.commands().iter().filter(|command| command.kind() == CommandKind::Module);
    let own: Vec<_> = own.map(|command| (command.name(), command.description())).collect();
    assert_eq!(own, [("p:a", "D"), ("p:b", "D"), ("p:c", "D"), ("p:sub:d", "D")]);
    assert!(listing.commands().iter().all(|command| !command.name().contains("node_modules")));
    assert_eq!((listing.diagnostics(), scratch.entries("../state/cache")), (&[][..], vec![]));
}

#[test]
fn a_script_works_as_people_save_it() {
    let text = headed("description: Café\nargs: []", HELLO);
    let utf_16: Vec<_> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        format!("#!/usr/bin/env node\n// Copyright\n\n{text}").into_bytes(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        utf_16,
    ] {
        let scratch = Scratch::with_script("", "");
        let host = scratch.file(SCRIPT, bytes).script_host();
        assert_eq!((host.find("p:x").unwrap().description(), &*host.text("/p:x")), ("Café", "café"));
    }
}

#[test]
fn a_bad_header_or_a_large_file_is_an_error_that_names_it() {
    let scratch = Scratch::with_script("description: D", HELLO);
    let with_limit = |size| scratch.script_builder().limit(Limit::CommandFile, size).build().unwrap();
    assert_eq!(with_limit(60).text("/p:x"), "café");
    with_limit(50).fails("/p:x", ErrorCode::LimitExceeded, "x.ts` is over the `command-file` limit");

    scratch.file(SCRIPT, "\n/*---\ndescription: D\n*/").script_host().fails(
        "/p:x",
        ErrorCode::InvalidFile,
        "x.ts:2 is never closed",
    );
    scratch.file(SCRIPT, headed("limits: { output: 1 }", HELLO)).script_host().fails(
        "/p:x",
        ErrorCode::InvalidFile,
        "x.ts:2: in `limits`",
    );
}

#[test]
fn code_runs_only_under_the_header_that_it_was_loaded_with() {
    let scratch = Scratch::with_script("capabilities: { read: [a] }", HELLO);
    let host = scratch.script_host();
    host.list();
    scratch.file(SCRIPT, headed("capabilities: { read: [a] }", "export default () => 'edited';"));
    assert_eq!(host.text("/p:x"), "café");
    assert_eq!(host.reload().unwrap().changed(), ["p:x"]);
    assert_eq!(host.text("/p:x"), "edited");
    assert!(host.reload().unwrap().changed().is_empty());
}

#[test]
fn an_edit_that_breaks_a_script_keeps_the_last_good_one() {
    let scratch = Scratch::with_script("", HELLO);
    let host = scratch.script_host();
    host.list();
    for (broken, code) in
        [(headed("", "export default () => {"), "invalid-script"), ("/*---\nargs: [".to_owned(), "invalid-file")]
    {
        scratch.file(SCRIPT, broken);
        host.reload().unwrap();
        let outcome = host.run("/p:x").unwrap();
        assert_eq!((outcome.text(), codes(outcome.diagnostics())), ("café", vec![code, "last-good"]));
    }

    // Its import comes later, and with no reload.
    scratch.file(SCRIPT, headed("", "export { default } from '../lib.js';"));
    host.reload().unwrap();
    scratch.file("../plugins/p/lib.js", "export default () => 'mended';");
    assert_eq!(host.text("/p:x"), "mended");
}
