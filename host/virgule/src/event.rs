//! Things that happen during a call, for an application to show.

use std::path::Path;

/// Passed to [`HostBuilder::on_event`](crate::HostBuilder::on_event), on the thread of the call that it is about.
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
}

pub(crate) type Listener = dyn Fn(Event<'_>) + Send + Sync;
