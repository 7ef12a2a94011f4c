//! What a guest may learn of a file.

use std::{
    hash::{BuildHasher, Hash, RandomState},
    io,
    sync::LazyLock,
    time::SystemTime,
};

use cap_fs_ext::MetadataExt;
use cap_std::fs::Metadata;
use wasmtime_wasi::p2::bindings::filesystem::types::DescriptorType;

use crate::gate::identity_of;

/// When a file was last read and changed. `None` leaves that time as it is.
pub(in crate::sandbox::wasi) type Times = [Option<SystemTime>; 2];

pub(in crate::sandbox::wasi) struct Stat {
    pub kind: DescriptorType,
    pub inode: u64,
    pub links: u64,
    pub size: u64,
    pub accessed: Option<SystemTime>,
    pub modified: Option<SystemTime>,
}

impl Stat {
    /// For something that is on no disk. `name` tells it from others.
    pub(super) fn made_up(kind: DescriptorType, name: impl Hash) -> Self {
        Self { kind, inode: inode(name), links: 1, size: 0, accessed: None, modified: None }
    }

    pub(super) fn of(metadata: &Metadata) -> Self {
        // A folder's size and link count would tell of hidden entries, and a link's of its text.
        let (kind, size, links) = match metadata.file_type() {
            kind if kind.is_dir() => (DescriptorType::Directory, 0, 1),
            kind if kind.is_symlink() => (DescriptorType::SymbolicLink, 0, 1),
            _ => (DescriptorType::RegularFile, metadata.len(), metadata.nlink()),
        };
        let time = |time: io::Result<cap_std::time::SystemTime>| Some(time.ok()?.into_std());
        Self {
            kind,
            inode: inode(identity_of(metadata)),
            links,
            size,
            accessed: time(metadata.accessed()),
            modified: time(metadata.modified()),
        }
    }
}

/// A number that tells files apart, and says nothing of the disk.
pub(super) fn inode(identity: impl Hash) -> u64 {
    static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    KEY.hash_one(identity)
}
