//! Changes that are held back: for `atomic: true`, for a dry run, and for an application that shows them first.
//!
//! The gate lays them over the disk, so a guest reads what it wrote. Their contents wait in a folder of the host's state.

mod changes;
mod commit;
mod journal;
mod version;

use std::{
    collections::{BTreeMap, HashMap},
    io,
    path::{Path, PathBuf},
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicU64, Ordering},
    },
};

use cap_std::{ambient_authority, fs::Dir};
pub use changes::{FileChange, FileChangeKind, PendingChanges};
#[cfg(any(test, fuzzing))]
pub(crate) use journal::fuzz as fuzz_journal;
pub(crate) use journal::recover;
use version::DiskVersion;

use crate::{
    Limit,
    base::{context::lock, disk, limits::Limits},
};

/// A guest can look for any number of files that are not there.
const MAX_ABSENCES: usize = 20_000;

/// What a name stands for, in the place of whatever the disk has. A number names a file or folder in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Held {
    File(u64),
    /// It has nothing of the disk's in it.
    Folder(u64),
    Removed,
}

/// One for a call and all that it calls. All paths are real and absolute.
pub(crate) struct Overlay {
    /// Its changes will never be made.
    pub is_dry: bool,
    store_path: PathBuf,
    /// Made at the first write.
    store: OnceLock<Dir>,
    /// By folder, and then by name.
    held: Mutex<BTreeMap<PathBuf, BTreeMap<String, Held>>>,
    /// What the disk had when the guest first read or changed each path.
    observed: Mutex<HashMap<PathBuf, DiskVersion>>,
    absences: AtomicU64,
    last_id: AtomicU64,
    copied: AtomicU64,
    limits: Limits,
}

impl Overlay {
    /// `store_path` is for a new folder, which goes with the overlay.
    pub fn new(store_path: PathBuf, limits: &Limits, is_dry: bool) -> Self {
        let (store, held, observed, absences, last_id, copied) = Default::default();
        Self { is_dry, store_path, store, held, observed, absences, last_id, copied, limits: limits.clone() }
    }

    pub(super) fn get(&self, folder: &Path, name: &str) -> Option<Held> {
        lock(&self.held).get(folder)?.get(name).copied()
    }

    /// Gives what it replaces.
    pub(super) fn set(&self, folder: &Path, name: &str, held: Held) -> Option<Held> {
        lock(&self.held).entry(folder.to_owned()).or_default().insert(name.to_owned(), held)
    }

    /// The files and folders that it puts in `folder`.
    pub(super) fn names_in(&self, folder: &Path) -> Vec<String> {
        let held = lock(&self.held);
        let present = held.get(folder).into_iter().flatten().filter(|(_, held)| **held != Held::Removed);
        present.map(|(name, _)| name.clone()).collect()
    }

    /// Call it before the file is read or changed. `is_on_disk` is false in a folder that only the overlay has.
    pub(super) fn observe(&self, path: PathBuf, is_on_disk: bool) {
        let look = |path: &PathBuf| if is_on_disk { DiskVersion::of(path) } else { DiskVersion::Absent };
        lock(&self.observed).entry(path).or_insert_with_key(look);
    }

    /// A guest that found nothing there, and then makes the file, must not replace one that has come since.
    pub(super) fn observe_absence(&self, path: PathBuf) {
        let mut observed = lock(&self.observed);
        if !observed.contains_key(&path) && self.absences.fetch_add(1, Ordering::Relaxed) < MAX_ABSENCES as u64 {
            observed.insert(path, DiskVersion::Absent);
        }
    }

    pub(super) fn new_id(&self) -> u64 {
        self.last_id.fetch_add(1, Ordering::Relaxed)
    }

    pub(super) fn store(&self) -> io::Result<&Dir> {
        if let Some(store) = self.store.get() {
            return Ok(store);
        }
        disk::create_private_folder(&self.store_path)?;
        let store = Dir::open_ambient_dir(&self.store_path, ambient_authority())?;
        Ok(self.store.get_or_init(|| store))
    }

    /// To append to a file or to move it takes a copy here, where on the disk it would not.
    pub(super) fn spend_on_copy(&self, bytes: u64) -> io::Result<()> {
        if self.copied.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes) <= self.limits.get(Limit::Written) {
            return Ok(());
        }
        let error = self.limits.exceeded(Limit::Written, "copying the files whose changes are held back");
        Err(io::Error::new(io::ErrorKind::StorageFull, error.message()))
    }

    fn contents_of(&self, id: u64) -> PathBuf {
        self.store_path.join(id.to_string())
    }
}

impl Drop for Overlay {
    fn drop(&mut self) {
        // Windows removes no folder that is still open.
        if let Some(store) = self.store.take() {
            drop(store);
            disk::remove_own_folder(&self.store_path);
        }
    }
}
