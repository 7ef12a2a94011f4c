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
}

pub(crate) type Listener = dyn Fn(Event<'_>) + Send + Sync;
