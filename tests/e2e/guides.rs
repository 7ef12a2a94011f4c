//! The manual's examples work as they are written.

use std::{collections::BTreeSet, fs};

use xtask::repository;

use crate::{
    authoring::shell,
    manual::pages,
    scratch::{Scratch, built, tools_path},
};

const WRITING: &str = "docs/guides/writing-a-plugin.md";
const WRAPPING: &str = "docs/guides/wrapping-a-program.md";
const WHOLE_PAGES: [&str; 2] = ["docs/concepts/basics.md", "docs/guides/using-commands.md"];

fn text_of(page: &str) -> String {
    fs::read_to_string(repository().join(page)).unwrap()
}

fn section(page: &str, heading: &str) -> String {
    text_of(page).split_once(&format!("\n## {heading}\n")).unwrap().1.split("\n## ").next().unwrap().to_owned()
}

/// Each fenced block, with its info string.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Does what `text` tells a reader to do, with the tools on `path`.
///
/// A code block whose info string has a path is written to that file. A `console` block's commands are run, and must
/// print its other lines, in order; `…` stands for any text.
fn follow(text: &str, path: &str) {
    let (scratch, mut folder, mut ran) = (Scratch::new(), ".".to_owned(), 0);
    for (info, block) in blocks(text) {
        if let Some((_, file)) = info.split_once(' ') {
            scratch.file(&format!("{folder}/{file}"), block);
            continue;
        }
        assert_eq!(info, "console", "this block is not tested:\n{block}");
        for step in format!("\n{block}").split("\n$ ").skip(1) {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            let printed = shell(&scratch, path, &format!("exec 2>&1; cd {folder}; {command}"));
            let mut rest = printed.stdout.as_str();
            for piece in expected.lines().flat_map(|line| line.split('…')) {
                rest = rest.split_once(piece).unwrap_or_else(|| panic!("`{command}` lacks {piece:?}: {printed:?}")).1;
            }
            let should_fail = expected.starts_with("FAILED") || expected.starts_with("error");
            assert_eq!(printed.status != Some(0), should_fail, "{command}: {printed:?}");
            folder.extend(command.strip_prefix("cd ").map(|inner| format!("/{inner}")));
            ran += 1;
        }
    }
    assert!(ran > 2);
}

#[test]
fn the_concepts_and_the_guide_to_using_commands_work() {
    for page in WHOLE_PAGES {
        follow(&text_of(page), env!("PATH"));
    }
}

#[test]
fn the_guide_to_scripts_works() {
    follow(&section(WRITING, "As a script"), env!("PATH"));
}

#[test]
fn the_guide_to_rust_works() {
    follow(&section(WRITING, "In Rust"), env!("PATH"));
}

#[test]
fn the_guide_to_markdown_works() {
    follow(&section(WRITING, "In Markdown"), env!("PATH"));
}

#[test]
#[ignore = "needs the Python toolchain"]
fn the_guide_to_python_works() {
    follow(&section(WRITING, "In Python"), tools_path());
}

#[test]
#[ignore = "needs the JavaScript toolchain"]
fn the_guide_to_javascript_works() {
    follow(&section(WRITING, "As a JavaScript component"), tools_path());
}

#[test]
#[ignore = "fetches esbuild"]
fn the_guide_to_wrapping_a_program_works() {
    follow(&section(WRAPPING, "An example: esbuild"), env!("PATH"));
}

#[test]
fn the_references_examples_load_with_no_finding() {
    let first = |page, wanted| blocks(&text_of(page)).find(|&(info, _)| info == wanted).unwrap().1.to_owned();
    let scratch = Scratch::new();
    scratch
        .file("CONTRIBUTING.md", "")
        .file(".claude/commands/x.md", first("docs/reference/command-files.md", "markdown"));
    scratch.file(".claude/settings.json", first("docs/reference/shell.md", "json"));
    scratch.file(".mcp.json", blocks(&section("docs/guides/mcp.md", "Using servers")).next().unwrap().1);
    scratch.file("../plugins/p/commands/x.md", format!("---\n{}---\n", first("docs/reference/modules.md", "yaml")));
    scratch.file("../plugins/p/commands/x.wasm", built("program"));
    let printed = scratch.cli(&["check", "--strict"]);
    assert_eq!(printed.status, Some(0), "{printed:?}");
}

#[test]
fn no_page_has_a_session_or_rust_code_that_no_test_knows_of() {
    let doctested = text_of("tests/manual/src/lib.rs");
    let mut with_sessions = BTreeSet::new();
    for (page, text) in pages() {
        for (info, _) in blocks(&text) {
            if info == "console" {
                with_sessions.insert(page.clone());
            }
            assert!(!matches!(info, "rust" | "rust,no_run") || doctested.contains(&format!("/{page}\"")), "{page}");
        }
    }
    // The README's is run in `plugins.rs`.
    assert_eq!(
        with_sessions,
        WHOLE_PAGES.into_iter().chain([WRITING, WRAPPING, "README.md"]).map(String::from).collect()
    );
}
