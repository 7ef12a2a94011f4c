//! The library's front door. It builds a host, and hands each request to the folder that serves it.

mod builder;
mod calls;
mod consent;
mod future;
mod help;
mod mcp_status;
mod plugins;
mod reload;
#[cfg(feature = "watch")]
mod watcher;

use std::{
    fmt,
    path::Path,
    sync::{Arc, Mutex, PoisonError, RwLock},
};

pub use builder::HostBuilder;
#[cfg(feature = "watch")]
pub use watcher::Watcher;

use crate::{
    Command, Limit, Listing, Result,
    snapshot::{Config, Snapshot},
};

/// Loads, routes and runs commands for one workspace.
///
/// It is `Send + Sync`, and any number of calls may run at once. Clones share their commands,
/// their compiled modules and their reloads.
#[derive(Clone)]
pub struct Host {
    shared: Arc<HostState>,
}

struct HostState {
    config: Arc<Config>,
    current: RwLock<Arc<Snapshot>>,
    /// Held for a whole reload, so that a slow one cannot undo a later one.
    reloading: Mutex<()>,
}

impl Host {
    /// Starts to describe a host.
    pub fn builder() -> HostBuilder {
        HostBuilder::default()
    }

    /// The folder that commands work in.
    pub fn workspace(&self) -> &Path {
        &self.config().folders.workspace
    }

    /// The folder that the paths a person types start from.
    pub fn current_dir(&self) -> &Path {
        &self.config().folders.current
    }

    /// The folder that holds grants, installed plugins and their data. It may not exist yet, and no module can reach it.
    pub fn state_dir(&self) -> &Path {
        &self.config().folders.state
    }

    /// The real path of the folder for compiled code.
    pub fn cache_dir(&self) -> &Path {
        &self.config().folders.cache
    }

    /// The value of a limit on this host.
    pub fn limit(&self, limit: Limit) -> u64 {
        self.config().limits.get(limit)
    }

    /// Every command that is available. No module is compiled or run for this.
    pub fn list(&self) -> Listing {
        self.snapshot().list()
    }

    /// The command that a full or short name reaches, with or without its `/`.
    pub fn find(&self, name: &str) -> Result<Command> {
        self.snapshot().find(name.strip_prefix('/').unwrap_or(name))
    }

    fn new(config: Config) -> Result<Self> {
        let config = Arc::new(config);
        let current = RwLock::new(Arc::new(Snapshot::first(Arc::clone(&config))?));
        Ok(Self { shared: Arc::new(HostState { config, current, reloading: Mutex::new(()) }) })
    }

    pub(crate) fn config(&self) -> &Config {
        &self.shared.config
    }

    /// The commands and rules as they are now.
    pub(crate) fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.shared.current.read().unwrap_or_else(PoisonError::into_inner))
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.snapshot().fmt(f)
    }
}
