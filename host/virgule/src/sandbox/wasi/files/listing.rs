//! A folder's visible entries at one moment.

use wasmtime_wasi::p2::{FsError, FsResult, bindings::filesystem::types::DescriptorType};

use super::{Stat, metadata};
use crate::gate::{Gate, Kind, Lease, Place};

pub(in crate::sandbox::wasi) struct FolderListing {
    pub entries: Vec<ListedEntry>,
    /// [`Gate::changes`] at that moment.
    pub changes: u64,
    _lease: Lease,
}

pub(in crate::sandbox::wasi) struct ListedEntry {
    pub name: String,
    pub kind: DescriptorType,
    pub inode: u64,
}

impl FolderListing {
    pub(super) fn of(gate: &Gate, folder: &Place) -> FsResult<Self> {
        let found = gate.list(folder)?;
        let lease = gate.lease_listing(found.iter().map(|entry| entry.path.as_str())).map_err(FsError::trap)?;
        let mut entries = Vec::with_capacity(found.len());
        for entry in found {
            let kind = match entry.kind {
                _ if entry.linked => DescriptorType::SymbolicLink,
                Kind::Folder => DescriptorType::Directory,
                Kind::File => DescriptorType::RegularFile,
            };
            entries.push(ListedEntry { name: entry.path, kind, inode: metadata::inode(entry.identity) });
        }
        Ok(Self { entries, changes: gate.changes(), _lease: lease })
    }

    pub(super) fn of_stats<'a>(gate: &Gate, stats: impl Iterator<Item = (&'a str, Stat)>) -> FsResult<Self> {
        let listed =
            |(name, stat): (&str, Stat)| ListedEntry { name: name.to_owned(), kind: stat.kind, inode: stat.inode };
        let entries: Vec<_> = stats.map(listed).collect();
        let lease = gate.lease_listing(entries.iter().map(|entry| entry.name.as_str())).map_err(FsError::trap)?;
        Ok(Self { entries, changes: gate.changes(), _lease: lease })
    }
}
