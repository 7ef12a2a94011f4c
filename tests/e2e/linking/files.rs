//! What a link writes, how it follows the plugins, and how it is undone.

use std::{fs, process::Stdio};

use serde_json::json;

use super::SKILLS;
use crate::scratch::{Printed, Scratch, built};

const ALL: [&str; 3] = ["virgule-p/deep/ask", "virgule-p/peek", "virgule-p/say"];

#[test]
fn it_shows_each_file_and_writes_none_without_a_yes() {
    let scratch = Scratch::to_link();
    let refused = scratch.cli(&["link", "claude"]);
    assert!(refused.status == Some(1) && scratch.entries("../home").is_empty(), "{refused:?}");

    let linked = scratch.succeeds(&["link", "claude", "-y"]);
    assert_eq!(
        (&linked["commands"], scratch.stubs()),
        (&json!(["p:deep:ask", "p:peek", "p:say"]), ALL.map(String::from).to_vec())
    );
    for (path, _) in scratch.tree(SKILLS) {
        assert!(refused.stderr.contains(&path), "{path} in {refused:?}");
    }
    assert_eq!(scratch.succeeds(&["link", "claude"])["written"], json!([]));
    // The stubs are no commands of the person's here.
    assert_eq!(scratch.host().list().commands().iter().filter(|command| command.source() == "user").count(), 0);
}

#[test]
fn a_person_is_asked_on_a_terminal() {
    for (answer, stubs) in [("n", 0), ("y", 3)] {
        let scratch = Scratch::to_link();
        let mut terminal =
            rexpect::session::spawn_command(scratch.on_terminal(&["link", "claude"]), Some(60_000)).unwrap();
        assert!(terminal.exp_string("Link it?").unwrap().contains("virgule-p/commands/say.md"));
        terminal.send_line(answer).unwrap();
        terminal.exp_eof().unwrap();
        assert_eq!(scratch.stubs().len(), stubs);
    }
}

#[test]
fn unlinking_leaves_the_home_folder_as_it_was() {
    let scratch = Scratch::linked();
    scratch.succeeds(&["unlink", "claude"]);
    assert!(scratch.entries("../home").is_empty());

    scratch.skill("../home/.claude/skills/own", "O").file("../home/.claude/settings.json", "{ /* mine */ }");
    let before = scratch.tree("../home");
    scratch.succeeds(&["link", "claude", "-y"]);
    scratch.succeeds(&["unlink", "claude"]);
    scratch.succeeds(&["install", "../source", "-y"]);
    assert_eq!((scratch.tree("../home"), &scratch.succeeds(&["unlink", "claude"])["removed"]), (before, &json!([])));
}

#[test]
fn what_is_the_persons_is_neither_written_nor_removed() {
    for (path, why) in
        [("virgule-p/SKILL.md", "is not of this link"), ("mine/.claude-plugin/plugin.json", "of that name")]
    {
        let scratch = Scratch::to_link();
        let before = scratch.file(&format!("{SKILLS}/{path}"), r#"{"name": "p"}"#).tree("../home");
        assert!(scratch.succeeds(&["link", "claude", "-y"])["left_out"][0].as_str().unwrap().contains(why));
        assert_eq!(scratch.tree("../home"), before);
    }

    let scratch = Scratch::linked();
    scratch.file(&format!("{SKILLS}/virgule-p/commands/mine.md"), "Mine").succeeds(&["unlink", "claude"]);
    assert_eq!(scratch.stubs(), ["virgule-p/mine"]);
}

#[test]
fn a_plugin_of_claude_codes_keeps_its_name() {
    let scratch = Scratch::to_link();
    let installed = json!({"plugins": {"p@market": [{"scope": "user", "installPath": scratch.path("../theirs")}]}});
    scratch
        .file("../theirs/commands/x.md", "X")
        .file("../home/.claude/plugins/installed_plugins.json", installed.to_string());
    let linked = scratch.succeeds(&["link", "claude", "-y"]);
    assert!(
        scratch.stubs().is_empty() && linked["left_out"][0].as_str().unwrap().contains("has a plugin of that name")
    );
}

#[test]
fn it_follows_each_change_of_the_plugins() {
    let scratch = Scratch::linked();
    let after = |arguments: &[&str]| {
        scratch.succeeds(arguments);
        scratch.stubs()
    };
    fs::remove_dir_all(scratch.path("../source/commands/deep")).unwrap();
    assert_eq!(after(&["update"]), ALL[1..]);
    assert_eq!(after(&["disable", "p"]), [""; 0]);
    assert_eq!(after(&["enable", "p"]), ALL[1..]);
    assert_eq!(after(&["uninstall", "p"]), [""; 0]);
    assert!(scratch.entries(SKILLS).is_empty());

    // A project's stays when something changes elsewhere, and a plugin that is only named never comes.
    scratch.file("../tool.wasm", built("program")).file("../plugins/named/commands/x.wasm", built("program"));
    assert_eq!(after(&["install", "../tool.wasm", "--project", "-y"]), ["virgule-tool/tool"]);
    assert_eq!(after(&["-C", "../home", "install", "../source", "-y"]).len(), 3);
    scratch.file("virgule.lock", "version = 1");
    assert_eq!(after(&["sync"]), ALL[1..]);
}

#[test]
fn installs_at_the_same_time_are_all_linked() {
    let scratch = Scratch::linked();
    let install = |number| {
        let file = format!("../t{number}.wasm");
        let mut program = scratch.file(&file, built("program")).program(&["install", &file, "-y"]);
        program.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    for child in (0..4).map(install).collect::<Vec<_>>() {
        let printed = Printed::from(child.wait_with_output().unwrap());
        assert!(printed.status == Some(0) && !printed.stderr.contains("warning"), "{printed:?}");
    }
    assert_eq!(scratch.stubs().len(), 7);
}

#[test]
fn a_plugins_names_and_texts_become_no_path_and_no_span() {
    let scratch = Scratch::linked();
    let header = "/*---\ndescription: \"a --- !`touch made` @secret \\\"\\\\ 🦀\"\n---*/\nexport default () => '';";
    for name in ["odd", "a:..:..:..:escaped", "a|.*", "group/SKILL"] {
        scratch.file(&format!("../source/commands/{name}.js"), header);
    }
    assert_eq!(scratch.cli(&["update"]).stderr.matches("is left out for the signs").count(), 3);
    assert_eq!(scratch.stubs().len(), 4);

    let stub = scratch.read(&format!("{SKILLS}/virgule-p/commands/odd.md")).unwrap();
    assert!(stub.matches("---").count() == 2 && !stub.contains(['!', '@']), "{stub}");
    let as_read = scratch.file("../plugins/q/commands/x.md", stub).host().find("q:x").unwrap();
    assert_eq!(as_read.description(), "a --- !`touch made` @secret \"\\ 🦀");
}

#[test]
fn a_record_that_cannot_be_read_stops_no_install_and_removes_nothing() {
    let scratch = Scratch::linked();
    let record = scratch.read("../state/links/claude.json").unwrap();
    for (old, new, words) in
        [("\"version\": 1", "\"version\": 2", "upgrade"), ("virgule-p/hooks", "..", "not among"), ("{", "", "damaged")]
    {
        scratch.file("../state/links/claude.json", record.replace(old, new)).refuses(
            &["unlink", "claude"],
            "invalid-file",
            words,
        );
        let printed = scratch.cli(&["update"]);
        assert!(
            printed.status == Some(0) && printed.stderr.contains("out of date") && scratch.stubs() == ALL,
            "{printed:?}"
        );
    }
}
