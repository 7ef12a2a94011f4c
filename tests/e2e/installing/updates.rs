//! Updates go by content, and ask only when a plugin wants more.

use std::fs;

use crate::scratch::{Expect, Scratch, built};

fn installed() -> Scratch {
    let scratch = Scratch::new();
    scratch.plugin("../source", "one").succeeds(&["install", "../source", "-y"]);
    scratch
}

#[test]
fn content_decides_and_not_the_version() {
    let scratch = installed();
    let before = scratch.stored();
    assert_eq!(scratch.cli(&["update"]).stdout, "p is up to date.\n");
    assert_eq!(scratch.stored(), before);

    let printed = scratch.plugin("../source", "two").cli(&["update", "p"]);
    assert!(
        printed.stdout.contains("Its powers are the same.\nIts files have changed, and its shell spans may run them."),
        "{printed:?}"
    );
    assert_eq!(scratch.answer(), "two two");
}

#[test]
fn each_kind_of_new_power_asks_and_leaves_the_old_version_until_then() {
    let scratch = installed();
    scratch.file("../source/commands/probe.wasm", built("probe")).succeeds(&["update", "-y"]);
    for (markdown, words) in [
        ("capabilities: { read: [docs/] }\n---", "read `docs/"),
        ("capabilities: { env: [TOKEN] }\n---", "variable `TOKEN`"),
        (
            "args: [{ name: p, type: path, default: src }]\n---",
            "read `src` in the workspace, when a call names no other",
        ),
        ("allowed-tools: Bash(rm:*)\n---", "let the model use `Bash(rm:*)`"),
        ("hooks: { Stop: [{ hooks: [{ type: command, command: tidy }] }] }\n---", "| on Stop: tidy"),
        ("hooks: { Stop: [{ hooks: [{ type: http, url: u }] }] }\n---", r#""url":"u""#),
        ("description: D\n---\n!`date`", "| date"),
    ] {
        scratch.file("../source/commands/workspace.md", format!("---\n{markdown}"));
        scratch.refuses(&["update"], "needs-consent", words);
    }
    assert_eq!(scratch.succeeds(&["update", "-y"])["plugins"][0]["added"][0]["value"], "date");
}

#[test]
fn a_power_that_is_given_up_must_be_asked_for_again() {
    let scratch = installed();
    let declare = |capabilities| {
        scratch.file("../source/commands/workspace.md", format!("---\ncapabilities: {{ {capabilities} }}\n---"))
    };
    scratch.file("../source/commands/probe.wasm", built("probe")).file("a", "A");
    declare("write: [a]").succeeds(&["update", "-y"]);
    let printed = declare("read: [a]").cli(&["update"]);
    assert!(printed.stdout.contains("It may no longer:\n  - read, change and delete `a`"), "{printed:?}");
    assert_eq!(scratch.unattended().build().unwrap().text("/p:workspace read a"), "A");
    declare("write: [a]").refuses(&["update"], "needs-consent", "change and delete `a`");
    assert!(
        scratch
            .stored()
            .iter()
            .all(|(path, bytes)| !path.starts_with("grants") || !String::from_utf8_lossy(bytes).contains(r#""write""#))
    );
}

#[test]
fn an_update_does_not_undo_a_revocation() {
    let scratch = installed();
    scratch.succeeds(&["revoke", "p"]);
    scratch.plugin("../source", "two").succeeds(&["update"]);
    assert_eq!(scratch.answer(), "needs-consent");
    scratch.refuses(&["install", "../source"], "needs-consent", "| cat");
    scratch.succeeds(&["install", "../source", "-y"]);
    assert_eq!(scratch.answer(), "two two");
}

#[test]
fn one_failure_does_not_hold_up_the_others() {
    let scratch = installed();
    scratch.file("../gone/commands/x.md", "X").succeeds(&["install", "../gone"]);
    fs::remove_dir_all(scratch.path("../gone")).unwrap();
    let printed = scratch.plugin("../source", "two").cli(&["update"]);
    assert!(printed.status == Some(1) && printed.stderr.contains("`gone` was not updated"), "{printed:?}");
    assert_eq!((scratch.answer(), scratch.host().text("/gone:x")), ("two two".to_owned(), "X".to_owned()));
}

#[test]
fn a_running_host_keeps_its_version_and_only_one_earlier_version_is_kept() {
    let scratch = installed();
    let running = scratch.unattended().build().unwrap();
    scratch.plugin("../source", "two").succeeds(&["update"]);
    assert_eq!(running.text("/p:x"), "one one");
    scratch.plugin("../source", "three").succeeds(&["update"]);
    assert_eq!(scratch.entries("../state/plugins/files").len(), 2);
}

#[test]
fn an_update_restores_files_that_were_deleted() {
    let scratch = installed();
    fs::remove_dir_all(scratch.path("../state/plugins/files")).unwrap();
    assert!(scratch.cli(&["run", "/p:x"]).stderr.contains("the files of `p` are gone; update or uninstall it"));
    let folder = scratch.succeeds(&["update", "-y"])["plugins"][0]["path"].as_str().unwrap().to_owned();
    assert_eq!(scratch.answer(), "one one");
    scratch.file(&format!("{folder}/deep/asset.txt"), "changed").succeeds(&["update"]);
    assert_eq!(scratch.answer(), "one one");
}

#[test]
fn a_plugin_that_comes_to_list_itself_in_a_marketplace_is_the_same() {
    let scratch = installed();
    scratch.file("../source/.claude-plugin/marketplace.json", r#"{"plugins": [{"name": "p", "source": "./"}]}"#);
    assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["status"], "updated");
}
