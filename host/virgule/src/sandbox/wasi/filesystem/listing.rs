//! Reading a folder's entries.

use std::sync::Arc;

use wasmtime::{Result, component::Resource};
use wasmtime_wasi::p2::{
    FsError, FsResult,
    bindings::filesystem::types::{DescriptorType, DirectoryEntry, DirectoryEntryStream, HostDirectoryEntryStream},
};

use super::retype;
use crate::{
    gate::{Entry, Gate, Kind, Lease, Place},
    sandbox::guest::Guest,
};

/// A folder's visible entries at one moment.
pub(super) struct Snapshot {
    entries: Vec<Entry>,
    changes: u64,
    _lease: Lease,
}

/// What a `directory-entry-stream` stands for.
pub(super) struct Listing {
    snapshot: Arc<Snapshot>,
    next: usize,
    _lease: Lease,
}

impl Listing {
    /// Reuses the descriptor's `last` snapshot while the guest has changed nothing, because the
    /// preview 1 adapter starts a folder over each time that it returns from a subfolder.
    pub fn open(gate: &Gate, folder: &Place, last: &mut Option<Arc<Snapshot>>) -> FsResult<Self> {
        let snapshot = match last.take().filter(|last| last.changes == gate.changes()) {
            Some(snapshot) => snapshot,
            None => {
                let entries = gate.list(folder)?;
                Arc::new(Snapshot {
                    _lease: gate.lease_listing(&entries).map_err(FsError::trap)?,
                    changes: gate.changes(),
                    entries,
                })
            }
        };
        Ok(Self { snapshot: Arc::clone(last.insert(snapshot)), next: 0, _lease: gate.lease().map_err(FsError::trap)? })
    }
}

impl HostDirectoryEntryStream for Guest {
    async fn read_directory_entry(
        &mut self,
        stream: Resource<DirectoryEntryStream>,
    ) -> FsResult<Option<DirectoryEntry>> {
        let Listing { snapshot, next, .. } = self.table.get_mut(&retype(&stream))?;
        let Some(entry) = snapshot.entries.get(*next) else { return Ok(None) };
        *next += 1;
        let type_ = match entry.kind {
            _ if entry.linked => DescriptorType::SymbolicLink,
            Kind::Folder => DescriptorType::Directory,
            Kind::File => DescriptorType::RegularFile,
        };
        Ok(Some(DirectoryEntry { type_, name: entry.path.clone() }))
    }

    fn drop(&mut self, stream: Resource<DirectoryEntryStream>) -> Result<()> {
        Ok(self.table.delete::<Listing>(retype(&stream)).map(drop)?)
    }
}
