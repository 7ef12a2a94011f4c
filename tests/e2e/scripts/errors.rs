//! Each way for a script to fail gives the right code, and the author's own file and line.

use std::time::Duration;

use virgule::{ErrorCode, Limit};

use super::result_of;
use crate::scratch::{Expect, Scratch};

#[track_caller]
fn assert_fails(code: &str, expected: ErrorCode, start: &str, words: &str) {
    let error = result_of(code).unwrap_err();
    let is_right = error.message().starts_with(start) && error.message().contains(words);
    assert!(error.code() == expected && is_right, "{code}\n{error:?}");
}

#[test]
fn an_error_has_the_line_that_the_author_wrote() {
    // Stripping takes the first six lines down to one, and spreads the enum over five.
    let types = "interface A {\n  a: string;\n}\n\n// A comment.\nenum E { X, Y }\n";
    for (code, line, words) in [
        ("export default () => {\n  throw new RangeError('broke');\n};", 11, "RangeError: broke"),
        ("export default (a: A) => [1]\n  .map((n: number) => n)\n  .map(() => a.none.more);", 12, "TypeError"),
        ("export default async () => {\n  await null;\n  JSON.parse('{');\n};", 12, "SyntaxError"),
        ("\n\nthrow new Error('at the top');", 12, "at the top"),
        ("export default () => new Promise(() => setTimeout(() => {\n  throw new Error('timer');\n}));", 11, "timer"),
        ("export default () => {\n  queueMicrotask(() => { throw new Error('task'); });\n};", 11, "task"),
        ("export default () => {\n  Promise.reject(new Error('unhandled'));\n  return 'fine';\n};", 11, "unhandled"),
        ("export default () => {\n  throw new Error('a\\n    at b.ts:1:1');\n};", 11, "at b.ts"),
        ("export default (_, call) =>\n  call.data().readText('none');", 11, "does not exist"),
        ("export default () => {\n  const x: = 1;\n};", 11, "SyntaxError"),
        ("class Own extends Error { x = Error.captureStackTrace(this, Own); }\n\nthrow new Own('own');", 12, "own"),
        ("\nstructuredClone(() => {});", 11, "DataCloneError"),
        ("class Own extends Error { constructor() { super('own'); } }\n\nthrow new Own();", 12, "own"),
        ("let a;\nlet a;", 11, "SyntaxError"),
    ] {
        assert_fails(&format!("{types}{code}"), ErrorCode::CommandFailed, &format!("commands/x.ts:{line}:"), words);
    }
}

#[test]
fn an_error_in_an_import_names_that_file_and_its_callers() {
    let scratch = Scratch::with_script("", "import { f } from '../lib/a.js';\nexport default () => `${f()}`;");
    scratch.file("../plugins/p/lib/a.js", "\r\nexport function f() {\r\n  throw new Error('deep');\r\n}");
    let error = scratch.script_host().fails("/p:x", ErrorCode::CommandFailed, "lib/a.js:3:");
    assert!(error.diagnostics()[0].message().starts_with("called from commands/x.ts:5:"), "{error:?}");
}

#[test]
fn a_failure_has_the_code_that_a_module_would_give() {
    let invalid =
        "import { InvalidArguments } from 'virgule'; export default () => { throw new InvalidArguments('no'); };";
    assert_fails(invalid, ErrorCode::InvalidArguments, "no", "");
    assert_fails(
        "export default (_, call) => call.workspace().read('a');",
        ErrorCode::Denied,
        "commands/x.ts:4:",
        "`capabilities.read`",
    );
    for (code, words) in [
        ("export const x = 1;", "give it `export default"),
        ("export default () => ({});", "returns a string or `prompt(text)`"),
        ("export default () => { throw 'text'; };", "text (throw an `Error`"),
    ] {
        assert_fails(code, ErrorCode::CommandFailed, "commands/x.ts: ", words);
    }

    let error = result_of("import fs from 'fs'; export default () => fs.readFileSync('a');").unwrap_err();
    assert!(error.code() == ErrorCode::Denied && error.message().contains("EACCES: permission denied, open 'a'"));
    assert!(error.diagnostics().iter().any(|note| note.message().contains("`capabilities.read`")), "{error:?}");
}

#[test]
fn what_scripts_lack_fails_by_name_with_what_to_use() {
    for (code, words) in [
        ("new WebSocket('x');", "WebSocket is not defined; use `fetch`"),
        ("require('./a.js');", "use `import`"),
        ("require('os');", "cannot require `os`: a script sees no machine"),
        ("process.exitCode = 1;", "`process.exitCode` is not available to scripts; throw an error"),
        ("console.clear();", "not a function, in `console.clear();`"),
        ("(1).toLocaleString('de');", "`toLocaleString(\"de\")` is not available"),
        ("new Date().toLocaleDateString('en-US', { month: 'long' });", "use `toISOString`"),
        ("import a from '@/a'; a;", "scripts have no aliases"),
        ("new Intl.NumberFormat();", "Intl is not defined; scripts have no locale data"),
        ("process.exit(1);", "`process.exit` is not available to scripts; return the result"),
        ("import { watch } from 'node:fs'; watch('.');", "`fs.watch` is not available"),
        ("import fs from 'node:fs'; fs.createReadStream('a');", "`fs.createReadStream` is not available"),
        ("import { lutimes } from 'node:fs'; lutimes();", "`node:fs` has no export `lutimes`"),
        ("import { exec } from 'node:child_process'; exec();", "`node:child_process`: use `call.run("),
        ("import zlib from 'node:zlib'; zlib;", "scripts have only virgule, node:buffer"),
        ("import yaml from 'yaml'; yaml;", "`npx esbuild yaml --bundle"),
        ("import 'https://example.com/a.js';", "imports no URL"),
    ] {
        assert_fails(code, ErrorCode::CommandFailed, "commands/x.ts:4:", words);
    }
}

#[test]
fn a_script_that_never_ends_is_stopped_and_no_catch_prevents_that() {
    for body in [
        "for (;;);",
        "for (;;) await null;",
        "await new Promise((done) => setTimeout(done, 1e9));",
        "/(a*)*b/.test('a'.repeat(60));",
    ] {
        let scratch =
            Scratch::with_script("", &format!("export default async () => {{ try {{ {body} }} catch {{}} }};"));
        let host = scratch.script_builder().timeout(Duration::from_millis(500)).build().unwrap();
        host.fails("/p:x", ErrorCode::TimedOut, "`call-time` limit");
    }
    for code in ["export default () => new Promise(() => {});", "await new Promise(() => {});"] {
        assert_fails(code, ErrorCode::CommandFailed, "commands/x.ts: ", "a promise that nothing is left to settle");
    }
}

#[test]
fn memory_and_output_are_held_to_their_limits() {
    let code = "export default ({ what, times }) => {
        const kept = [];
        for (let at = 0; at < times; at += 1) {
          try { what === 'print' ? console.log('x'.repeat(1023)) : kept[what === 'keep' ? at : 0] = new Uint8Array(1 << 20); } catch {}
        }
        return 'done';
      };";
    let scratch = Scratch::with_script("args: [{ name: what }, { name: times, type: int }]", code);
    let host = scratch.script_builder().limit(Limit::Memory, 32 << 20).limit(Limit::Output, 1 << 20).build().unwrap();
    assert_eq!(["/p:x keep 8", "/p:x drop 500", "/p:x print 900"].map(|line| host.text(line)), ["done"; 3]);
    host.fails("/p:x keep 100000", ErrorCode::LimitExceeded, "`memory` limit");
    host.fails("/p:x print 100000", ErrorCode::LimitExceeded, "`output` limit");
}

#[test]
fn recursion_goes_deep_and_then_is_a_range_error() {
    let down = "const down = (n: number): number => (n ? 1 + down(n - 1) : 0);";
    assert_eq!(result_of(&format!("{down} export default () => down(9000);")).unwrap(), "9000");
    let caught =
        format!("{down} export default () => {{ try {{ down(-1); }} catch (error) {{ return error.name; }} }};");
    assert_eq!(result_of(&caught).unwrap(), "RangeError");

    for code in [
        format!("{down} down(-1);"),
        "const f = () => [1].map(f); f();".to_owned(),
        "const o = { get x() { return this.x; } }; o.x;".to_owned(),
    ] {
        assert_fails(&code, ErrorCode::CommandFailed, "commands/x.ts:4:", "RangeError: Maximum call stack size");
    }
    // These parsers run out of stack before the engine notices.
    for code in ["JSON.parse('['.repeat(1e6));".to_owned(), "(".repeat(1 << 20)] {
        assert_fails(&code, ErrorCode::Trapped, "p:x stopped", "stack");
    }
}
