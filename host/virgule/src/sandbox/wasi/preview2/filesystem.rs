//! `wasi:filesystem`, apart from the methods of `descriptor`.

use std::{io, sync::Arc};

use wasmtime::{Result, component::Resource};
use wasmtime_wasi::p2::{
    FsError, FsResult,
    bindings::filesystem::{
        preopens,
        types::{self, Descriptor, DirectoryEntry, DirectoryEntryStream, ErrorCode, HostDirectoryEntryStream},
    },
};

use crate::{
    gate::Lease,
    sandbox::{
        guest::Guest,
        wasi::files::{FolderListing, Node},
    },
};

/// What a `directory-entry-stream` stands for.
pub(super) struct Entries {
    pub listing: Arc<FolderListing>,
    pub next: usize,
    pub _lease: Lease,
}

/// The bindings name the stock implementation's types. A handle is only an index into the table,
/// which checks the real type at each use.
pub(super) fn retype<From: 'static, To: 'static>(handle: &Resource<From>) -> Resource<To> {
    if handle.owned() { Resource::new_own(handle.rep()) } else { Resource::new_borrow(handle.rep()) }
}

impl preopens::Host for Guest {
    fn get_directories(&mut self) -> Result<Vec<(Resource<Descriptor>, String)>> {
        let preopens = self.files.preopens().into_iter();
        preopens.map(|(folder, path)| Ok((retype(&self.table.push(Node::Folder(folder))?), path))).collect()
    }
}

impl types::Host for Guest {
    fn convert_error_code(&mut self, error: FsError) -> Result<ErrorCode> {
        error.downcast()
    }

    fn filesystem_error_code(&mut self, error: Resource<wasmtime::Error>) -> Result<Option<ErrorCode>> {
        let error = self.table.get(&error)?;
        let of_system = || error.downcast_ref::<io::Error>().map(ErrorCode::from);
        Ok(error.downcast_ref::<ErrorCode>().copied().or_else(of_system))
    }
}

impl HostDirectoryEntryStream for Guest {
    async fn read_directory_entry(
        &mut self,
        stream: Resource<DirectoryEntryStream>,
    ) -> FsResult<Option<DirectoryEntry>> {
        let Entries { listing, next, .. } = self.table.get_mut(&retype(&stream))?;
        let Some(entry) = listing.entries.get(*next) else { return Ok(None) };
        *next += 1;
        Ok(Some(DirectoryEntry { type_: entry.kind, name: entry.name.clone() }))
    }

    fn drop(&mut self, stream: Resource<DirectoryEntryStream>) -> Result<()> {
        Ok(self.table.delete::<Entries>(retype(&stream)).map(drop)?)
    }
}
