//! The file system that both versions of WASI show. It gives the gate's operations their POSIX meaning, and grants nothing.
//!
//! An open folder is only a [`Place`], so each use of it meets the policy afresh. An open file is the handle that the
//! gate opened. Errors are those of WASI 0.2, which convert to preview 1's.

mod file;
mod listing;
mod metadata;
mod path;

use std::{io, sync::Arc};

pub(super) use file::{Access, Durability, OpenFile};
pub(super) use listing::Listing;
pub(super) use metadata::{Stat, Times};
use path::Ending;
use wasmtime_wasi::p2::{
    FsError, FsResult,
    bindings::filesystem::types::{ErrorCode, OpenFlags},
};

use crate::gate::{FileError, Gate, Kind, Place, Writing};

/// What a descriptor stands for.
pub(super) enum Node {
    Folder(Folder),
    File(Arc<OpenFile>),
}

pub(super) struct Folder {
    place: Place,
    /// What it held when the guest last started to read it.
    pub listing: Option<Arc<Listing>>,
}

impl Folder {
    fn at(place: Place) -> Self {
        Self { place, listing: None }
    }
}

/// How a guest asks to open a path.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub follows_link: bool,
    pub flags: OpenFlags,
    pub access: Access,
}

/// One guest's files.
pub(in crate::sandbox) struct Files {
    gate: Arc<Gate>,
}

impl Files {
    pub fn new(gate: Arc<Gate>) -> Self {
        Self { gate }
    }

    /// The folders that a guest starts with, and their paths.
    pub(super) fn preopens(&self) -> Vec<(Folder, String)> {
        self.gate.mounts().into_iter().map(|(root, path)| (Folder::at(root), path)).collect()
    }

    pub(super) fn open(&self, base: &Folder, path: &str, opening: Opening) -> FsResult<Node> {
        let Opening { follows_link, flags, access } = opening;
        let place = self.place_in(base, path)?;
        let names_folder = Ending::of(path).names_folder();

        // A program that removes a tree asks not to follow, so that it stops at a link.
        let stops_at_link = !follows_link && !names_folder && !flags.contains(OpenFlags::EXCLUSIVE);
        if stops_at_link && self.gate.is_link(&place) {
            // A link to a hidden file answers with the refusal.
            self.gate.stat(&place)?;
            return Err(ErrorCode::Loop.into());
        }

        let (create, truncate) = (flags.contains(OpenFlags::CREATE), flags.contains(OpenFlags::TRUNCATE));
        let changes = access.writes || create || truncate;
        let wants_folder = names_folder || flags.contains(OpenFlags::DIRECTORY);
        if wants_folder || !changes {
            match self.gate.probe(&place)?.is_dir() {
                true if changes => return Err(ErrorCode::IsDirectory.into()),
                true => return Ok(Node::Folder(Folder::at(place))),
                false if wants_folder => return Err(ErrorCode::NotDirectory.into()),
                false => {}
            }
        }

        let lease = self.gate.lease().map_err(FsError::trap)?;
        let file = if changes {
            let exclusive = create && flags.contains(OpenFlags::EXCLUSIVE);
            self.gate.open_to_write(&place, Writing { create, truncate, exclusive })?
        } else {
            self.gate.open_to_read(&place)?.0
        };
        Ok(Node::File(Arc::new(OpenFile::new(file, place, access, Arc::clone(&self.gate), lease))))
    }

    pub(super) fn stat(&self, node: &Node) -> FsResult<Stat> {
        match node {
            Node::Folder(folder) => self.stat_folder(folder),
            Node::File(file) => file.stat(),
        }
    }

    pub(super) fn stat_folder(&self, folder: &Folder) -> FsResult<Stat> {
        Ok(Stat::of(&self.gate.stat(&folder.place)?))
    }

    pub(super) fn stat_at(&self, base: &Folder, path: &str, follows_link: bool) -> FsResult<Stat> {
        let place = self.place_in(base, path)?;
        let names_folder = Ending::of(path).names_folder();
        let metadata =
            if follows_link || names_folder { self.gate.probe(&place)? } else { self.gate.stat_link(&place)? };
        if names_folder && !metadata.is_dir() {
            return Err(ErrorCode::NotDirectory.into());
        }
        Ok(Stat::of(&metadata))
    }

    pub(super) fn list(&self, folder: &Folder) -> FsResult<Listing> {
        Listing::of(&self.gate, &folder.place)
    }

    pub(super) fn set_times(&self, node: &Node, times: Times) -> FsResult<()> {
        match node {
            Node::Folder(folder) => Ok(self.gate.set_times(&folder.place, times)?),
            Node::File(file) => file.set_times(times),
        }
    }

    pub(super) fn set_times_at(&self, base: &Folder, path: &str, times: Times) -> FsResult<()> {
        let place = self.place_in(base, path)?;
        if Ending::of(path).names_folder() {
            self.stat_at(base, path, true)?;
        }
        Ok(self.gate.set_times(&place, times)?)
    }

    pub(super) fn link_target(&self, base: &Folder, path: &str) -> FsResult<String> {
        let place = self.place_in(base, path)?;
        if Ending::of(path).names_folder() {
            // `link/` names what the link leads to, and that is no link.
            self.stat_at(base, path, true)?;
            return Err(ErrorCode::Invalid.into());
        }
        Ok(self.gate.link_target(&place)?)
    }

    pub(super) fn create_folder(&self, base: &Folder, path: &str) -> FsResult<()> {
        Ok(self.gate.create_folder(&self.place_in(base, path)?)?)
    }

    pub(super) fn remove_folder(&self, base: &Folder, path: &str) -> FsResult<()> {
        let place = self.place_in(base, path)?;
        if Ending::of(path) == Ending::Dot {
            return Err(ErrorCode::Invalid.into());
        }
        Ok(self.gate.remove(&place, Some(Kind::Folder))?)
    }

    pub(super) fn remove_file(&self, base: &Folder, path: &str) -> FsResult<()> {
        let place = self.place_in(base, path)?;
        if Ending::of(path).names_folder() {
            self.require_folder(&place)?;
            return Err(ErrorCode::IsDirectory.into());
        }
        Ok(self.gate.remove(&place, Some(Kind::File))?)
    }

    pub(super) fn rename(&self, old_base: &Folder, old: &str, new_base: &Folder, new: &str) -> FsResult<()> {
        let (from, to) = (self.place_in(old_base, old)?, self.place_in(new_base, new)?);
        let endings = [Ending::of(old), Ending::of(new)];
        if endings.contains(&Ending::Dot) {
            return Err(ErrorCode::Busy.into());
        }
        if endings.contains(&Ending::Slash) {
            self.require_folder(&from)?;
        }
        Ok(self.gate.rename(&from, &to)?)
    }

    /// Guests make no links, so this always fails.
    pub(super) fn link(&self, base: &Folder, path: &str) -> FsResult<()> {
        Err(self.gate.refuse_link(&self.place_in(base, path)?).into())
    }

    /// A link to a folder is not enough, since it is the link that would be removed or moved.
    fn require_folder(&self, place: &Place) -> FsResult<()> {
        if self.gate.stat_link(place)?.is_dir() { Ok(()) } else { Err(ErrorCode::NotDirectory.into()) }
    }

    fn place_in(&self, base: &Folder, path: &str) -> FsResult<Place> {
        path::check(path)?;
        Ok(self.gate.join(&base.place, path)?)
    }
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
        io::ErrorKind::ResourceBusy => ErrorCode::Busy,
        io::ErrorKind::CrossesDevices => ErrorCode::CrossDevice,
        _ => cause.into(),
    }
}
