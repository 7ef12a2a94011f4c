//! Reading and writing a file that the gate has opened.

use std::{
    fs::FileTimes,
    io::{self, Read, Seek, SeekFrom, Write},
    sync::Arc,
    time::SystemTime,
};

use bytes::Bytes;
use cap_std::fs::File;
use wasmtime_wasi::p2::{InputStream, OutputStream, Pollable, StreamError, StreamResult};

use crate::{
    gate::{FileError, Gate, Lease, Place},
    sandbox::wasi::stdio::WRITE_PERMIT,
};

/// The most that one read returns, whatever length it asks for.
const MAX_CHUNK: u64 = 1 << 20;

/// One guest uses it, from one thread, so seeking before each access is safe.
pub(super) struct OpenFile {
    pub file: File,
    pub place: Place,
    pub writable: bool,
    pub gate: Arc<Gate>,
    pub _lease: Lease,
}

impl OpenFile {
    /// Empty only at the end of the file, or for a `length` of 0.
    pub fn read(&self, offset: u64, length: u64) -> io::Result<Vec<u8>> {
        let length = length.min(MAX_CHUNK);
        let mut bytes = Vec::with_capacity(length.min(64 << 10) as usize);
        (&self.file).seek(SeekFrom::Start(offset))?;
        (&self.file).take(length).read_to_end(&mut bytes).map(|_| bytes)
    }

    /// With no `offset`, it appends. The gap before a far offset counts as written.
    pub fn write(&self, offset: Option<u64>, bytes: &[u8]) -> Result<(), FileError> {
        let end = (&self.file).seek(SeekFrom::End(0))?;
        let offset = offset.unwrap_or(end);
        self.gate.spend(offset.saturating_sub(end).saturating_add(bytes.len() as u64))?;
        (&self.file).seek(SeekFrom::Start(offset))?;
        Ok((&self.file).write_all(bytes)?)
    }

    pub fn set_times(&self, times: [Option<SystemTime>; 2]) -> Result<(), FileError> {
        if !self.writable {
            return self.gate.set_times(&self.place, times);
        }
        // It may have been renamed since, and the right to write it is settled.
        let [accessed, modified] = times;
        let times = accessed.into_iter().fold(FileTimes::new(), FileTimes::set_accessed);
        Ok(self.file.try_clone()?.into_std().set_times(modified.into_iter().fold(times, FileTimes::set_modified))?)
    }

    pub fn resize(&self, size: u64) -> Result<(), FileError> {
        self.gate.spend(size.saturating_sub(self.file.metadata()?.len()))?;
        Ok(self.file.set_len(size)?)
    }
}

/// A position in a file; `None` is its end, wherever that is by then.
pub(super) struct Cursor {
    pub file: Arc<OpenFile>,
    pub offset: Option<u64>,
}

#[async_trait::async_trait]
impl Pollable for Cursor {
    async fn ready(&mut self) {}
}

impl InputStream for Cursor {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        let offset = self.offset.unwrap_or(0);
        let bytes =
            self.file.read(offset, size as u64).map_err(|cause| StreamError::LastOperationFailed(cause.into()))?;
        self.offset = Some(offset + bytes.len() as u64);
        if bytes.is_empty() && size > 0 { Err(StreamError::Closed) } else { Ok(bytes.into()) }
    }
}

impl OutputStream for Cursor {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.file.write(self.offset, &bytes).map_err(|error| match error {
            FileError::Fatal(error) => StreamError::Trap(error.into()),
            FileError::Io(cause) => StreamError::LastOperationFailed(cause.into()),
            _ => StreamError::Closed,
        })?;
        self.offset = self.offset.map(|offset| offset + bytes.len() as u64);
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(WRITE_PERMIT)
    }
}
