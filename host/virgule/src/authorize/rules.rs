//! The permission rules in force. Deny beats ask, and ask beats allow.

use std::{
    collections::{BTreeMap, HashSet},
    path::{Path, PathBuf},
};

use crate::{
    Diagnostic,
    base::{
        diagnostic::DiagnosticCode,
        limits::Limits,
        values::{items, strings},
    },
    catalog::kept_note,
    discover::{Enabled, is_blank, read_json},
    format::{Anchors, Rule, endpoint::normal_name},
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
    /// And which of a project's MCP servers are off.
    pub disabled_servers: Vec<String>,
    /// What each settings file restricts.
    pub restrictions: BTreeMap<PathBuf, Restrictions>,
    /// What was wrong with the settings. A deny rule may be missing, so every call repeats these.
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Restrictions {
    ask: Vec<Rule>,
    deny: Vec<Rule>,
    /// The file is empty, or some of it could not be read.
    is_doubtful: bool,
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
        if !path.exists() {
            return;
        }
        let (json, mut own) =
            (read_json(path, limits, &mut self.diagnostics).unwrap_or_default(), Restrictions::default());
        let is_misshapen = !json["permissions"].is_object() && !json["permissions"].is_null();
        if is_misshapen {
            let note = Diagnostic::warning(
                DiagnosticCode::InvalidRule,
                "`permissions` is no object, so its rules are ignored",
            );
            let fix = r#"write it as {"allow": […], "deny": […]}"#;
            self.diagnostics.push(note.marking("\"permissions\"").in_file(path).with_fix(fix));
        }
        own.is_doubtful = json.is_null() || is_misshapen || is_blank(path);
        for (id, on) in json["enabledPlugins"].as_object().into_iter().flatten() {
            self.enabled_plugins.entry(id.clone()).or_insert(*on != false && !on.is_null());
        }
        self.disabled_servers
            .extend(items(&json["disabledMcpjsonServers"]).iter().filter_map(|name| name.as_str()).map(normal_name));
        let allow = if of_project { &mut self.project_allow } else { &mut self.allow };
        for (key, rules) in [("allow", allow), ("ask", &mut own.ask), ("deny", &mut own.deny)] {
            for item in items(&json["permissions"][key]) {
                let texts =
                    strings(item).ok_or_else(|| format!("`permissions.{key}` holds `{item}`, which is no rule").into());
                match texts.and_then(|texts| {
                    texts.into_iter().map(|text| Rule::parse(text, anchors)).collect::<Result<Vec<_>, _>>()
                }) {
                    Ok(parsed) => rules.extend(parsed),
                    Err(problem) => {
                        let note = Diagnostic::warning(DiagnosticCode::InvalidRule, problem)
                            .marking(item.to_string())
                            .in_file(path);
                        self.diagnostics.push(note.with_fix("it is ignored until it is corrected"));
                        own.is_doubtful |= key != "allow";
                    }
                }
            }
        }
        self.ask.extend_from_slice(&own.ask);
        self.deny.extend_from_slice(&own.deny);
        self.restrictions.insert(path.to_owned(), own);
    }

    /// A settings file that an edit has made doubtful goes on restricting what it did in `old`.
    pub fn keep_last_good(&mut self, old: &Self) {
        for (path, now) in self.restrictions.iter_mut().filter(|(_, now)| now.is_doubtful) {
            let (Some(earlier), count) = (old.restrictions.get(path), self.deny.len() + self.ask.len()) else {
                continue;
            };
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
