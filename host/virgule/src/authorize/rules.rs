//! The permission rules in force. Deny beats ask, and ask beats allow.

use std::{
    collections::{BTreeMap, HashSet},
    path::{Path, PathBuf},
};

use super::settings::Settings;
use crate::{
    Diagnostic,
    base::limits::Limits,
    catalog::kept_note,
    discover::{Enabled, Scope, SettingsFile},
    format::Rule,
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
    /// What each settings file says.
    pub(super) files: BTreeMap<PathBuf, Settings>,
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
    pub fn new(allow: Vec<Rule>, ask: Vec<Rule>, deny: Vec<Rule>) -> Self {
        Self { allow, ask, deny, ..Self::default() }
    }

    pub fn permissions(&self) -> Permissions {
        let [allow, ask, deny] =
            [&self.allow, &self.ask, &self.deny].map(|rules| rules.iter().map(Rule::to_string).collect());
        Permissions { allow, ask, deny }
    }

    /// Adds the rules of a settings file, if there is one.
    pub fn load(&mut self, file: &SettingsFile, scope: Scope, home: Option<&Path>, limits: &Limits) {
        if !file.path.exists() {
            return;
        }
        let settings = Settings::read(file, scope, home, limits, &mut self.diagnostics);
        for (id, on) in &settings.enabled_plugins {
            self.enabled_plugins.entry(id.clone()).or_insert(*on);
        }
        let allow = if scope.is_trusted() { &mut self.allow } else { &mut self.project_allow };
        allow.extend_from_slice(&settings.allow);
        self.ask.extend_from_slice(&settings.ask);
        self.deny.extend_from_slice(&settings.deny);
        self.files.insert(file.path.clone(), settings);
    }

    /// A settings file that an edit has made doubtful goes on restricting what it did in `old`.
    pub fn keep_last_good(&mut self, old: &Self) {
        for (path, now) in self.files.iter_mut().filter(|(_, now)| now.is_doubtful) {
            let (Some(earlier), count) = (old.files.get(path), self.deny.len() + self.ask.len()) else {
                continue;
            };
            if now.is_lost {
                now.switches = earlier.switches.clone();
            }
            for (all, own, earlier) in
                [(&mut self.deny, &mut now.deny, &earlier.deny), (&mut self.ask, &mut now.ask, &earlier.ask)]
            {
                let known: HashSet<_> = own.iter().map(Rule::to_string).collect();
                let lost = earlier.iter().filter(|rule| !known.contains(&rule.to_string()));
                all.extend(lost.clone().cloned());
                own.extend(lost.cloned());
            }
            if self.deny.len() + self.ask.len() > count {
                self.diagnostics.push(kept_note("each `deny` and `ask` rule").in_file(path));
            }
            for (id, &on) in &old.enabled_plugins {
                self.enabled_plugins.entry(id.clone()).or_insert(on);
            }
        }
    }

    /// Drops every allow rule but the organisation's, if that has said so. What restricts stays.
    pub fn drop_unmanaged_allowances(&mut self) {
        if self.switches().any(|switches| switches.only_managed_rules) {
            let managed = self.files.values().filter(|settings| settings.switches.scope == Scope::Managed);
            self.allow = managed.flat_map(|settings| settings.allow.iter().cloned()).collect();
            self.project_allow.clear();
        }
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
