//! Undoing what the kernel cannot refuse: a new file or folder with a sealed name, in a folder that may be written.
//!
//! With `out/.git/config`, a plugin would get its code run by the next `git status` in that folder.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{ProcessBounds, search::entries_of};
use crate::{Diagnostic, ErrorCode, base::disk};

/// Nobody works in a folder that lies deeper.
const MAX_DEPTH: usize = 128;

impl ProcessBounds<'_> {
    pub(super) fn is_sealed(&self, path: &Path) -> bool {
        match self.data.as_ref().and_then(|data| path.strip_prefix(data).ok()) {
            Some(inside_data) => self.protected_paths.has_sealed_name(inside_data),
            None => self.protected_paths.is_sealed(path),
        }
    }
}

/// `folders` had nothing sealed in them before the process ran, and it has ended with all that it started.
pub(super) fn rename_sealed(bounds: &ProcessBounds<'_>, folders: &[PathBuf]) -> Vec<Diagnostic> {
    let mut notes = Vec::new();
    let mut waiting: Vec<_> = folders.iter().map(|folder| (folder.clone(), 0)).collect();
    while let Some((folder, depth)) = waiting.pop() {
        // The process may have taken away the rights to look and to rename.
        disk::restore_owners_rights(&folder);
        for (name, kind) in entries_of(&folder).unwrap_or_default() {
            let path = folder.join(name);
            if bounds.is_sealed(&path) {
                notes.push(rename(&path));
            } else if kind.is_dir() && depth < MAX_DEPTH {
                waiting.push((path, depth + 1));
            }
        }
    }
    notes
}

/// It is kept, under a name that no program obeys, since it may hold the person's own work by now.
fn rename(path: &Path) -> Diagnostic {
    let mut renamed = path.to_owned();
    while renamed.symlink_metadata().is_ok() {
        renamed.as_mut_os_string().push(".refused");
    }
    let lead = format!("no command may make `{}`", path.display());
    match fs::rename(path, &renamed) {
        Ok(()) => Diagnostic::warning(ErrorCode::Denied, format!("{lead}, so it is now `{}`", renamed.display())),
        Err(cause) => Diagnostic::error(ErrorCode::Denied, format!("{lead}, and it could not be renamed: {cause}"))
            .with_fix("remove it before you work in that folder"),
    }
}
