//! What all the settings files together turn off.
//!
//! In one folder a later file overrides an earlier, as `settings.local.json` does `settings.json`. Between folders the
//! strictest counts, so that no checkout can lift what a person or their organisation forbade.

use std::{collections::BTreeMap, path::Path};

use serde_json::Value;

use super::{
    Rules,
    settings::{ServerPattern, Switches},
};
use crate::{
    McpEndpoint,
    catalog::Overrides,
    discover::{Scope, Server},
};

impl Rules {
    pub(super) fn switches(&self) -> impl Iterator<Item = &Switches> + Clone {
        self.files.values().map(|settings| &settings.switches)
    }

    /// The last word of each folder on something.
    fn last_words<T>(&self, word_of: impl Fn(&Switches) -> Option<T>) -> impl Iterator<Item = T> {
        let said = self.files.iter().filter_map(|(path, file)| Some((path.parent(), word_of(&file.switches)?)));
        said.collect::<BTreeMap<Option<&Path>, T>>().into_values()
    }

    pub fn shell_is_off(&self) -> bool {
        // What a lost file would have said cannot be overridden.
        self.files.values().any(|file| file.is_lost && file.switches.shell_is_off == Some(true))
            || self.last_words(|switches| switches.shell_is_off).any(|is_off| is_off)
    }

    /// How many characters of a description a model is shown.
    pub fn max_description(&self) -> Option<usize> {
        self.last_words(|switches| switches.max_description).min()
    }

    /// Whether a source of this scope may not have its own `skills`, `hooks` or `mcp`.
    pub fn leaves_to_plugins(&self, kind: &str, scope: Scope) -> bool {
        matches!(scope, Scope::User | Scope::Project)
            && self.switches().any(|switches| switches.only_from_plugins.iter().any(|locked| locked == kind))
    }

    /// What the settings change in commands.
    pub fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        for name in self.switches().flat_map(|switches| switches.skills.keys()) {
            let strictest = self.last_words(|switches| switches.skills.get(name).copied()).max();
            overrides.visibility.extend(strictest.map(|visibility| (name.clone(), visibility)));
        }

        let only_managed_hooks = self.switches().any(|switches| switches.only_managed_hooks);
        let only_managed_rules = self.switches().any(|switches| switches.only_managed_rules);
        let turned_off: Vec<_> = self.last_words(|switches| Some((switches.hooks_are_off?, switches.scope))).collect();
        for scope in [Scope::Managed, Scope::User, Scope::Project, Scope::Plugin] {
            // Only the organisation can turn off its own.
            let is_managed = scope == Scope::Managed;
            let hooks_are_off = turned_off.iter().any(|&(is_off, by)| is_off && (!is_managed || by == Scope::Managed));
            if hooks_are_off || (only_managed_hooks && !is_managed) || self.leaves_to_plugins("hooks", scope) {
                overrides.without_hooks.push(scope);
            }
            if only_managed_rules && !is_managed {
                overrides.without_allowed_tools.push(scope);
            }
        }
        overrides
    }

    /// Whether a project's server has been turned down by name.
    pub fn is_disabled(&self, server: &Server) -> bool {
        server.source.scope == Scope::Project
            && self.switches().any(|switches| switches.disabled_servers.contains(&server.name))
    }

    /// The key that forbids `server`, if one does. `filled` is its endpoint with its variables filled in.
    pub fn key_against(&self, server: &Server, filled: &McpEndpoint) -> Option<&'static str> {
        let mut denied = self.switches().flat_map(|switches| &switches.denied_servers);
        if denied.any(|pattern| pattern.matches(server, filled) || pattern.matches(server, &server.endpoint)) {
            return Some("deniedMcpServers");
        }
        if self.leaves_to_plugins("mcp", server.source.scope) {
            return Some("strictPluginOnlyCustomization");
        }

        // The lists of one scope add up, and a server must be on that of each scope.
        let only_managed = self.switches().any(|switches| switches.only_managed_server_list);
        let scopes = if only_managed { &[Scope::Managed][..] } else { &[Scope::Managed, Scope::User, Scope::Project] };
        for &scope in scopes {
            let of_scope = self.switches().filter(|switches| switches.scope == scope);
            let lists: Vec<_> = of_scope.filter_map(|switches| switches.allowed_servers.as_deref()).collect();
            if !lists.is_empty() && !ServerPattern::admit(&lists.concat(), server, filled) {
                return Some("allowedMcpServers");
            }
        }
        None
    }

    /// The value that the settings give to an option of the plugin whose id `fits`. The organisation's comes first.
    pub fn plugin_option(&self, fits: impl Fn(&str) -> bool, key: &str) -> Option<&Value> {
        let mut given = Vec::new();
        for switches in self.switches() {
            for (_, config) in switches.plugin_options.iter().filter(|(id, _)| fits(id)) {
                given.extend(config["options"].get(key).map(|value| (switches.scope == Scope::Managed, value)));
            }
        }
        Some(given.into_iter().max_by_key(|&(is_managed, _)| is_managed)?.1)
    }
}
