//! `virgule pack`, and loading what it makes.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::Value;
use virgule::{ErrorCode, Host, author::Project};

use crate::scratch::{Expect, Scratch, built, codes, programs};

/// A plugin with a part of each kind, written in `order`.
fn write_plugin(scratch: &Scratch, folder: &str, order: fn(&mut [(&str, Vec<u8>)])) {
    let [_, preview_1] = programs();
    let manifest = r#"{"name": "p", "commands": ["./commands", "./more/extra.md"]}"#;
    let mut files = [
        (".claude-plugin/plugin.json", manifest.into()),
        ("commands/probe.wasm", built("probe")),
        ("commands/tools/hello.wasm", built("hello")),
        ("commands/a-program.wasm", preview_1),
        ("commands/workspace.md", b"---\ncapabilities: { read: [a.txt] }\n---\n".into()),
        (
            "commands/shell.md",
            b"---\nallowed-tools: Bash\n---\n!`${CLAUDE_PLUGIN_ROOT}/run.sh` @${CLAUDE_PLUGIN_ROOT}/asset.txt".into(),
        ),
        ("more/extra.md", b"\xef\xbb\xbfExtra\r\n!`/p:tools:hello $1`".into()),
        ("skills/s/SKILL.md", b"Skill".into()),
        ("run.sh", b"#!/bin/sh\necho ran".into()),
        ("asset.txt", "é".into()),
    ];
    order(&mut files);
    files.iter().for_each(|(path, contents)| _ = scratch.file(&format!("{folder}/{path}"), contents));
    fs::set_permissions(scratch.path(&format!("{folder}/run.sh")), fs::Permissions::from_mode(0o755)).unwrap();
}

fn pack(scratch: &Scratch, folder: &str) -> virgule::Result<virgule::author::Pack> {
    Project::open(&scratch.host(), folder)?.pack()
}

/// All that callers can see of the plugin, with its folder's path taken out.
fn behaviour(host: &Host) -> String {
    let listed: Vec<_> = host.list().commands().iter().map(|command| (command.label(), command.help())).collect();
    let lines = [
        "/p:workspace read a.txt",
        "/p:workspace read b.txt",
        "/p:assets read asset.txt",
        "/p:shell",
        "/p:extra Ada",
        "/p:s",
        "/p:a-program argv a",
    ];
    let results = lines.map(|line| match host.run(line) {
        Ok(virgule::Outcome::Prompt(prompt)) => {
            format!("{} {:?}", prompt.text(), prompt.attachments().iter().map(|file| file.text()).collect::<Vec<_>>())
        }
        other => other.map_or_else(|error| error.to_string(), |outcome| outcome.text().to_owned()),
    });
    let powers = host.consent_for_source("p").unwrap();
    format!("{listed:#?} {results:#?} {:?}", powers.capabilities())
        .replace(host.plugins()[0].folder().unwrap().to_str().unwrap(), "ROOT")
}

#[test]
fn a_pack_behaves_as_its_folder_did_whether_named_or_installed() {
    let scratch = Scratch::new();
    write_plugin(scratch.file("a.txt", "A").file("b.txt", "B"), "../source", |_| {});
    let expected = behaviour(&scratch.builder().plugin_dir(scratch.path("../source")).build().unwrap());
    assert!(
        ["\"A\"", "ran @ROOT/asset.txt [\\\"é\\\"]", "Hello, Ada!", "may not read `b.txt`"]
            .iter()
            .all(|part| expected.contains(part)),
        "{expected}"
    );

    pack(&scratch, "../source").unwrap().write(scratch.path("../plugins/renamed.wasm")).unwrap();
    fs::remove_dir_all(scratch.path("../source")).unwrap();
    assert_eq!(behaviour(&scratch.host()), expected);
    fs::rename(scratch.path("../plugins/renamed.wasm"), scratch.path("x.wasm")).unwrap();
    assert_eq!(scratch.cli(&["install", "x.wasm", "-y"]).status, Some(0));
    assert_eq!(behaviour(&scratch.unattended().build().unwrap()), expected);
}

#[test]
fn the_same_files_give_the_same_valid_component() {
    let scratch = Scratch::new();
    write_plugin(&scratch, "../one", |_| {});
    write_plugin(&scratch, "../deeper/two", |files| files.reverse());
    let first = pack(&scratch, "../one").unwrap();
    first.write(scratch.path("../deeper/two/earlier.wasm")).unwrap();
    assert!(first.bytes() == pack(&scratch, "../deeper/two").unwrap().bytes());
    assert!(first.bytes().starts_with(&built("probe")));

    scratch.file("../prompts/commands/x.md", "X").file("../core/commands/x.wasm", &programs()[1]);
    for pack in [first, pack(&scratch, "../prompts").unwrap(), pack(&scratch, "../core").unwrap()] {
        assert!(wasmparser::Parser::is_component(pack.bytes()));
        wasmparser::validate(pack.bytes()).unwrap();
    }
}

#[test]
fn a_module_that_did_not_describe_itself_does_so_in_its_pack() {
    let scratch = Scratch::new();
    scratch
        .file("../source/commands/x.wasm", &programs()[0])
        .file("../source/commands/x.md", "---\ndescription: Does x\n---");
    scratch.file(".claude/commands/any.wasm", pack(&scratch, "../source").unwrap().bytes());
    let command = scratch.host().find("x").unwrap();
    assert_eq!((command.description(), codes(command.diagnostics())), ("Does x", vec!["pack-as-module"]));
}

#[test]
fn secrets_are_left_out_and_a_broken_plugin_is_not_packed() {
    let scratch = Scratch::new();
    for path in ["commands/x.md", ".env", "keys/a.pem", ".env.example"] {
        scratch.file(&format!("../source/{path}"), "X");
    }
    let packed = pack(&scratch, "../source").unwrap();
    assert_eq!(
        (packed.files().join(" "), codes(packed.diagnostics())),
        (".env.example commands/x.md".to_owned(), vec!["left-out"; 2])
    );

    scratch.file("../source/commands/y.wasm", "text");
    assert_eq!(codes(pack(&scratch, "../source").unwrap_err().diagnostics()).last(), Some(&"invalid-module"));
    scratch.link("../source/commands/out", "../../home");
    assert!(pack(&scratch, "../source").unwrap_err().message().contains("is a link to nothing inside"));
    assert!(pack(&scratch, "../home").unwrap_err().message().contains("is no plugin's folder"));
}

/// A pack with a right digest and any list of files.
fn forged(index: Value, format: u8) -> Vec<u8> {
    let rest = format!("{index}\nX");
    let size = 14 + 1 + 32 + rest.len();
    let head = [&b"\0asm\x0d\0\x01\0\0"[..], &[size as u8 | 0x80, (size >> 7) as u8], b"\x0dvirgule-files", &[format]]
        .concat();
    [&head, &blake3::hash(&[&head, rest.as_bytes()].concat()).as_bytes()[..], rest.as_bytes()].concat()
}

#[test]
fn a_forged_pack_writes_nothing_outside_its_folder() {
    let scratch = Scratch::new();
    let with = |paths: &[&str], size, format| {
        let files: Vec<_> = paths.iter().map(|path| serde_json::json!({"path": path, "size": size})).collect();
        scratch.file("../plugins/p.wasm", forged(serde_json::json!({"files": files}), format));
        (scratch.cli(&["run", "/p:x"]), scratch.cli(&["install", "../plugins/p.wasm"]))
    };
    let absolute = scratch.path("escaped").display().to_string();
    for (paths, size, format, words) in [
        (&["../../../../../../project/escaped"][..], 1, 1, "is no plain path"),
        (&[&absolute], 1, 1, "is no plain path"),
        (&["a\\..\\b"], 1, 1, "is no plain path"),
        (&[".git/config"], 1, 1, "is no plain path"),
        (&["a", "a"], 0, 1, "is there twice"),
        (&["a", "a/b"], 0, 1, "cannot write"),
        (&["a"], u64::MAX, 1, "`a` is cut off"),
        (&["a"], 1, 2, "is packed in format 2, and this host reads 1"),
    ] {
        let (ran, installed) = with(paths, size, format);
        assert!(ran.stderr.contains(words) && installed.stderr.contains(words), "{ran:?} {installed:?}");
        assert_eq!((scratch.read("escaped"), scratch.read("../state/plugins/installed.json")), (None, None));
    }
    assert_eq!(with(&["commands/x.md"], 1, 1).0.stdout, "X\n");
}

#[test]
fn a_changed_pack_is_unpacked_afresh_and_keeps_its_consent() {
    let scratch = Scratch::new();
    for version in ["1", "2", "3", "4", "5"] {
        scratch.file("../p/commands/x.md", format!("{version} !`echo a`"));
        pack(&scratch, "../p").unwrap().write(scratch.path("../plugins/p.wasm")).unwrap();
        let host = scratch.unattended().build().unwrap();
        if version == "1" {
            host.fails("/p:x", ErrorCode::NeedsConsent, "echo a");
            host.grant(&host.consent_for_source("p").unwrap()).unwrap();
        }
        assert_eq!(host.text("/p:x"), format!("{version} a"));
    }
    assert_eq!(scratch.tree("../state/cache/packs").len(), 3);
}
