//! Holding a process, and all that it starts, to a list of paths. The operating system enforces it.
//!
//! Each system has a module with the same two functions, `support` and `prepare`. One for macOS would turn
//! a [`Confinement`] into a Seatbelt profile. Until it exists, nothing is confined there, and callers are told so.

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[path = "linux/mod.rs"]
mod system;
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[path = "unsupported.rs"]
mod system;

use std::path::PathBuf;

pub(super) use system::prepare;
pub(crate) use system::support;

/// All that a process may reach. Whatever is not here is refused.
#[derive(Clone, Debug, Default)]
pub(crate) struct Confinement {
    /// Each is a real, absolute path. A right on a folder holds for all that is in it.
    pub paths: Vec<(PathBuf, Right)>,
    /// Whether it may use IPv4 and IPv6. Unix sockets are refused either way.
    pub has_network: bool,
}

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Right {
    /// See the names in folders.
    List,
    /// Read and run files.
    Read,
    /// Make, change and remove files, and set their modes and times.
    Write,
}

/// What a confined process was seen to be refused. A refusal of a file is seen only by the process.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Refused {
    pub network: bool,
}
