//! The keys of a settings file, beside its rules, that turn things off or give a plugin its options.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::servers::ServerPattern;
use crate::{
    Diagnostic,
    base::{
        diagnostic::DiagnosticCode,
        values::{boolean, items, scalar_text},
    },
    discover::{Scope, Visibility},
    format::endpoint::normal_name,
};

/// `None` means that the file does not say.
#[derive(Clone, Debug)]
pub(crate) struct Switches {
    pub scope: Scope,
    pub shell_is_off: Option<bool>,
    pub hooks_are_off: Option<bool>,
    pub skills: BTreeMap<String, Visibility>,
    pub max_description: Option<usize>,
    /// A project's servers that are off.
    pub disabled_servers: Vec<String>,
    pub denied_servers: Vec<ServerPattern>,
    pub allowed_servers: Option<Vec<ServerPattern>>,
    /// By the plugin's id. A project has no say, since an option ends up in a plugin's spans and servers.
    pub plugin_options: Map<String, Value>,

    // Only an organisation's settings have the rest.
    pub only_managed_rules: bool,
    pub only_managed_hooks: bool,
    pub only_managed_server_list: bool,
    /// What the project and the person may not have of their own: `skills`, `hooks` or `mcp`.
    pub only_from_plugins: Vec<String>,
}

impl Switches {
    /// A value that cannot be read is reported, and taken the stricter way.
    pub fn parse(json: &Value, scope: Scope, notes: &mut Vec<Diagnostic>) -> Self {
        let managed = if scope == Scope::Managed { json } else { &Value::Null };
        let only_from_plugins = match &managed["strictPluginOnlyCustomization"] {
            Value::Array(kinds) => kinds.iter().filter_map(scalar_text).collect(),
            _ if switch(managed, "strictPluginOnlyCustomization", notes) == Some(true) => {
                ["skills", "hooks", "mcp"].map(str::to_owned).into()
            }
            _ => Vec::new(),
        };
        let plugin_options = json["pluginConfigs"].as_object().filter(|_| scope.is_trusted());
        Self {
            scope,
            shell_is_off: switch(json, "disableSkillShellExecution", notes),
            hooks_are_off: switch(json, "disableAllHooks", notes),
            skills: skill_overrides(&json["skillOverrides"], notes),
            max_description: json["skillListingMaxDescChars"].as_u64().and_then(|count| count.try_into().ok()),
            disabled_servers: items(&json["disabledMcpjsonServers"])
                .iter()
                .filter_map(Value::as_str)
                .map(normal_name)
                .collect(),
            denied_servers: server_patterns(json, "deniedMcpServers", notes).unwrap_or_default(),
            allowed_servers: server_patterns(json, "allowedMcpServers", notes),
            plugin_options: plugin_options.cloned().unwrap_or_default(),
            only_managed_rules: switch(managed, "allowManagedPermissionRulesOnly", notes) == Some(true),
            only_managed_hooks: switch(managed, "allowManagedHooksOnly", notes) == Some(true),
            only_managed_server_list: switch(managed, "allowManagedMcpServersOnly", notes) == Some(true),
            only_from_plugins,
        }
    }
}

fn switch(json: &Value, key: &str, notes: &mut Vec<Diagnostic>) -> Option<bool> {
    let value = json.get(key).filter(|value| !value.is_null())?;
    let is_on = scalar_text(value).as_deref().and_then(boolean);
    if is_on.is_none() {
        notes.push(invalid(key, format!("`{key}` is `{value}`, and is read as `true`"), "write `true` or `false`"));
    }
    Some(is_on.unwrap_or(true))
}

fn skill_overrides(map: &Value, notes: &mut Vec<Diagnostic>) -> BTreeMap<String, Visibility> {
    const FIX: &str = "give each skill's name `on`, `name-only`, `user-invocable-only` or `off`";
    if !map.is_object() && !map.is_null() {
        notes.push(invalid("skillOverrides", "`skillOverrides` is no object, and is ignored".to_owned(), FIX));
    }
    let mut skills = BTreeMap::new();
    for (name, value) in map.as_object().into_iter().flatten() {
        let visibility = match scalar_text(value).as_deref() {
            Some("on" | "true") => Visibility::Full,
            Some("name-only") => Visibility::NameOnly,
            Some("user-invocable-only") => Visibility::PeopleOnly,
            Some("off" | "false") => Visibility::Off,
            _ => {
                notes.push(invalid(
                    name,
                    format!("`skillOverrides` has `{value}` for `{name}`, which is read as `off`"),
                    FIX,
                ));
                Visibility::Off
            }
        };
        skills.insert(name.trim_start_matches('/').to_owned(), visibility);
    }
    skills
}

fn server_patterns(json: &Value, key: &str, notes: &mut Vec<Diagnostic>) -> Option<Vec<ServerPattern>> {
    let mut patterns = Vec::new();
    for item in items(json.get(key).filter(|list| !list.is_null())?) {
        match ServerPattern::parse(item) {
            Some(pattern) => patterns.push(pattern),
            // The item is not quoted, since a URL or a command may hold a secret.
            None => notes.push(invalid(
                key,
                format!("an item of `{key}` names no server, and is ignored"),
                "give it a `serverName`, `serverCommand` or `serverUrl`",
            )),
        }
    }
    Some(patterns)
}

fn invalid(key: &str, message: String, fix: &str) -> Diagnostic {
    Diagnostic::warning(DiagnosticCode::InvalidValue, message).marking(format!("\"{key}\"")).with_fix(fix)
}
