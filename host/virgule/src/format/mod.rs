//! What files say. Each parser here turns text or bytes into a type.

pub(crate) mod endpoint;
pub(crate) mod frontmatter;
mod header;
mod hooks;
pub(crate) mod manifest;
#[cfg(any(feature = "wasm", fuzzing))]
pub(crate) mod module;
mod program;
pub(crate) mod rule;
mod signature;
pub(crate) mod template;
pub(crate) mod usage;
pub(crate) mod yaml;

pub use endpoint::McpEndpoint;
pub(crate) use header::{Header, KEYS, MODULE_KEYS};
pub use hooks::Hook;
pub(crate) use program::{PROGRAM_KEYS, ProgramKeys};
pub(crate) use rule::{Anchors, Rule};
pub use signature::{Argument, ArgumentType};
pub(crate) use signature::{Signature, Value};
pub(crate) use template::Template;

/// A scalar as the text that was probably typed for it.
pub(crate) fn scalar_text(value: &serde_json::Value) -> Option<String> {
    match value {
        serde_json::Value::String(text) => Some(text.trim().to_owned()),
        serde_json::Value::Number(_) | serde_json::Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// Reads the ways that people write yes and no.
fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

/// Keys match in any case, and with `_` for `-`.
pub(crate) fn normal_key(key: &str) -> String {
    let key = key.trim().to_lowercase();
    if key.contains('_') { key.replace('_', "-") } else { key }
}

/// `argument-hint` for `argumentHint`.
pub(crate) fn kebab_case(key: &str) -> String {
    key.chars()
        .flat_map(|c| c.is_ascii_uppercase().then_some('-').into_iter().chain([c.to_ascii_lowercase()]))
        .collect()
}

/// A list of strings, one string, or nothing.
pub(crate) fn strings(value: &serde_json::Value) -> Option<Vec<&str>> {
    match value {
        serde_json::Value::Null => Some(Vec::new()),
        serde_json::Value::String(item) => Some(vec![item]),
        serde_json::Value::Array(items) => items.iter().map(serde_json::Value::as_str).collect(),
        _ => None,
    }
}

/// The items of a list, or any other value as the only one.
pub(crate) fn items(value: &serde_json::Value) -> &[serde_json::Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}
