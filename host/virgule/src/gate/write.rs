//! Changing files.

use std::{io, sync::atomic::Ordering};

use super::{FileError, Gate, Kind, Need, Place, Refusal, resolve::LinkMode, tree::permissions_to_keep};
use crate::{AccessKind, Limit, Result};

/// What a new file or folder costs beside its contents: about one block of the disk.
const ENTRY_COST: u64 = 4096;

impl Gate {
    /// Replaces the file in one step, making its folders. It keeps its permissions.
    pub fn write(&self, place: &Place, contents: &[u8]) -> Result<(), FileError> {
        // A write that is refused must not use up the limit, and one past the limit must make no folder.
        if let Err(refusal) = self.allows(place.area, &place.path, Need::Write) {
            return Err(self.refuse(place.shown(), Need::Write, &refusal));
        }
        self.spend(contents.len() as u64)?;

        let found = self.reach(place, Need::Write, LinkMode::Creating)?;
        let permissions = match &found.metadata {
            Some(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Some(old) if !old.is_file() => return Err(self.refuse(place.shown(), Need::Write, &Refusal::Special)),
            // A rename would not notice that the file is marked read-only.
            Some(old) if old.permissions().readonly() => return Err(io::ErrorKind::PermissionDenied.into()),
            Some(old) => Some(permissions_to_keep(old)),
            None => {
                self.spend_on_entry()?;
                None
            }
        };

        found.parent.replace_file(found.name(), &mut &*contents, permissions)?;
        self.record(AccessKind::Write, place.area, &found.path);
        Ok(())
    }

    /// Removes a file, a link or an empty folder; with `only`, just that kind, where a link is a file.
    pub fn remove(&self, place: &Place, only: Option<Kind>) -> Result<(), FileError> {
        let found = self.reach_to_remove(place)?;
        let Some(old) = &found.metadata else { return Err(FileError::NotFound) };
        // The gate holds its roots open.
        if found.path.is_empty() {
            return Err(io::ErrorKind::ResourceBusy.into());
        }

        match only {
            Some(Kind::File) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Some(Kind::Folder) if !old.is_dir() => return Err(io::ErrorKind::NotADirectory.into()),
            _ if old.is_dir() => found.parent.remove_folder(found.name())?,
            _ if old.is_file() || old.is_symlink() => found.parent.remove_file(found.name())?,
            _ => return Err(self.refuse(place.shown(), Need::Write, &Refusal::Special)),
        }
        self.record(AccessKind::Remove, place.area, &found.path);
        Ok(())
    }

    /// Counts bytes that are about to be written.
    pub fn spend(&self, bytes: u64) -> Result<()> {
        let limit = self.context.limits.get(Limit::Written);
        let add = |total: u64| total.checked_add(bytes).filter(|&total| total <= limit);
        let added = self.context.written.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
        added.map(drop).map_err(|_| self.context.exceeded(Limit::Written, "the writing"))
    }

    pub(super) fn spend_on_entry(&self) -> Result<()> {
        self.spend(ENTRY_COST)
    }
}
