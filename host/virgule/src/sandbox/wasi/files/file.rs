//! Reading and writing a file that the gate has opened, or a device.

use std::{
    fs::FileTimes,
    io::{self, Read, Seek, SeekFrom, Write},
    sync::Arc,
};

use cap_std::fs::File;
use wasmtime_wasi::p2::{
    FsError, FsResult,
    bindings::filesystem::types::{DescriptorType, ErrorCode},
};

use super::{Stat, Times};
use crate::gate::{Gate, Lease, Place};

/// What a file was opened for.
#[derive(Clone, Copy)]
pub(in crate::sandbox::wasi) struct AccessMode {
    pub reads: bool,
    pub writes: bool,
    pub durability: Durability,
}

impl AccessMode {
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

/// The host plays these itself, and opens no device of the machine's.
#[derive(Clone, Copy, Hash)]
pub(super) enum Device {
    Null,
    Random,
}

impl Device {
    pub fn stat(self) -> Stat {
        Stat::made_up(DescriptorType::CharacterDevice, self)
    }

    fn read(self, buffer: &mut [u8]) -> FsResult<usize> {
        // Linux also cuts a read of random bytes short, and the call's clock is looked at between two.
        let length = match self {
            Self::Null => 0,
            Self::Random => buffer.len().min(32 << 20),
        };
        getrandom::fill(&mut buffer[..length]).map_err(|_| ErrorCode::Io)?;
        Ok(length)
    }
}

pub(in crate::sandbox::wasi) struct OpenFile {
    backing: Backing,
    pub access: AccessMode,
}

enum Backing {
    /// One guest uses it, from one thread, so seeking before each access is safe.
    Disk {
        file: File,
        place: Place,
        gate: Arc<Gate>,
        _lease: Lease,
    },
    Device(Device),
}

impl OpenFile {
    pub(super) fn on_disk(file: File, place: Place, access: AccessMode, gate: Arc<Gate>, lease: Lease) -> Self {
        Self { backing: Backing::Disk { file, place, gate, _lease: lease }, access }
    }

    pub(super) fn of_device(device: Device, access: AccessMode) -> Self {
        Self { backing: Backing::Device(device), access }
    }

    pub fn kind(&self) -> DescriptorType {
        match self.backing {
            Backing::Disk { .. } => DescriptorType::RegularFile,
            Backing::Device(_) => DescriptorType::CharacterDevice,
        }
    }

    pub fn require_reading(&self) -> FsResult<()> {
        if self.access.reads { Ok(()) } else { Err(ErrorCode::BadDescriptor.into()) }
    }

    pub fn require_writing(&self) -> FsResult<()> {
        if self.access.writes { Ok(()) } else { Err(ErrorCode::BadDescriptor.into()) }
    }

    /// Gives the number of bytes read, which for a file is less than `buffer` holds only at its end.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> FsResult<usize> {
        self.require_reading()?;
        let mut file = match &self.backing {
            Backing::Disk { file, .. } => file,
            Backing::Device(device) => return device.read(buffer),
        };
        file.seek(SeekFrom::Start(offset))?;
        let mut filled = 0;
        while filled < buffer.len() {
            match file.read(&mut buffer[filled..]) {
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
        let Backing::Disk { file, gate, .. } = &self.backing else { return Ok(0) };
        let mut file = file;
        let end = file.seek(SeekFrom::End(0))?;
        let offset = offset.unwrap_or(end);

        // The gap before a far offset counts as written, since some file systems fill it.
        let gap = offset.saturating_sub(end);
        gate.spend(gap.saturating_add(bytes.len() as u64)).map_err(FsError::trap)?;

        if offset != end {
            file.seek(SeekFrom::Start(offset))?;
        }
        file.write_all(bytes)?;
        self.sync(self.access.durability)?;
        Ok(offset + bytes.len() as u64)
    }

    pub fn sync(&self, durability: Durability) -> FsResult<()> {
        let Backing::Disk { file, .. } = &self.backing else { return Ok(()) };
        match durability {
            // Windows refuses to flush a file that is open only for reading.
            _ if !self.access.writes => Ok(()),
            Durability::None => Ok(()),
            Durability::Data => Ok(file.sync_data()?),
            Durability::DataAndMetadata => Ok(file.sync_all()?),
        }
    }

    pub fn stat(&self) -> FsResult<Stat> {
        match &self.backing {
            Backing::Disk { file, .. } => Ok(Stat::of(&file.metadata()?)),
            Backing::Device(device) => Ok(device.stat()),
        }
    }

    pub fn resize(&self, size: u64) -> FsResult<()> {
        self.require_writing()?;
        let Backing::Disk { file, gate, .. } = &self.backing else { return Err(ErrorCode::Invalid.into()) };
        let growth = size.saturating_sub(file.metadata()?.len());
        gate.spend(growth).map_err(FsError::trap)?;
        Ok(file.set_len(size)?)
    }

    pub(super) fn set_times(&self, times: Times) -> FsResult<()> {
        let Backing::Disk { file, place, gate, .. } = &self.backing else { return Ok(()) };
        if !self.access.writes {
            return Ok(gate.set_times(place, times)?);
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
        Ok(file.try_clone()?.into_std().set_times(times)?)
    }
}
