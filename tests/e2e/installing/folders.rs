//! Folders and files on this machine; and enabling, disabling and uninstalling.

use std::{fs, os::unix::fs::PermissionsExt, sync::mpsc};

use serde_json::json;
use virgule::{ErrorCode, Event, Origin};

use crate::scratch::{Expect, Scratch, built};

#[test]
fn an_installed_plugin_is_a_copy_that_runs_without_another_question() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").refuses(
        &["install", "../source"],
        "needs-consent",
        "| cat ${CLAUDE_PLUGIN_ROOT}",
    );
    let installed = scratch.succeeds(&["install", "../source", "--yes"]);
    assert_eq!((&installed["status"], &installed["origin"]), (&json!("installed"), &json!(scratch.shown("../source"))));
    fs::remove_dir_all(scratch.path("../source")).unwrap();
    assert_eq!(scratch.answer(), "one one");
    assert_eq!(scratch.succeeds(&["plugins"])["plugins"][0]["digest"], installed["digest"]);
    scratch.unattended().installed_plugins(false).build().unwrap().fails("/p:x", ErrorCode::UnknownCommand, "p:x");
}

#[test]
fn on_a_terminal_it_shows_the_powers_and_takes_no_for_an_answer() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").file("../source/commands/y.md", "---\nallowed-tools: \"Bash(\\e[2J)\"\n---\nY");
    for (answer, ending, result) in [("", "nothing was changed", "unknown-command"), ("y", "Installed", "one one")] {
        let mut terminal =
            rexpect::session::spawn_command(scratch.on_terminal(&["install", "../source"]), Some(60_000)).unwrap();
        let review = terminal.exp_string("Install it?").unwrap();
        assert!(review.contains("outside the sandbox") && review.contains(r"use `Bash(\u{1b}[2J)`"), "{review}");
        terminal.send_line(answer).unwrap();
        terminal.exp_string(ending).unwrap();
        assert_eq!(scratch.answer(), result);
    }
}

#[test]
fn installing_compiles_a_module_and_runs_nothing() {
    let scratch = Scratch::new();
    let ran = scratch.shown("ran");
    scratch
        .file("../source/commands/hello.wasm", built("hello"))
        .file("../source/commands/x.md", format!("!`touch {ran}`"));
    let (sender, events) = mpsc::channel();
    let compiles = || events.try_iter().filter(|&is_compile| is_compile).count();
    let host = || {
        let sender = sender.clone();
        let listen = move |event: Event<'_>| sender.send(matches!(event, Event::Compiling { .. })).unwrap();
        scratch.unattended().on_event(listen).build().unwrap()
    };
    let staged = host().installer().stage(&Origin::new("../source")).unwrap();
    assert_eq!((compiles(), staged.commands().len()), (0, 2));
    staged.install().unwrap();
    assert_eq!(compiles(), 1);
    assert_eq!(host().text("/source:hello Ada"), "Hello, Ada!");
    assert_eq!((compiles(), scratch.read("ran")), (0, None));
}

#[test]
fn a_lone_module_installs_under_its_own_name() {
    let scratch = Scratch::new();
    scratch.file("../any name.wasm", built("hello")).succeeds(&["install", "../any name.wasm"]);
    assert_eq!(scratch.cli(&["run", "/hello:hello Ada"]).stdout, "Hello, Ada!\n");

    let unfit = r#"(component (import "x:y/z" (func $f)) (instance $i (export "run" (func $f))) (export "wasi:cli/run@0.2.0" (instance $i)))"#;
    scratch.file("../unfit.wasm", wat::parse_str(unfit).unwrap()).file("../source/commands/text.wasm", "hello");
    scratch.refuses(&["install", "../unfit.wasm"], "invalid-module", "`commands/unfit.wasm` does not compile");
    scratch.refuses(&["install", "../source"], "invalid-module", "`commands/text.wasm` is not WebAssembly");
}

#[test]
fn ignored_files_stay_behind_but_built_modules_and_modes_come_along() {
    let scratch = Scratch::new();
    scratch
        .plugin("../source", "one")
        .file("../source/.gitignore", "\u{feff}*.wasm\r\n*.log\r\n")
        .file("../source/.virguleignore", "/src");
    for path in ["a.log", ".env", "src/lib.rs", "deep/src/kept", "target/CACHEDIR.TAG", ".git/config", "run.sh"] {
        scratch.file(&format!("../source/{path}"), "");
    }
    scratch.file("../source/commands/hello.wasm", built("hello"));
    fs::set_permissions(scratch.path("../source/run.sh"), fs::Permissions::from_mode(0o700)).unwrap();
    let folder = scratch.succeeds(&["install", "../source", "-y"])["path"].as_str().unwrap().to_owned();
    let paths: Vec<_> = scratch.tree(&folder).into_iter().map(|(path, _)| path).collect();
    let expected =
        ".claude-plugin/plugin.json .gitignore commands/hello.wasm commands/x.md deep/asset.txt deep/src/kept run.sh";
    assert_eq!(paths.join(" "), expected);
    let runs = |path| scratch.path(&folder).join(path).metadata().unwrap().permissions().mode() & 0o100 != 0;
    assert_eq!((runs("run.sh"), runs("commands/x.md")), (true, false));
}

#[test]
fn names_paths_and_links_that_leave_the_plugin_are_refused() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").file("../secret.md", "S").file("../source/.git/config", "token");
    scratch.link("../source/commands/again.md", "x.md").link("../source/linked", "deep");
    let folder = scratch.succeeds(&["install", "../source", "-y"])["path"].as_str().unwrap().to_owned();
    assert!(!scratch.path(&folder).join("linked").is_symlink());
    assert_eq!(scratch.read(&format!("{folder}/linked/asset.txt")).unwrap(), "one");

    let update = ["update", "-y"];
    for (target, words) in [
        ("../../secret.md", "is a link to nothing inside"),
        ("/etc/passwd", "is a link to nothing inside"),
        ("../.git/config", "is a link to nothing inside"),
        ("gone", "is a link to nothing inside"),
        ("..", "leads back to a folder above it"),
    ] {
        scratch.link("../source/commands/out", target).refuses(&update, "invalid-file", words);
        fs::remove_file(scratch.path("../source/commands/out")).unwrap();

        // Where nothing is loaded from, such a link is only left out.
        let updated = &scratch.link("../source/deep/out", target).succeeds(&update);
        assert_eq!(
            (&updated["plugins"][0]["status"], scratch.read(&format!("{folder}/deep/out"))),
            (&json!("unchanged"), None)
        );
        fs::remove_file(scratch.path("../source/deep/out")).unwrap();
    }
    scratch.pipe("../source/deep/out").refuses(&update, "invalid-file", "not a regular file");
    fs::remove_file(scratch.path("../source/deep/out")).unwrap();
    for (manifest, words) in [
        (json!({"name": "p", "commands": "../secret.md"}), "`../secret.md` leads outside the plugin"),
        (json!({"name": "p", "skills": ["/etc"]}), "`/etc` leads outside the plugin"),
        (json!({"name": "../../p"}), "cannot name a plugin"),
        (json!({"name": "project"}), "cannot name a plugin"),
        (json!({"name": "q"}), "is the plugin `q`, and not `p`"),
    ] {
        scratch.file("../source/.claude-plugin/plugin.json", manifest.to_string()).refuses(
            &update,
            "invalid-file",
            words,
        );
    }
    scratch.refuses(&["install", "../source", "--subdir", "../home"], "invalid-arguments", "not inside its origin");
    assert_eq!(scratch.answer(), "one one");
}

#[test]
fn a_plugin_past_a_limit_is_refused() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").file("../source/big", [0; 1000]);
    scratch.refuses(&["install", "../source", "--limit", "plugin-files=3"], "limit-exceeded", "`plugin-files` limit");
    scratch.refuses(&["install", "../source", "--limit", "plugin-size=1KiB"], "limit-exceeded", "`plugin-size` limit");
    scratch.succeeds(&["install", "../source", "-y", "--limit", "plugin-files=4", "--limit", "plugin-size=2KiB"]);
    fs::File::create(scratch.path("../source/big")).unwrap().set_len(1 << 40).unwrap();
    scratch.refuses(&["update"], "limit-exceeded", "`plugin-size` limit of 512 MiB");
}

#[test]
fn a_name_that_another_origin_has_is_taken_only_on_request() {
    let scratch = Scratch::new();
    scratch.plugin("../first", "one").plugin("../second", "two").succeeds(&["install", "../first", "-y"]);
    scratch
        .file("../second/commands/data.md", "${CLAUDE_PLUGIN_DATA}")
        .file("../first/commands/data.md", "${CLAUDE_PLUGIN_DATA}");
    scratch.succeeds(&["update"]);
    let data = || scratch.host().text("/p:data") + "/kept";
    scratch.file(&data(), "K");
    scratch.refuses(
        &["install", "../second", "-y"],
        "denied",
        &format!("taken by the plugin from `{}`", scratch.shown("../first")),
    );
    scratch.refuses(&["install", "../second", "--replace"], "needs-consent", "| cat");
    scratch.succeeds(&["install", "../second", "--replace", "-y"]);
    assert_eq!((scratch.answer(), scratch.read(&data())), ("two two".to_owned(), Some("K".to_owned())));
    assert_eq!(scratch.stored().iter().filter(|(path, _)| path.starts_with("grants")).count(), 1);

    scratch.succeeds(&["uninstall", "p"]);
    scratch.succeeds(&["install", "../first", "-y"]);
    scratch.file(&data(), "other").refuses(
        &["install", "../second", "--replace", "-y"],
        "io",
        "both plugins have data",
    );
}

#[test]
fn disabling_keeps_all_and_uninstalling_keeps_data_unless_asked() {
    let scratch = Scratch::new();
    scratch.file("../notes.wasm", built("notes")).succeeds(&["install", "../notes.wasm", "-y"]);
    scratch.succeeds(&["run", "/notes:add milk"]);
    assert_eq!(scratch.succeeds(&["disable", "notes"])["changed"], true);
    scratch.refuses(&["run", "/notes:list"], "unknown-command", "`notes` is disabled");
    assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["enabled"], false);
    assert!(scratch.cli(&["plugins"]).stdout.contains("disabled"));
    scratch.succeeds(&["enable", "notes"]);
    scratch.succeeds(&["run", "/notes:export"]);

    assert!(scratch.succeeds(&["uninstall", "notes"])["kept_data"].is_string());
    assert!(scratch.stored().iter().all(|(path, _)| path.starts_with("data/") || path.ends_with("installed.json")));
    for verb in ["uninstall", "enable", "disable", "update"] {
        scratch.refuses(&[verb, "notes"], "unknown-command", "no plugin named `notes` is installed");
    }
    scratch.succeeds(&["install", "../notes.wasm", "-y"]);
    assert_eq!(scratch.cli(&["run", "/notes:list"]).stdout, "1. milk\n");
    assert!(scratch.succeeds(&["uninstall", "notes", "--delete-data"])["kept_data"].is_null());
    assert_eq!(scratch.stored().len(), 1);

    for arguments in [
        &["install", "../notes.wasm", "-y"][..],
        &["run", "/add a"],
        &["uninstall", "notes"],
        &["uninstall", "notes", "--delete-data"],
    ] {
        scratch.succeeds(arguments);
    }
    assert_eq!(scratch.stored().len(), 1);
}

#[test]
fn a_named_folder_stands_in_for_the_installed_plugin() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").succeeds(&["install", "../source", "-y"]);
    let printed = scratch.plugin("../plugins/p", "two").cli(&["-y", "run", "/p:x"]);
    assert_eq!((&*printed.stdout, &*printed.stderr), ("two two\n", ""));
}

#[test]
fn a_guest_cannot_change_what_an_update_would_fetch() {
    let scratch = Scratch::with_probe("write: ['**']");
    scratch.file("mine/commands/x.md", "X").succeeds(&["install", "mine"]);
    scratch.file("many/q/commands/x.md", "X").succeeds(&["install", "many", "--plugin", "q"]);
    let host = scratch.host();
    host.text("/p:workspace write other/commands/x.md Y");
    host.denies("/p:workspace write mine/commands/x.md Y", "mine/commands/x.md");
    host.denies("/p:workspace write many/q/commands/x.md Y", "many/q/commands/x.md");
}

#[test]
fn a_registry_of_a_later_format_is_left_alone_and_later_keys_are_kept() {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").succeeds(&["install", "../source", "-y"]);
    let path = "../state/plugins/installed.json";
    let stored = scratch.read(path).unwrap();
    scratch.file(path, stored.replace("\"version\": 1", "\"version\": 2"));
    scratch.refuses(&["install", "../source", "-y"], "invalid-file", "has format 2, and this host reads 1");
    assert!(scratch.cli(&["run", "/p:x"]).stderr.contains("upgrade the application"));

    scratch.file(
        path,
        stored.replace("\"version\"", "\"a\": 1, \"version\"").replace("\"digest\"", "\"b\": 2, \"digest\""),
    );
    scratch.plugin("../source", "two").succeeds(&["update"]);
    let stored: serde_json::Value = serde_json::from_str(&scratch.read(path).unwrap()).unwrap();
    assert_eq!((&stored["a"], &stored["plugins"]["p"]["b"]), (&json!(1), &json!(2)));
}
