//! What a module may ask for. Each kind has a file, with its parsing and the words that ask for consent.

mod env;
mod files;
pub(crate) mod functions;
mod kind;
pub(crate) mod limits;
mod request;

pub(crate) use files::WrittenArgument;
pub use kind::CapabilityKind;
pub use request::Capability;
use serde_json::Value;

use crate::base::{
    pattern::Pattern,
    values::{normal_key, strings},
};

/// A command's `capabilities` key.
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
            match normal_key(key).as_str() {
                "read" => parsed.read = files::parse_globs(&items)?,
                "write" => parsed.write = files::parse_globs(&items)?,
                "env" => parsed.env = items.into_iter().map(env::parse_name).collect::<Result<_, _>>()?,
                "host" => parsed.host = items.into_iter().map(functions::parse_name).collect::<Result<_, _>>()?,
                _ => return Err(format!("`{key}` is none of `read`, `write`, `env` and `host`")),
            }
        }
        Ok(parsed)
    }

    /// Each item, as a person is asked about it.
    pub fn requested(&self) -> Vec<Capability> {
        // With no `..`, a new field does not compile until it needs consent too.
        let Self { read, write, env, host } = self;
        let mut requested = Vec::new();
        requested.extend(read.iter().map(|glob| Capability::new(CapabilityKind::Read, glob.as_str())));
        requested.extend(write.iter().map(|glob| Capability::new(CapabilityKind::Write, glob.as_str())));
        requested.extend(env.iter().map(|name| Capability::new(CapabilityKind::Env, name)));
        requested.extend(host.iter().map(|name| Capability::new(CapabilityKind::Host, name)));
        requested
    }
}
