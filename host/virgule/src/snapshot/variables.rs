//! The values of `${…}` in templates, rules and servers' settings.

use std::{
    hash::{BuildHasher, RandomState},
    path::Path,
};

use super::Snapshot;
use crate::{
    discover::{Definition, Provenance, Source},
    format::options::{OPTION_PREFIX, PluginOption, text_of},
};

impl Snapshot {
    pub fn variables_of(&self, definition: &Definition) -> Vec<(String, String)> {
        let mut variables = self.common_variables(&definition.source, definition.skill_folder());
        for name in ["CLAUDE_SESSION_ID", "VIRGULE_SESSION_ID"] {
            // The application may know the session better.
            if variables.iter().all(|(given, _)| given != name) {
                variables.push((name.to_owned(), self.config.session_id.clone()));
            }
        }
        for option in &definition.source.options {
            let value = match self.value_of(option, &definition.source) {
                _ if option.is_sensitive => format!("[the option `{}` is secret]", option.key),
                Some(value) => value,
                None => format!("[the option `{}` is not set]", option.key),
            };
            variables.push((format!("{OPTION_PREFIX}{}", option.key), value));
        }
        variables
    }

    /// They have no session, since a server's list of prompts is kept from one to the next.
    pub(super) fn variables_of_server(&self, source: &Source) -> Vec<(String, String)> {
        let mut variables = self.common_variables(source, None);
        for option in &source.options {
            variables
                .extend(self.value_of(option, source).map(|value| (format!("{OPTION_PREFIX}{}", option.key), value)));
        }
        variables
    }

    /// What the settings give, or else its default.
    pub fn value_of(&self, option: &PluginOption, source: &Source) -> Option<String> {
        let fits = |id: &str| match &source.provenance {
            Provenance::ClaudeCode(own) => id == own,
            // A secret that is set for a marketplace's plugin is not for another of the same name.
            _ => match id.rsplit_once('@') {
                Some((name, marketplace)) => name == source.name && (marketplace == "inline" || !option.is_sensitive),
                None => id == source.name,
            },
        };
        self.rules.plugin_option(fits, &option.key).and_then(text_of).or_else(|| option.default.clone())
    }

    pub fn common_variables(&self, source: &Source, skill_folder: Option<&Path>) -> Vec<(String, String)> {
        // Only a plugin with a folder has variables for its files.
        let data = source.root.as_ref().map(|_| self.config.folders.data_of(source));
        let paths = [
            ("PROJECT_DIR", Some(self.config.folders.workspace.as_path())),
            ("PLUGIN_ROOT", source.root.as_deref()),
            ("PLUGIN_DATA", data.as_deref()),
            ("SKILL_DIR", skill_folder),
        ];

        let mut variables = Vec::new();
        for (name, path) in paths {
            let Some(path) = path else { continue };
            for prefix in ["CLAUDE", "VIRGULE"] {
                variables.push((format!("{prefix}_{name}"), path.to_string_lossy().into_owned()));
            }
        }
        variables.extend_from_slice(&self.config.variables);
        variables
    }
}

/// A UUID of version 4. It names files and logs, and guards nothing.
pub(crate) fn new_session_id() -> String {
    // Each `RandomState` has keys of its own.
    let [high, low] = [0, 1].map(|half| RandomState::new().hash_one(half));
    let hex = format!("{high:016x}{low:016x}");
    format!("{}-{}-4{}-a{}-{}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..])
}
