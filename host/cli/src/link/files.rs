//! Writing among Claude Code's skills, and leaving all else there alone.

use std::{
    collections::BTreeSet,
    fs,
    io::{self, Write},
    path::Path,
};

use virgule::{Error, ErrorCode, Result};

use super::record::Record;

/// Refuses a plugin's folder that is there, and is not the link's.
pub(super) fn check_free(new: &Record, old: Option<&Record>) -> Result<()> {
    let ours = old.map(folders_of).unwrap_or_default();
    let mut wanted = folders_of(new).into_iter().filter(|name| !ours.contains(name)).map(|name| new.folder.join(name));
    match wanted.find(|path| path.symlink_metadata().is_ok()) {
        Some(path) => {
            let message = format!("`{}` is there already, and is not of this link; move or remove it", path.display());
            Err(Error::new(ErrorCode::Denied, message))
        }
        None => Ok(()),
    }
}

fn folders_of(record: &Record) -> BTreeSet<&str> {
    record.files.iter().filter_map(|file| file.split('/').next()).collect()
}

pub(super) fn has(path: &Path, text: &str) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
}

/// A running Claude Code sees the old file or the new.
pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    let write = || {
        fs::create_dir_all(folder)?;
        let mut staged = tempfile::NamedTempFile::new_in(folder)?;
        staged.write_all(text.as_bytes())?;
        staged.persist(path).map(drop).map_err(|lost| lost.error)
    };
    write().map_err(|cause| failed("write", path, &cause))
}

/// Removes `file` from `folder`, with the folders between them that are then empty.
pub(super) fn remove(folder: &Path, file: &str) -> Result<()> {
    let path = folder.join(file);
    match fs::remove_file(&path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(failed("remove", &path, &cause)),
        _ => remove_empty(path.ancestors().skip(1).take_while(|above| *above != folder)),
    }
    Ok(())
}

pub(super) fn remove_empty(folders: impl IntoIterator<Item = impl AsRef<Path>>) {
    for folder in folders {
        // It fails for one that holds anything, which is the point.
        let _ = fs::remove_dir(folder);
    }
}

pub(super) fn failed(action: &str, path: &Path, cause: &io::Error) -> Error {
    Error::new(ErrorCode::Io, format!("cannot {action} `{}`: {cause}", path.display()))
}
