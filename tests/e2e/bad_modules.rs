//! Files that are no module for this host. Each gets `invalid-module`, and hides no other.

use virgule::ErrorCode;

use crate::scratch::{Expect, Scratch, built};

/// A component with the plugin world's export names, whose core module has `fields` too.
pub fn component_with(fields: &str) -> Vec<u8> {
    component("0.1.0", "", fields)
}

pub fn component(version: &str, imports: &str, fields: &str) -> Vec<u8> {
    let text = format!(
        r#"(component {imports}
             (import "virgule:plugin/context@{version}" (instance $context (export "call" (type (sub resource)))))
             (alias export $context "call" (type $call))
             (core module $module {fields} (memory (export "memory") 1)
               (func (export "realloc") (param i32 i32 i32 i32) (result i32) i32.const 64)
               (func (export "run") (param i32) (result i32) i32.const 0)
               (func (export "complete") (param i32 i32 i32 i32 i32) (result i32) i32.const 0))
             (core instance $core (instantiate $module))
             (alias core export $core "memory" (core memory $memory))
             (alias core export $core "realloc" (core func $realloc))
             (type $output' (variant (case "text" string) (case "prompt" string)))
             (type $failure' (variant (case "invalid-arguments" string) (case "denied" string) (case "too-large" string) (case "other" string)))
             (type $completion' (record (field "value" string) (field "description" (option string))))
             (export $output "output" (type $output'))
             (export $failure "failure" (type $failure'))
             (export $completion "completion" (type $completion'))
             (func $run (param "call" (own $call)) (result (result $output (error $failure)))
               (canon lift (core func $core "run") (memory $memory) (realloc $realloc)))
             (func $complete (param "call" (own $call)) (param "argument" string) (param "prefix" string) (result (list $completion))
               (canon lift (core func $core "complete") (memory $memory) (realloc $realloc)))
             (instance $commands (export "run" (func $run)) (export "complete" (func $complete)))
             (export "virgule:plugin/commands@{version}" (instance $commands)))"#
    );
    wat::parse_str(text).unwrap()
}

fn assert_invalid(bytes: impl AsRef<[u8]>, words: &str) {
    let scratch = Scratch::with_probe("");
    scratch.file("../plugins/p/commands/x.wasm", bytes);
    let error = scratch.host().fails("/p:x", ErrorCode::InvalidModule, words);
    assert!(error.message().contains("commands/x.wasm"), "{error}");
}

#[test]
fn an_empty_file() {
    assert_invalid("", "is empty");
}

#[test]
fn a_cut_off_file() {
    let whole = built("hello");
    for length in [3, 100, whole.len() / 2, whole.len() - 1] {
        assert_invalid(&whole[..length], "is cut off");
    }
}

#[test]
fn a_file_of_another_kind() {
    assert_invalid("hello, this is text", "is not WebAssembly");
    assert_invalid("version https://git-lfs.github.com/spec/v1", "git lfs pull");
}

#[test]
fn a_module_that_is_no_command_says_why() {
    let start = r#"(func (export "_start"))"#;
    let importing = |module: &str, name: &str| format!(r#"(import "{module}" "{name}" (func))"#);
    let yielding = r#"(import "wasi_snapshot_preview1" "sched_yield" (func (result i32)))"#;
    let memory = r#"(memory (export "memory") 1)"#;
    for (fields, words) in [
        (r#"(func (export "add"))"#.to_owned(), "exports no `_start`"),
        (r#"(func (export "_initialize"))"#.to_owned(), "a reactor"),
        (r#"(func (export "_start") (param i32))"#.to_owned(), "no parameters"),
        (r#"(global (export "_start") i32 (i32.const 0))"#.to_owned(), "must be a function"),
        (format!("{yielding} {start}"), "exports no `memory`"),
        (importing("env", "f") + &importing("env", "g") + start, "imports `env.f` and 1 more"),
        (importing("env", "f") + &importing("wasi", "thread-spawn"), "`wasi.thread-spawn`: it uses threads"),
        (importing("gojs", "runtime.wasmExit"), "`GOOS=wasip1`"),
        (importing("wasi_unstable", "fd_write") + start, "preview 0"),
        (importing("wasi_snapshot_preview1", "sock_open") + memory + start, "sock_open"),
        (importing("wasi_snapshot_preview1", "fd_write") + memory + start, "fd_write"),
    ] {
        assert_invalid(wat::parse_str(format!("(module {fields})")).unwrap(), words);
    }
    let exporting =
        |name: &str| wat::parse_str(format!(r#"(component (instance $i) (export "{name}" (instance $i)))"#));
    assert_invalid(wat::parse_str("(component)").unwrap(), "exports nothing, and neither `virgule:plugin/commands`");
    assert_invalid(
        exporting("wasi:http/incoming-handler@0.2.0").unwrap(),
        "exports `wasi:http/incoming-handler@0.2.0`",
    );
    assert_invalid(exporting("wasi:cli/run@0.3.0").unwrap(), "this host has WASI 0.2");
}

#[test]
fn native_code_from_the_cache() {
    let scratch = Scratch::with_probe("");
    scratch.host().text("/p:typed a");
    let mut files = scratch.tree("../state/cache").into_iter();
    assert_invalid(files.find(|(_, bytes)| bytes.starts_with(b"\x7fELF")).unwrap().1, "is not WebAssembly");
}

#[test]
fn another_version_of_the_contract_names_both() {
    assert_invalid(component("0.2.0", "", ""), "built for virgule:plugin 0.2.0, and this host has 0.1.2; upgrade");
    assert_invalid(component("0.1.9", "", ""), "built for virgule:plugin 0.1.9, and this host has 0.1.2; upgrade");
    assert_invalid(component("0.0.3", "", ""), "built for virgule:plugin 0.0.3, and this host has 0.1.2; rebuild");
}

#[test]
fn an_import_that_the_host_lacks() {
    assert_invalid(
        component("0.1.0", r#"(import "acme:gpu/draw" (instance (export "f" (func))))"#, ""),
        "acme:gpu/draw",
    );
}

#[test]
fn code_that_does_not_validate() {
    assert_invalid(component_with("(func (result i32))"), "does not compile");
}

#[test]
fn exports_of_the_wrong_type() {
    let untyped = r#"(component (core module $module (func (export "f"))) (core instance $core (instantiate $module))
        (func $f (canon lift (core func $core "f")))
        (instance $commands (export "run" (func $f)) (export "complete" (func $f)))
        (export "virgule:plugin/commands@0.1.0" (instance $commands)))"#;
    assert_invalid(wat::parse_str(untyped).unwrap(), "does not fit this host");
}

#[test]
fn a_broken_module_is_reported_and_explains_its_missing_commands() {
    let scratch = Scratch::new();
    scratch
        .file("../plugins/code/commands/code.wasm", &built("code")[..5000])
        .file("../plugins/code/commands/y.md", "Y");
    let host = scratch.host();
    let listing = host.list();
    assert_eq!(listing.commands().iter().map(|command| command.name()).collect::<Vec<_>>(), ["code:y", "help"]);
    assert_eq!(listing.diagnostics().iter().map(|note| note.code()).collect::<Vec<_>>(), ["invalid-module"]);
    host.fails("/code:todos", ErrorCode::InvalidModule, "code.wasm` is cut off");
}
