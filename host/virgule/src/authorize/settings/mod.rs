//! Reading one settings file.

mod servers;
mod switches;
mod unhonoured;

use std::path::Path;

use serde_json::Value;
pub(super) use servers::ServerPattern;
pub(super) use switches::Switches;

use crate::{
    Diagnostic,
    base::{
        diagnostic::DiagnosticCode,
        limits::Limits,
        problem::Problem,
        values::{items, strings},
    },
    discover::{Scope, SettingsFile, is_blank, read_json},
    format::{Anchors, Rule},
};

/// What one file says.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub allow: Vec<Rule>,
    pub ask: Vec<Rule>,
    pub deny: Vec<Rule>,
    pub switches: Switches,
    /// Which of Claude Code's plugins it turns on or off.
    pub enabled_plugins: Vec<(String, bool)>,
    /// The file is empty, or none of it could be read.
    pub is_lost: bool,
    /// A rule that restricts may be missing.
    pub is_doubtful: bool,
}

impl Settings {
    pub fn read(
        file: &SettingsFile,
        scope: Scope,
        home: Option<&Path>,
        limits: &Limits,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let json = read_json(&file.path, limits, diagnostics).unwrap_or_default();
        let mut notes = Vec::new();
        let is_misshapen = !json["permissions"].is_object() && !json["permissions"].is_null();
        if is_misshapen {
            let message = "`permissions` is no object, so its rules are ignored";
            let note = Diagnostic::warning(DiagnosticCode::InvalidRule, message).marking("\"permissions\"");
            notes.push(note.with_fix(r#"write it as {"allow": […], "deny": […]}"#));
        }

        let is_lost = json.is_null() || is_blank(&file.path);
        let mut is_doubtful = is_lost || is_misshapen;
        let [allow, ask, deny] = ["allow", "ask", "deny"].map(|key| {
            let mut rules = Vec::new();
            for item in items(&json["permissions"][key]) {
                match rules_of(item, key, file, home) {
                    Ok(parsed) => rules.extend(parsed),
                    Err(problem) => {
                        let note = Diagnostic::warning(DiagnosticCode::InvalidRule, problem).marking(item.to_string());
                        notes.push(note.with_fix("it is ignored until it is corrected"));
                        is_doubtful |= key != "allow";
                    }
                }
            }
            rules
        });

        let mut switches = Switches::parse(&json, scope, &mut notes);
        // A person sees the warning and can mend their own file. An organisation's denials must not end with a typo.
        if scope == Scope::Managed && is_lost && !is_blank(&file.path) {
            switches.shell_is_off = Some(true);
            let message = "no shell span runs while the organisation's settings cannot be read";
            notes.push(Diagnostic::warning(DiagnosticCode::TurnedOff, message).with_fix("have the file corrected"));
        }
        notes.extend(unhonoured::warnings(&json, scope));
        diagnostics.extend(notes.into_iter().map(|note| note.in_file(&file.path)));

        let plugins = json["enabledPlugins"].as_object().into_iter().flatten();
        let enabled_plugins = plugins.map(|(id, on)| (id.clone(), *on != false && !on.is_null())).collect();
        Self { allow, ask, deny, switches, enabled_plugins, is_lost, is_doubtful }
    }
}

fn rules_of(item: &Value, key: &str, file: &SettingsFile, home: Option<&Path>) -> Result<Vec<Rule>, Problem> {
    let texts = strings(item).ok_or_else(|| format!("`permissions.{key}` holds `{item}`, which is no rule"))?;
    let mut rules = Vec::new();
    for text in texts {
        let mut rule = Rule::parse(text, Anchors { workspace: &file.anchor, home, variables: &[] })?;
        if key != "allow" {
            // To Claude Code, `/x` in the person's own settings starts beside that file.
            let beside = file.path.parent().filter(|_| text.contains("(/") && file.is_outside_projects);
            for folder in file.other_anchors.iter().map(|folder| &**folder).chain(beside) {
                rule.deny_also_from(folder, home);
            }
        }
        rules.push(rule);
    }
    Ok(rules)
}
