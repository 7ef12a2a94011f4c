//! The Landlock ruleset for a confinement's paths.

use std::{
    io,
    os::fd::{AsRawFd, BorrowedFd, OwnedFd},
    path::Path,
    ptr,
};

use landlock::{
    ABI, Access, AccessFs, BitFlags, CompatLevel, Compatible, PathBeneath, Ruleset, RulesetAttr, RulesetCreatedAttr,
    Scope, make_bitflags,
};
use rustix::{
    fs::{CWD, FileType, Mode, OFlags, ResolveFlags},
    io::Errno,
};

use crate::process::{Confinement, Right};

/// Every right of this ABI is refused unless a rule gives it. What later ones add, the filters refuse.
const HANDLED: ABI = ABI::V6;

const LANDLOCK_CREATE_RULESET_VERSION: libc::c_uint = 1;
const LANDLOCK_RULE_PATH_BENEATH: libc::c_uint = 1;

/// The kernel's ABI, or a negative number if it has no Landlock.
pub(super) fn abi() -> i64 {
    // SAFETY: with this flag, the call takes no attributes and only gives a number.
    unsafe {
        libc::syscall(libc::SYS_landlock_create_ruleset, ptr::null::<u8>(), 0_usize, LANDLOCK_CREATE_RULESET_VERSION)
    }
}

pub(super) fn of(confinement: &Confinement) -> io::Result<OwnedFd> {
    // By default the crate would drop, in silence, whatever the kernel lacks.
    let strict = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
    let handling = strict.handle_access(AccessFs::from_all(HANDLED)).map_err(io::Error::other)?;
    let scoped = handling.scope(Scope::from_all(HANDLED)).map_err(io::Error::other)?;
    let mut ruleset = scoped.create().map_err(io::Error::other)?;

    for (path, right) in &confinement.paths {
        let Some(file) = open(path)? else { continue };
        let is_folder = FileType::from_raw_mode(rustix::fs::fstat(&file)?.st_mode).is_dir();
        let access = if is_folder { access_of(*right) } else { access_of(*right) & AccessFs::from_file(HANDLED) };
        if !access.is_empty() {
            ruleset = ruleset.add_rule(PathBeneath::new(file, access)).map_err(io::Error::other)?;
        }
    }
    Option::from(ruleset).ok_or_else(|| io::Error::other("Landlock made no ruleset"))
}

/// `None` if it is gone, or if a link has taken its place or that of a folder above it.
fn open(path: &Path) -> io::Result<Option<OwnedFd>> {
    match rustix::fs::openat2(CWD, path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty(), ResolveFlags::NO_SYMLINKS) {
        Ok(file) => Ok(Some(file)),
        Err(Errno::NOENT | Errno::NOTDIR | Errno::LOOP | Errno::ACCESS | Errno::NAMETOOLONG) => Ok(None),
        Err(other) => Err(other.into()),
    }
}

fn access_of(right: Right) -> BitFlags<AccessFs> {
    let read = AccessFs::from_read(HANDLED);
    match right {
        Right::List => AccessFs::ReadDir.into(),
        Right::Read => read,
        // No devices and no sockets.
        Right::Write => {
            read | make_bitflags!(AccessFs::{
                WriteFile | Truncate | RemoveDir | RemoveFile | MakeDir | MakeReg | MakeFifo | MakeSym | Refer
            })
        }
    }
}

#[repr(C, packed)]
struct PathBeneathAttributes {
    allowed_access: u64,
    parent_fd: i32,
}

/// Puts the calling process under `ruleset`, with its own folder of `/proc` added. This does not allocate.
///
/// All of `/proc` would show every process's command line. Node and others cannot start with none of it.
pub(super) fn enforce(ruleset: BorrowedFd<'_>) -> io::Result<()> {
    if let Ok(own) = rustix::fs::open(c"/proc/self", OFlags::PATH | OFlags::CLOEXEC, Mode::empty()) {
        let rule = PathBeneathAttributes { allowed_access: access_of(Right::Read).bits(), parent_fd: own.as_raw_fd() };
        // SAFETY: `rule` has the layout of `landlock_path_beneath_attr`, and outlives the call. A failure only gives less.
        unsafe {
            libc::syscall(
                libc::SYS_landlock_add_rule,
                ruleset.as_raw_fd(),
                LANDLOCK_RULE_PATH_BENEATH,
                &raw const rule,
                0,
            )
        };
    }
    // SAFETY: the call takes no pointer.
    match unsafe { libc::syscall(libc::SYS_landlock_restrict_self, ruleset.as_raw_fd(), 0) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
