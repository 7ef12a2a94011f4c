//! Programs that other people wrote give the same bytes here as on stock wasmtime.
//!
//! These need `python3` and `npm`: `cargo test --workspace --test e2e -- --ignored real_programs`.

use std::{fs, path::Path, process::Command, sync::LazyLock};

use xtask::repository;

use crate::scratch::{Printed, Scratch};

fn fetched() -> &'static Path {
    static FOLDER: LazyLock<Printed> =
        LazyLock::new(|| Printed::by(&mut Command::new(repository().join("scripts/real-programs"))));
    assert_eq!(FOLDER.status, Some(0), "{:?}", *FOLDER);
    Path::new(FOLDER.stdout.trim())
}

/// Runs the program in `app/` on both runtimes. Gives this one's scratch folder, and what both printed.
fn on_both(name: &str, files: &[(&str, &str)], words: &[&str], status: i32) -> (Scratch, Vec<u8>) {
    let module = fetched().join(format!("{name}.wasm"));
    let [ours, theirs] = [Scratch::new(), Scratch::new()];
    for (path, text) in files {
        ours.file(&format!("app/{path}"), text);
        theirs.file(&format!("app/{path}"), text);
    }
    let header = "---\ncommand-line: true\ncapabilities: { read: ['**'], write: ['app/out/**'] }\n---\n";
    ours.file("../plugins/p/commands/x.wasm", fs::read(&module).unwrap()).file("../plugins/p/commands/x.md", header);

    let mut stock = Command::new(fetched().join("python/bin/python"));
    stock.arg(repository().join("tests/stock_wasmtime.py")).arg(module).args(words).current_dir(theirs.path("app"));
    let expected = stock.output().unwrap();
    // An unoptimised host compiles slowly, beside other tests.
    let options = ["--yes", "--limit", "compile-time=1200s", "-C", "app", "run", "/p:x"];
    let actual = ours.program(&options).args(words).output().unwrap();

    assert_eq!([expected.status.code(), actual.status.code()], [Some(status); 2], "{actual:?}");
    assert!(actual.stdout == expected.stdout && ours.tree("") == theirs.tree(""), "{actual:?}\n{expected:?}");
    assert!(!String::from_utf8_lossy(&actual.stderr).contains("may not"), "{actual:?}");
    (ours, actual.stdout)
}

#[test]
#[ignore = "fetches the programs"]
fn esbuild_bundles_a_typescript_project() {
    let files = [
        ("tsconfig.json", r#"{"compilerOptions": {"baseUrl": ".", "paths": {"@/*": ["src/*"]}}}"#),
        ("src/main.ts", "import { greet } from '@/lib/greet';\nimport name from 'name';\nconsole.log(greet(name));\n"),
        ("src/lib/greet.ts", "export const greet = (who: string): string => `Hello, ${who}`;\n"),
        ("node_modules/name/index.js", "module.exports = 'wörld';\n"),
    ];
    let words = ["src/main.ts", "--bundle", "--minify", "--sourcemap", "--outdir=out"];
    let (scratch, _) = on_both("esbuild", &files, &words, 0);
    assert!(scratch.read("app/out/main.js").unwrap().contains("Hello, ") && scratch.entries("app/out").len() == 2);
}

#[test]
#[ignore = "fetches the programs"]
fn gofmt_walks_a_folder_and_reports_by_its_status() {
    let untidy = "package main\nfunc main( ){\nprintln( 1 )}\n";
    let (_, diff) = on_both("gofmt", &[("a.go", untidy), ("in/b.go", untidy), ("tmp/c.go", untidy)], &["-d", "."], 1);
    assert_eq!(String::from_utf8(diff).unwrap().matches("+func main() {").count(), 3);
}

#[test]
#[ignore = "fetches the programs"]
fn resvg_prints_an_image() {
    let drawing =
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40"><circle r="30" fill="teal"/></svg>"#;
    assert!(on_both("resvg", &[("a.svg", drawing)], &["a.svg", "-c"], 0).1.starts_with(b"\x89PNG"));
}

#[test]
#[ignore = "fetches the programs"]
fn icepack_which_needs_exceptions_writes_a_bitstream() {
    let design = format!(".device 1k\n.logic_tile 1 1\n{}", ("001".repeat(18) + "\n").repeat(16));
    let (scratch, _) = on_both("icepack", &[("a.asc", &design), ("out/keep", "")], &["a.asc", "out/a.bin"], 0);
    assert!(fs::metadata(scratch.path("app/out/a.bin")).unwrap().len() > 30_000);
}
