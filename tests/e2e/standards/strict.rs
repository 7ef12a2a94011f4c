//! `check --standard`.

use std::process::Command;

use serde_json::json;
use virgule::{Severity, Standard};

use super::{MCP_SCHEMA, PLUGIN_SCHEMA};
use crate::scratch::{Printed, Scratch, tools_path};

/// A folder, its `SKILL.md`, and words of the first error, if it has one.
fn skills() -> Vec<(String, String, Option<&'static str>)> {
    let named = |name: &str, fault| (name.to_owned(), format!("---\nname: {name}\ndescription: D\n---\nBody"), fault);
    let with = |keys: &str, fault| ("s".to_owned(), format!("---\nname: s\n{keys}\n---\nBody"), fault);
    let whole = |text: &str, fault| ("s".to_owned(), text.to_owned(), fault);
    vec![
        named("pdf-2", None),
        named("技能", None),
        named("навык", None),
        named(&"a".repeat(64), None),
        ("caf\u{e9}".to_owned(), named("cafe\u{301}", None).1, None),
        named(&"a".repeat(65), Some("65 characters")),
        named("Pdf", Some("cannot name")),
        named("Навык", Some("cannot name")),
        named("a--b", Some("cannot name")),
        named("a-", Some("cannot name")),
        named("a_b", Some("cannot name")),
        ("other".to_owned(), named("s", None).1, Some("not that of its folder")),
        with(
            "description: D\nlicense: MIT\ncompatibility: git\nallowed-tools: Bash(git:*) Read\nmetadata:\n  a: b",
            None,
        ),
        with(&format!("description: {}", "é".repeat(1024)), None),
        with("description: >-\n  Two\n  lines\nmetadata:\n  version: 1.0", None),
        with(&format!("description: {}", "é".repeat(1025)), Some("1025 characters")),
        with(&format!("description: D\ncompatibility: {}", "a".repeat(501)), Some("501 characters")),
        with("description: ''", Some("0 characters")),
        with("license: MIT", Some("`description` is required")),
        with("description: D\nargument-hint: x", Some("no key of the standard")),
        with("Description: D", Some("`description` is required")),
        with("description: Use when: asked", Some("not YAML")),
        with("description: D\ndescription: E", Some("twice")),
        with("description: D\nallowed-tools: [Read]", Some("one string")),
        whole("---\r\nname: s\r\ndescription: D\r\n---\r\n", None),
        whole("Body", Some("does not start")),
        whole("\n---\nname: s\ndescription: D\n---\n", Some("does not start")),
        whole("---\nname: s\ndescription: D\n", Some("never closed")),
        whole("---\n- a\n---\n", Some("is required")),
    ]
}

/// The messages of the errors, and of the warnings.
fn findings(scratch: &Scratch, path: &str, standard: Standard) -> [String; 2] {
    let found = scratch.host().check_against(scratch.path(path), standard).unwrap();
    [Severity::Error, Severity::Warning].map(|severity| {
        found.iter().filter(|note| note.severity() == severity).map(|note| format!("{note}\n")).collect()
    })
}

#[track_caller]
fn assert_errors(errors: &str, fault: Option<&str>, about: &str) {
    assert!(fault.map_or(errors.is_empty(), |words| errors.contains(words)), "{about} gives {errors:?}");
}

#[test]
fn a_skill_is_judged_by_each_rule_of_the_standard() {
    for (folder, text, fault) in skills() {
        let scratch = Scratch::new();
        let [errors, _] = findings(scratch.file(&format!("{folder}/SKILL.md"), &text), &folder, Standard::AgentSkills);
        assert_errors(&errors, fault, &text);
    }
}

#[test]
#[ignore = "installs the reference validator"]
fn the_reference_validator_gives_the_same_verdicts() {
    for (folder, text, fault) in skills() {
        let scratch = Scratch::new();
        scratch.file(&format!("{folder}/SKILL.md"), &text);
        let printed = Printed::by(
            Command::new("agentskills").env("PATH", tools_path()).arg("validate").arg(scratch.path(&folder)),
        );
        assert_eq!(printed.status, Some(fault.is_some().into()), "{text}: {printed:?}");
    }
}

#[test]
fn a_portable_plugin_is_judged_by_its_manifest_skills_and_servers() {
    for (keys, fault, doubt) in [
        (
            json!({"version": "x", "author": {"name": "A"}, "keywords": ["k"], "extensions": {"com.example": {}}}),
            None,
            None,
        ),
        (json!({"commands": "./c"}), None, Some("`commands` is no key")),
        (json!({"extensions": 1}), None, Some("`extensions` has the wrong shape")),
        (json!({"$schema": PLUGIN_SCHEMA.replace("1.0.0", "9.0.0")}), Some("`$schema`"), None),
        (json!({"name": "a..b"}), Some("`name`"), None),
        (json!({"name": "Kit"}), Some("`name`"), None),
        (json!({"version": 1}), Some("`version` has the wrong shape"), None),
        (json!({"author": {"name": "A", "x": "y"}}), Some("`author` has the wrong shape"), None),
    ] {
        let mut manifest = json!({"$schema": PLUGIN_SCHEMA, "name": "my.kit"});
        manifest.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
        let scratch = Scratch::new();
        scratch.file("kit/plugin.json", manifest.to_string()).skill("kit/skills/s", "S");
        let [errors, warnings] = findings(&scratch, "kit", Standard::AgentPlugins);
        assert_errors(&errors, fault, &keys.to_string());
        assert_errors(&warnings, doubt, &keys.to_string());
    }

    let scratch = Scratch::new();
    scratch
        .file("kit/plugin.json", r#"{"name": "kit",}"#)
        .skill("kit/skills/group/deep", "")
        .skill("kit/skills/Bad", "");
    scratch.skill("away", "").link("kit/skills/away", "../../away").file("kit/commands/x.md", "");
    scratch.file("kit/mcp.json", json!({"$schema": MCP_SCHEMA, "mcpServers": {"s": {"command": "x"}}}).to_string());
    let [errors, warnings] = findings(&scratch, "kit/plugin.json", Standard::AgentPlugins);
    for words in ["is not JSON", "`Bad` cannot name", "nothing in the plugin", "the MCP server `s` has no known `type`"]
    {
        assert_errors(&errors, Some(words), "the plugin");
    }
    assert!(warnings.contains("directly in `skills/`") && warnings.contains("has no commands"), "{warnings}");
}

#[test]
fn a_vendors_plugin_and_marketplace_are_judged_by_its_own_rules() {
    use Standard::{Codex, Cursor};
    let offering = |source| json!({"name": "m", "plugins": [{"name": "t", "source": source}]});
    for (standard, file, json, fault) in [
        (Codex, ".codex-plugin/plugin.json", json!({"name": "my-kit", "skills": "./skills/"}), None),
        (Codex, ".claude-plugin/plugin.json", json!({"name": "kit", "mcpServers": {}}), None),
        (Codex, ".codex-plugin/plugin.json", json!({"name": "my.kit"}), Some("`name`")),
        (Codex, ".codex-plugin/plugin.json", json!({"name": "kit", "skills": "skills"}), Some("start it with `./`")),
        (Codex, ".codex-plugin/plugin.json", json!({"name": "kit", "apps": "./../x"}), Some("nothing in the plugin")),
        (Codex, ".agents/plugins/marketplace.json", offering(json!({"source": "npm", "package": "p"})), None),
        (
            Codex,
            ".agents/plugins/marketplace.json",
            offering(json!({"source": "git-subdir", "url": "u"})),
            Some("`path`"),
        ),
        (Codex, ".agents/plugins/marketplace.json", offering(json!("./skills")), Some("no manifest")),
        (Cursor, ".cursor-plugin/plugin.json", json!({"name": "my.kit", "skills": ["skills/*"]}), None),
        (Cursor, ".claude-plugin/plugin.json", json!({"name": "kit"}), Some("no manifest")),
        (Cursor, ".cursor-plugin/plugin.json", json!({"name": "kit", "rules": 1}), Some("`rules` has the wrong shape")),
        (Cursor, ".cursor-plugin/marketplace.json", offering(json!("gone")), Some("no folder of the marketplace")),
    ] {
        let scratch = Scratch::new();
        scratch.file(&format!("kit/{file}"), json.to_string()).skill("kit/skills/s", "S");
        assert_errors(&findings(&scratch, "kit", standard)[0], fault, &json.to_string());
    }
}

#[test]
fn the_program_gives_a_verdict_for_each_standard() {
    let scratch = Scratch::new();
    scratch.file("kit/.codex-plugin/plugin.json", r#"{"name": "kit"}"#).skill("kit/skills/s", "S");
    let printed = scratch.cli(&["--json", "check", "kit", "--standard", "all"]);
    let verdicts = json!({"agent-skills": true, "agent-plugins": false, "codex": true, "cursor": false});
    assert_eq!((printed.status, &printed.json()["standards"]), (Some(1), &verdicts));

    let printed = scratch.cli(&["-C", "kit", "check", "--standard", "codex,agent-skills"]);
    assert!(
        printed.status == Some(0) && printed.stdout.ends_with("agent-skills: conforms\ncodex: conforms\n"),
        "{printed:?}"
    );
    assert_eq!(scratch.cli(&["check", "../plugins", "--standard", "agent-skills"]).status, Some(1));
}
