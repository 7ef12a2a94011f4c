//! Making a project's store just what its lock says.

use std::path::{Path, PathBuf};

use super::staged::StagedFor;
use crate::{
    Diagnostic, Error, ErrorCode, Installer, Plugin, Result, Staged,
    base::{diagnostic::DiagnosticCode, problem::Problem},
    discover::{LOCK_FILE, Record, Registry},
    format::lock::{Lock, Pin},
    snapshot::differences_from,
};

/// All that a project's lock would change, to review and then [`install`](Self::install). Dropping it leaves no trace.
#[derive(Debug)]
pub struct StagedSync {
    installer: Installer,
    lock: Lock,
    plugins: Vec<Staged>,
    unchanged: Vec<String>,
    removed: Vec<String>,
}

impl Installer {
    /// Fetches each plugin of the project's lock that is not installed as the lock has it. Nothing is installed yet.
    ///
    /// It fails if any of them cannot be had with its very digest. What a store on this machine has is not fetched.
    pub fn stage_sync(&self) -> Result<StagedSync> {
        let (installer, project, lock) = self.with_lock()?;
        let registry = Registry::read(&installer.store.folder)?;
        let (mut plugins, mut unchanged) = (Vec::new(), Vec::new());
        for (name, pin) in &lock.pins {
            if registry.plugins.get(name).is_some_and(|record| installer.is_synced(record, pin)) {
                unchanged.push(name.clone());
                continue;
            }
            plugins.push(installer.stage_pin(name, pin, &project)?);
        }
        let removed = registry.plugins.into_keys().filter(|name| !lock.pins.contains_key(name)).collect();
        Ok(StagedSync { installer, lock, plugins, unchanged, removed })
    }

    /// Each way in which the project's plugins are not what its lock says. It writes and fetches nothing.
    pub fn check_sync(&self) -> Result<Vec<Diagnostic>> {
        let (installer, project, lock) = self.with_lock()?;
        let (registry, lock_file) = (Registry::read(&installer.store.folder)?, project.join(LOCK_FILE));
        let mut found = differences_from(&lock, &registry, &lock_file);
        for (name, record) in &registry.plugins {
            if installer.intact_files(&installer.store, record).is_none() {
                let note =
                    Diagnostic::warning(DiagnosticCode::Unsynced, format!("the stored files of `{name}` have changed"));
                found.push(note.in_file(&lock_file).with_fix("run `virgule sync`"));
            }
            found.extend(
                installer
                    .why_kept_out(name, record)
                    .map(|problem| Diagnostic::warning(DiagnosticCode::Unsynced, problem).in_file(&lock_file)),
            );
        }
        for (name, pin) in lock.pins.iter().filter(|(name, pin)| installer.has_left_its_pin(name, pin, &project)) {
            let message =
                format!("`{}` is no longer what the lock has for `{name}`", pin.path.as_deref().unwrap_or_default());
            let note = Diagnostic::warning(DiagnosticCode::Unsynced, message).in_file(&lock_file);
            found.push(note.with_fix("run `virgule update --project`"));
        }
        Ok(found)
    }

    /// The installer for the project, the folder of its lock, and that lock.
    fn with_lock(&self) -> Result<(Self, PathBuf, Lock)> {
        let installer = self.clone().for_project()?;
        let project = installer.project.clone().unwrap_or_default();
        let Some(lock) = installer.lock()? else {
            let cause = format!("`{}` has no `{LOCK_FILE}`", project.display());
            return Err(Error::of(
                ErrorCode::InvalidArguments,
                Problem::new(cause, "install a plugin for the project first"),
            ));
        };
        Ok((installer, project, lock))
    }

    fn stage_pin(&self, name: &str, pin: &Pin, project: &Path) -> Result<Staged> {
        let arrived = self.restore(name, pin, project);
        let staged = arrived.and_then(|arrived| Staged::of(self, arrived, StagedFor::Sync(name, pin)));
        staged.map_err(|error| error.after(format!("nothing was changed, because of `{name}`: ")))
    }

    fn is_synced(&self, record: &Record, pin: &Pin) -> bool {
        record.pin == Some(pin.fingerprint()) && self.intact_files(&self.store, record).is_some()
    }
}

impl StagedSync {
    /// The plugins that are new or have changed. Ask a person about the powers that each has [`added`](Staged::added).
    pub fn plugins(&self) -> &[Staged] {
        &self.plugins
    }

    /// The same, to [`confine`](Staged::confine) some.
    pub fn plugins_mut(&mut self) -> &mut [Staged] {
        &mut self.plugins
    }

    /// Confines the shell of every plugin of the lock. The unchanged ones join the [`plugins`](Self::plugins) for that.
    pub fn confine(&mut self) -> Result<()> {
        let project = self.installer.project.clone().unwrap_or_default();
        for name in std::mem::take(&mut self.unchanged) {
            self.plugins.push(self.installer.stage_pin(&name, &self.lock.pins[&name], &project)?);
        }
        self.plugins.iter_mut().try_for_each(Staged::confine)
    }

    /// The names of those that are installed as the lock has them.
    pub fn unchanged(&self) -> &[String] {
        &self.unchanged
    }

    /// The names of those that the lock no longer has. Their data stays.
    pub fn removed(&self) -> &[String] {
        &self.removed
    }

    /// Makes all of the changes in one step, and remembers consent for what was added. It gives the changed plugins.
    ///
    /// Call it on a person's word only. If it fails, or the process dies, the earlier state is whole.
    pub fn install(self) -> Result<Vec<Plugin>> {
        let Self { installer, lock, plugins, removed, .. } = self;
        if plugins.is_empty() && removed.is_empty() {
            return Ok(Vec::new());
        }
        plugins.iter().try_for_each(Staged::compile)?;

        let mut change = installer.store.change()?;
        if installer.lock()? != Some(lock) {
            return Err(Error::new(ErrorCode::Conflict, format!("`{LOCK_FILE}` has changed meanwhile; try again")));
        }
        for staged in &plugins {
            staged.put_into(&mut change)?;
        }
        let gone: Vec<_> = removed.iter().filter_map(|name| installer.take_out(name, &mut change)).collect();
        change.commit(|| plugins.iter().try_for_each(Staged::grant))?;

        for source in &gone {
            // A grant that stays behind serves nothing, and a new install asks for all again.
            let _ = installer.snapshot.config.consents.store.remove(source);
        }
        Ok(plugins.iter().map(|staged| staged.tidy(&change.registry)).collect())
    }
}
