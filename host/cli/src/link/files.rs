//! Writing among Claude Code's skills, and leaving all else there alone.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use virgule::{Error, ErrorCode, Result};

use super::record::Record;

/// The names of the plugins that the person keeps among Claude Code's skills.
pub(super) fn plugins_of_others(record: &Record) -> Vec<String> {
    let entries = record.folder.read_dir().into_iter().flatten().flatten();
    let name_in = |entry: fs::DirEntry| {
        let manifest: serde_json::Value =
            serde_json::from_slice(&fs::read(entry.path().join(".claude-plugin/plugin.json")).ok()?).ok()?;
        manifest["name"].as_str().map(str::to_owned)
    };
    entries.filter(|entry| !record.owns(&entry.file_name().to_string_lossy())).filter_map(name_in).collect()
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
