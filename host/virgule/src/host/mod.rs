//! The library's front door, which takes a call through the stages.

mod builder;
mod future;
mod help;
mod mcp_status;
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
    base::limits::Limits,
    snapshot::{Snapshot, folders::Folders},
};

/// Loads, routes and runs commands for one workspace.
///
/// It is `Send + Sync`, and any number of calls may run at once. Clones share their commands,
/// their compiled modules and their reloads.
#[derive(Clone)]
pub struct Host {
    pub(crate) shared: Arc<Shared>,
}

pub(crate) struct Shared {
    folders: Arc<Folders>,
    limits: Arc<Limits>,
    current: RwLock<Arc<Snapshot>>,
    /// Held for a whole reload, so that a slow one cannot undo a later one.
    pub(crate) reloading: Mutex<()>,
}

impl Host {
    /// Starts to describe a host.
    pub fn builder() -> HostBuilder {
        HostBuilder::default()
    }

    /// The folder that commands work in.
    pub fn workspace(&self) -> &Path {
        &self.shared.folders.workspace
    }

    /// The folder that the paths a person types start from.
    pub fn current_dir(&self) -> &Path {
        &self.shared.folders.current
    }

    /// The folder that holds grants, installed plugins and their data. It may not exist yet, and no module can reach it.
    pub fn state_dir(&self) -> &Path {
        &self.shared.folders.state
    }

    /// The value of a limit on this host.
    pub fn limit(&self, limit: Limit) -> u64 {
        self.shared.limits.get(limit)
    }

    /// Every command that is available. No module is compiled or run for this.
    pub fn list(&self) -> Listing {
        self.snapshot().list()
    }

    /// The command that a full or short name reaches, with or without its `/`.
    pub fn find(&self, name: &str) -> Result<Command> {
        self.snapshot().find(name.strip_prefix('/').unwrap_or(name))
    }

    fn new(snapshot: Snapshot) -> Self {
        let (folders, limits) = (snapshot.folders.clone(), Arc::clone(&snapshot.limits));
        Self {
            shared: Arc::new(Shared {
                folders,
                limits,
                current: RwLock::new(Arc::new(snapshot)),
                reloading: Mutex::new(()),
            }),
        }
    }

    pub(crate) fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.shared.current.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn swap(&self, snapshot: Snapshot) {
        *self.shared.current.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(snapshot);
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.shared.limits
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.snapshot().fmt(f)
    }
}
