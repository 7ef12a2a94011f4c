//! The plugins that ship with the project.

use std::fs;

use virgule::{ErrorCode, Outcome, Request};
use xtask::{Committed, PLUGINS, Plugin, repository};

use crate::scratch::{Expect, Printed, Scratch, built, notes};

/// With one plugin's Markdown, and its module built from source.
fn with_plugin(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for entry in fs::read_dir(repository().join("plugins").join(name).join("commands")).unwrap() {
        let path = entry.unwrap().path();
        let contents = if path.extension().unwrap() == "wasm" {
            built(path.file_stem().unwrap().to_str().unwrap())
        } else {
            fs::read(&path).unwrap()
        };
        scratch.file(&format!("../plugins/{name}/commands/{}", path.file_name().unwrap().display()), contents);
    }
    scratch
}

#[test]
fn committed_modules_are_as_new_as_their_source() {
    for module in PLUGINS.iter().map(Plugin::committed).chain([Committed::interpreter()]) {
        assert!(module.is_current().unwrap(), "{} is older than its source; run `cargo build-plugins`", module.path);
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
    let embed = fs::read_to_string(repository().join("host/virgule/examples/embed.rs")).unwrap();
    assert!(readme.contains(embed.split_once("BoxError> {").unwrap().1.split_once("Ok(())").unwrap().0));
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
fn each_plugin_passes_its_own_cases_as_a_folder_and_as_a_pack() {
    let scratch = Scratch::new();
    scratch.link_script_cache();
    for plugin in fs::read_dir(repository().join("plugins")).unwrap() {
        let folder = plugin.unwrap().path().display().to_string();
        for arguments in [&["test"][..], &["pack", "-o", "p.wasm"], &["test", "--pack", "p.wasm"]] {
            let printed = scratch.cli(&[arguments, &[&folder]].concat());
            assert_eq!(printed.status, Some(0), "{}{}", printed.stdout, printed.stderr);
        }
    }
}

#[test]
fn notes_outlast_the_process_and_only_the_export_needs_consent() {
    let scratch = with_plugin("notes");
    let host = scratch.unattended().build().unwrap();
    host.text("/notes:add 'drop me'");
    host.text(Request::line("/add").stdin("two\nlines\n"));
    assert_eq!(host.complete("/notes:remove 1")[0].description(), Some("drop me"));
    assert_eq!(host.text("/notes:remove 1"), "Removed: drop me");
    assert_eq!(scratch.cli(&["run", "/notes:list"]).stdout, "1. two\n   lines\n");

    host.fails("/notes:export", ErrorCode::NeedsConsent, "`NOTES.md`");
    assert_eq!(scratch.read("NOTES.md"), None);
    host.grant(&host.consent_for_source("notes").unwrap()).unwrap();
    assert_eq!(host.text("/notes:export"), "Wrote 1 note to NOTES.md.");
}

#[test]
fn a_modules_prompt_carries_the_tools_of_its_markdown() {
    let outcome = with_plugin("docs").file("a.md", "[x](gone.md)").host().run("/docs:links").unwrap();
    assert!(matches!(&outcome, Outcome::Prompt(prompt) if prompt.allowed_tools().len() == 4), "{outcome:?}");
}
