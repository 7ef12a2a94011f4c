//! Reading and writing a file that the gate has opened.

use std::{
    fs::FileTimes,
    io::{self, Read, Seek, SeekFrom, Write},
    sync::Arc,
};

use cap_std::fs::File;
use wasmtime_wasi::p2::{FsError, FsResult, bindings::filesystem::types::ErrorCode};

use super::{Stat, Times};
use crate::gate::{Gate, Lease, Place};

/// What a file was opened for.
#[derive(Clone, Copy)]
pub(in crate::sandbox::wasi) struct Access {
    pub reads: bool,
    pub writes: bool,
    pub durability: Durability,
}

impl Access {
    /// A file that is opened for nothing can be read, as with `O_RDONLY`, which is no flag at all.
    pub fn new(reads: bool, writes: bool, durability: Durability) -> Self {
        Self { reads: reads || !writes, writes, durability }
    }
}

/// How much must be on the disk before a write returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sandbox::wasi) enum Durability {
    None,
    /// `O_DSYNC`.
    Data,
    /// `O_SYNC`.
    DataAndMetadata,
}

/// One guest uses it, from one thread, so seeking before each access is safe.
pub(in crate::sandbox::wasi) struct OpenFile {
    file: File,
    place: Place,
    pub access: Access,
    gate: Arc<Gate>,
    _lease: Lease,
}

impl OpenFile {
    pub(super) fn new(file: File, place: Place, access: Access, gate: Arc<Gate>, lease: Lease) -> Self {
        Self { file, place, access, gate, _lease: lease }
    }

    pub fn require_reading(&self) -> FsResult<()> {
        if self.access.reads { Ok(()) } else { Err(ErrorCode::BadDescriptor.into()) }
    }

    pub fn require_writing(&self) -> FsResult<()> {
        if self.access.writes { Ok(()) } else { Err(ErrorCode::BadDescriptor.into()) }
    }

    /// Gives the number of bytes read, which is less than `buffer` holds only at the end of the file.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> FsResult<usize> {
        self.require_reading()?;
        (&self.file).seek(SeekFrom::Start(offset))?;
        let mut filled = 0;
        while filled < buffer.len() {
            match (&self.file).read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause.into()),
            }
        }
        Ok(filled)
    }

    /// Writes all of `bytes`, and gives the offset after them. With no `offset`, it appends.
    pub fn write(&self, offset: Option<u64>, bytes: &[u8]) -> FsResult<u64> {
        self.require_writing()?;
        let end = (&self.file).seek(SeekFrom::End(0))?;
        let offset = offset.unwrap_or(end);

        // The gap before a far offset counts as written, since some file systems fill it.
        let gap = offset.saturating_sub(end);
        self.gate.spend(gap.saturating_add(bytes.len() as u64)).map_err(FsError::trap)?;

        if offset != end {
            (&self.file).seek(SeekFrom::Start(offset))?;
        }
        (&self.file).write_all(bytes)?;
        self.sync(self.access.durability)?;
        Ok(offset + bytes.len() as u64)
    }

    pub fn sync(&self, durability: Durability) -> FsResult<()> {
        match durability {
            // Windows refuses to flush a file that is open only for reading.
            _ if !self.access.writes => Ok(()),
            Durability::None => Ok(()),
            Durability::Data => Ok(self.file.sync_data()?),
            Durability::DataAndMetadata => Ok(self.file.sync_all()?),
        }
    }

    pub fn stat(&self) -> FsResult<Stat> {
        Ok(Stat::of(&self.file.metadata()?))
    }

    pub fn resize(&self, size: u64) -> FsResult<()> {
        self.require_writing()?;
        let growth = size.saturating_sub(self.file.metadata()?.len());
        self.gate.spend(growth).map_err(FsError::trap)?;
        Ok(self.file.set_len(size)?)
    }

    pub(super) fn set_times(&self, times: Times) -> FsResult<()> {
        if !self.access.writes {
            return Ok(self.gate.set_times(&self.place, times)?);
        }
        // It may have been renamed since, and the right to write it is settled.
        let [accessed, modified] = times;
        let mut times = FileTimes::new();
        if let Some(time) = accessed {
            times = times.set_accessed(time);
        }
        if let Some(time) = modified {
            times = times.set_modified(time);
        }
        Ok(self.file.try_clone()?.into_std().set_times(times)?)
    }
}
