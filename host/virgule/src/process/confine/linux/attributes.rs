//! Setting a file's mode, owner or times for a confined process, if it may write that file.
//!
//! Landlock does not cover these calls, and a filter cannot read a path. To refuse them all would break `touch`, `cp -p`
//! and `git init` in the process's own folders. So the host opens the file, checks where what it opened lies, and changes
//! that very file. Nothing that the process does meanwhile can turn the change on another.

use std::{
    ffi::CStr,
    fs,
    os::fd::{AsRawFd, OwnedFd},
    path::PathBuf,
};

use rustix::{
    fs::{AtFlags, FileType, Mode, OFlags, Timespec, Timestamps, UTIME_NOW},
    io::Errno,
};

use super::notification::Notification;

/// The crate `libc` lacks it on some architectures. It has one number on all.
const SYS_FCHMODAT2: libc::c_long = 452;

pub(super) const RUNS_AS_OWNER: u32 = libc::S_ISUID | libc::S_ISGID;

pub(super) const CALLS: &[libc::c_long] = &[
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chmod,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chown,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_lchown,
    libc::SYS_fchmod,
    libc::SYS_fchmodat,
    SYS_FCHMODAT2,
    libc::SYS_fchown,
    libc::SYS_fchownat,
    libc::SYS_utimensat,
];

/// A file as a call names it.
struct NamedFile {
    /// The descriptor that `path` starts from, or `AT_FDCWD`.
    start: i32,
    /// The address of the path. With none, the file is `start` itself.
    path: u64,
    flags: i32,
}

enum Attribute {
    Mode(i32),
    /// A user and a group, of which -1 means no change.
    Owner(i32, i32),
    /// The address of two times, or 0 for now.
    Times(u64),
}

pub(super) fn set(call: &Notification<'_>, writable: &[PathBuf]) -> Result<(), Errno> {
    let (named, attribute) = arguments_of(call).ok_or(Errno::NOSYS)?;
    let file = open(call, &named)?;
    call.check()?;

    let by_descriptor = format!("/proc/thread-self/fd/{}", file.as_raw_fd());
    let place = fs::read_link(&by_descriptor).map_err(|_| Errno::ACCESS)?;
    let status = rustix::fs::fstat(&file)?;
    let kind = FileType::from_raw_mode(status.st_mode);
    // `/dev/null` is writable, and is everyone's.
    if kind.is_char_device() || !writable.iter().any(|path| place.starts_with(path)) {
        return Err(Errno::ACCESS);
    }

    match attribute {
        Attribute::Mode(_) if kind.is_symlink() => Err(Errno::OPNOTSUPP),
        // A program that runs as its owner would hand the person's access to any other user.
        Attribute::Mode(mode) if !kind.is_dir() && mode.cast_unsigned() & RUNS_AS_OWNER != 0 => Err(Errno::PERM),
        Attribute::Mode(mode) => rustix::fs::chmod(by_descriptor, Mode::from_bits_truncate(mode.cast_unsigned())),
        // The host may be root, which could give a file away. `cp -p` and `sed -i` only set the owner that it has.
        Attribute::Owner(user, group) => {
            let stays = |wanted: i32, current: u32| wanted == -1 || wanted.cast_unsigned() == current;
            if stays(user, status.st_uid) && stays(group, status.st_gid) { Ok(()) } else { Err(Errno::PERM) }
        }
        Attribute::Times(address) => rustix::fs::utimensat(&file, c"", &times_at(call, address)?, AtFlags::EMPTY_PATH),
    }
}

fn arguments_of(call: &Notification<'_>) -> Option<(NamedFile, Attribute)> {
    let integer = |index| call.integer(index);
    let by_descriptor = NamedFile { start: integer(0), path: 0, flags: 0 };
    let from_folder = |flags| NamedFile { start: integer(0), path: call.pointer(1), flags };
    #[cfg(target_arch = "x86_64")]
    let by_path = |flags| NamedFile { start: libc::AT_FDCWD, path: call.pointer(0), flags };

    Some(match call.call() {
        #[cfg(target_arch = "x86_64")]
        libc::SYS_chmod => (by_path(0), Attribute::Mode(integer(1))),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_chown => (by_path(0), Attribute::Owner(integer(1), integer(2))),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_lchown => (by_path(libc::AT_SYMLINK_NOFOLLOW), Attribute::Owner(integer(1), integer(2))),
        libc::SYS_fchmod => (by_descriptor, Attribute::Mode(integer(1))),
        libc::SYS_fchmodat => (from_folder(0), Attribute::Mode(integer(2))),
        SYS_FCHMODAT2 => (from_folder(integer(3)), Attribute::Mode(integer(2))),
        libc::SYS_fchown => (by_descriptor, Attribute::Owner(integer(1), integer(2))),
        libc::SYS_fchownat => (from_folder(integer(4)), Attribute::Owner(integer(2), integer(3))),
        libc::SYS_utimensat => (from_folder(integer(3)), Attribute::Times(call.pointer(2))),
        _ => return None,
    })
}

/// Gives a descriptor that only stands for the file, so that opening a pipe or a device has no effect.
fn open(call: &Notification<'_>, named: &NamedFile) -> Result<OwnedFd, Errno> {
    let flags = OFlags::PATH | OFlags::CLOEXEC;
    let own = format!("/proc/{}/", call.thread());
    let open_start = || match named.start {
        libc::AT_FDCWD => rustix::fs::open(format!("{own}cwd"), flags, Mode::empty()),
        descriptor => rustix::fs::open(format!("{own}fd/{descriptor}"), flags, Mode::empty()).map_err(|_| Errno::BADF),
    };
    if named.path == 0 {
        return if named.start == libc::AT_FDCWD { Err(Errno::FAULT) } else { open_start() };
    }

    let mut buffer = [0; libc::PATH_MAX as usize];
    let length = call.read(named.path, &mut buffer)?;
    let path = CStr::from_bytes_until_nul(&buffer[..length]).map_err(|_| Errno::NAMETOOLONG)?.to_bytes();
    if path.is_empty() && named.flags & libc::AT_EMPTY_PATH != 0 {
        return open_start();
    }
    let flags = if named.flags & libc::AT_SYMLINK_NOFOLLOW == 0 { flags } else { flags | OFlags::NOFOLLOW };
    // The C library names a descriptor so, and here `self` would be the host.
    let descriptors = [&b"/proc/self/fd/"[..], b"/proc/thread-self/fd/", b"/dev/fd/"];
    match descriptors.iter().find_map(|start| path.strip_prefix(*start)) {
        Some(rest) => rustix::fs::open([own.as_bytes(), b"fd/", rest].concat(), flags, Mode::empty()),
        None if path.starts_with(b"/") => rustix::fs::open(path, flags, Mode::empty()),
        None => rustix::fs::openat(open_start()?, path, flags, Mode::empty()),
    }
}

fn times_at(call: &Notification<'_>, address: u64) -> Result<Timestamps, Errno> {
    let mut numbers = [0, UTIME_NOW, 0, UTIME_NOW];
    if address != 0 {
        let mut bytes = [[0; 8]; 4];
        if call.read(address, bytes.as_flattened_mut())? < size_of_val(&bytes) {
            return Err(Errno::FAULT);
        }
        numbers = bytes.map(i64::from_ne_bytes);
    }
    let time = |at: usize| Timespec { tv_sec: numbers[at], tv_nsec: numbers[at + 1] };
    Ok(Timestamps { last_access: time(0), last_modification: time(2) })
}
