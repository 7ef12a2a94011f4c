//! `wasi:filesystem` as a translation to the file gate. It decides nothing itself.
//!
//! A folder's descriptor is only a [`Place`], so each use of it meets the policy afresh. A file's
//! is the handle that the gate opened.

mod descriptor;
mod file;
mod listing;
mod metadata;

use std::{io, sync::Arc};

use file::OpenFile;
use wasmtime::{Result, component::Resource};
use wasmtime_wasi::p2::{
    FsError, FsResult,
    bindings::filesystem::{
        preopens,
        types::{self, Descriptor, ErrorCode},
    },
};

use crate::{
    gate::{FileError, Place},
    sandbox::guest::Guest,
};

/// What a `descriptor` stands for.
enum Node {
    Folder(Place, Option<Arc<listing::Snapshot>>),
    File(Arc<OpenFile>),
}

/// The bindings name the stock implementation's types. A handle is only an index into the table,
/// which checks the real type at each use.
fn retype<From: 'static, To: 'static>(handle: &Resource<From>) -> Resource<To> {
    if handle.owned() { Resource::new_own(handle.rep()) } else { Resource::new_borrow(handle.rep()) }
}

impl From<FileError> for FsError {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Denied(_) => ErrorCode::Access.into(),
            FileError::NotFound => ErrorCode::NoEntry.into(),
            FileError::TooLarge(_) => ErrorCode::FileTooLarge.into(),
            FileError::Io(cause) => code_of(cause).into(),
            FileError::Fatal(error) => Self::trap(error),
        }
    }
}

/// The stock conversion knows few errors that carry no number of the system's.
fn code_of(cause: io::Error) -> ErrorCode {
    match cause.kind() {
        io::ErrorKind::IsADirectory => ErrorCode::IsDirectory,
        io::ErrorKind::NotADirectory => ErrorCode::NotDirectory,
        _ => cause.into(),
    }
}

impl Guest {
    /// A full table is a limit, and ends the call.
    fn keep<T: Send + 'static, Handle: 'static>(&mut self, value: T) -> FsResult<Resource<Handle>> {
        Ok(retype(&self.table.push(value).map_err(FsError::trap)?))
    }
}

impl preopens::Host for Guest {
    fn get_directories(&mut self) -> Result<Vec<(Resource<Descriptor>, String)>> {
        let mounts = self.gate.mounts().into_iter();
        mounts.map(|(root, point)| Ok((retype(&self.table.push(Node::Folder(root, None))?), point))).collect()
    }
}

impl types::Host for Guest {
    fn convert_error_code(&mut self, error: FsError) -> Result<ErrorCode> {
        error.downcast()
    }

    fn filesystem_error_code(&mut self, error: Resource<wasmtime::Error>) -> Result<Option<ErrorCode>> {
        Ok(self.table.get(&error)?.downcast_ref::<io::Error>().map(ErrorCode::from))
    }
}
