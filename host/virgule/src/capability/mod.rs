//! What a module or a confined process may ask for. Each kind has a file, with its parsing and the words that ask for consent.

mod confined;
mod env;
mod files;
pub(crate) mod functions;
mod kind;
pub(crate) mod limits;
pub(crate) mod net;
mod programs;
mod request;
pub(crate) mod secrets;

use std::collections::BTreeSet;

pub(crate) use confined::EVERY_COMMAND;
pub(crate) use files::WrittenArgument;
pub use kind::CapabilityKind;
use net::NetItem;
pub use request::Capability;
use secrets::Secret;
use serde_json::Value;

use crate::base::{
    pattern::Pattern,
    values::{items, normal_key, strings},
};

const KEYS: &str = "`read`, `write`, `env`, `run`, `net`, `secrets` and `host`";

/// A command's `capabilities` key.
#[derive(Clone, Debug, Default)]
pub(crate) struct Capabilities {
    pub read: Vec<Pattern>,
    pub write: Vec<Pattern>,
    pub env: Vec<String>,
    /// The application's functions.
    pub host: Vec<String>,
    pub net: Vec<NetItem>,
    /// Patterns of programs with their words.
    pub run: Vec<String>,
    pub secrets: Vec<Secret>,
}

impl Capabilities {
    pub fn is_empty(&self) -> bool {
        self.requested().is_empty()
    }

    pub fn has_whole_network(&self) -> bool {
        self.net.contains(&NetItem::Everywhere)
    }

    /// All or nothing: one bad item fails the whole entry. The error says which.
    pub fn parse(value: &Value) -> Result<Self, String> {
        let mut parsed = Self::default();
        let map = match value {
            Value::Null => return Ok(parsed),
            Value::Object(map) => map,
            _ => return Err(format!("it must be a map with some of {KEYS}")),
        };
        for (key, value) in map {
            let texts = || strings(value).ok_or_else(|| format!("`{key}` must be a list of strings"));
            match normal_key(key).as_str() {
                "read" => parsed.read = files::parse_globs(&texts()?)?,
                "write" => parsed.write = files::parse_globs(&texts()?)?,
                "env" => parsed.env = texts()?.into_iter().map(env::parse_name).collect::<Result<_, _>>()?,
                "host" => parsed.host = texts()?.into_iter().map(functions::parse_name).collect::<Result<_, _>>()?,
                "net" => parsed.net = texts()?.into_iter().map(NetItem::parse).collect::<Result<_, _>>()?,
                "run" => parsed.run = texts()?.into_iter().map(programs::parse_pattern).collect::<Result<_, _>>()?,
                "secrets" if value.is_null() => {}
                "secrets" => parsed.secrets = items(value).iter().map(Secret::parse).collect::<Result<_, _>>()?,
                _ => return Err(format!("`{key}` is none of {KEYS}")),
            }
        }

        for Secret { name, to, .. } in &parsed.secrets {
            if !parsed.net.iter().any(|item| item.covers(to)) {
                return Err(format!("`{name}` goes to `{to}`, which is not in `net`"));
            }
            // Its consent says that the command never sees it. Windows ignores the case of such names.
            if parsed.env.iter().any(|shown| shown.eq_ignore_ascii_case(name)) {
                return Err(format!("`{name}` is in both `env` and `secrets`"));
            }
        }
        Ok(parsed)
    }

    /// Each item that a module gets, as a person is asked about it.
    pub fn requested(&self) -> Vec<Capability> {
        // With no `..`, a new field does not compile until it needs consent too.
        let Self { read: _, write: _, env: _, host, net, run, secrets } = self;
        let mut requested = self.requested_by_both();
        requested.extend(host.iter().map(|name| Capability::new(CapabilityKind::Host, name)));
        requested.extend(run.iter().map(|pattern| Capability::new(CapabilityKind::Run, pattern)));
        requested.extend(net.iter().map(|item| Capability::new(CapabilityKind::Net, item.to_string())));
        requested.extend(secrets.iter().map(|secret| Capability::new(CapabilityKind::Secret, secret.consent_value())));
        requested
    }

    /// What to say of a module that has `net`, if it can also read files. `is_given_files` is for ways that are not declared here.
    pub fn sending_files(&self, is_given_files: bool) -> Option<Capability> {
        let reads = is_given_files || !self.read.is_empty() || !self.write.is_empty() || !self.run.is_empty();
        // The words for `*` say so already.
        if self.net.is_empty() || self.has_whole_network() || !reads {
            return None;
        }
        let origins: BTreeSet<_> = self.net.iter().map(NetItem::to_string).collect();
        Some(Capability::new(CapabilityKind::Send, Vec::from_iter(origins).join(" ")))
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
            net: values(CapabilityKind::Net).filter_map(|item| NetItem::parse(item).ok()).collect(),
            ..Self::default()
        }
    }
}
