//! What the system says of a file, in WASI's types.

use std::{
    hash::{BuildHasher, RandomState},
    io,
    sync::LazyLock,
    time::{Duration, SystemTime},
};

use cap_fs_ext::MetadataExt;
use cap_std::fs::Metadata;
use wasmtime_wasi::p2::{
    FsResult,
    bindings::filesystem::types::{
        Datetime, DescriptorStat, DescriptorType, ErrorCode, MetadataHashValue, NewTimestamp,
    },
};

pub(super) fn stat(metadata: &Metadata) -> DescriptorStat {
    let time = |time: io::Result<cap_std::time::SystemTime>| Datetime::try_from(time.ok()?.into_std()).ok();
    // A folder's size and link count would tell of hidden entries, and a link's of its text.
    let (type_, size, link_count) = match metadata.file_type() {
        kind if kind.is_dir() => (DescriptorType::Directory, 0, 1),
        kind if kind.is_symlink() => (DescriptorType::SymbolicLink, 0, 1),
        _ => (DescriptorType::RegularFile, metadata.len(), metadata.nlink()),
    };
    DescriptorStat {
        type_,
        link_count,
        size,
        data_access_timestamp: time(metadata.accessed()),
        data_modification_timestamp: time(metadata.modified()),
        status_change_timestamp: time(metadata.modified()),
    }
}

/// What programs take for an inode number.
pub(super) fn identity(metadata: &Metadata) -> MetadataHashValue {
    static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    let half = |which: u8| KEY.hash_one((which, metadata.dev(), metadata.ino()));
    MetadataHashValue { lower: half(0), upper: half(1) }
}

pub(super) fn new_times(accessed: NewTimestamp, modified: NewTimestamp) -> FsResult<[Option<SystemTime>; 2]> {
    let time = |time| match time {
        NewTimestamp::NoChange => Ok(None),
        NewTimestamp::Now => Ok(Some(SystemTime::now())),
        NewTimestamp::Timestamp(Datetime { seconds, nanoseconds }) => {
            let since = Duration::from_secs(seconds).checked_add(Duration::from_nanos(nanoseconds.into()));
            since.and_then(|since| SystemTime::UNIX_EPOCH.checked_add(since)).map(Some).ok_or(ErrorCode::Overflow)
        }
    };
    Ok([time(accessed)?, time(modified)?])
}
