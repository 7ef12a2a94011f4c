//! A guest's numbered descriptors, and reading and writing through them.

use bytes::{Buf, Bytes};
use wasmtime_wasi::p1::types::{Errno, Fd, Fdflags, Whence};

use super::{Answer, fatal};
use crate::{
    Limit,
    base::context::CallContext,
    sandbox::{
        transcript::{Stream, Transcript},
        wasi::files::{Files, Folder, Node, OpenFile},
    },
};

pub(super) struct Descriptor {
    pub object: Object,
    pub flags: Fdflags,
    /// Where in a file the next read or write starts.
    position: u64,
    /// The path of a folder that the guest started with.
    pub preopen: Option<String>,
}

pub(super) enum Object {
    /// What is left of standard input.
    Input(Bytes),
    Output(Transcript, Stream),
    Node(Node),
}

/// By number. It is empty for a component, which has handles.
#[derive(Default)]
pub(in crate::sandbox) struct Descriptors(Vec<Option<Descriptor>>);

impl Descriptors {
    /// The three standard streams, and then the folders.
    pub fn standard(input: Bytes, transcript: &Transcript, files: &Files) -> Self {
        let streams = [
            Object::Input(input),
            Object::Output(transcript.clone(), Stream::Stdout),
            Object::Output(transcript.clone(), Stream::Stderr),
        ];
        let mut all = Vec::from(streams.map(|stream| Some(Descriptor::new(stream, Fdflags::empty()))));
        for (folder, path) in files.preopens() {
            let plain = Descriptor::new(Object::Node(Node::Folder(folder)), Fdflags::empty());
            all.push(Some(Descriptor { preopen: Some(path), ..plain }));
        }
        Self(all)
    }

    pub(super) fn get(&self, fd: Fd) -> Answer<&Descriptor> {
        Ok(self.0.get(index_of(fd)).and_then(Option::as_ref).ok_or(Errno::Badf)?)
    }

    pub(super) fn get_mut(&mut self, fd: Fd) -> Answer<&mut Descriptor> {
        Ok(self.0.get_mut(index_of(fd)).and_then(Option::as_mut).ok_or(Errno::Badf)?)
    }

    pub(super) fn folder(&self, fd: Fd) -> Answer<&Folder> {
        match &self.get(fd)?.object {
            Object::Node(Node::Folder(folder)) => Ok(folder),
            _ => Err(Errno::Notdir.into()),
        }
    }

    /// Gives it the lowest free number, which programs count on to redirect a standard stream.
    pub(super) fn add(&mut self, descriptor: Descriptor, context: &CallContext) -> Answer<Fd> {
        let index = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        if index >= context.limits.size(Limit::Handles) {
            return Err(fatal(context.exceeded(Limit::Handles, "the number of handles")));
        }
        if index == self.0.len() {
            self.0.push(None);
        }
        self.0[index] = Some(descriptor);
        Ok(u32::try_from(index)?.into())
    }

    pub(super) fn remove(&mut self, fd: Fd) -> Answer<Descriptor> {
        Ok(self.0.get_mut(index_of(fd)).and_then(Option::take).ok_or(Errno::Badf)?)
    }

    /// Both must be open. What `to` stood for is closed.
    pub(super) fn renumber(&mut self, from: Fd, to: Fd) -> Answer<()> {
        self.get(to)?;
        self.0[index_of(to)] = Some(self.remove(from)?);
        Ok(())
    }
}

fn index_of(fd: Fd) -> usize {
    u32::from(fd) as usize
}

impl Descriptor {
    pub fn new(object: Object, flags: Fdflags) -> Self {
        Self { object, flags, position: 0, preopen: None }
    }

    /// For the calls that need an offset or a size.
    pub fn file(&self) -> Answer<&OpenFile> {
        match &self.object {
            Object::Node(Node::File(file)) => Ok(file),
            Object::Node(Node::Folder(_)) => Err(Errno::Badf.into()),
            Object::Input(_) | Object::Output(..) => Err(Errno::Spipe.into()),
        }
    }

    pub fn require_reading(&self) -> Answer<()> {
        match &self.object {
            Object::Input(_) => Ok(()),
            Object::Node(Node::File(file)) => Ok(file.require_reading()?),
            Object::Output(..) | Object::Node(Node::Folder(_)) => Err(Errno::Badf.into()),
        }
    }

    pub fn require_writing(&self) -> Answer<()> {
        match &self.object {
            Object::Output(..) => Ok(()),
            Object::Node(Node::File(file)) => Ok(file.require_writing()?),
            Object::Input(_) | Object::Node(Node::Folder(_)) => Err(Errno::Badf.into()),
        }
    }

    /// How many bytes are left to read.
    pub fn remaining(&self) -> Answer<u64> {
        match &self.object {
            Object::Input(input) => Ok(input.len() as u64),
            _ => Ok(self.file()?.stat()?.size.saturating_sub(self.position)),
        }
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Answer<usize> {
        if let Object::Input(input) = &mut self.object {
            let count = buffer.len().min(input.len());
            input.copy_to_slice(&mut buffer[..count]);
            return Ok(count);
        }
        let count = self.file()?.read(self.position, buffer)?;
        self.position = self.position.saturating_add(count as u64);
        Ok(count)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Answer<()> {
        if let Object::Output(transcript, stream) = &self.object {
            return transcript.print(*stream, bytes).map_err(fatal);
        }
        let offset = if self.flags.contains(Fdflags::APPEND) { None } else { Some(self.position) };
        self.position = self.file()?.write(offset, bytes)?;
        Ok(())
    }

    pub fn seek(&mut self, distance: i64, whence: Whence) -> Answer<u64> {
        let file = self.file()?;
        let start = match whence {
            Whence::Set => 0,
            Whence::Cur => self.position,
            Whence::End => file.stat()?.size,
        };
        // A C library gives the result as a signed number.
        let position = start.checked_add_signed(distance).filter(|&position| i64::try_from(position).is_ok());
        self.position = position.ok_or(Errno::Inval)?;
        Ok(self.position)
    }

    /// The flags for synchronous writes are fixed when a file is opened, as on Linux.
    pub fn set_flags(&mut self, flags: Fdflags) -> Answer<()> {
        let changeable = Fdflags::APPEND | Fdflags::NONBLOCK;
        let fixed = self.flags - changeable;
        if !fixed.contains(flags - changeable) {
            return Err(Errno::Inval.into());
        }
        self.flags = fixed | flags;
        Ok(())
    }
}
