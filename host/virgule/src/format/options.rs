//! The options that a plugin declares under `userConfig`, and the variables that stand for them.

use serde_json::Value;

use crate::base::values::{items, scalar_text};

/// Starts the name of an option's variable: `${user_config.region}`.
pub(crate) const OPTION_PREFIX: &str = "user_config.";

#[derive(Clone, Debug)]
pub(crate) struct PluginOption {
    pub key: String,
    pub default: Option<String>,
    pub is_required: bool,
    /// It is for the plugin's servers alone, and is never shown to a model.
    pub is_sensitive: bool,
}

pub(super) fn parse(declared: &Value) -> Vec<PluginOption> {
    let option = |(key, about): (&String, &Value)| PluginOption {
        key: key.clone(),
        default: text_of(&about["default"]),
        is_required: about["required"] == true,
        is_sensitive: about["sensitive"] == true,
    };
    declared.as_object().into_iter().flatten().map(option).collect()
}

/// A list is joined with commas.
pub(crate) fn text_of(value: &Value) -> Option<String> {
    Some(items(value).iter().map(scalar_text).collect::<Option<Vec<_>>>()?.join(","))
}

/// Whether `${name}` can be a variable.
pub(crate) fn is_variable_name(name: &str) -> bool {
    let (name, also) = name.strip_prefix(OPTION_PREFIX).map_or((name, '_'), |key| (key, '-'));
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == also)
}

/// Those of `variables` that go into a process's environment.
pub(crate) fn exported(variables: &[(String, String)]) -> impl Iterator<Item = (String, String)> {
    variables.iter().filter(|(name, _)| !name.starts_with(OPTION_PREFIX)).cloned()
}
