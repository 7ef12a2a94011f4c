//! What the keys of a command's frontmatter, or of its module's section, mean.

use std::sync::Arc;

use serde_json::Value;

use super::{Capabilities, Signature, boolean, frontmatter::Entry, scalar_text};
use crate::Diagnostic;

#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    pub description: Option<String>,
    pub argument_hint: Option<String>,
    pub signature: Signature,
    pub capabilities: Arc<Capabilities>,
    pub allowed_tools: Vec<String>,
    pub model: Option<String>,
    pub hidden_from_models: bool,
    pub hidden_from_people: bool,
    /// Every entry, known or not. Of two with one key, the later counts.
    pub entries: Vec<Entry>,
}

impl Header {
    /// What cannot be understood is left at its default and reported.
    pub fn parse(entries: Vec<Entry>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut header = Self::default();
        for entry in &entries {
            header.take(entry, diagnostics);
        }
        Self { entries, ..header }
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().rfind(|entry| entry.key == key)
    }

    fn take(&mut self, entry: &Entry, diagnostics: &mut Vec<Diagnostic>) {
        let mut complain = |problem: String| {
            let message = format!("in `{}`, {problem}", entry.typed_key);
            diagnostics.push(Diagnostic::warning("invalid-value", message).on_line(entry.line));
        };
        // A switch that cannot be read takes the value that lets fewer callers in.
        let mut switch = |cautious: bool, absent: bool| match scalar_text(&entry.value).as_deref().and_then(boolean) {
            Some(on) => on,
            None if entry.value.is_null() => absent,
            None => {
                complain(format!("the value is neither `true` nor `false`, and is read as `{cautious}`"));
                cautious
            }
        };
        match entry.key.as_str() {
            "description" => self.description = as_typed(entry),
            "argument-hint" => self.argument_hint = as_typed(entry),
            "allowed-tools" => self.allowed_tools = tools(&entry.value),
            "model" => self.model = scalar_text(&entry.value).filter(|model| !model.is_empty()),
            "disable-model-invocation" => self.hidden_from_models = switch(true, false),
            "user-invocable" => self.hidden_from_people = !switch(false, true),
            "args" => self.signature = Signature::parse(&entry.value, complain),
            "capabilities" => {
                let parsed = match &entry.rejected {
                    Some(complaint) if !entry.value.is_object() => Err(format!("it is not YAML ({complaint})")),
                    _ => Capabilities::parse(&entry.value),
                };
                self.capabilities = parsed.map(Arc::new).unwrap_or_else(|problem| {
                    let message = format!("`capabilities` grants nothing: {problem}");
                    let fix = "write it like `capabilities: { read: [\"src/**/*.rs\"], env: [EDITOR] }`";
                    diagnostics
                        .push(Diagnostic::error("invalid-capabilities", message).on_line(entry.line).with_fix(fix));
                    Arc::default()
                });
            }
            _ => {}
        }
    }
}

/// Text for people, where YAML would take `[a]` for a list and ` #12` for a comment.
fn as_typed(entry: &Entry) -> Option<String> {
    let text = match (&entry.typed, &entry.value) {
        (Some(typed), Value::String(_)) if typed.starts_with(['"', '\'', '*']) => scalar_text(&entry.value)?,
        (Some(typed), _) => typed.clone(),
        (None, Value::Array(items)) => items.iter().filter_map(scalar_text).collect::<Vec<_>>().join(" "),
        // Prose that starts on the next line and has a colon in it.
        (None, Value::Object(map)) => {
            let line = |(key, value)| format!("{key}: {}", scalar_text(value).unwrap_or_default());
            map.iter().map(line).collect::<Vec<_>>().join(" ")
        }
        (None, value) => scalar_text(value)?,
    };
    (!text.is_empty()).then_some(text)
}

/// A list of tools, or a string of them split on commas and spaces outside parentheses.
fn tools(value: &Value) -> Vec<String> {
    let text = match value {
        Value::Array(items) => return items.iter().flat_map(tools).collect(),
        Value::String(text) => text.trim(),
        // YAML takes `- Bash(git commit -m: *)` for a map.
        Value::Object(map) => {
            let rejoin = |(key, value)| format!("{key}: {}", scalar_text(value).unwrap_or_default());
            return map.iter().map(rejoin).collect();
        }
        _ => return Vec::new(),
    };
    let text = text.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(text);
    let mut depth = 0_usize;
    let separates = |c: char| {
        match c {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && (c == ',' || c.is_whitespace())
    };
    let names = text.split(separates).map(|tool| tool.trim_matches(['"', '\'']));
    names.filter(|tool| !tool.is_empty()).map(str::to_owned).collect()
}
