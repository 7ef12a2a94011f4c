//! The permission rules in force. Deny beats ask, and ask beats allow.

use std::{collections::HashSet, path::Path};

use crate::{
    Diagnostic, Severity,
    catalog::kept_note,
    discover::{Enabled, read_json},
    format::{Anchors, Rule, items, strings},
    limits::Limits,
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    /// The person's, their organisation's and the application's.
    pub allow: Vec<Rule>,
    /// These count only with consent, since anyone can commit a settings file.
    pub project_allow: Vec<Rule>,
    pub ask: Vec<Rule>,
    pub deny: Vec<Rule>,
    /// The settings also say which of Claude Code's plugins are on. The first file to name one decides.
    pub enabled_plugins: Enabled,
    /// What was wrong with the settings. A deny rule may be missing, so every call repeats these.
    pub diagnostics: Vec<Diagnostic>,
}

/// The permission rules in force, from the application and from settings, as they are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permissions {
    allow: Vec<String>,
    ask: Vec<String>,
    deny: Vec<String>,
}

impl Permissions {
    /// The rules that allow. A project's own are not here; they are capabilities, which need consent.
    pub fn allow(&self) -> &[String] {
        &self.allow
    }

    /// The rules under which the person is asked each time.
    pub fn ask(&self) -> &[String] {
        &self.ask
    }

    /// The rules that deny.
    pub fn deny(&self) -> &[String] {
        &self.deny
    }
}

impl Rules {
    pub fn permissions(&self) -> Permissions {
        let [allow, ask, deny] =
            [&self.allow, &self.ask, &self.deny].map(|rules| rules.iter().map(Rule::to_string).collect());
        Permissions { allow, ask, deny }
    }

    /// Adds the rules of a settings file, if there is one.
    pub fn load(&mut self, path: &Path, of_project: bool, anchors: Anchors<'_>, limits: &Limits) {
        let Some(json) = path.exists().then(|| read_json(path, limits, &mut self.diagnostics)).flatten() else {
            return;
        };
        for (id, on) in json["enabledPlugins"].as_object().into_iter().flatten() {
            self.enabled_plugins.entry(id.clone()).or_insert(*on != false && !on.is_null());
        }
        let allow = if of_project { &mut self.project_allow } else { &mut self.allow };
        for (key, rules) in [("allow", allow), ("ask", &mut self.ask), ("deny", &mut self.deny)] {
            for item in items(&json["permissions"][key]) {
                let texts =
                    strings(item).ok_or_else(|| format!("`permissions.{key}` holds `{item}`, which is no rule"));
                match texts.and_then(|texts| {
                    texts.into_iter().map(|text| Rule::parse(text, anchors)).collect::<Result<Vec<_>, _>>()
                }) {
                    Ok(parsed) => rules.extend(parsed),
                    Err(problem) => {
                        let note = Diagnostic::warning("invalid-rule", problem).marking(item.to_string()).in_file(path);
                        self.diagnostics.push(note.with_fix("it is ignored until it is corrected"));
                    }
                }
            }
        }
    }

    /// If a settings file has become unreadable, what `old` denied stays denied.
    pub fn succeed(&mut self, old: &Self) {
        if self.diagnostics.iter().all(|note| note.severity() < Severity::Error) {
            return;
        }
        for (rules, earlier) in [(&mut self.deny, &old.deny), (&mut self.ask, &old.ask)] {
            let known: HashSet<_> = rules.iter().map(Rule::to_string).collect();
            rules.extend(earlier.iter().filter(|rule| !known.contains(&rule.to_string())).cloned());
        }
        for (id, &on) in &old.enabled_plugins {
            self.enabled_plugins.entry(id.clone()).or_insert(on);
        }
        self.diagnostics.push(kept_note("each `deny` and `ask` rule"));
    }

    /// The rules that keep commands from `path`. What may not be read may not be written either,
    /// and nobody can be asked in the middle of a call.
    pub fn against_file(&self, path: &Path, writing: bool) -> impl Iterator<Item = &Rule> {
        self.deny
            .iter()
            .chain(&self.ask)
            .filter(move |rule| rule.covers_reading(path) || (writing && rule.covers_editing(path)))
    }

    /// Whether a rule of the person's opens `path` to a plugin's `@` reference.
    pub fn open_for_reading(&self, path: &Path, protected: bool) -> bool {
        self.allow.iter().any(|rule| if protected { rule.names_for_reading(path) } else { rule.permits_reading(path) })
    }
}
