//! Describing descriptors and files in preview 1's types.
//!
//! Rights are reported, because C libraries derive a file's mode from them. Only those to read and to write are
//! enforced: the gate decides the rest, path by path.

use wasmtime_wasi::{
    p1::types::{Fdflags, Fdstat, Filestat, Filetype, Rights},
    p2::bindings::filesystem::types::DescriptorType,
};

use super::{
    descriptors::{Descriptor, Object},
    time,
};
use crate::sandbox::wasi::files::{AccessMode, Durability, Node, Stat};

/// What applies to any open file.
const OF_FILES: Rights = Rights::FD_DATASYNC
    .union(Rights::FD_SEEK)
    .union(Rights::FD_FDSTAT_SET_FLAGS)
    .union(Rights::FD_SYNC)
    .union(Rights::FD_TELL)
    .union(Rights::FD_ADVISE)
    .union(Rights::FD_FILESTAT_GET)
    .union(Rights::FD_FILESTAT_SET_TIMES)
    .union(Rights::POLL_FD_READWRITE);
const OF_WRITING: Rights = Rights::FD_WRITE.union(Rights::FD_ALLOCATE).union(Rights::FD_FILESTAT_SET_SIZE);
const OF_STREAMS: Rights = Rights::FD_FDSTAT_SET_FLAGS.union(Rights::FD_FILESTAT_GET).union(Rights::POLL_FD_READWRITE);
const OF_FOLDERS: Rights = Rights::FD_READDIR
    .union(Rights::FD_FDSTAT_SET_FLAGS)
    .union(Rights::FD_SYNC)
    .union(Rights::FD_FILESTAT_GET)
    .union(Rights::FD_FILESTAT_SET_TIMES)
    .union(Rights::PATH_CREATE_DIRECTORY)
    .union(Rights::PATH_CREATE_FILE)
    .union(Rights::PATH_LINK_SOURCE)
    .union(Rights::PATH_LINK_TARGET)
    .union(Rights::PATH_OPEN)
    .union(Rights::PATH_READLINK)
    .union(Rights::PATH_RENAME_SOURCE)
    .union(Rights::PATH_RENAME_TARGET)
    .union(Rights::PATH_FILESTAT_GET)
    .union(Rights::PATH_FILESTAT_SET_TIMES)
    .union(Rights::PATH_SYMLINK)
    .union(Rights::PATH_REMOVE_DIRECTORY)
    .union(Rights::PATH_UNLINK_FILE);

/// What `path_open` asks for.
pub(super) fn access_from(rights: Rights, flags: Fdflags) -> AccessMode {
    let durability = if flags.contains(Fdflags::SYNC) {
        Durability::DataAndMetadata
    } else if flags.contains(Fdflags::DSYNC) {
        Durability::Data
    } else {
        Durability::None
    };
    AccessMode::new(rights.contains(Rights::FD_READ), rights.contains(Rights::FD_WRITE), durability)
}

pub(super) fn fdstat(descriptor: &Descriptor) -> Fdstat {
    // A stream that called itself a character device would be taken for a terminal.
    let (fs_filetype, fs_rights_base, fs_rights_inheriting) = match &descriptor.object {
        Object::Input(_) => (Filetype::Unknown, OF_STREAMS | Rights::FD_READ, Rights::empty()),
        Object::Output(..) => (Filetype::Unknown, OF_STREAMS | Rights::FD_WRITE, Rights::empty()),
        Object::Node(Node::Folder(_)) => {
            (Filetype::Directory, OF_FOLDERS, OF_FOLDERS | OF_FILES | OF_WRITING | Rights::FD_READ)
        }
        Object::Node(Node::File(file)) => {
            let mut rights = OF_FILES;
            rights.set(Rights::FD_READ, file.access.reads);
            rights.set(OF_WRITING, file.access.writes);
            (filetype(file.kind()), rights, Rights::empty())
        }
    };
    Fdstat { fs_filetype, fs_flags: descriptor.flags, fs_rights_base, fs_rights_inheriting }
}

pub(super) fn filestat(stat: Stat) -> Filestat {
    let [atim, mtim] = [stat.accessed, stat.modified].map(|time| time.map_or(0, time::timestamp));
    // The inode numbers differ across disks too, so one device serves for all.
    let (dev, ino) = (1, stat.inode);
    Filestat { dev, ino, filetype: filetype(stat.kind), nlink: stat.links, size: stat.size, atim, mtim, ctim: mtim }
}

pub(super) fn filestat_of_stream() -> Filestat {
    Filestat { dev: 0, ino: 0, filetype: Filetype::Unknown, nlink: 0, size: 0, atim: 0, mtim: 0, ctim: 0 }
}

pub(super) fn filetype(kind: DescriptorType) -> Filetype {
    Filetype::try_from(kind).unwrap_or(Filetype::Unknown)
}
