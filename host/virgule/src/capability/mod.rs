//! The `capabilities` key: what a module asks to touch.

pub(crate) mod functions;
pub(crate) mod limits;
mod request;

pub(crate) use request::declared_by;
pub use request::{Capability, CapabilityKind};
use serde_json::Value;

use crate::{
    base::pattern::Pattern,
    format::{normal_key, strings},
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Capabilities {
    pub read: Vec<Pattern>,
    pub write: Vec<Pattern>,
    pub env: Vec<String>,
    /// The application's functions.
    pub host: Vec<String>,
}

impl Capabilities {
    pub fn is_empty(&self) -> bool {
        let Self { read, write, env, host } = self;
        read.is_empty() && write.is_empty() && env.is_empty() && host.is_empty()
    }

    /// All or nothing: one bad item fails the whole entry. The error says which.
    pub fn parse(value: &Value) -> Result<Self, String> {
        let mut parsed = Self::default();
        let map = match value {
            Value::Null => return Ok(parsed),
            Value::Object(map) => map,
            _ => return Err("it must be a map with `read`, `write`, `env` or `host`".to_owned()),
        };
        for (key, value) in map {
            let items = strings(value).ok_or_else(|| format!("`{key}` must be a list of strings"))?;
            let patterns = || items.iter().map(|item| Pattern::parse(item)).collect::<Result<Vec<_>, _>>();
            match normal_key(key).as_str() {
                "read" => parsed.read = patterns()?,
                "write" => parsed.write = patterns()?,
                "env" => parsed.env = items.into_iter().map(variable_name).collect::<Result<_, _>>()?,
                "host" => parsed.host = items.into_iter().map(function_name).collect::<Result<_, _>>()?,
                _ => return Err(format!("`{key}` is none of `read`, `write`, `env` and `host`")),
            }
        }
        Ok(parsed)
    }
}

fn variable_name(name: &str) -> Result<String, String> {
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        return Err(format!("`{name}` is not the name of one environment variable"));
    }
    Ok(name.to_owned())
}

pub(crate) fn function_name(name: &str) -> Result<String, String> {
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.')) {
        return Err(format!("`{name}` is not the name of one function; use letters, digits, `-`, `_` and `.`"));
    }
    Ok(name.to_owned())
}
