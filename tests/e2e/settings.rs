//! The settings that turn things off, and those that give a plugin its options.

use serde_json::{Value, json};
use virgule::{ErrorCode, Host, Outcome, Request};

use crate::scratch::{Expect, Scratch, codes};

const USER: &str = "../home/.claude/settings.json";
const MANAGED: &str = "../managed/managed-settings.d/10-policy.json";
const SHARED: &str = ".claude/settings.json";
const LOCAL: &str = ".claude/settings.local.json";

fn host_with(scratch: &Scratch, files: &[(&str, Value)]) -> Host {
    for (path, settings) in files {
        scratch.file(path, settings.to_string());
    }
    scratch.builder().managed_dir(scratch.path("../managed")).build().unwrap()
}

#[test]
fn no_other_folder_turns_spans_back_on() {
    let off = |is_off: Value| json!({"disableSkillShellExecution": is_off});
    for (files, runs) in [
        (vec![(USER, off(false.into()))], true),
        (vec![(USER, off(true.into())), (LOCAL, off(false.into()))], false),
        (vec![(MANAGED, off(true.into())), (USER, off(false.into()))], false),
        (vec![(SHARED, off(true.into())), (LOCAL, off(false.into()))], true),
        (vec![(USER, off("perhaps".into()))], false),
    ] {
        let scratch = Scratch::new();
        scratch.file(".claude/commands/x.md", "!`echo ran`").file("../managed/commands/own.md", "!`echo ran`");
        let host = host_with(&scratch, &files);
        assert_eq!(
            host.text("/x"),
            if runs { "ran" } else { "[shell command execution disabled by policy]" },
            "{files:?}"
        );
        assert_eq!(host.text("/own"), "ran");
    }
}

#[test]
fn an_edit_that_breaks_the_settings_turns_nothing_back_on() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/x.md", "!`echo ran`");
    let host = host_with(&scratch, &[(USER, json!({"disableSkillShellExecution": true}))]);
    for (settings, runs) in [("{\"disableSkill", false), ("{}", true)] {
        scratch.file(USER, settings);
        host.reload().unwrap();
        assert_eq!(host.text("/x") == "ran", runs);
    }
}

#[test]
fn no_span_runs_under_a_policy_that_cannot_be_read() {
    for (file, text, runs) in [(MANAGED, "{\"permissions\":", false), (MANAGED, "", true), (USER, "{", true)] {
        let scratch = Scratch::new();
        scratch.file(".claude/commands/x.md", "!`echo ran`").file(file, text);
        assert_eq!(host_with(&scratch, &[]).text("/x") == "ran", runs, "{file} {text}");
    }
}

#[test]
fn each_override_hides_a_skill_that_much() {
    for (value, for_model, for_person) in [
        ("on", "/x: D\n", true),
        ("name-only", "/x\n", true),
        ("user-invocable-only", "", true),
        ("off", "", false),
        ("of", "", false),
    ] {
        let scratch = Scratch::new();
        scratch.file(".claude/skills/x/SKILL.md", "---\ndescription: D\n---\n");
        let host = host_with(
            &scratch,
            &[(USER, json!({"skillOverrides": {"x": value}})), (LOCAL, json!({"skillOverrides": {"x": "on"}}))],
        );
        assert_eq!(host.list_for_model().text(), for_model, "{value}");
        assert_eq!(host.run(Request::line("/x").from_model()).is_ok(), !for_model.is_empty(), "{value}");
        let is_listed = host.list().commands().iter().any(|command| command.name() == "x");
        assert_eq!((host.run("/project:x").is_ok(), is_listed), (for_person, for_person), "{value}");
    }
}

#[test]
fn an_organisation_can_keep_rules_skills_and_hooks_to_itself() {
    const COMMAND: &str =
        "---\nallowed-tools: Bash\nhooks: { Stop: [{ hooks: [{ type: command, command: a }] }] }\n---\n!`touch a`";
    for (file, holds) in [(MANAGED, true), (USER, false)] {
        let with = |key: &str| {
            let scratch = Scratch::new();
            scratch.file(".claude/commands/x.md", COMMAND).file("../plugins/p/commands/y.md", COMMAND);
            scratch.file("../home/.claude/settings.local.json", r#"{"permissions": {"allow": ["Bash"]}}"#);
            (host_with(&scratch, &[(file, json!({key: true}))]), scratch)
        };
        let (host, _scratch) = with("allowManagedPermissionRulesOnly");
        assert_eq!(host.run("/x").is_err(), holds);
        let (host, _scratch) = with("strictPluginOnlyCustomization");
        assert_eq!((host.find("x").is_err(), host.find("p:y").is_ok()), (holds, true));
        for (key, is_off) in [("allowManagedHooksOnly", holds), ("disableAllHooks", true)] {
            assert_eq!(with(key).0.find("p:y").unwrap().hooks().is_empty(), is_off, "{key}");
        }
    }
}

#[test]
fn a_restriction_that_has_no_effect_here_is_a_warning() {
    for (file, settings, warns) in [
        (MANAGED, json!({"strictKnownMarketplaces": []}), true),
        (MANAGED, json!({"blockedMarketplaces": []}), false),
        (USER, json!({"sandbox": {"enabled": true}}), true),
        (USER, json!({"sandbox": {"enabled": false}, "theme": "dark"}), false),
    ] {
        let scratch = Scratch::new();
        let outcome =
            host_with(scratch.file(".claude/commands/x.md", "X"), &[(file, settings.clone())]).run("/x").unwrap();
        assert_eq!(codes(outcome.diagnostics()) == ["unhonoured-setting"], warns, "{settings}");
    }
}

#[test]
fn an_option_comes_from_the_persons_settings_or_its_default_and_never_from_a_project() {
    let scratch = Scratch::new();
    let options = json!({"team": {"default": "red"}, "tags": {"default": ["a", "b"]}, "url": {"required": true}, "note": {}, "token": {"sensitive": true}});
    scratch.file("../plugins/p/plugin.json", json!({"userConfig": options}).to_string());
    for key in ["team", "tags", "url", "note", "token"] {
        scratch.file(&format!("../plugins/p/commands/{key}.md"), format!("${{user_config.{key}}}"));
        scratch.file(&format!("../plugins/p/commands/run-{key}.md"), format!("!`echo ${{user_config.{key}}}`"));
    }
    let given = |team: &str| json!({"pluginConfigs": {"p": {"options": {"team": team, "token": "SECRET"}}}});

    let host = host_with(&scratch, &[(LOCAL, given("project"))]);
    assert_eq!(
        [host.text("/team"), host.text("/tags"), host.text("/note")],
        ["red", "a,b", "[the option `note` is not set]"]
    );
    host.fails("/url", ErrorCode::InvalidFile, "`url` is not set");
    host.fails("/run-note", ErrorCode::InvalidFile, "`note` is not set");

    let host = host_with(&scratch, &[(USER, given("a; b"))]);
    assert_eq!([host.text("/team"), host.text("/run-team")], ["a; b"; 2]);
    host.fails("/run-token", ErrorCode::InvalidFile, "is sensitive");
    let Outcome::Prompt(prompt) = host.run("/token").unwrap() else { panic!("no prompt") };
    assert!(!format!("{} {:?}", prompt.text(), prompt.variables()).contains("SECRET"));
}

#[test]
fn a_session_has_one_id_unless_the_application_gives_it() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/x.md", "${CLAUDE_SESSION_ID} !`echo $CLAUDE_SESSION_ID`");
    let (host, other) = (scratch.host(), scratch.host());
    let id = host.text("/x")[..36].to_owned();
    assert!(host.text("/x") == format!("{id} {id}") && !other.text("/x").contains(&id));
    assert_eq!(scratch.builder().variable("CLAUDE_SESSION_ID", "s").build().unwrap().text("/x"), "s s");
}
