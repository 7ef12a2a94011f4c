//! Reading the values of YAML and JSON as people write them.

use serde_json::Value;

/// A scalar as the text that was probably typed for it.
pub(crate) fn scalar_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// Reads the ways that people write yes and no.
pub(crate) fn boolean(text: &str) -> Option<bool> {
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
pub(crate) fn strings(value: &Value) -> Option<Vec<&str>> {
    match value {
        Value::Null => Some(Vec::new()),
        Value::String(item) => Some(vec![item]),
        Value::Array(items) => items.iter().map(Value::as_str).collect(),
        _ => None,
    }
}

/// The items of a list, or any other value as the only one.
pub(crate) fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}
