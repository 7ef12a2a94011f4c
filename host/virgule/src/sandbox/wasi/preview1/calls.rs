//! Each call of preview 1, in the order of its specification.
//!
//! A call looks at its descriptors first, so that a bad one is always `EBADF`.

use wasmtime_wasi::{
    I32Exit,
    p1::{
        types::{
            Advice, CiovecArray, Clockid, Errno, Event, Fd, Fdflags, Fdstat, Filestat, Fstflags, IovecArray,
            Lookupflags, Oflags, Prestat, PrestatDir, Riflags, Rights, Roflags, Sdflags, Signal, Subscription, Whence,
        },
        wasi_snapshot_preview1::WasiSnapshotPreview1,
    },
};
use wiggle::{GuestMemory, GuestPtr};

use super::{
    Answer,
    descriptors::{Descriptor, Object},
    entries, fatal, memory, poll, status, time,
};
use crate::sandbox::{
    guest::Guest,
    wasi::files::{Durability, Node, Opening},
};

/// How many random bytes are made between two looks at the call's clock.
const RANDOM_CHUNK: usize = 1 << 20;

type Memory<'a> = GuestMemory<'a>;
type Path = GuestPtr<str>;

impl Guest {
    fn variable_lines(&self) -> Vec<String> {
        self.call.variables().iter().map(|(name, value)| format!("{name}={value}")).collect()
    }

    fn preopen_path(&self, fd: Fd) -> Answer<&str> {
        Ok(self.descriptors.get(fd)?.preopen.as_deref().ok_or(Errno::Badf)?)
    }

    fn sync_descriptor(&self, fd: Fd, durability: Durability) -> Answer<()> {
        match &self.descriptors.get(fd)?.object {
            Object::Node(Node::File(file)) => Ok(file.sync(durability)?),
            Object::Node(Node::Folder(_)) => Ok(()),
            Object::Input(_) | Object::Output(..) => Err(Errno::Inval.into()),
        }
    }

    /// Preview 1 cannot make a socket, and no guest is given one.
    fn not_a_socket<T>(&self, fd: Fd) -> Answer<T> {
        self.descriptors.get(fd)?;
        Err(Errno::Notsock.into())
    }
}

fn follows_link(lookup: Lookupflags) -> bool {
    lookup.contains(Lookupflags::SYMLINK_FOLLOW)
}

impl WasiSnapshotPreview1 for Guest {
    /// Fuel bounds what a call copies out of the guest. These calls use its memory in place.
    fn set_hostcall_fuel(&mut self, _: usize) {}

    fn args_get(&mut self, memory: &mut Memory<'_>, argv: GuestPtr<GuestPtr<u8>>, text: GuestPtr<u8>) -> Answer<()> {
        memory::put_strings(memory, &self.call.arguments(), argv, text)
    }

    fn args_sizes_get(&mut self, _: &mut Memory<'_>) -> Answer<(u32, u32)> {
        memory::sizes_of(&self.call.arguments())
    }

    fn environ_get(
        &mut self,
        memory: &mut Memory<'_>,
        environ: GuestPtr<GuestPtr<u8>>,
        text: GuestPtr<u8>,
    ) -> Answer<()> {
        memory::put_strings(memory, &self.variable_lines(), environ, text)
    }

    fn environ_sizes_get(&mut self, _: &mut Memory<'_>) -> Answer<(u32, u32)> {
        memory::sizes_of(&self.variable_lines())
    }

    fn clock_res_get(&mut self, _: &mut Memory<'_>, clock: Clockid) -> Answer<u64> {
        time::resolution(self, clock)
    }

    fn clock_time_get(&mut self, _: &mut Memory<'_>, clock: Clockid, _precision: u64) -> Answer<u64> {
        time::now(self, clock)
    }

    async fn fd_advise(&mut self, _: &mut Memory<'_>, fd: Fd, _: u64, _: u64, _: Advice) -> Answer<()> {
        self.descriptors.get(fd)?.file().map(drop)
    }

    fn fd_allocate(&mut self, _: &mut Memory<'_>, fd: Fd, offset: u64, length: u64) -> Answer<()> {
        let file = self.descriptors.get(fd)?.file()?;
        file.require_writing()?;
        let end = offset.checked_add(length).ok_or(Errno::Fbig)?;
        if end > file.stat()?.size {
            file.resize(end)?;
        }
        Ok(())
    }

    async fn fd_close(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<()> {
        self.descriptors.remove(fd).map(drop)
    }

    async fn fd_datasync(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<()> {
        self.sync_descriptor(fd, Durability::Data)
    }

    async fn fd_fdstat_get(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<Fdstat> {
        Ok(status::fdstat(self.descriptors.get(fd)?))
    }

    fn fd_fdstat_set_flags(&mut self, _: &mut Memory<'_>, fd: Fd, flags: Fdflags) -> Answer<()> {
        self.descriptors.get_mut(fd)?.set_flags(flags)
    }

    /// WASI has given rights up. Wasmtime answers so too, and programs that would drop some expect it.
    fn fd_fdstat_set_rights(&mut self, _: &mut Memory<'_>, fd: Fd, _: Rights, _: Rights) -> Answer<()> {
        self.descriptors.get(fd)?;
        Err(Errno::Notsup.into())
    }

    async fn fd_filestat_get(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<Filestat> {
        match &self.descriptors.get(fd)?.object {
            Object::Node(node) => Ok(status::filestat(self.files.stat(node)?)),
            Object::Input(_) | Object::Output(..) => Ok(status::filestat_of_stream()),
        }
    }

    async fn fd_filestat_set_size(&mut self, _: &mut Memory<'_>, fd: Fd, size: u64) -> Answer<()> {
        match &self.descriptors.get(fd)?.object {
            Object::Node(Node::File(file)) => Ok(file.resize(size)?),
            _ => Err(Errno::Badf.into()),
        }
    }

    async fn fd_filestat_set_times(
        &mut self,
        _: &mut Memory<'_>,
        fd: Fd,
        accessed: u64,
        modified: u64,
        flags: Fstflags,
    ) -> Answer<()> {
        let Object::Node(node) = &self.descriptors.get(fd)?.object else { return Err(Errno::Badf.into()) };
        Ok(self.files.set_times(node, time::new_times(accessed, modified, flags)?)?)
    }

    async fn fd_pread(&mut self, memory: &mut Memory<'_>, fd: Fd, buffers: IovecArray, mut offset: u64) -> Answer<u32> {
        let file = self.descriptors.get(fd)?.file()?;
        file.require_reading()?;
        memory::scatter(memory, buffers, |buffer| {
            let count = file.read(offset, buffer)?;
            offset = offset.saturating_add(count as u64);
            Ok(count)
        })
    }

    fn fd_prestat_get(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<Prestat> {
        Ok(Prestat::Dir(PrestatDir { pr_name_len: self.preopen_path(fd)?.len().try_into()? }))
    }

    fn fd_prestat_dir_name(&mut self, memory: &mut Memory<'_>, fd: Fd, buffer: GuestPtr<u8>, room: u32) -> Answer<()> {
        let path = self.preopen_path(fd)?;
        if path.len() > room as usize {
            return Err(Errno::Nametoolong.into());
        }
        memory::put(memory, buffer, path.as_bytes())
    }

    async fn fd_pwrite(
        &mut self,
        memory: &mut Memory<'_>,
        fd: Fd,
        buffers: CiovecArray,
        mut offset: u64,
    ) -> Answer<u32> {
        let file = self.descriptors.get(fd)?.file()?;
        file.require_writing()?;
        memory::gather(memory, buffers, |bytes| {
            offset = file.write(Some(offset), bytes)?;
            Ok(())
        })
    }

    async fn fd_read(&mut self, memory: &mut Memory<'_>, fd: Fd, buffers: IovecArray) -> Answer<u32> {
        let descriptor = self.descriptors.get_mut(fd)?;
        descriptor.require_reading()?;
        memory::scatter(memory, buffers, |buffer| {
            // The buffers may all be one, and each as large as the memory.
            self.context.check().map_err(fatal)?;
            descriptor.read(buffer)
        })
    }

    async fn fd_readdir(
        &mut self,
        memory: &mut Memory<'_>,
        fd: Fd,
        buffer: GuestPtr<u8>,
        room: u32,
        cookie: u64,
    ) -> Answer<u32> {
        let Object::Node(Node::Folder(folder)) = &mut self.descriptors.get_mut(fd)?.object else {
            return Err(Errno::Notdir.into());
        };
        let buffer = memory::bytes_mut(memory, buffer.as_array(room))?;
        Ok(entries::read(&self.files, folder, cookie, buffer)?.try_into()?)
    }

    async fn fd_renumber(&mut self, _: &mut Memory<'_>, from: Fd, to: Fd) -> Answer<()> {
        self.descriptors.renumber(from, to)
    }

    async fn fd_seek(&mut self, _: &mut Memory<'_>, fd: Fd, distance: i64, whence: Whence) -> Answer<u64> {
        self.descriptors.get_mut(fd)?.seek(distance, whence)
    }

    async fn fd_sync(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<()> {
        self.sync_descriptor(fd, Durability::DataAndMetadata)
    }

    fn fd_tell(&mut self, _: &mut Memory<'_>, fd: Fd) -> Answer<u64> {
        self.descriptors.get_mut(fd)?.seek(0, Whence::Cur)
    }

    async fn fd_write(&mut self, memory: &mut Memory<'_>, fd: Fd, buffers: CiovecArray) -> Answer<u32> {
        let descriptor = self.descriptors.get_mut(fd)?;
        descriptor.require_writing()?;
        memory::gather(memory, buffers, |bytes| {
            // With `O_SYNC`, each buffer waits for the disk.
            self.context.check().map_err(fatal)?;
            descriptor.write(bytes)
        })
    }

    async fn path_create_directory(&mut self, memory: &mut Memory<'_>, fd: Fd, path: Path) -> Answer<()> {
        Ok(self.files.create_folder(self.descriptors.folder(fd)?, &memory.as_cow_str(path)?)?)
    }

    async fn path_filestat_get(
        &mut self,
        memory: &mut Memory<'_>,
        fd: Fd,
        lookup: Lookupflags,
        path: Path,
    ) -> Answer<Filestat> {
        let folder = self.descriptors.folder(fd)?;
        Ok(status::filestat(self.files.stat_at(folder, &memory.as_cow_str(path)?, follows_link(lookup))?))
    }

    async fn path_filestat_set_times(
        &mut self,
        memory: &mut Memory<'_>,
        fd: Fd,
        _: Lookupflags,
        path: Path,
        accessed: u64,
        modified: u64,
        flags: Fstflags,
    ) -> Answer<()> {
        let folder = self.descriptors.folder(fd)?;
        let times = time::new_times(accessed, modified, flags)?;
        Ok(self.files.set_times_at(folder, &memory.as_cow_str(path)?, times)?)
    }

    async fn path_link(
        &mut self,
        memory: &mut Memory<'_>,
        old_fd: Fd,
        _: Lookupflags,
        _: Path,
        new_fd: Fd,
        new: Path,
    ) -> Answer<()> {
        self.descriptors.folder(old_fd)?;
        Ok(self.files.link(self.descriptors.folder(new_fd)?, &memory.as_cow_str(new)?)?)
    }

    async fn path_open(
        &mut self,
        memory: &mut Memory<'_>,
        fd: Fd,
        lookup: Lookupflags,
        path: Path,
        how: Oflags,
        rights: Rights,
        _inheriting: Rights,
        flags: Fdflags,
    ) -> Answer<Fd> {
        let folder = self.descriptors.folder(fd)?;
        let access = status::access_from(rights, flags);
        let opening = Opening { follows_link: follows_link(lookup), flags: how.into(), access };
        let node = self.files.open(folder, &memory.as_cow_str(path)?, opening)?;
        self.descriptors.add(Descriptor::new(Object::Node(node), flags), &self.context)
    }

    async fn path_readlink(
        &mut self,
        memory: &mut Memory<'_>,
        fd: Fd,
        path: Path,
        buffer: GuestPtr<u8>,
        room: u32,
    ) -> Answer<u32> {
        let target = self.files.link_target(self.descriptors.folder(fd)?, &memory.as_cow_str(path)?)?;
        let length = target.len().min(room as usize);
        memory::put(memory, buffer, &target.as_bytes()[..length])?;
        Ok(length.try_into()?)
    }

    async fn path_remove_directory(&mut self, memory: &mut Memory<'_>, fd: Fd, path: Path) -> Answer<()> {
        Ok(self.files.remove_folder(self.descriptors.folder(fd)?, &memory.as_cow_str(path)?)?)
    }

    async fn path_rename(
        &mut self,
        memory: &mut Memory<'_>,
        old_fd: Fd,
        old: Path,
        new_fd: Fd,
        new: Path,
    ) -> Answer<()> {
        let (old_folder, new_folder) = (self.descriptors.folder(old_fd)?, self.descriptors.folder(new_fd)?);
        Ok(self.files.rename(old_folder, &memory.as_cow_str(old)?, new_folder, &memory.as_cow_str(new)?)?)
    }

    async fn path_symlink(&mut self, memory: &mut Memory<'_>, _: Path, fd: Fd, new: Path) -> Answer<()> {
        Ok(self.files.link(self.descriptors.folder(fd)?, &memory.as_cow_str(new)?)?)
    }

    async fn path_unlink_file(&mut self, memory: &mut Memory<'_>, fd: Fd, path: Path) -> Answer<()> {
        Ok(self.files.remove_file(self.descriptors.folder(fd)?, &memory.as_cow_str(path)?)?)
    }

    async fn poll_oneoff(
        &mut self,
        memory: &mut Memory<'_>,
        subscriptions: GuestPtr<Subscription>,
        events: GuestPtr<Event>,
        count: u32,
    ) -> Answer<u32> {
        poll::wait(self, memory, subscriptions.as_array(count), events).await
    }

    fn proc_exit(&mut self, _: &mut Memory<'_>, status: u32) -> wasmtime::Error {
        I32Exit(status.cast_signed()).into()
    }

    fn proc_raise(&mut self, _: &mut Memory<'_>, _: Signal) -> Answer<()> {
        Err(Errno::Notsup.into())
    }

    /// A guest has one thread, so there is none to yield to.
    fn sched_yield(&mut self, _: &mut Memory<'_>) -> Answer<()> {
        Ok(())
    }

    fn random_get(&mut self, memory: &mut Memory<'_>, buffer: GuestPtr<u8>, length: u32) -> Answer<()> {
        for chunk in memory::bytes_mut(memory, buffer.as_array(length))?.chunks_mut(RANDOM_CHUNK) {
            self.context.check().map_err(fatal)?;
            getrandom::fill(chunk).map_err(|_| Errno::Io)?;
        }
        Ok(())
    }

    fn sock_accept(&mut self, _: &mut Memory<'_>, fd: Fd, _: Fdflags) -> Answer<Fd> {
        self.not_a_socket(fd)
    }

    fn sock_recv(&mut self, _: &mut Memory<'_>, fd: Fd, _: IovecArray, _: Riflags) -> Answer<(u32, Roflags)> {
        self.not_a_socket(fd)
    }

    fn sock_send(&mut self, _: &mut Memory<'_>, fd: Fd, _: CiovecArray, _: u16) -> Answer<u32> {
        self.not_a_socket(fd)
    }

    fn sock_shutdown(&mut self, _: &mut Memory<'_>, fd: Fd, _: Sdflags) -> Answer<()> {
        self.not_a_socket(fd)
    }
}
