//! The settings for what modules reach beyond files: programs, HTTP and secrets.

use std::sync::Arc;

use super::HostBuilder;
use crate::{CapabilityKind, Result, SecretRequest};

impl HostBuilder {
    /// Refuses each command that declares this kind of capability, whatever consent it has. Nobody is asked.
    ///
    /// ```
    /// use virgule::{CapabilityKind, Host};
    ///
    /// let offline = Host::builder().forbid(CapabilityKind::Net).forbid(CapabilityKind::Run);
    /// ```
    ///
    /// It holds for what modules and confined shell declare. For shell with full access, see [`shell`](Self::shell).
    pub fn forbid(mut self, kind: CapabilityKind) -> Self {
        self.forbidden.push(kind);
        self
    }

    /// Takes secrets from `store`, and no longer from the environment. It is asked at each call, after consent.
    pub fn secrets(self, store: impl Fn(&SecretRequest) -> Option<String> + Send + Sync + 'static) -> Self {
        self.secrets_or_fail(move |request| Ok(store(request)))
    }

    /// The error of `store` is the call's.
    pub(crate) fn secrets_or_fail(
        mut self,
        store: impl Fn(&SecretRequest) -> Result<Option<String>> + Send + Sync + 'static,
    ) -> Self {
        self.secrets = Some(Arc::new(store));
        self
    }

    /// Gives the addresses of the names in modules' requests, in place of the system. It may block.
    ///
    /// The host checks those addresses as it does the system's, and connects to no other. A proxy makes a lookup of its own.
    #[cfg(feature = "http")]
    pub fn resolver(
        mut self,
        resolve: impl Fn(&str) -> std::io::Result<Vec<std::net::IpAddr>> + Send + Sync + 'static,
    ) -> Self {
        self.resolver = Some(Arc::new(resolve));
        self
    }
}
