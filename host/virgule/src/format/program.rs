//! The keys that make an existing WASI program a command: `command-line`, `argv` and `environment`.

use serde_json::Value;

use super::frontmatter::Entry;
use crate::base::{
    problem::Problem,
    text::Words,
    values::{boolean, scalar_text},
};

pub(crate) const PROGRAM_KEYS: [&str; 3] = ["argv", "command-line", "environment"];

#[derive(Clone, Debug, Default)]
pub(crate) struct ProgramKeys {
    /// It sees paths as a program that a shell started does.
    pub command_line: bool,
    /// The words before the typed ones.
    pub argv: Vec<String>,
    pub environment: Vec<(String, String)>,
}

impl ProgramKeys {
    /// Takes `entry` if it has one of these keys. The error completes "in `KEY`, …".
    pub fn take(&mut self, entry: &Entry) -> Result<(), Problem> {
        if !PROGRAM_KEYS.contains(&entry.key.as_str()) || entry.value.is_null() {
            return Ok(());
        }
        // What YAML rejects is kept as raw text, which would pass for a line of words.
        if let (Some(complaint), Value::String(_)) = (&entry.rejected, &entry.value)
            && entry.key != "command-line"
        {
            return Err(Problem::new(format!("the value is not YAML ({complaint})"), "put quotes around each word"));
        }
        match entry.key.as_str() {
            "argv" => self.argv = words(&entry.value)?,
            "environment" => self.environment = variables(&entry.value)?,
            _ => {
                let switch = scalar_text(&entry.value).as_deref().and_then(boolean);
                self.command_line =
                    switch.ok_or_else(|| Problem::new("the value is no switch", "write `true` or `false`"))?;
            }
        }
        Ok(())
    }
}

/// A list of words, or one line of them as a person would type it.
fn words(value: &Value) -> Result<Vec<String>, Problem> {
    match value {
        Value::Array(items) => items.iter().map(exact_text).collect(),
        other => Ok(Words::parse(&exact_text(other)?).all().to_vec()),
    }
}

fn variables(value: &Value) -> Result<Vec<(String, String)>, Problem> {
    let Value::Object(map) = value else {
        return Err(Problem::new("the value is no map", "write it like `{ MODE: fast }`"));
    };
    let mut variables = Vec::new();
    for (name, value) in map {
        if name.is_empty() || name.contains(['=', '\0']) {
            return Err(Problem::new(format!("`{name}` cannot name a variable"), "write it like `{ MODE: fast }`"));
        }
        variables.push((name.clone(), exact_text(value)?));
    }
    Ok(variables)
}

/// A program must get the very text that its author wrote, and YAML has made `1.1` of `1.10`.
fn exact_text(value: &Value) -> Result<String, Problem> {
    match value {
        Value::String(text) if text.contains('\0') => Err(Problem::new("a word has a NUL in it", "remove that")),
        Value::String(text) => Ok(text.clone()),
        Value::Bool(_) => Ok(value.to_string()),
        Value::Number(number) if !number.is_f64() => Ok(value.to_string()),
        _ => Err(Problem::new(format!("YAML reads one value as `{value}`, and not as text"), "put quotes around it")),
    }
}
