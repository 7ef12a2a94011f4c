//! Confinement on Linux. It needs no helper program, no root and no namespace.
//!
//! | Part | Holds a process to |
//! |---|---|
//! | [`ruleset`], with Landlock | Its paths, and signals and tracing among its own processes |
//! | [`filters`], with seccomp | The system calls of an ordinary program: no sockets, `io_uring`, keyrings or mounts |
//! | [`supervisor`], a thread here | Modes and times in its own folders, which neither of those can tell from others |
//!
//! All is prepared in the host, and applied in the child between `fork` and `exec`. No thread of the host is restricted.
#![expect(unsafe_code, reason = "no safe interface applies these between `fork` and `exec`, or answers for a child")]

mod attributes;
mod enter;
mod filters;
mod groups;
mod notification;
mod ruleset;
mod supervisor;

use std::{
    env, io,
    os::unix::{net::UnixDatagram, process::CommandExt},
    path::PathBuf,
    process::Command,
    sync::OnceLock,
};

use enter::Restrictions;
use supervisor::Supervisor;

use super::{Confinement, Right};

/// Makes the kernel count as one with at most this ABI, so that what older ones get can be tried. It can only refuse more.
const MAX_ABI_VARIABLE: &str = "VIRGULE_MAX_LANDLOCK_ABI";
/// What each ABI of Landlock adds that a confinement cannot do without.
const NEEDED: [(i64, &str); 3] = [
    (2, "let a process move its own files between folders"),
    (3, "keep a process from emptying files"),
    (6, "keep a process from signalling others"),
];

/// The error says why this system cannot enforce a confinement.
pub(crate) fn support() -> Result<(), String> {
    static SUPPORT: OnceLock<Result<(), String>> = OnceLock::new();
    SUPPORT.get_or_init(find_support).clone()
}

fn find_support() -> Result<(), String> {
    let most = env::var(MAX_ABI_VARIABLE).ok().and_then(|abi| abi.parse().ok()).unwrap_or(i64::MAX);
    let abi = ruleset::abi().min(most);
    if abi <= 0 {
        return Err("Landlock is missing or turned off in this kernel".to_owned());
    }
    if let Some((_, ability)) = NEEDED.iter().find(|(since, _)| abi < *since) {
        return Err(format!("this kernel's Landlock, ABI {abi}, cannot {ability}, and Linux 6.12 or later is needed"));
    }
    if !filters::are_available() {
        return Err("seccomp filters are missing or turned off in this kernel".to_owned());
    }
    Ok(())
}

/// Makes `command` start confined, or else fail to start. It must be given a process group of its own.
pub(crate) fn prepare(command: &mut Command, confinement: &Confinement) -> io::Result<Unsupervised> {
    support().map_err(|reason| io::Error::new(io::ErrorKind::Unsupported, reason))?;
    let (to_host, from_child) = UnixDatagram::pair()?;
    let restrictions = Restrictions {
        ruleset: ruleset::of(confinement)?,
        filters: filters::of(confinement.has_network)?,
        to_host: to_host.into(),
    };
    // SAFETY: `enter` only makes system calls. It takes no lock and does not allocate, so it is sound in the child of a
    // process with any number of threads.
    unsafe { command.pre_exec(move || restrictions.enter()) };

    let writable = confinement.paths.iter().filter(|(_, right)| *right == Right::Write);
    Ok(Unsupervised { from_child, writable: writable.map(|(path, _)| path.clone()).collect() })
}

/// The host's side of a confined process that is about to start.
pub(crate) struct Unsupervised {
    from_child: UnixDatagram,
    writable: Vec<PathBuf>,
}

impl Unsupervised {
    /// `pid` is the process, which must not have been waited for.
    pub fn supervise(self, pid: u32) -> io::Result<Supervisor> {
        Supervisor::start(pid, enter::receive_listener(&self.from_child)?, self.writable)
    }
}
