//! A plugin's `plugin.json`.

use serde_json::Value;

#[derive(Debug, Default)]
pub(crate) struct Manifest {
    pub name: Option<String>,
}

impl Manifest {
    /// Unknown keys are ignored.
    pub fn parse(json: &Value) -> Self {
        Self { name: json.get("name").and_then(super::scalar_text).filter(|name| !name.is_empty()) }
    }
}
