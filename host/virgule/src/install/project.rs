//! Installing for a project: each change to its store is also a change to its lock.

use std::{
    fs::File,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    Fetched, ResolvedOrigin, Store,
    origin::{Transport, git},
    review::taken,
    staged::StagedFor,
};
use crate::{
    Diagnostic, Error, ErrorCode, Installer, Result,
    base::{diagnostic::DiagnosticCode, disk, problem::Problem, text::quoted_list},
    bundle::Bundle,
    discover::{LOCK_FILE, Provenance, Record, Source, read_lock},
    format::lock::{Lock, Pin},
    snapshot::keeps_its_name,
};

const MAX_NAMED: usize = 12;

/// A lock as it is about to be. No other process changes the file while this lives.
pub(super) struct LockChange {
    /// `None` if there is nothing to write.
    new: Option<(PathBuf, Lock)>,
    _guard: Option<File>,
}

impl LockChange {
    pub fn is_changed(&self) -> bool {
        self.new.is_some()
    }

    pub fn write(&self) -> Result<()> {
        self.new.as_ref().map_or(Ok(()), |(path, lock)| disk::replace(path, lock.to_text().as_bytes()))
    }
}

impl Installer {
    /// The same for the project: what it installs, updates and removes is recorded in `virgule.lock`, and loads only here.
    ///
    /// Those plugins have consent and data of their own. It fails in a folder that is no project, such as the home folder.
    pub fn for_project(self) -> Result<Self> {
        let folders = &self.snapshot.config.folders;
        let Some(project) = folders.lock_folder().or(folders.lock_folders().first().copied()) else {
            let cause = format!("`{}` is no project, and so has no lock", folders.workspace.display());
            return Err(Error::of(ErrorCode::InvalidArguments, Problem::new(cause, "run this in one")));
        };
        Ok(Self { store: Store { folder: folders.store_of(project) }, project: Some(project.to_owned()), ..self })
    }

    /// `None` for the person's own plugins, and for a project that has no lock yet.
    pub(super) fn lock(&self) -> Result<Option<Lock>> {
        self.project.as_ref().map_or(Ok(None), |project| read_lock(project, &self.snapshot.config.limits))
    }

    pub(super) fn pin_named(&self, name: &str) -> Result<Pin> {
        let mut pins = self.lock()?.unwrap_or_default().pins;
        pins.remove(name).ok_or_else(|| {
            let others = if pins.is_empty() { "none".to_owned() } else { quoted_list(pins.keys()) };
            Error::new(
                ErrorCode::UnknownCommand,
                format!("`{LOCK_FILE}` has no plugin named `{name}`; it has {others}"),
            )
        })
    }

    /// The entry that a plugin which is staged for `purpose` would replace. A sync replaces none.
    pub(super) fn replaced_pin(&self, name: &str, purpose: StagedFor<'_>) -> Result<Option<Pin>> {
        match purpose {
            StagedFor::Sync(..) => Ok(None),
            StagedFor::Install | StagedFor::Update(_) => Ok(self.lock()?.unwrap_or_default().pins.remove(name)),
        }
    }

    /// Gives the plugin `name` this `pin`, or none. The file is read again, so that no change since the review is lost.
    pub(super) fn change_lock(&self, name: &str, pin: Option<Pin>) -> Result<LockChange> {
        let Some(project) = &self.project else { return Ok(LockChange { new: None, _guard: None }) };
        // Two people's stores may serve one checkout. Not every system can lock a folder.
        let guard = File::open(project).ok().filter(|folder| folder.lock().is_ok());
        let old = self.lock()?.unwrap_or_default();
        let mut new = old.clone();
        match pin {
            Some(pin) => new.pins.insert(name.to_owned(), pin),
            None => new.pins.remove(name),
        };
        Ok(LockChange { new: (new != old).then(|| (project.join(LOCK_FILE), new)), _guard: guard })
    }

    /// The entry for what has just been fetched. It is `None` for the person's own plugins.
    pub(super) fn pin_of(&self, resolved: &ResolvedOrigin, fetched: &Fetched) -> Result<Option<Pin>> {
        let Some(project) = &self.project else { return Ok(None) };
        let top = &self.snapshot.config.folders.repository.top;
        let commit = match &resolved.transport {
            // A folder of the project's own comes with each checkout.
            Transport::Path(folder) if !folder.starts_with(top) => {
                git::head_around(folder, &self.snapshot.config.context(&folder.to_string_lossy(), self.cancel.clone()))
            }
            _ => fetched.commit.clone(),
        };
        Ok(Some(Pin {
            commit,
            via: fetched.via_identity(resolved),
            via_commit: fetched.via_commit.clone(),
            digest: fetched.digest(),
            ..resolved.to_pin(project, top)?
        }))
    }

    /// What a person should know before `pin` takes the place of `old` in the lock. `synced` is what the store has as `name`.
    pub(super) fn doubts_about(
        &self,
        name: &str,
        pin: &Pin,
        old: Option<&Pin>,
        bundle: &Bundle,
        synced: Option<&Record>,
    ) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        if let Some(old) = old
            && old.digest != pin.digest
            && synced.is_none_or(|record| record.digest != old.digest)
        {
            let message = format!("this moves the pin of `{name}`, from a version that is not here to compare with");
            found.push(Diagnostic::warning(DiagnosticCode::Unsynced, message).with_fix("sync before you update"));
        }

        let Some((project, path)) = self.project.as_ref().zip(pin.path.as_ref()) else { return found };
        let mut ignored =
            git::ignored_in(&project.join(path), &self.snapshot.config.context(path, self.cancel.clone()));
        ignored.retain(|file| bundle.files().any(|(inside, _)| Path::new(file).ends_with(inside)));
        if !ignored.is_empty() {
            let message = format!(
                "git ignores {}, so no other checkout will have this digest",
                quoted_list(ignored.iter().take(MAX_NAMED))
            );
            found.push(
                Diagnostic::warning(DiagnosticCode::Unsynced, message)
                    .with_fix("commit those, or name them in `.virguleignore`"),
            );
        }
        found
    }

    /// Refuses a name that is not this plugin's to have. It gives the entry to keep, and makes `record` one of that entry.
    pub(super) fn settle_pin(
        &self,
        name: &str,
        new: Pin,
        old: Option<&Pin>,
        record: &mut Record,
        purpose: StagedFor<'_>,
    ) -> Result<Pin> {
        let pin = match (purpose, old, &self.project) {
            (StagedFor::Install, Some(old), Some(project)) if !self.replaces => {
                let holder = ResolvedOrigin::of_pin(old, project)?.identity();
                if holder != record.origin {
                    return Err(taken(self, name, &holder, &record.origin));
                }
                new
            }
            // A commit that leaves the plugin as it was is not worth a change to review.
            (StagedFor::Update(_), Some(old), _) if (&old.digest, &old.via) == (&new.digest, &new.via) => old.clone(),
            _ => new,
        };
        record.via.clone_from(&pin.via);
        record.commit = pin.via_commit.clone().or_else(|| pin.commit.clone());
        record.pin = Some(pin.fingerprint());
        self.why_kept_out(name, record).map_or(Ok(pin), |problem| Err(Error::of(ErrorCode::Denied, problem)))
    }

    /// Why the lock's plugin `name` would not load, if one of the person's own has that name.
    pub(super) fn why_kept_out(&self, name: &str, record: &Record) -> Option<Problem> {
        // A plugin that is named by its folder is an author's copy, and stands in for any other.
        let is_persons = |source: &&Arc<Source>| {
            source.locked_by.is_none()
                && matches!(source.provenance, Provenance::Installed(_) | Provenance::ClaudeCode(_))
        };
        self.snapshot.catalog.sources().filter(is_persons).find_map(|own| keeps_its_name(own, name, record))
    }
}
