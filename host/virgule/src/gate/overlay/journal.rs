//! The record of a commit that is under way, from which any process can finish it or undo it.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    time::SystemTime,
};

use serde::{Deserialize, Serialize};

use crate::{
    Diagnostic, Error, Result,
    base::{diagnostic::DiagnosticCode, disk},
    discover::read_stored,
};

const VERSION: u64 = 1;
const JOURNAL: &str = "journal.json";

#[derive(Serialize, Deserialize)]
pub(super) struct Journal {
    version: u64,
    /// Every step was taken, and only the old files are left to remove.
    pub is_done: bool,
    pub steps: Vec<JournalStep>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct JournalStep {
    pub path: PathBuf,
    /// Where what is at `path` is moved to, if anything is.
    pub old: Option<PathBuf>,
    /// Where what takes its place is made, if anything does.
    pub new: Option<PathBuf>,
    pub old_fingerprint: Option<Fingerprint>,
    /// `None` until it is made.
    pub new_fingerprint: Option<Fingerprint>,
}

/// What tells a file from any other, and from itself after an edit. A rename leaves it as it is.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    inode: u64,
    /// `None` for a folder, whose own change when it is filled.
    contents: Option<(u64, Option<SystemTime>)>,
}

impl Fingerprint {
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.symlink_metadata().ok()?;
        let inode = cfg_select! {
            unix => { std::os::unix::fs::MetadataExt::ino(&metadata) }
            _ => { 0 }
        };
        // JSON has no time before 1970.
        let modified = metadata.modified().ok().map(|time| time.max(SystemTime::UNIX_EPOCH));
        Some(Self { inode, contents: (!metadata.is_dir()).then_some((metadata.len(), modified)) })
    }
}

impl Journal {
    pub fn new(steps: Vec<JournalStep>) -> Self {
        Self { version: VERSION, is_done: false, steps }
    }

    /// Asks that the renames so far outlast a power cut.
    pub fn sync_folders(&self) {
        let folders: BTreeSet<_> = self.steps.iter().filter_map(|step| step.path.parent()).collect();
        folders.into_iter().for_each(disk::sync_folder);
    }
}

/// The right to commit. One process has it at a time, so a journal that it finds is a dead process's.
pub(super) struct JournalLock {
    folder: PathBuf,
    /// Closing it gives the lock up.
    _file: File,
}

/// Finishes or undoes a commit that was cut off. It tells what it did, or could not do.
pub(crate) fn recover(journals: &Path) -> Vec<Diagnostic> {
    // Nearly every start ends here.
    if !journals.join(JOURNAL).exists() {
        return Vec::new();
    }
    let recovered = JournalLock::take(journals).and_then(|journal_lock| journal_lock.recover());
    recovered.unwrap_or_else(|error| vec![error.to_diagnostic(&journals.join(JOURNAL))])
}

impl JournalLock {
    /// It fails while an earlier commit cannot be settled, since a new journal would replace that one's.
    pub fn wait(folder: &Path) -> Result<Self> {
        let journal_lock = Self::take(folder)?;
        let notes = journal_lock.recover()?;
        if folder.join(JOURNAL).exists() {
            let cause = io::Error::other("an earlier commit is not settled yet");
            return Err(Error::io("write", &folder.join(JOURNAL), &cause).with_diagnostics(notes));
        }
        Ok(journal_lock)
    }

    fn take(folder: &Path) -> Result<Self> {
        let file = disk::lock_file(folder, "lock").and_then(|file| file.lock().map(|()| file));
        Ok(Self { folder: folder.to_owned(), _file: file.map_err(|cause| Error::io("lock", folder, &cause))? })
    }

    pub fn save(&self, journal: &Journal) -> Result<()> {
        let path = self.folder.join(JOURNAL);
        let saved = disk::stage_json(&self.folder, journal).and_then(|staged| Ok(staged.persist(&path)?));
        saved.map_err(|cause| Error::io("write", &path, &cause))?;
        disk::sync_folder(&self.folder);
        Ok(())
    }

    fn recover(&self) -> Result<Vec<Diagnostic>> {
        let path = self.folder.join(JOURNAL);
        let Some(journal) = read_stored::<Journal>(&path, VERSION, "the journal", "remove it")? else {
            return Ok(Vec::new());
        };
        let mut notes = self.settle(&journal);
        if !journal.is_done && !path.exists() {
            let message =
                format!("a command was cut off while it changed {} paths, and that is now undone", journal.steps.len());
            notes.push(Diagnostic::warning(DiagnosticCode::InterruptedCommit, message).with_fix("run it again"));
        }
        Ok(notes)
    }

    /// Removes the old files if the journal is done, and otherwise puts them back. It can be cut off and run again.
    pub fn settle(&self, journal: &Journal) -> Vec<Diagnostic> {
        let (mut notes, mut has_failed) = (Vec::new(), false);
        for step in journal.steps.iter().rev() {
            let settled = if journal.is_done { step.finish() } else { step.undo() };
            let message = match settled {
                Ok(None) => continue,
                Ok(Some(kept)) => {
                    format!("this was changed during a commit; its other version is `{}`", kept.display())
                }
                Err(cause) => {
                    has_failed = true;
                    format!("a commit could not be settled here, and the next start tries again: {cause}")
                }
            };
            notes.push(Diagnostic::warning(DiagnosticCode::InterruptedCommit, message).in_file(&step.path));
        }
        if !has_failed {
            journal.sync_folders();
            // If it stays, the next start settles it again, which changes nothing.
            let _ = fs::remove_file(self.folder.join(JOURNAL));
        }
        notes
    }
}

/// Each gives the path of a file that it had to keep, because someone else has changed that or its place.
impl JournalStep {
    fn finish(&self) -> io::Result<Option<&Path>> {
        match self.old.as_deref().filter(|old| exists(old)) {
            // A program that had it open has written to it.
            Some(old) if Fingerprint::of(old) != self.old_fingerprint => Ok(Some(old)),
            Some(old) => remove(old).map(|()| None),
            None => Ok(None),
        }
    }

    fn undo(&self) -> io::Result<Option<&Path>> {
        match self.new.as_deref() {
            Some(new) if exists(new) => remove(new)?,
            Some(_) if self.new_fingerprint.is_some() && Fingerprint::of(&self.path) == self.new_fingerprint => {
                match remove(&self.path) {
                    // Someone has put a file of their own in the new folder.
                    Err(cause) if cause.kind() == io::ErrorKind::DirectoryNotEmpty => {}
                    removed => removed?,
                }
            }
            _ => {}
        }
        let Some(old) = self.old.as_deref().filter(|old| exists(old)) else { return Ok(None) };
        match disk::rename_to_free_name(old, &self.path) {
            Err(cause) if matches!(cause.kind(), io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound) => {
                Ok(Some(old))
            }
            moved => moved.map(|()| None),
        }
    }
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// A file, a link or an empty folder.
fn remove(path: &Path) -> io::Result<()> {
    if path.symlink_metadata()?.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) }
}

/// A fuzz target. Settling any journal touches only the paths that it names, and loses no file that was not the commit's.
#[cfg(any(test, fuzzing))]
pub(crate) fn fuzz(bytes: &[u8]) {
    let Ok(mut journal) = serde_json::from_slice::<Journal>(bytes) else { return };
    let folder = tempfile::tempdir().unwrap();
    let at = |kind: &str, path: &Path| folder.path().join(format!("{kind}{}", path.as_os_str().len() % 3));
    for step in &mut journal.steps {
        // Its own paths could be anywhere on this machine.
        step.path = at("path", &step.path);
        step.old = step.old.as_deref().map(|old| at("old", old));
        step.new = step.new.as_deref().map(|new| at("new", new));
    }
    for name in ["path0", "path1", "old0", "old2", "new0", "new1", "other"] {
        fs::write(folder.path().join(name), name).unwrap();
    }

    let journal_lock = JournalLock::take(&folder.path().join("commits")).unwrap();
    fs::write(journal_lock.folder.join(JOURNAL), serde_json::to_vec(&journal).unwrap()).unwrap();
    let is_read = journal_lock.recover().is_ok();
    assert_eq!(is_read, journal.version == VERSION);

    // No fingerprint from another disk fits these files, so each counts as someone's own.
    let contents: BTreeSet<_> =
        folder.path().read_dir().unwrap().filter_map(|entry| fs::read_to_string(entry.unwrap().path()).ok()).collect();
    assert!(["path0", "path1", "old0", "old2", "other"].iter().all(|name| contents.contains(*name)), "{contents:?}");
}
