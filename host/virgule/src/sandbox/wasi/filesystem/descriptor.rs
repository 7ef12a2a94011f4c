//! The methods of `descriptor`.

use std::sync::Arc;

use cap_std::fs::Metadata;
use wasmtime::{Result, component::Resource};
use wasmtime_wasi::p2::{
    DynInputStream, DynOutputStream, FsError, FsResult,
    bindings::filesystem::types::{
        Advice, Descriptor, DescriptorFlags, DescriptorStat, DescriptorType, DirectoryEntryStream, ErrorCode,
        HostDescriptor, MetadataHashValue, NewTimestamp, OpenFlags, PathFlags,
    },
};

use super::{
    Node,
    file::{Cursor, OpenFile},
    listing::Listing,
    metadata, retype,
};
use crate::{
    gate::{Kind, Place, Writing},
    sandbox::guest::Guest,
};

type Fd = Resource<Descriptor>;

impl Guest {
    fn node(&self, fd: &Fd) -> FsResult<&Node> {
        Ok(self.table.get(&retype(fd))?)
    }

    fn file(&self, fd: &Fd) -> FsResult<&Arc<OpenFile>> {
        match self.node(fd)? {
            Node::File(file) => Ok(file),
            Node::Folder(..) => Err(ErrorCode::IsDirectory.into()),
        }
    }

    fn writable_file(&self, fd: &Fd) -> FsResult<&Arc<OpenFile>> {
        Some(self.file(fd)?).filter(|file| file.writable).ok_or_else(|| ErrorCode::BadDescriptor.into())
    }

    fn place_in(&self, fd: &Fd, path: &str) -> FsResult<Place> {
        match self.node(fd)? {
            Node::Folder(folder, _) => Ok(self.gate.join(folder, path)?),
            Node::File(_) => Err(ErrorCode::NotDirectory.into()),
        }
    }

    fn metadata(&self, fd: &Fd) -> FsResult<Metadata> {
        Ok(match self.node(fd)? {
            Node::Folder(place, _) => self.gate.stat(place)?,
            Node::File(open) => open.file.metadata()?,
        })
    }

    fn metadata_at(&self, fd: &Fd, flags: PathFlags, path: &str) -> FsResult<Metadata> {
        let place = self.place_in(fd, path)?;
        Ok(if flags.contains(PathFlags::SYMLINK_FOLLOW) {
            self.gate.probe(&place)
        } else {
            self.gate.stat_link(&place)
        }?)
    }

    fn output_stream(&mut self, fd: &Fd, offset: Option<u64>) -> FsResult<Resource<DynOutputStream>> {
        let stream: DynOutputStream = Box::new(Cursor { file: Arc::clone(self.writable_file(fd)?), offset });
        self.keep(stream)
    }

    fn open(&self, place: Place, how: OpenFlags, writable: bool) -> FsResult<Node> {
        let (create, truncate) = (how.contains(OpenFlags::CREATE), how.contains(OpenFlags::TRUNCATE));
        let changes = writable || create || truncate;
        if how.contains(OpenFlags::DIRECTORY) || !changes {
            match self.gate.probe(&place)?.is_dir() {
                true if changes => return Err(ErrorCode::IsDirectory.into()),
                true => return Ok(Node::Folder(place, None)),
                false if how.contains(OpenFlags::DIRECTORY) => return Err(ErrorCode::NotDirectory.into()),
                false => {}
            }
        }
        let _lease = self.gate.lease().map_err(FsError::trap)?;
        let file = match changes {
            true => self.gate.open_to_write(
                &place,
                Writing { create, truncate, exclusive: create && how.contains(OpenFlags::EXCLUSIVE) },
            )?,
            false => self.gate.open_to_read(&place)?.0,
        };
        Ok(Node::File(Arc::new(OpenFile { file, place, writable, gate: Arc::clone(&self.gate), _lease })))
    }
}

impl HostDescriptor for Guest {
    async fn open_at(
        &mut self,
        fd: Fd,
        flags: PathFlags,
        path: String,
        how: OpenFlags,
        access: DescriptorFlags,
    ) -> FsResult<Fd> {
        let place = self.place_in(&fd, &path)?;
        // A program that removes a tree asks not to follow, so that it stops at a link.
        if !flags.contains(PathFlags::SYMLINK_FOLLOW)
            && !how.contains(OpenFlags::EXCLUSIVE)
            && self.gate.is_link(&place)
        {
            self.gate.stat(&place)?;
            return Err(ErrorCode::Loop.into());
        }
        let how = if path.ends_with('/') { how | OpenFlags::DIRECTORY } else { how };
        let node = self.open(place, how, access.contains(DescriptorFlags::WRITE))?;
        self.keep(node)
    }

    fn read_via_stream(&mut self, fd: Fd, offset: u64) -> FsResult<Resource<DynInputStream>> {
        let stream: DynInputStream = Box::new(Cursor { file: Arc::clone(self.file(&fd)?), offset: Some(offset) });
        self.keep(stream)
    }

    fn write_via_stream(&mut self, fd: Fd, offset: u64) -> FsResult<Resource<DynOutputStream>> {
        self.output_stream(&fd, Some(offset))
    }

    fn append_via_stream(&mut self, fd: Fd) -> FsResult<Resource<DynOutputStream>> {
        self.output_stream(&fd, None)
    }

    async fn read(&mut self, fd: Fd, length: u64, offset: u64) -> FsResult<(Vec<u8>, bool)> {
        let bytes = self.file(&fd)?.read(offset, length)?;
        let at_end = bytes.is_empty() && length > 0;
        Ok((bytes, at_end))
    }

    async fn write(&mut self, fd: Fd, bytes: Vec<u8>, offset: u64) -> FsResult<u64> {
        self.writable_file(&fd)?.write(Some(offset), &bytes)?;
        Ok(bytes.len() as u64)
    }

    async fn set_size(&mut self, fd: Fd, size: u64) -> FsResult<()> {
        Ok(self.writable_file(&fd)?.resize(size)?)
    }

    async fn advise(&mut self, fd: Fd, _: u64, _: u64, _: Advice) -> FsResult<()> {
        self.file(&fd).map(drop)
    }

    async fn sync(&mut self, fd: Fd) -> FsResult<()> {
        match self.node(&fd)? {
            Node::File(open) if open.writable => Ok(open.file.sync_all()?),
            _ => Ok(()),
        }
    }

    async fn sync_data(&mut self, fd: Fd) -> FsResult<()> {
        self.sync(fd).await
    }

    async fn get_flags(&mut self, fd: Fd) -> FsResult<DescriptorFlags> {
        Ok(match self.node(&fd)? {
            // Whether something in it may be changed is for the gate to say, path by path.
            Node::Folder(..) => DescriptorFlags::READ | DescriptorFlags::MUTATE_DIRECTORY,
            Node::File(open) if open.writable => DescriptorFlags::READ | DescriptorFlags::WRITE,
            Node::File(_) => DescriptorFlags::READ,
        })
    }

    async fn get_type(&mut self, fd: Fd) -> FsResult<DescriptorType> {
        Ok(if matches!(self.node(&fd)?, Node::Folder(..)) {
            DescriptorType::Directory
        } else {
            DescriptorType::RegularFile
        })
    }

    async fn stat(&mut self, fd: Fd) -> FsResult<DescriptorStat> {
        Ok(metadata::stat(&self.metadata(&fd)?))
    }

    async fn stat_at(&mut self, fd: Fd, flags: PathFlags, path: String) -> FsResult<DescriptorStat> {
        Ok(metadata::stat(&self.metadata_at(&fd, flags, &path)?))
    }

    async fn metadata_hash(&mut self, fd: Fd) -> FsResult<MetadataHashValue> {
        Ok(metadata::identity(&self.metadata(&fd)?))
    }

    async fn metadata_hash_at(&mut self, fd: Fd, flags: PathFlags, path: String) -> FsResult<MetadataHashValue> {
        Ok(metadata::identity(&self.metadata_at(&fd, flags, &path)?))
    }

    async fn is_same_object(&mut self, fd: Fd, other: Fd) -> Result<bool> {
        let [a, b] = [fd, other].map(|fd| {
            self.metadata(&fd).ok().map(|found| metadata::identity(&found)).map(|hash| (hash.lower, hash.upper))
        });
        Ok(a.is_some() && a == b)
    }

    async fn set_times(&mut self, fd: Fd, accessed: NewTimestamp, modified: NewTimestamp) -> FsResult<()> {
        let times = metadata::new_times(accessed, modified)?;
        Ok(match self.node(&fd)? {
            Node::Folder(place, _) => self.gate.set_times(place, times),
            Node::File(open) => open.set_times(times),
        }?)
    }

    async fn set_times_at(
        &mut self,
        fd: Fd,
        _: PathFlags,
        path: String,
        accessed: NewTimestamp,
        modified: NewTimestamp,
    ) -> FsResult<()> {
        Ok(self.gate.set_times(&self.place_in(&fd, &path)?, metadata::new_times(accessed, modified)?)?)
    }

    async fn read_directory(&mut self, fd: Fd) -> FsResult<Resource<DirectoryEntryStream>> {
        let listing = match self.table.get_mut(&retype(&fd))? {
            Node::Folder(place, last) => Listing::open(&self.gate, place, last)?,
            Node::File(_) => return Err(ErrorCode::NotDirectory.into()),
        };
        self.keep(listing)
    }

    async fn readlink_at(&mut self, fd: Fd, path: String) -> FsResult<String> {
        Ok(self.gate.link_target(&self.place_in(&fd, &path)?)?)
    }

    async fn create_directory_at(&mut self, fd: Fd, path: String) -> FsResult<()> {
        Ok(self.gate.create_folder(&self.place_in(&fd, &path)?)?)
    }

    async fn remove_directory_at(&mut self, fd: Fd, path: String) -> FsResult<()> {
        Ok(self.gate.remove(&self.place_in(&fd, &path)?, Some(Kind::Folder))?)
    }

    async fn unlink_file_at(&mut self, fd: Fd, path: String) -> FsResult<()> {
        Ok(self.gate.remove(&self.place_in(&fd, &path)?, Some(Kind::File))?)
    }

    async fn rename_at(&mut self, fd: Fd, from: String, other: Fd, to: String) -> FsResult<()> {
        Ok(self.gate.rename(&self.place_in(&fd, &from)?, &self.place_in(&other, &to)?)?)
    }

    async fn link_at(&mut self, _: Fd, _: PathFlags, _: String, fd: Fd, path: String) -> FsResult<()> {
        Err(self.gate.refuse_link(&self.place_in(&fd, &path)?).into())
    }

    async fn symlink_at(&mut self, fd: Fd, _: String, path: String) -> FsResult<()> {
        Err(self.gate.refuse_link(&self.place_in(&fd, &path)?).into())
    }

    fn drop(&mut self, fd: Fd) -> Result<()> {
        Ok(self.table.delete::<Node>(retype(&fd)).map(drop)?)
    }
}
