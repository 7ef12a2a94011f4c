//! Naming a marketplace, and the plugins that a plugin needs from it.

use serde_json::{Value, json};

use crate::scratch::Scratch;

/// The marketplace `m`, whose plugins each have a command `x` and these keys in their manifests.
fn with_plugins(manifests: &[(&str, Value)]) -> Scratch {
    let scratch = Scratch::new();
    for (name, keys) in manifests {
        let mut manifest = keys.clone();
        manifest["name"] = (*name).into();
        scratch.file(&format!("../market/{name}/.claude-plugin/plugin.json"), manifest.to_string());
        scratch.file(&format!("../market/{name}/commands/x.md"), name);
    }
    scratch
        .marketplace(manifests.iter().map(|(name, _)| json!({"name": name, "source": format!("./{name}")})).collect());
    scratch
}

fn installed(scratch: &Scratch) -> Vec<String> {
    scratch.host().installer().names().unwrap()
}

#[test]
fn a_marketplace_is_known_by_name_from_an_earlier_install_or_from_claude_code() {
    let scratch = with_plugins(&[("a", json!({})), ("b", json!({}))]);
    scratch.refuses(&["install", "b@m"], "unknown-command", "no marketplace named `m`");
    scratch.refuses(&["install", "../market", "--plugin", "a@other"], "unknown-command", "is the marketplace `m`");
    scratch.succeeds(&["install", "../market", "--plugin", "a@m"]);
    scratch.succeeds(&["install", "b@m"]);
    assert_eq!(scratch.succeeds(&["update", "b@m"])["plugins"][0]["status"], "unchanged");
    scratch.refuses(&["uninstall", "a@other"], "unknown-command", "no plugin named `a@other`");
    for id in ["a@m", "b@m"] {
        scratch.succeeds(&["uninstall", id]);
    }

    let known = json!({"m": {"installLocation": scratch.shown("../market")}});
    scratch.file("../home/.claude/plugins/known_marketplaces.json", known.to_string()).succeeds(&["install", "b@m"]);
    assert_eq!(installed(&scratch), ["b"]);
}

#[test]
fn a_marketplaces_file_may_have_any_name() {
    let scratch = with_plugins(&[("a", json!({}))]);
    scratch.file("../market/team.json", json!({"plugins": [{"name": "a", "source": "./a"}]}).to_string());
    scratch.file("../market/other.json", "{}").refuses(
        &["install", "../market/other.json"],
        "invalid-file",
        "is no marketplace",
    );
    assert_eq!(scratch.succeeds(&["install", "../market/team.json"])["commands"], json!(["a:x"]));
    assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["status"], "unchanged");
}

#[test]
fn dependencies_are_installed_in_turn_also_in_a_circle() {
    let scratch = with_plugins(&[
        ("a", json!({"dependencies": ["b", {"name": "c", "version": "^1"}, "d@elsewhere", "gone"]})),
        ("b", json!({"dependencies": ["c@m"]})),
        ("c", json!({"dependencies": ["a"]})),
        ("d", json!({})),
    ]);
    let result = scratch.succeeds(&["install", "../market", "--plugin", "a"]);
    let warnings = result["diagnostics"].as_array().unwrap().iter().filter(|note| note["severity"] == "warning");
    assert_eq!((installed(&scratch), warnings.count()), (vec!["a".into(), "b".into(), "c".into()], 2), "{result}");
}

#[test]
fn a_dependency_needs_consent_of_its_own() {
    let scratch = with_plugins(&[("a", json!({"dependencies": ["b"]})), ("b", json!({}))]);
    scratch.file("../market/b/commands/x.md", "!`echo b`");
    let printed = scratch.cli(&["--json", "install", "../market", "--plugin", "a"]);
    assert_eq!(
        (printed.status, &printed.json()["dependencies"][0]["error"]["code"]),
        (Some(1), &json!("needs-consent"))
    );
    assert_eq!(installed(&scratch), ["a"]);
    scratch.succeeds(&["update", "-y"]);
    assert_eq!(installed(&scratch), ["a", "b"]);
}

#[test]
fn a_plugin_that_is_off_by_default_stays_as_the_person_sets_it() {
    let scratch = with_plugins(&[("a", json!({"defaultEnabled": false}))]);
    assert_eq!(scratch.succeeds(&["install", "../market"])["enabled"], false);
    scratch.succeeds(&["enable", "a"]);
    assert_eq!(scratch.file("../market/a/commands/x.md", "new").succeeds(&["update"])["plugins"][0]["enabled"], true);
}

#[test]
fn a_skill_at_the_top_keeps_one_name_through_updates_and_answers_to_its_folder() {
    let scratch = Scratch::new();
    for body in ["ONE", "TWO"] {
        let installed = scratch.file("../pdf/SKILL.md", body).succeeds(&["install", "../pdf"]);
        let folder = installed["path"].as_str().unwrap().rsplit('/').next().unwrap();
        assert_eq!(installed["commands"], json!(["pdf:pdf"]));
        for line in ["/pdf".to_owned(), format!("/pdf:{folder}")] {
            assert!(scratch.succeeds(&["run", &line])["text"].as_str().unwrap().ends_with(body));
        }
    }
}
