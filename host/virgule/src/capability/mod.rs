//! What a module or a confined process may ask for. Each kind has a file, with its parsing and the words that ask for consent.

mod confined;
mod env;
mod files;
pub(crate) mod functions;
mod kind;
pub(crate) mod limits;
mod net;
mod request;

pub(crate) use confined::EVERY_COMMAND;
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
    pub net: Vec<String>,
}

impl Capabilities {
    pub fn is_empty(&self) -> bool {
        let Self { read, write, env, host, net } = self;
        read.is_empty() && write.is_empty() && env.is_empty() && host.is_empty() && net.is_empty()
    }

    pub fn has_whole_network(&self) -> bool {
        self.net.iter().any(|item| item == net::EVERYWHERE)
    }

    /// All or nothing: one bad item fails the whole entry. The error says which.
    pub fn parse(value: &Value) -> Result<Self, String> {
        let mut parsed = Self::default();
        let map = match value {
            Value::Null => return Ok(parsed),
            Value::Object(map) => map,
            _ => return Err("it must be a map with `read`, `write`, `env`, `net` or `host`".to_owned()),
        };
        for (key, value) in map {
            let items = strings(value).ok_or_else(|| format!("`{key}` must be a list of strings"))?;
            match normal_key(key).as_str() {
                "read" => parsed.read = files::parse_globs(&items)?,
                "write" => parsed.write = files::parse_globs(&items)?,
                "env" => parsed.env = items.into_iter().map(env::parse_name).collect::<Result<_, _>>()?,
                "host" => parsed.host = items.into_iter().map(functions::parse_name).collect::<Result<_, _>>()?,
                "net" => parsed.net = items.into_iter().map(net::parse_item).collect::<Result<_, _>>()?,
                _ => return Err(format!("`{key}` is none of `read`, `write`, `env`, `net` and `host`")),
            }
        }
        Ok(parsed)
    }

    /// Each item that a module gets, as a person is asked about it.
    pub fn requested(&self) -> Vec<Capability> {
        // With no `..`, a new field does not compile until it needs consent too. No module gets the network.
        let Self { read: _, write: _, env: _, host, net: _ } = self;
        let mut requested = self.requested_by_both();
        requested.extend(host.iter().map(|name| Capability::new(CapabilityKind::Host, name)));
        requested
    }

    /// The same for a confined process.
    pub fn requested_by_processes(&self) -> Vec<Capability> {
        let mut requested = self.requested_by_both();
        requested.extend(self.has_whole_network().then(|| Capability::new(CapabilityKind::Net, net::EVERYWHERE)));
        requested
    }

    fn requested_by_both(&self) -> Vec<Capability> {
        let mut requested = Vec::new();
        requested.extend(self.read.iter().map(|glob| Capability::new(CapabilityKind::Read, glob.as_str())));
        requested.extend(self.write.iter().map(|glob| Capability::new(CapabilityKind::Write, glob.as_str())));
        requested.extend(self.env.iter().map(|name| Capability::new(CapabilityKind::Env, name)));
        requested
    }

    /// What a process gets for these items of [`requested_by_processes`](Self::requested_by_processes).
    pub fn granting(items: &[&Capability]) -> Self {
        let values = |kind| items.iter().filter(move |item| item.kind() == kind).map(|item| item.value());
        let globs = |kind| values(kind).filter_map(|glob| Pattern::parse(glob).ok()).collect();
        Self {
            read: globs(CapabilityKind::Read),
            write: globs(CapabilityKind::Write),
            env: values(CapabilityKind::Env).map(str::to_owned).collect(),
            host: Vec::new(),
            net: values(CapabilityKind::Net).map(str::to_owned).collect(),
        }
    }
}
