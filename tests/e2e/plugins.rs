//! The plugins that ship with the project.

use std::fs;

use virgule::{ErrorCode, Outcome, Request};
use xtask::{PLUGINS, repository};

use crate::scratch::{Expect, Printed, Scratch, built, notes};

/// With one plugin's Markdown, and its module built from source.
fn with_plugin(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for entry in fs::read_dir(repository().join("plugins").join(name).join("commands")).unwrap() {
        let path = entry.unwrap().path();
        let contents = if path.extension().unwrap() == "wasm" { built(name) } else { fs::read(&path).unwrap() };
        scratch.file(&format!("../plugins/{name}/commands/{}", path.file_name().unwrap().display()), contents);
    }
    scratch
}

#[test]
fn committed_modules_are_as_new_as_their_source() {
    for plugin in PLUGINS {
        assert!(
            plugin.is_current().unwrap(),
            "{} is older than its source; run `cargo build-plugins`",
            plugin.module_path()
        );
    }
    let crates = fs::read_dir(repository().join("plugins"))
        .unwrap()
        .filter(|entry| entry.as_ref().unwrap().path().join("Cargo.toml").exists());
    assert_eq!(crates.count(), PLUGINS.len(), "a plugin is missing from `xtask::PLUGINS`");
}

#[test]
fn the_readme_shows_what_the_committed_plugin_prints() {
    let readme = fs::read_to_string(repository().join("README.md")).unwrap();
    let line = readme.split_once("--plugin-dir plugins run \"").unwrap().1.split_once('"').unwrap().0;
    let scratch = Scratch::new();
    let printed = Printed::by(scratch.program(&["--plugin-dir", "plugins", "run", line]).current_dir(repository()));
    assert!(printed.stdout.lines().count() == 3 && readme.contains(&printed.stdout), "{printed:?}");

    let hello = fs::read_to_string(repository().join("tests/guests/hello/src/lib.rs")).unwrap();
    assert!(readme.contains(hello.split_once("\n\n").unwrap().1));
}

#[test]
fn todos_finds_comments_however_the_file_was_saved() {
    let scratch = with_plugin("code");
    let source = "let a = \"// TODO: no\";\n// TODO: café\n/* FIXME(x) two */\n";
    let utf16: Vec<u8> = format!("\u{feff}{source}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy: Vec<u8> = source.chars().map(|c| c as u8).collect();
    let host = scratch.unattended().build().unwrap();
    for saved in [source.into(), source.replace('\n', "\r\n").into(), utf16, legacy] {
        scratch.file("src/a.rs", saved);
        assert_eq!(host.text("/code:todos src"), "src/a.rs:2: TODO: café\nsrc/a.rs:3: FIXME(x) two\n");
    }
    scratch
        .file(".gitignore", "target")
        .file("target/b.rs", source)
        .file(".env", "# TODO: rotate")
        .file("c.bin", b"\0\xff# TODO: x");
    assert_eq!([host.text("/todos"), host.text("/todos src/a.rs")].map(|found| found.lines().count()), [2, 2]);
    host.fails("/todos c.bin", ErrorCode::CommandFailed, "`c.bin` is not text");
    assert_eq!(notes(&host.run("/todos .gitignore").unwrap()), ["log: no TODO or FIXME comments in `.gitignore`"]);
}

#[test]
fn stats_counts_lines_by_language() {
    let scratch = with_plugin("code");
    scratch.file("a.rs", "// c\nfn a() {}\n\nfn b() {}").file("b/b.rs", "fn c() {}\n").file("c.py", "# c\nx = 1\n");
    let table = scratch.host().text("/code:stats");
    let rows: Vec<_> = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows, ["Language Files Code Comments Blank", "Rust 2 3 1 1", "Python 1 1 1 0", "Total 3 4 2 1"]);
}

#[test]
fn search_takes_a_regex_and_filters() {
    let scratch = with_plugin("code");
    scratch.file("a.rs", "fn one() {}\n  FN two() {}\n").file("in/b.txt", "fn three\r\n");
    let host = scratch.host();
    assert_eq!(host.text(r#"/code:search "^fn \w+$""#), "in/b.txt:1: fn three\n");
    assert_eq!(host.text("/code:search fn --ignore-case --glob *.rs"), "a.rs:1: fn one() {}\na.rs:2: FN two() {}\n");
    let limited = host.run("/code:search fn --limit 1").unwrap();
    assert_eq!(
        (limited.text(), &*notes(&limited)[0]),
        ("a.rs:1: fn one() {}\n", "log: stopped after 1 lines; raise `--limit` for more")
    );
    host.fails("/code:search (", ErrorCode::InvalidArguments, "unclosed group");
}

#[test]
fn context_packs_a_prompt_within_its_budget() {
    let scratch = with_plugin("code");
    scratch.file("s/a.md", "```\nA\n```\n").file("s/big.rs", "x".repeat(100)).file("s/c.rs", "C");
    let host = scratch.host();
    let expected = "## s/a.md\n\n````md\n```\nA\n```\n````\n\n## s/c.rs\n\n```rs\nC\n```\n\nWhy so?";
    let outcome = host.run(format!("/code:context s Why so? --budget {}", expected.len())).unwrap();
    assert!(matches!(&outcome, Outcome::Prompt(prompt) if prompt.text() == expected), "{outcome:?}");
    assert!(notes(&outcome)[0].starts_with("log: `s/big.rs` did not fit"));
    assert!(!host.text(format!("/code:context s Why so? --budget {}", expected.len() - 1)).contains("c.rs"));
    host.fails("/code:context s --budget 5", ErrorCode::CommandFailed, "raise `--budget`");
}

#[test]
fn notes_last_and_only_the_export_needs_consent() {
    let scratch = with_plugin("notes");
    let host = scratch.unattended().build().unwrap();
    assert_eq!(host.text("/notes:list"), "No notes.");
    for request in [
        "/notes:add don't \"forget\" --this".into(),
        "/notes:add 'drop me'".into(),
        Request::line("/add").stdin("two\nlines\n"),
    ] {
        host.text(request);
    }
    assert_eq!([host.text("/notes:add try --help"), host.text("/notes:remove 4")], ["Noted.", "Removed: try --help"]);
    assert_eq!(host.complete("/notes:remove 2")[0].description(), Some("drop me"));
    assert_eq!(host.text("/notes:remove 2"), "Removed: drop me");
    assert_eq!(scratch.cli(&["run", "/notes:list"]).stdout, "1. don't \"forget\" --this\n2. two\n   lines\n");
    host.fails("/notes:remove 3", ErrorCode::InvalidArguments, "there is no note 3");

    host.fails("/notes:export", ErrorCode::NeedsConsent, "`NOTES.md`");
    assert_eq!(scratch.read("NOTES.md"), None);
    host.grant(&host.consent_for_source("notes").unwrap()).unwrap();
    scratch.file("NOTES.md", "Mine.\r\n");
    host.text("/notes:export");
    host.text("/notes:remove 2");
    host.text("/notes:export");
    let expected = "Mine.\r\n\r\n<!-- notes:start -->\r\n- don't \"forget\" --this\r\n<!-- notes:end -->\r\n";
    assert_eq!(scratch.read("NOTES.md").unwrap(), expected);
}

#[test]
fn links_words_its_findings_with_its_markdown() {
    let scratch = with_plugin("docs");
    scratch
        .file("docs/a b.md", "# Set up\n[up](../README.md)")
        .file("README.md", "[ok](docs/a%20b.md#set-up) [folder](docs/)");
    let host = scratch.unattended().build().unwrap();
    assert!(
        matches!(host.run("/docs:links").unwrap(), Outcome::Text(text) if text.as_str() == "No broken links among 3 checked.")
    );

    scratch.file("docs/c.md", "\n[x](gone.md) [y](<a b.md#nope>)");
    let outcome = host.run("/docs:links docs").unwrap();
    assert!(
        matches!(&outcome, Outcome::Prompt(prompt) if prompt.text().starts_with("Mend the") && prompt.allowed_tools().len() == 4)
    );
    assert!(
        outcome
            .text()
            .ends_with("- docs/c.md:2: `gone.md` names no file\n- docs/c.md:2: `a b.md#nope` names no heading\n")
    );
    assert_eq!(notes(&outcome), ["log: links that start with `/` or lead out of `docs` were not checked: 1"]);
    assert!(host.text("/docs:proofread README.md").starts_with("Proofread this: README.md"));
}
