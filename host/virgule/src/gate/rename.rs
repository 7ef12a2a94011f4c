//! Renaming, which writes to both ends, and to all that a folder holds.

use std::io;

use cap_fs_ext::MetadataExt;
use cap_std::fs::Metadata;

use super::{
    Area, FileError, Gate, Need, Place, Refusal,
    place::concat,
    resolve::{LinkMode, Stop},
    tree::{Purpose, TreeEntry, TreeFolder, permissions_to_keep},
};
use crate::{AccessKind, Limit};

/// One thing's old and new path, each from the root of its area.
type Ends<'a> = [(Area, &'a str); 2];

impl Gate {
    pub fn rename(&self, from: &Place, to: &Place) -> Result<(), FileError> {
        let old = self.reach_to_remove(from)?;
        let is_folder = old.metadata.as_ref().is_some_and(Metadata::is_dir);
        let new = self.reach(to, if is_folder { Need::MakeFolder } else { Need::Write }, LinkMode::ToLink)?;
        let refuse = |place: &Place, refusal| Err(self.refuse(place.shown(), Need::Write, &refusal));
        match (&old.metadata, &new.metadata) {
            (None, _) => return Err(FileError::NotFound),
            _ if old.path.is_empty() || new.path.is_empty() => return Err(io::ErrorKind::ResourceBusy.into()),
            // In another folder it would lead somewhere else.
            (Some(link), _) if link.is_symlink() => return refuse(from, Refusal::MakesLink),
            (Some(other), _) if !other.is_file() && !other.is_dir() => return refuse(from, Refusal::Special),
            (_, Some(other)) if !other.is_file() && !other.is_dir() && !other.is_symlink() => {
                return refuse(to, Refusal::Special);
            }
            (Some(folder), _) if folder.is_dir() => {
                let ends = [(from.area, &*old.path), (to.area, &*new.path)];
                self.check_contents(&old.parent.open_folder(old.name())?, ends, 0)
                    .map_err(|stop| self.report(from, Need::Write, stop))?;
            }
            (_, Some(replaced)) if replaced.is_file() && replaced.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            // WASI cannot set a mode, so a program that replaces a file this way could not keep it.
            (Some(file), Some(replaced)) if replaced.is_file() && file.nlink() == 1 => {
                let (file, _) =
                    self.open_found(&old, Purpose::SetMode).map_err(|stop| self.report(from, Need::Write, stop))?;
                file.set_permissions(permissions_to_keep(replaced))?;
            }
            _ => {}
        }
        old.parent.rename(old.name(), &new.parent, new.name())?;
        self.record(AccessKind::Remove, from.area, &old.path);
        self.record(AccessKind::Write, to.area, &new.path);
        Ok(())
    }

    /// Moving a folder would carry a hidden file to where it can be read, or put a file where none may go.
    fn check_contents(&self, folder: &TreeFolder<'_>, ends: Ends<'_>, depth: usize) -> Result<(), Stop> {
        if depth > self.context.limits.size(Limit::FolderDepth) {
            return Err(self.over_limit(Limit::FolderDepth, "the depth of a renamed folder").into());
        }
        for entry in folder.entries()? {
            self.context.check()?;
            let TreeEntry { kind, name, .. } = entry?;
            let name =
                name.to_str().filter(|_| kind.is_file() || kind.is_dir()).ok_or(Stop::Refused(Refusal::Contents))?;
            let [old, new] = ends.map(|(_, path)| concat(path, name));
            let inner = [(ends[0].0, &*old), (ends[1].0, &*new)];
            let need = if kind.is_dir() { Need::MakeFolder } else { Need::Write };
            if inner.iter().any(|&(area, path)| self.allows(area, path, need).is_err()) {
                return Err(Stop::Refused(Refusal::Contents));
            }
            if kind.is_dir() {
                self.check_contents(&folder.open_folder(name)?, inner, depth + 1)?;
            }
        }
        Ok(())
    }
}
