//! Making an overlay's changes on the disk, all or none.
//!
//! Each new file is first written beside its place. Then each old one is moved aside, and the new one moved in. Until the
//! journal says that all of that is done, it can be undone, also by the next process.

use std::{
    collections::{HashMap, HashSet},
    fs::{self, File},
    io,
    path::Path,
};

use super::{
    Held, Overlay,
    changes::Difference,
    journal::{Fingerprint, Journal, JournalLock, JournalStep},
    version::DiskVersion,
};
use crate::{
    Error, ErrorCode, Result,
    base::{context::lock, disk, problem::Problem},
};

pub(super) fn commit(overlay: &Overlay, journals: &Path) -> Result<()> {
    let mut differences = overlay.differences();
    if differences.is_empty() {
        return Ok(());
    }
    // What is removed goes first, from the inside out. All else comes after its folder.
    let removals: Vec<_> = differences.extract_if(.., |difference| difference.after == Held::Removed).collect();
    let differences: Vec<_> = removals.into_iter().rev().chain(differences).collect();

    let journal_lock = JournalLock::wait(journals)?;
    let mut journal = Journal::new(steps_for(&differences, &overlay.store_path));
    let made = check_unchanged(overlay, &differences, &journal.steps).and_then(|()| {
        prepare(overlay, &differences, &mut journal, &journal_lock)?;
        // Writing many files takes a while.
        check_unchanged(overlay, &differences, &journal.steps)?;
        journal.steps.iter().try_for_each(swap)?;
        journal.sync_folders();
        journal.is_done = true;
        journal_lock.save(&journal).inspect_err(|_| journal.is_done = false)
    });
    let notes = journal_lock.settle(&journal);
    made.map_err(|error| error.after("no file was changed: ").with_diagnostics(notes))
}

fn steps_for(differences: &[Difference], store: &Path) -> Vec<JournalStep> {
    let changing: HashSet<_> = differences.iter().map(|difference| &*difference.path).collect();
    // The store's name is random.
    let id = store.file_name().unwrap_or_default().display();
    let mut steps = Vec::new();
    for (index, Difference { path, before, after }) in differences.iter().enumerate() {
        // A rename stays on one file system, and this folder is there both before and after.
        let beside = path.ancestors().skip(1).find(|folder| !changing.contains(folder)).unwrap_or(path);
        let spare = |ending| beside.join(format!(".virgule-{id}-{index}.{ending}"));
        steps.push(JournalStep {
            path: path.clone(),
            old: (!matches!(before, DiskVersion::Absent)).then(|| spare("old")),
            new: (*after != Held::Removed).then(|| spare("new")),
            old_fingerprint: Fingerprint::of(path),
            new_fingerprint: None,
        });
    }
    steps
}

fn check_unchanged(overlay: &Overlay, differences: &[Difference], steps: &[JournalStep]) -> Result<()> {
    // A path under a link that is to become a folder says nothing yet.
    let changing: HashMap<_, _> =
        differences.iter().map(|difference| (&*difference.path, &difference.before)).collect();
    let is_in_new_folder = |path: &Path| {
        path.parent()
            .and_then(|folder| changing.get(folder))
            .is_some_and(|before| !matches!(before, DiskVersion::Folder))
    };
    for (path, version) in lock(&overlay.observed).iter() {
        let matters = match version {
            DiskVersion::Absent => changing.contains_key(&**path) && !is_in_new_folder(path),
            DiskVersion::Folder | DiskVersion::File(..) => true,
        };
        if matters && !version.is_still_at(path) {
            return Err(conflict(path));
        }
    }

    // The gate judged these paths with no link in them.
    let folders: HashSet<_> =
        steps.iter().filter_map(|step| step.old.as_ref().or(step.new.as_ref())?.parent()).collect();
    match folders.into_iter().find(|folder| !folder.is_dir() || disk::real_path(folder) != **folder) {
        Some(folder) => Err(conflict(folder)),
        None => Ok(()),
    }
}

/// Puts each new file and folder beside its place.
fn prepare(
    overlay: &Overlay,
    differences: &[Difference],
    journal: &mut Journal,
    journal_lock: &JournalLock,
) -> Result<()> {
    // So that the next process can clear them away.
    journal_lock.save(journal)?;
    for (step, difference) in journal.steps.iter_mut().zip(differences) {
        let Some(new) = &step.new else { continue };
        let made = match difference.after {
            Held::File(id) => copy_file(&overlay.contents_of(id), new),
            Held::Folder(_) | Held::Removed => fs::create_dir(new),
        };
        made.map_err(|cause| Error::io("write", &step.path, &cause))?;
        step.new_fingerprint = Fingerprint::of(new);
    }

    // With all of them written first, the disk takes most at one go.
    for (step, _) in
        journal.steps.iter().zip(differences).filter(|(_, difference)| matches!(difference.after, Held::File(_)))
    {
        let synced = step.new.iter().try_for_each(|new| sync_file(new));
        synced.map_err(|cause| Error::io("write", &step.path, &cause))?;
    }
    journal_lock.save(journal)
}

/// A file that is made in its folder gets that folder's group and default ACL, as a moved one would not.
fn copy_file(from: &Path, to: &Path) -> io::Result<()> {
    let (mut from, mut to) = (File::open(from)?, File::create_new(to)?);
    let metadata = from.metadata()?;
    to.set_permissions(metadata.permissions())?;
    io::copy(&mut from, &mut to)?;
    to.set_modified(metadata.modified()?)
}

fn sync_file(path: &Path) -> io::Result<()> {
    // Windows refuses to flush a file that is open only for reading.
    File::options().read(true).write(cfg!(windows)).open(path)?.sync_data()
}

fn swap(step: &JournalStep) -> Result<()> {
    let JournalStep { path, old, new, old_fingerprint, .. } = step;
    if let Some(old) = old {
        fs::rename(path, old).map_err(|cause| Error::io("replace", path, &cause))?;
        // Only now that it is out of the way can nobody change it by its name.
        let holds_something =
            || old.is_dir() && !old.is_symlink() && old.read_dir().is_ok_and(|mut entries| entries.next().is_some());
        if Fingerprint::of(old) != *old_fingerprint || holds_something() {
            return Err(conflict(path));
        }
    }
    match new.as_ref().map(|new| disk::rename_to_free_name(new, path)) {
        Some(Err(cause)) if cause.kind() == io::ErrorKind::AlreadyExists => Err(conflict(path)),
        Some(Err(cause)) => Err(Error::io("write", path, &cause)),
        Some(Ok(())) | None => Ok(()),
    }
}

fn conflict(path: &Path) -> Error {
    let cause = format!("`{}` has changed since the command looked at it", path.display());
    Error::of(ErrorCode::Conflict, Problem::new(cause, "run the command again"))
}
