//! The library's front door, which takes a call through the stages.

mod builder;
mod complete;
mod folders;
mod help;
#[cfg(feature = "wasm")]
mod module_call;
mod outcome;
mod run;

use std::{fmt, path::Path, sync::Arc};

pub use builder::HostBuilder;
pub use complete::Completion;
use folders::Folders;
pub use outcome::{Outcome, Prompt, Text};

use crate::{
    Command, ConsentRequest, Error, ErrorCode, Limit, Listing, Result,
    authorize::{self, Consents, Rules},
    catalog::Catalog,
    discover::{Scope, Source},
    gate::Fences,
    limits::Limits,
    text::{nearest, quoted_list},
};

/// Loads, routes and runs commands for one workspace.
///
/// It is `Send + Sync`, and any number of calls may run at once.
pub struct Host {
    folders: Folders,
    limits: Arc<Limits>,
    catalog: Catalog,
    rules: Arc<Rules>,
    consents: Consents,
    fences: Arc<Fences>,
    #[cfg(feature = "wasm")]
    sandbox: crate::sandbox::Sandbox,
}

impl Host {
    /// Starts to describe a host.
    pub fn builder() -> HostBuilder {
        HostBuilder::default()
    }

    /// The folder that commands work in.
    pub fn workspace(&self) -> &Path {
        &self.folders.workspace
    }

    /// The value of a limit on this host.
    pub fn limit(&self, limit: Limit) -> u64 {
        self.limits.get(limit)
    }

    /// Every command. No module is compiled or run for this.
    pub fn list(&self) -> Listing {
        self.catalog.listing()
    }

    /// The command that a full or short name reaches, with or without its `/`.
    pub fn find(&self, name: &str) -> Result<Command> {
        self.catalog.find(name.strip_prefix('/').unwrap_or(name))
    }

    /// What one command needs consent for, and how much of that it has.
    pub fn consent_for(&self, command: &Command) -> Result<ConsentRequest> {
        let definition = command.definition();
        self.consents.request(&definition.source, Some(command.name()), authorize::declared_by(definition))
    }

    /// What all the commands of a plugin need consent for, and how much of that they have.
    pub fn consent_for_source(&self, name: &str) -> Result<ConsentRequest> {
        let source = self.source(name)?;
        let declared =
            self.catalog.definitions_of(source).iter().flat_map(|definition| authorize::declared_by(definition));
        self.consents.request(source, None, declared.collect())
    }

    /// Remembers consent for exactly what `request` lists. Call it on a person's word only.
    pub fn grant(&self, request: &ConsentRequest) -> Result<()> {
        self.consents.remember(request)
    }

    /// Forgets a plugin's consent, and says whether it had any. The plugin need not be loaded.
    pub fn revoke(&self, name: &str) -> Result<bool> {
        match self.source(name) {
            Ok(source) => self.consents.store.remove(source),
            Err(unknown) => self.consents.store.remove_named(name)?.then_some(true).ok_or(unknown),
        }
    }

    fn source(&self, name: &str) -> Result<&Arc<Source>> {
        let sources = || self.catalog.sources().filter(|source| source.scope != Scope::Builtin);
        let name = name.strip_prefix('/').unwrap_or(name);
        sources().find(|source| source.name == name || source.label() == name).ok_or_else(|| {
            let plugin = name.split(':').next().unwrap_or(name);
            let near = nearest(plugin, sources().map(|source| source.name.as_str()));
            let advice = if near.is_empty() { String::new() } else { format!("; did you mean {}?", quoted_list(near)) };
            Error::new(ErrorCode::UnknownCommand, format!("no plugin named `{name}` is loaded{advice}"))
        })
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").field("workspace", &self.folders.workspace).finish_non_exhaustive()
    }
}
