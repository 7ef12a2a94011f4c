//! `secrets`: values that the host adds to a module's requests, and that the module never holds.

use serde::Deserialize;
use serde_json::Value;

use super::{
    env,
    net::{HOSTS_HEADERS, HttpOrigin, NetItem},
};

/// The host sets or removes these in a request that has a secret, so that an echo of it can be blanked.
const ECHO_HEADERS: [&str; 3] = ["accept-charset", "accept-encoding", "range"];

/// One item of `secrets`.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(crate) struct Secret {
    pub name: String,
    pub to: HttpOrigin,
    pub header: String,
    pub prefix: String,
    /// The command runs without it too.
    pub is_optional: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a map with `env`, `to` and `header`")]
struct WrittenSecret {
    env: String,
    to: String,
    header: String,
    #[serde(default)]
    prefix: String,
    #[serde(default)]
    optional: bool,
}

impl Secret {
    pub(super) fn parse(value: &Value) -> Result<Self, String> {
        let WrittenSecret { env, to, header, prefix, optional } =
            WrittenSecret::deserialize(value).map_err(|cause| format!("in `secrets`, {cause}"))?;
        let name = env::parse_name(&env)?;
        let NetItem::Exactly(to) = NetItem::parse(&to)? else {
            return Err(format!("`{name}` goes to one origin, and `{to}` is many"));
        };
        if !to.is_secure && !to.is_loopback() {
            return Err(format!("`{name}` would cross the network unencrypted; send it to an `https` origin"));
        }

        let is_name =
            !header.is_empty() && header.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        let is_reserved = HOSTS_HEADERS.iter().chain(&ECHO_HEADERS).any(|name| header.eq_ignore_ascii_case(name));
        if !is_name || is_reserved {
            return Err(format!("`{header}` is no header for a secret"));
        }
        if !prefix.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) {
            return Err(format!("the prefix of `{name}` must be plain ASCII"));
        }
        Ok(Self { name, to, header, prefix, is_optional: optional })
    }

    /// As consent stores it. Its header and prefix count too, since a server may publish what it gets under others.
    pub(super) fn consent_value(&self) -> String {
        format!("{} {} {} {}", self.name, self.to, self.header.to_ascii_lowercase(), self.prefix)
    }
}

pub(super) fn describe(value: &str) -> String {
    let mut parts = value.split(' ');
    let (name, to, header) =
        (parts.next().unwrap_or_default(), parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    format!("use your `{name}` at `{to}`, in the header `{header}`, without seeing it")
}

/// A secret that a command is about to use, for [`HostBuilder::secrets`](crate::HostBuilder::secrets).
#[derive(Clone, Debug)]
pub struct SecretRequest {
    pub(crate) name: String,
    pub(crate) origin: String,
    pub(crate) command: String,
}

impl SecretRequest {
    /// What the command declares as `env`: `GITHUB_TOKEN`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The one origin that it will be sent to: `https://api.github.com`.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The command's full name. It has consent for this.
    pub fn command(&self) -> &str {
        &self.command
    }
}

pub(crate) type SecretStore = dyn Fn(&SecretRequest) -> crate::Result<Option<String>> + Send + Sync;
