//! Opening a whole path in one system call, where the system itself can refuse every link on the way.
//!
//! `None` means only that the slow walk has to be made, which finds any cause.

pub(super) use system::{open_file_at_once, open_folder_at_once};

#[cfg(target_os = "linux")]
mod system {
    use std::os::fd::OwnedFd;

    use cap_std::fs::{Dir, File};
    use rustix::fs::{Mode, OFlags, ResolveFlags, openat2};

    pub fn open_folder_at_once(root: &Dir, path: &str) -> Option<Dir> {
        open(root, path, OFlags::PATH | OFlags::DIRECTORY).map(Dir::from)
    }

    pub fn open_file_at_once(root: &Dir, path: &str) -> Option<File> {
        open(root, path, OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY).map(File::from)
    }

    fn open(root: &Dir, path: &str, flags: OFlags) -> Option<OwnedFd> {
        openat2(root, path, flags | OFlags::CLOEXEC, Mode::empty(), ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS)
            .ok()
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use cap_std::fs::{Dir, File};

    pub fn open_folder_at_once(_: &Dir, _: &str) -> Option<Dir> {
        None
    }

    pub fn open_file_at_once(_: &Dir, _: &str) -> Option<File> {
        None
    }
}
