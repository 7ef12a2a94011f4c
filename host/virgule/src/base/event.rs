//! Things that happen in a host, for an application to show.

use std::path::Path;

use crate::{Diagnostic, Severity};

/// Passed to [`HostBuilder::on_event`](crate::HostBuilder::on_event) and [`Request::on_event`](crate::Request::on_event),
/// on the thread of the call that it is about. A reload's may come on a watcher's or a server's thread.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The call has begun to wait for a module that is not in the cache. A large one takes seconds.
    #[non_exhaustive]
    Compiling {
        /// The `.wasm` file.
        module: &'a Path,
        /// Its length in bytes.
        size: u64,
    },
    /// That wait is over, whether the module compiled or not.
    #[non_exhaustive]
    CompileEnded {
        /// The `.wasm` file.
        module: &'a Path,
    },
    /// A plugin is being downloaded or checked out. This repeats as a download goes on.
    #[non_exhaustive]
    Fetching {
        /// Its URL, without any password.
        origin: &'a str,
        /// The bytes that have come.
        received: u64,
        /// The bytes that are expected, if that is known.
        total: Option<u64>,
    },
    /// That fetch is over, whether it worked or not.
    #[non_exhaustive]
    FetchEnded {
        /// Its URL, without any password.
        origin: &'a str,
    },
    /// A module has logged a message. The call's diagnostics will have it too.
    #[non_exhaustive]
    Log {
        /// The command's full name.
        command: &'a str,
        /// How much it matters.
        severity: Severity,
        /// The module's text, unchanged.
        message: &'a str,
    },
    /// A command has said how far it is.
    #[non_exhaustive]
    Progress {
        /// The command's full name.
        command: &'a str,
        /// How much is done, in any unit.
        done: u64,
        /// How much there is to do, if it knows.
        total: Option<u64>,
        /// The command's text, unchanged.
        message: &'a str,
    },
    /// A reload has changed something, or found something wrong.
    #[non_exhaustive]
    Reloaded {
        /// What that is.
        changes: &'a Changes,
    },
}

/// What a reload did.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub(crate) added: Vec<String>,
    pub(crate) changed: Vec<String>,
    pub(crate) removed: Vec<String>,
    pub(crate) permissions: bool,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Changes {
    /// The names of the new commands.
    pub fn added(&self) -> &[String] {
        &self.added
    }

    /// The names of the commands whose keys, template or module differ, or whose broken file is mended.
    pub fn changed(&self) -> &[String] {
        &self.changed
    }

    /// The names that are gone.
    pub fn removed(&self) -> &[String] {
        &self.removed
    }

    /// Whether the permission rules differ, and with them perhaps the list for a model.
    pub fn permissions_changed(&self) -> bool {
        self.permissions
    }

    /// What is wrong now and was not before. The code `last-good` marks what stays as it was because of that.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether there is nothing to tell.
    pub fn is_empty(&self) -> bool {
        !self.permissions
            && self.added.is_empty()
            && self.changed.is_empty()
            && self.removed.is_empty()
            && self.diagnostics.is_empty()
    }
}

pub(crate) type Listener = dyn Fn(Event<'_>) + Send + Sync;
