//! The file system that both versions of WASI show. It gives the gate's operations their POSIX meaning, and grants nothing.
//!
//! An open folder is only a [`Place`], so each use of it meets the policy afresh. An open file is the handle that the
//! gate opened. Errors are those of WASI 0.2, which convert to preview 1's.

mod file;
mod listing;
mod location;
mod metadata;
mod path;
mod tree;

use std::{io, sync::Arc};

use file::Device;
pub(super) use file::{AccessMode, Durability, OpenFile};
pub(super) use listing::FolderListing;
pub(super) use location::Folder;
use location::PathTarget;
pub(super) use metadata::{Stat, Times};
use path::Ending;
use tree::Intent;
pub(crate) use tree::Tree;
use wasmtime_wasi::p2::{
    FsError, FsResult,
    bindings::filesystem::types::{DescriptorType, ErrorCode, OpenFlags},
};

use crate::gate::{FileError, Gate, Kind, Place, Writing};

/// What a descriptor stands for.
pub(super) enum Node {
    Folder(Folder),
    File(Arc<OpenFile>),
}

/// How a guest asks to open a path.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub follows_link: bool,
    pub flags: OpenFlags,
    pub access: AccessMode,
}

impl Opening {
    fn changes(self) -> bool {
        self.access.writes || self.flags.intersects(OpenFlags::CREATE | OpenFlags::TRUNCATE)
    }

    fn is_exclusive(self) -> bool {
        self.flags.contains(OpenFlags::CREATE | OpenFlags::EXCLUSIVE)
    }
}

/// One guest's files.
pub(in crate::sandbox) struct Files {
    gate: Arc<Gate>,
    /// `None` unless the program has `command-line: true`.
    tree: Option<Arc<Tree>>,
}

impl Files {
    pub fn new(gate: Arc<Gate>, tree: Option<Arc<Tree>>) -> Self {
        Self { gate, tree }
    }

    pub(super) fn open(&self, base: &Folder, path: &str, opening: Opening) -> FsResult<Node> {
        let intent = if opening.changes() { Intent::Change } else { Intent::Look };
        let names_folder = Ending::of(path).names_folder();
        match self.locate(base, path, intent)? {
            PathTarget::Place(place) => self.open_place(place, names_folder, opening),
            _ if opening.is_exclusive() => Err(ErrorCode::Exist.into()),
            PathTarget::Passage(_) if opening.changes() => Err(ErrorCode::IsDirectory.into()),
            PathTarget::Passage(path) => Ok(Node::Folder(Folder::passage(path))),
            PathTarget::Device(_) if names_folder || opening.flags.contains(OpenFlags::DIRECTORY) => {
                Err(ErrorCode::NotDirectory.into())
            }
            PathTarget::Device(device) => Ok(Node::File(Arc::new(OpenFile::of_device(device, opening.access)))),
        }
    }

    fn open_place(&self, place: Place, names_folder: bool, opening: Opening) -> FsResult<Node> {
        let Opening { follows_link, flags, access } = opening;

        // A program that removes a tree asks not to follow, so that it stops at a link.
        let stops_at_link = !follows_link && !names_folder && !flags.contains(OpenFlags::EXCLUSIVE);
        if stops_at_link && self.gate.is_link(&place) {
            // A link to a hidden file answers with the refusal.
            self.gate.stat(&place)?;
            return Err(ErrorCode::Loop.into());
        }

        let changes = opening.changes();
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
            let (create, truncate) = (flags.contains(OpenFlags::CREATE), flags.contains(OpenFlags::TRUNCATE));
            self.gate.open_to_write(&place, Writing { create, truncate, exclusive: opening.is_exclusive() })?
        } else {
            self.gate.open_to_read(&place)?.0
        };
        Ok(Node::File(Arc::new(OpenFile::on_disk(file, place, access, Arc::clone(&self.gate), lease))))
    }

    pub(super) fn stat(&self, node: &Node) -> FsResult<Stat> {
        match node {
            Node::Folder(folder) => self.stat_folder(folder),
            Node::File(file) => file.stat(),
        }
    }

    pub(super) fn stat_folder(&self, folder: &Folder) -> FsResult<Stat> {
        self.stat_at(folder, ".", true)
    }

    pub(super) fn stat_at(&self, base: &Folder, path: &str, follows_link: bool) -> FsResult<Stat> {
        let names_folder = Ending::of(path).names_folder();
        let stat = match self.locate(base, path, Intent::Look)? {
            PathTarget::Place(place) if follows_link || names_folder => Stat::of(&self.gate.probe(&place)?),
            PathTarget::Place(place) => Stat::of(&self.gate.stat_link(&place)?),
            PathTarget::Device(device) => device.stat(),
            PathTarget::Passage(path) => Stat::made_up(DescriptorType::Directory, path),
        };
        if names_folder && stat.kind != DescriptorType::Directory {
            return Err(ErrorCode::NotDirectory.into());
        }
        Ok(stat)
    }

    pub(super) fn list(&self, folder: &Folder) -> FsResult<FolderListing> {
        match (self.locate(folder, ".", Intent::Look)?, &self.tree) {
            (PathTarget::Place(place), _) => FolderListing::of(&self.gate, &place),
            (PathTarget::Passage(path), Some(tree)) => {
                // A path that was named for writing need not exist yet.
                let names = tree.names_in(&path).into_iter();
                let entries = names.filter_map(|name| Some((name, self.stat_at(folder, name, true).ok()?)));
                FolderListing::of_stats(&self.gate, entries)
            }
            _ => Err(ErrorCode::NotDirectory.into()),
        }
    }

    pub(super) fn set_times(&self, node: &Node, times: Times) -> FsResult<()> {
        match node {
            Node::Folder(folder) => self.set_times_at(folder, ".", times),
            Node::File(file) => file.set_times(times),
        }
    }

    pub(super) fn set_times_at(&self, base: &Folder, path: &str, times: Times) -> FsResult<()> {
        let place = self.place_to_change(base, path)?;
        if Ending::of(path).names_folder() {
            self.stat_at(base, path, true)?;
        }
        Ok(self.gate.set_times(&place, times)?)
    }

    pub(super) fn link_target(&self, base: &Folder, path: &str) -> FsResult<String> {
        match self.locate(base, path, Intent::Look)? {
            PathTarget::Place(place) if !Ending::of(path).names_folder() => Ok(self.gate.link_target(&place)?),
            // `link/` names what the link leads to, and that is no link.
            _ => self.stat_at(base, path, true).and(Err(ErrorCode::Invalid.into())),
        }
    }

    pub(super) fn create_folder(&self, base: &Folder, path: &str) -> FsResult<()> {
        match self.locate(base, path, Intent::Change)? {
            PathTarget::Place(place) => Ok(self.gate.create_folder(&place)?),
            PathTarget::Device(_) | PathTarget::Passage(_) => Err(ErrorCode::Exist.into()),
        }
    }

    pub(super) fn remove_folder(&self, base: &Folder, path: &str) -> FsResult<()> {
        let place = self.place_to_change(base, path)?;
        if Ending::of(path) == Ending::Dot {
            return Err(ErrorCode::Invalid.into());
        }
        Ok(self.gate.remove(&place, Some(Kind::Folder))?)
    }

    pub(super) fn remove_file(&self, base: &Folder, path: &str) -> FsResult<()> {
        let place = self.place_to_change(base, path)?;
        if Ending::of(path).names_folder() {
            self.require_folder(&place)?;
            return Err(ErrorCode::IsDirectory.into());
        }
        Ok(self.gate.remove(&place, Some(Kind::File))?)
    }

    pub(super) fn rename(&self, old_base: &Folder, old: &str, new_base: &Folder, new: &str) -> FsResult<()> {
        let (from, to) = (self.place_to_change(old_base, old)?, self.place_to_change(new_base, new)?);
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
        Err(self.gate.refuse_link(&self.place_to_change(base, path)?).into())
    }

    /// A link to a folder is not enough, since it is the link that would be removed or moved.
    fn require_folder(&self, place: &Place) -> FsResult<()> {
        if self.gate.stat_link(place)?.is_dir() { Ok(()) } else { Err(ErrorCode::NotDirectory.into()) }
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
        io::ErrorKind::DirectoryNotEmpty => ErrorCode::NotEmpty,
        io::ErrorKind::StorageFull => ErrorCode::InsufficientSpace,
        io::ErrorKind::ResourceBusy => ErrorCode::Busy,
        io::ErrorKind::CrossesDevices => ErrorCode::CrossDevice,
        _ => cause.into(),
    }
}
