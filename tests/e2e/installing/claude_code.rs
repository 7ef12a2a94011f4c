//! Plugins that Claude Code has installed.

use serde_json::{Value, json};
use virgule::Layout;

use crate::scratch::{Printed, Scratch};

const CACHE: &str = "../home/.claude/plugins/cache/m/p";

impl Scratch {
    fn claude_has(&self, installs: Value) -> &Self {
        let installed = json!({"version": 2, "plugins": {"p@m": installs}});
        self.file("../home/.claude/plugins/installed_plugins.json", installed.to_string())
    }

    fn enables(&self, settings: &str, on: bool) -> &Self {
        self.file(settings, json!({"enabledPlugins": {"p@m": on, "absent@m": true}}).to_string())
    }

    fn version(&self, version: &str) -> String {
        self.plugin(&format!("{CACHE}/{version}"), version).shown(&format!("{CACHE}/{version}"))
    }
}

fn with_enabled_plugin() -> Scratch {
    let scratch = Scratch::new();
    scratch.claude_has(json!([{"scope": "user", "installPath": scratch.version("one")}]));
    scratch.enables("../home/.claude/settings.json", true);
    scratch
}

#[test]
fn it_needs_consent_once_and_keeps_it_over_versions() {
    let scratch = with_enabled_plugin();
    assert_eq!(scratch.answer(), "needs-consent");
    scratch.succeeds(&["grant", "p"]);
    assert_eq!(scratch.answer(), "one one");
    // The first format has no list.
    assert_eq!(scratch.claude_has(json!({"installPath": scratch.version("two")})).answer(), "two two");
    assert!(scratch.builder().layouts([Layout::App]).build().unwrap().plugins().is_empty());
}

#[test]
fn the_nearest_settings_and_this_projects_install_decide() {
    let scratch = with_enabled_plugin();
    scratch.succeeds(&["grant", "p"]);
    assert_eq!(scratch.enables(".claude/settings.json", false).answer(), "unknown-command");
    assert_eq!(scratch.enables(".claude/settings.local.json", true).answer(), "one one");

    let of = |project: &str, version| json!({"scope": "project", "projectPath": scratch.shown(project), "installPath": scratch.version(version)});
    let user = json!({"scope": "user", "installPath": scratch.version("one")});
    assert_eq!(scratch.claude_has(json!([of("../plugins", "other"), user])).answer(), "one one");
    assert_eq!(scratch.claude_has(json!([user, of("", "own")])).answer(), "own own");
    assert_eq!(scratch.claude_has(json!([of("../plugins", "other")])).answer(), "unknown-command");
    scratch.claude_has(json!([{"installPath": "/no/such/folder"}]));
    assert!(scratch.cli(&["plugins"]).stderr.contains("`p@m` is not at `/no/such/folder`"));
}

#[test]
fn nothing_of_claude_codes_is_changed() {
    let scratch = with_enabled_plugin();
    let before = scratch.tree("../home");
    scratch.succeeds(&["-y", "run", "/p:x"]);
    scratch.refuses(&["uninstall", "p"], "unknown-command", "it is Claude Code's");
    scratch.succeeds(&["disable", "p"]);
    let listed = &scratch.succeeds(&["plugins"])["plugins"][0];
    assert_eq!(
        (&listed["kind"], &listed["enabled"], &*scratch.answer()),
        (&json!("claude-code"), &json!(false), "unknown-command")
    );
    scratch.succeeds(&["enable", "p"]);
    assert_eq!((scratch.answer(), scratch.tree("../home")), ("needs-consent".to_owned(), before));
}

#[test]
fn its_marketplace_entry_says_which_skills_it_has() {
    let scratch = Scratch::new();
    scratch.file(&format!("{CACHE}/1/skills/s/SKILL.md"), "S").file(&format!("{CACHE}/1/skills/t/SKILL.md"), "T");
    let offers = json!({"plugins": [
        {"name": "p", "source": "./", "skills": ["./skills/s"]},
        {"name": "q", "source": "./", "skills": ["./skills/t"]},
    ]});
    scratch.file("../home/.claude/plugins/marketplaces/m/.claude-plugin/marketplace.json", offers.to_string());
    scratch
        .claude_has(json!([{"installPath": scratch.shown(&format!("{CACHE}/1"))}]))
        .enables("../home/.claude/settings.json", true);
    let names: Vec<_> = scratch.host().list().commands().iter().map(|command| command.name().to_owned()).collect();
    assert_eq!(names, ["help", "p:s"]);
}

#[test]
fn claude_config_dir_moves_its_plugins_commands_and_settings() {
    let scratch = Scratch::new();
    let installed = json!({"plugins": {"p@m": [{"installPath": scratch.version("one")}]}});
    scratch
        .file("../moved/plugins/installed_plugins.json", installed.to_string())
        .enables("../moved/settings.json", true);
    scratch.file("../moved/commands/mine.md", "Mine");
    let printed = Printed::by(scratch.program(&["list"]).env("CLAUDE_CONFIG_DIR", scratch.path("../moved")));
    assert!(printed.stdout.contains("/p:x") && printed.stdout.contains("/mine"), "{printed:?}");
    assert_eq!(scratch.cli(&["list"]).stdout.lines().count(), 2);
}

#[test]
fn with_no_setting_a_plugin_is_as_its_entry_or_else_its_manifest_says() {
    for (in_manifest, in_entry, setting, is_on) in [
        (None, None, None, true),
        (Some(false), None, None, false),
        (Some(false), Some(true), None, true),
        (None, Some(false), None, false),
        (Some(false), Some(false), Some(true), true),
    ] {
        let scratch = Scratch::new();
        scratch.claude_has(json!([{"scope": "user", "installPath": scratch.version("one")}]));
        let manifest = json!({"name": "p", "defaultEnabled": in_manifest});
        let marketplace = json!({"plugins": [{"name": "p", "source": "./p", "defaultEnabled": in_entry}]});
        scratch.file(&format!("{CACHE}/one/.claude-plugin/plugin.json"), manifest.to_string());
        scratch.file("../home/.claude/plugins/marketplaces/m/.claude-plugin/marketplace.json", marketplace.to_string());
        setting.map(|on| scratch.enables("../home/.claude/settings.json", on));
        assert_eq!(scratch.host().find("p:x").is_ok(), is_on, "{in_manifest:?} {in_entry:?} {setting:?}");
    }
}
