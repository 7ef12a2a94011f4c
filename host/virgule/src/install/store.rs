//! Changing the store so that a reader sees the old state or the new, whenever the writer dies.
//!
//! A plugin's files go into a folder that nothing names yet. One rename of the registry then
//! makes them count. What no registry names is litter, and the next change sweeps it away.

use std::{
    collections::HashSet,
    fs::{self, File},
    path::{Path, PathBuf},
};

use tempfile::TempDir;

use crate::{
    Error, Result,
    base::disk,
    discover::{Record, Registry},
};

const STAGING: &str = "staging";
const FILES: &str = "files";
/// How many of a plugin's earlier versions a project's store keeps.
const MAX_RETIRED: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub folder: PathBuf,
}

/// A folder to prepare one install in. It goes when this is dropped.
#[derive(Debug)]
pub(crate) struct Staging {
    folder: TempDir,
    /// Shared by all that are staging. Nobody sweeps while one of them lives.
    _lock: File,
}

impl Staging {
    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

/// The sole right to change the registry.
pub(crate) struct Change<'a> {
    store: &'a Store,
    pub registry: Registry,
    _lock: File,
}

impl Store {
    pub fn staging(&self) -> Result<Staging> {
        let make = || {
            let (open, folder) = (|| disk::lock_file(&self.folder, "staging.lock"), self.folder.join(STAGING));
            if let Some(_alone) = Some(open()?).filter(|lock| lock.try_lock().is_ok()) {
                // Whatever is there was left by a process that died, and is only litter.
                let _ = fs::remove_dir_all(&folder);
            }
            let lock = open()?;
            lock.lock_shared()?;
            fs::create_dir_all(&folder)?;
            Ok(Staging { folder: tempfile::tempdir_in(folder)?, _lock: lock })
        };
        make().map_err(|cause| self.failed(&cause))
    }

    /// Waits for any other change to end.
    pub fn change(&self) -> Result<Change<'_>> {
        let lock = disk::lock_file(&self.folder, "lock").and_then(|file| file.lock().map(|()| file));
        let lock = lock.map_err(|cause| self.failed(&cause))?;
        Ok(Change { store: self, registry: Registry::read(&self.folder)?, _lock: lock })
    }

    fn failed(&self, cause: &std::io::Error) -> Error {
        Error::io("change the installed plugins in", &self.folder, cause)
    }
}

impl Change<'_> {
    /// Moves a staged plugin in, and gives its folder from the store. It counts once a record names that.
    pub fn admit(&self, staged: &Path, name: &str) -> Result<String> {
        let files = self.store.folder.join(FILES);
        // The staging folder's name is random, so a folder that a sweep has begun on is never used again.
        let unique = blake3::hash(staged.as_os_str().as_encoded_bytes()).to_hex();
        let folder = format!("{}-{}", disk::readable(name), &unique[..12]);
        let moved = fs::create_dir_all(&files).and_then(|()| fs::rename(staged, files.join(&folder)));
        disk::sync_folder(&files);
        moved.map(|()| format!("{FILES}/{folder}")).map_err(|cause| self.store.failed(&cause))
    }

    /// Keeps the files of a version that a lock no longer has.
    pub fn retire(&mut self, name: &str, record: Record) {
        let retired = &mut self.registry.retired;
        retired.retain(|(other, old)| other != name || old.digest != record.digest);
        retired.push((name.to_owned(), Record { previous: None, ..record }));
        if retired.iter().filter(|(other, _)| other == name).count() > MAX_RETIRED
            && let Some(oldest) = retired.iter().position(|(other, _)| other == name)
        {
            retired.remove(oldest);
        }
    }

    /// Makes the change count. `last` runs when only the rename is left, and can still call it off.
    pub fn commit(&self, last: impl FnOnce() -> Result<()>) -> Result<()> {
        let Store { folder } = self.store;
        let staged = disk::stage_json(folder, &self.registry).map_err(|cause| self.store.failed(&cause))?;
        last()?;
        staged.persist(Registry::path_in(folder)).map_err(|lost| self.store.failed(&lost.error))?;
        disk::sync_folder(folder);
        Ok(())
    }
}

impl Drop for Change<'_> {
    /// Sweeps by the registry on the disk, which is the old one if the change was not committed.
    fn drop(&mut self) {
        let Store { folder } = self.store;
        let Ok(registry) = Registry::read(folder) else { return };
        let named = registry.records().flat_map(|(_, record)| [&record.folder].into_iter().chain(&record.previous));
        let named: HashSet<_> = named.map(|name| folder.join(name)).collect();
        let paths = |folder: &Path| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        // What cannot be removed now is tried again by the next change.
        for path in paths(&folder.join(FILES)).filter(|path| !named.contains(path)) {
            let _ = fs::remove_dir_all(path);
        }
        for path in paths(folder)
            .filter(|path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".tmp")))
        {
            let _ = fs::remove_file(path);
        }
    }
}
