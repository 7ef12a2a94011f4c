//! The methods of `descriptor`.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use wasmtime::{Result, component::Resource};
use wasmtime_wasi::p2::{
    DynInputStream, DynOutputStream, FsError, FsResult,
    bindings::filesystem::types::{
        Advice, Datetime, Descriptor, DescriptorFlags, DescriptorStat, DescriptorType, DirectoryEntryStream, ErrorCode,
        HostDescriptor, MetadataHashValue, NewTimestamp, OpenFlags, PathFlags,
    },
};

use super::{
    cursor::{self, Cursor},
    filesystem::{Entries, retype},
};
use crate::sandbox::{
    guest::Guest,
    wasi::files::{AccessMode, Durability, Folder, Node, OpenFile, Opening, Stat, Times},
};

type Fd = Resource<Descriptor>;

impl Guest {
    /// A full table is a limit, and ends the call.
    fn keep<T: Send + 'static, Handle: 'static>(&mut self, value: T) -> FsResult<Resource<Handle>> {
        Ok(retype(&self.table.push(value).map_err(FsError::trap)?))
    }

    fn node(&self, fd: &Fd) -> FsResult<&Node> {
        Ok(self.table.get(&retype(fd))?)
    }

    fn file(&self, fd: &Fd) -> FsResult<&Arc<OpenFile>> {
        match self.node(fd)? {
            Node::File(file) => Ok(file),
            Node::Folder(_) => Err(ErrorCode::IsDirectory.into()),
        }
    }

    fn folder(&self, fd: &Fd) -> FsResult<&Folder> {
        match self.node(fd)? {
            Node::Folder(folder) => Ok(folder),
            Node::File(_) => Err(ErrorCode::NotDirectory.into()),
        }
    }

    fn output_stream(&mut self, fd: &Fd, offset: Option<u64>) -> FsResult<Resource<DynOutputStream>> {
        let file = Arc::clone(self.file(fd)?);
        file.require_writing()?;
        self.keep::<DynOutputStream, _>(Box::new(Cursor { file, offset }))
    }

    fn sync_node(&self, fd: &Fd, durability: Durability) -> FsResult<()> {
        match self.node(fd)? {
            Node::File(file) => file.sync(durability),
            Node::Folder(_) => Ok(()),
        }
    }
}

impl HostDescriptor for Guest {
    async fn open_at(
        &mut self,
        fd: Fd,
        lookup: PathFlags,
        path: String,
        flags: OpenFlags,
        access: DescriptorFlags,
    ) -> FsResult<Fd> {
        let opening = Opening { follows_link: follows_link(lookup), flags, access: access_from(access) };
        let node = self.files.open(self.folder(&fd)?, &path, opening)?;
        self.keep(node)
    }

    fn read_via_stream(&mut self, fd: Fd, offset: u64) -> FsResult<Resource<DynInputStream>> {
        let file = Arc::clone(self.file(&fd)?);
        file.require_reading()?;
        self.keep::<DynInputStream, _>(Box::new(Cursor { file, offset: Some(offset) }))
    }

    fn write_via_stream(&mut self, fd: Fd, offset: u64) -> FsResult<Resource<DynOutputStream>> {
        self.output_stream(&fd, Some(offset))
    }

    fn append_via_stream(&mut self, fd: Fd) -> FsResult<Resource<DynOutputStream>> {
        self.output_stream(&fd, None)
    }

    async fn read(&mut self, fd: Fd, length: u64, offset: u64) -> FsResult<(Vec<u8>, bool)> {
        let bytes = cursor::read_chunk(self.file(&fd)?, offset, length)?;
        let at_end = bytes.is_empty() && length > 0;
        Ok((bytes, at_end))
    }

    async fn write(&mut self, fd: Fd, bytes: Vec<u8>, offset: u64) -> FsResult<u64> {
        self.file(&fd)?.write(Some(offset), &bytes)?;
        Ok(bytes.len() as u64)
    }

    async fn set_size(&mut self, fd: Fd, size: u64) -> FsResult<()> {
        self.file(&fd)?.resize(size)
    }

    async fn advise(&mut self, fd: Fd, _: u64, _: u64, _: Advice) -> FsResult<()> {
        self.file(&fd).map(drop)
    }

    async fn sync(&mut self, fd: Fd) -> FsResult<()> {
        self.sync_node(&fd, Durability::DataAndMetadata)
    }

    async fn sync_data(&mut self, fd: Fd) -> FsResult<()> {
        self.sync_node(&fd, Durability::Data)
    }

    async fn get_flags(&mut self, fd: Fd) -> FsResult<DescriptorFlags> {
        Ok(match self.node(&fd)? {
            // Whether something in it may be changed is for the gate to say, path by path.
            Node::Folder(_) => DescriptorFlags::READ | DescriptorFlags::MUTATE_DIRECTORY,
            Node::File(file) => flags_from(file.access),
        })
    }

    async fn get_type(&mut self, fd: Fd) -> FsResult<DescriptorType> {
        Ok(match self.node(&fd)? {
            Node::Folder(_) => DescriptorType::Directory,
            Node::File(file) => file.kind(),
        })
    }

    async fn stat(&mut self, fd: Fd) -> FsResult<DescriptorStat> {
        self.files.stat(self.node(&fd)?).map(descriptor_stat)
    }

    async fn stat_at(&mut self, fd: Fd, lookup: PathFlags, path: String) -> FsResult<DescriptorStat> {
        self.files.stat_at(self.folder(&fd)?, &path, follows_link(lookup)).map(descriptor_stat)
    }

    async fn metadata_hash(&mut self, fd: Fd) -> FsResult<MetadataHashValue> {
        self.files.stat(self.node(&fd)?).map(metadata_hash)
    }

    async fn metadata_hash_at(&mut self, fd: Fd, lookup: PathFlags, path: String) -> FsResult<MetadataHashValue> {
        self.files.stat_at(self.folder(&fd)?, &path, follows_link(lookup)).map(metadata_hash)
    }

    async fn is_same_object(&mut self, fd: Fd, other: Fd) -> Result<bool> {
        let inode_of = |fd| Some(self.files.stat(self.node(fd).ok()?).ok()?.inode);
        let inode = inode_of(&fd);
        Ok(inode.is_some() && inode == inode_of(&other))
    }

    async fn set_times(&mut self, fd: Fd, accessed: NewTimestamp, modified: NewTimestamp) -> FsResult<()> {
        self.files.set_times(self.node(&fd)?, new_times(accessed, modified)?)
    }

    async fn set_times_at(
        &mut self,
        fd: Fd,
        _: PathFlags,
        path: String,
        accessed: NewTimestamp,
        modified: NewTimestamp,
    ) -> FsResult<()> {
        self.files.set_times_at(self.folder(&fd)?, &path, new_times(accessed, modified)?)
    }

    async fn read_directory(&mut self, fd: Fd) -> FsResult<Resource<DirectoryEntryStream>> {
        let Node::Folder(folder) = self.table.get_mut(&retype(&fd))? else {
            return Err(ErrorCode::NotDirectory.into());
        };
        // Many components have the preview 1 adapter built in, and that starts a folder over each time that it returns
        // from a subfolder. So the last listing serves for as long as the guest has changed nothing.
        let listing = match folder.listing.take().filter(|last| last.changes == self.gate.changes()) {
            Some(last) => last,
            None => Arc::new(self.files.list(folder)?),
        };
        folder.listing = Some(Arc::clone(&listing));

        let lease = self.gate.lease().map_err(FsError::trap)?;
        self.keep(Entries { listing, next: 0, _lease: lease })
    }

    async fn readlink_at(&mut self, fd: Fd, path: String) -> FsResult<String> {
        self.files.link_target(self.folder(&fd)?, &path)
    }

    async fn create_directory_at(&mut self, fd: Fd, path: String) -> FsResult<()> {
        self.files.create_folder(self.folder(&fd)?, &path)
    }

    async fn remove_directory_at(&mut self, fd: Fd, path: String) -> FsResult<()> {
        self.files.remove_folder(self.folder(&fd)?, &path)
    }

    async fn unlink_file_at(&mut self, fd: Fd, path: String) -> FsResult<()> {
        self.files.remove_file(self.folder(&fd)?, &path)
    }

    async fn rename_at(&mut self, fd: Fd, from: String, other: Fd, to: String) -> FsResult<()> {
        self.files.rename(self.folder(&fd)?, &from, self.folder(&other)?, &to)
    }

    async fn link_at(&mut self, _: Fd, _: PathFlags, _: String, fd: Fd, path: String) -> FsResult<()> {
        self.files.link(self.folder(&fd)?, &path)
    }

    async fn symlink_at(&mut self, fd: Fd, _: String, path: String) -> FsResult<()> {
        self.files.link(self.folder(&fd)?, &path)
    }

    fn drop(&mut self, fd: Fd) -> Result<()> {
        Ok(self.table.delete::<Node>(retype(&fd)).map(drop)?)
    }
}

fn follows_link(lookup: PathFlags) -> bool {
    lookup.contains(PathFlags::SYMLINK_FOLLOW)
}

fn access_from(flags: DescriptorFlags) -> AccessMode {
    let durability = if flags.contains(DescriptorFlags::FILE_INTEGRITY_SYNC) {
        Durability::DataAndMetadata
    } else if flags.contains(DescriptorFlags::DATA_INTEGRITY_SYNC) {
        Durability::Data
    } else {
        Durability::None
    };
    AccessMode::new(flags.contains(DescriptorFlags::READ), flags.contains(DescriptorFlags::WRITE), durability)
}

fn flags_from(access: AccessMode) -> DescriptorFlags {
    let mut flags = match access.durability {
        Durability::None => DescriptorFlags::empty(),
        Durability::Data => DescriptorFlags::DATA_INTEGRITY_SYNC,
        Durability::DataAndMetadata => DescriptorFlags::FILE_INTEGRITY_SYNC,
    };
    if access.reads {
        flags |= DescriptorFlags::READ;
    }
    if access.writes {
        flags |= DescriptorFlags::WRITE;
    }
    flags
}

fn descriptor_stat(stat: Stat) -> DescriptorStat {
    let time = |time: Option<SystemTime>| Datetime::try_from(time?).ok();
    DescriptorStat {
        type_: stat.kind,
        link_count: stat.links,
        size: stat.size,
        data_access_timestamp: time(stat.accessed),
        data_modification_timestamp: time(stat.modified),
        status_change_timestamp: time(stat.modified),
    }
}

/// Programs take the lower half for an inode number.
fn metadata_hash(stat: Stat) -> MetadataHashValue {
    MetadataHashValue { lower: stat.inode, upper: 0 }
}

fn new_times(accessed: NewTimestamp, modified: NewTimestamp) -> FsResult<Times> {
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
