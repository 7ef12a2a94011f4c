//! What files say. Each parser here turns text or bytes into a type, and touches no disk.

mod capabilities;
pub(crate) mod frontmatter;
mod header;
mod manifest;
#[cfg(feature = "wasm")]
pub(crate) mod module;
mod pattern;
mod rule;
mod signature;
mod template;
mod yaml;

pub(crate) use capabilities::Capabilities;
pub(crate) use header::Header;
pub(crate) use manifest::Manifest;
pub(crate) use pattern::Pattern;
pub(crate) use rule::{Anchors, Rule};
pub use signature::Argument;
pub(crate) use signature::{Signature, Type, Value};
pub(crate) use template::Template;

/// A scalar as the text that was probably typed for it.
fn scalar_text(value: &serde_json::Value) -> Option<String> {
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
fn normal_key(key: &str) -> String {
    key.trim().to_lowercase().replace('_', "-")
}
