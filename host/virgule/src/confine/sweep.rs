//! Undoing what the kernel cannot refuse: a new file or folder with a sealed or denied name, in a folder that may be written.
//!
//! With `out/.git/config`, a plugin would get its code run by the next `git status` in that folder. The host does this with
//! all of its own access, among links that the plugin has made. So it goes from handle to handle, and follows none.

use std::{
    ffi::OsStr,
    hash::{BuildHasher, RandomState},
    io,
    path::{Path, PathBuf},
};

use cap_fs_ext::DirExt;
use cap_std::fs::Dir;

use super::{ProcessBounds, hidden::MAX_DEPTH};
use crate::{Diagnostic, ErrorCode};

impl ProcessBounds<'_> {
    pub(super) fn is_sealed(&self, path: &Path) -> bool {
        match self.inside_data(path) {
            Some(inside) => self.protected_paths.has_sealed_name(inside),
            None => self.protected_paths.is_sealed(path),
        }
    }

    /// Whether a rule is against writing `path`. A bare name is about a person's files, and not about a plugin's data.
    pub(super) fn is_denied_to_write(&self, path: &Path) -> bool {
        let mut rules = self.denials.iter().filter(|rule| self.inside_data(path).is_none() || !rule.is_unanchored());
        rules.any(|rule| rule.covers_reading(path) || rule.covers_editing(path))
    }

    fn inside_data<'p>(&self, path: &'p Path) -> Option<&'p Path> {
        path.strip_prefix(self.data.as_ref()?).ok()
    }
}

/// `folders` had no such name in them before the process ran, and it has ended with all that it started.
pub(super) fn rename_forbidden(bounds: &ProcessBounds<'_>, folders: &[PathBuf]) -> Vec<Diagnostic> {
    let mut sweep = Sweep { bounds, notes: Vec::new() };
    for folder in folders {
        // If it is a folder no longer, the folder above it was writable too, and is swept in its turn.
        if let Some((parent, name)) = folder.parent().and_then(open_without_links).zip(folder.file_name())
            && parent.symlink_metadata(name).is_ok_and(|metadata| metadata.is_dir())
            && let Err(cause) = sweep.folder(&parent, name, folder, 0)
        {
            let message = format!("`{}` could not be searched for sealed names: {cause}", folder.display());
            sweep.notes.push(Diagnostic::error(ErrorCode::Io, message));
        }
    }
    sweep.notes
}

fn open_without_links(folder: &Path) -> Option<Dir> {
    let top = Dir::open_ambient_dir(folder.ancestors().last()?, cap_std::ambient_authority()).ok()?;
    folder.iter().skip(1).try_fold(top, |above, name| above.open_dir_nofollow(name).ok())
}

struct Sweep<'a> {
    bounds: &'a ProcessBounds<'a>,
    notes: Vec<Diagnostic>,
}

impl Sweep<'_> {
    fn folder(&mut self, parent: &Dir, name: &OsStr, path: &Path, depth: usize) -> io::Result<()> {
        if depth >= MAX_DEPTH {
            return Err(io::Error::other("it lies too deep"));
        }
        restore_owners_rights(parent, name)?;
        let folder = parent.open_dir_nofollow(name)?;
        let entries =
            folder.entries()?.map(|entry| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?))));

        for (name, kind) in entries.collect::<io::Result<Vec<_>>>()? {
            let path = path.join(&name);
            let shown = path.display();
            if self.bounds.is_sealed(&path) || self.bounds.is_denied_to_write(&path) {
                self.rename(&folder, &name, &format!("no command may make `{shown}`"));
            } else if kind.is_dir()
                && let Err(cause) = self.folder(&folder, &name, &path, depth + 1)
            {
                // It may hide anything, and no link to it holds once it has another name.
                self.rename(&folder, &name, &format!("`{shown}` cannot be searched for sealed names ({cause})"));
            }
        }
        Ok(())
    }

    /// It is kept, since it may hold the person's own work by now. The process cannot have guessed the new name.
    fn rename(&mut self, folder: &Dir, name: &OsStr, reason: &str) {
        let new_name = format!("refused-{:016x}", RandomState::new().hash_one(name));
        self.notes.push(match folder.rename(name, folder, &new_name) {
            Ok(()) => Diagnostic::warning(ErrorCode::Denied, format!("{reason}, so it is now named `{new_name}`")),
            Err(cause) => {
                Diagnostic::error(ErrorCode::Denied, format!("{reason}, and it could not be renamed: {cause}"))
                    .with_fix("remove it before you work in that folder")
            }
        });
    }
}

/// The process may have taken away the rights to look into a folder, and to rename in it.
#[cfg(unix)]
fn restore_owners_rights(parent: &Dir, name: &OsStr) -> io::Result<()> {
    use cap_std::fs::{Permissions, PermissionsExt};
    let mode = parent.symlink_metadata(name)?.permissions().mode();
    if mode & 0o700 == 0o700 { Ok(()) } else { parent.set_permissions(name, Permissions::from_mode(mode | 0o700)) }
}

#[cfg(not(unix))]
fn restore_owners_rights(_: &Dir, _: &OsStr) -> io::Result<()> {
    Ok(())
}
