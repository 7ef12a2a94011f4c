//! Loading the plugins of a project's lock. Only what a person has synced, and the lock still has, loads.

use std::path::Path;

use super::{Folders, sources::checked};
use crate::{
    Diagnostic,
    base::{diagnostic::DiagnosticCode, problem::Problem},
    discover::{Finder, LOCK_FILE, Record, Registry, Source, read_lock},
    format::lock::Lock,
};

/// Adds them to the person's own plugins.
pub(super) fn add_locked(
    folders: &Folders,
    enabled: &mut Vec<Source>,
    disabled: &mut Vec<Source>,
    finder: &mut Finder<'_>,
) {
    let Some(project) = folders.lock_folder() else { return };
    let (store, lock_file) = (folders.store_of(project), project.join(LOCK_FILE));
    let registry = match Registry::read(&store) {
        Ok(registry) => registry,
        Err(error) => return finder.diagnostics.push(error.to_diagnostic(&Registry::path_in(&store))),
    };
    // While a merge is under way, what was synced goes on working.
    let lock = read_lock(project, finder.limits).unwrap_or_else(|error| {
        finder.diagnostics.push(Diagnostic::warning(DiagnosticCode::Unsynced, error.problem().clone()));
        None
    });
    finder.diagnostics.extend(lock.iter().flat_map(|lock| differences_from(lock, &registry, &lock_file)));

    for (name, record) in &registry.plugins {
        if lock.as_ref().is_some_and(|lock| lock.pins.get(name).map(|pin| pin.fingerprint()) != record.pin) {
            continue;
        }
        let source = checked(record.source(name, &store.join(&record.folder), finder), &store);
        let source = Source { locked_by: Some(project.to_owned()), ..source };
        if registry.disabled.contains(name) {
            disabled.push(source);
        } else if let Some(problem) = enabled.iter().find_map(|own| keeps_its_name(own, name, record)) {
            finder.diagnostics.push(Diagnostic::warning(DiagnosticCode::Unsynced, problem).in_file(&lock_file));
        } else {
            enabled.retain(|own| own.name != *name);
            enabled.push(source);
        }
    }
}

/// Why the lock's plugin `name` cannot load, if the person's `own` is another plugin of that name.
///
/// One from the same place is the same plugin, and in this project the lock says which version.
pub(crate) fn keeps_its_name(own: &Source, name: &str, locked: &Record) -> Option<Problem> {
    if own.name != name || own.record().is_some_and(|record| record.is_from_same_place(locked)) {
        return None;
    }
    let cause = format!(
        "the lock's `{name}`, from `{}`, has the name of your own plugin from `{}`",
        locked.origin,
        own.origin.display()
    );
    Some(Problem::new(cause, "disable or uninstall yours to use the project's"))
}

/// How the records of a project's store differ from its lock.
pub(crate) fn differences_from(lock: &Lock, registry: &Registry, lock_file: &Path) -> Vec<Diagnostic> {
    let mut causes = Vec::new();
    for (name, pin) in &lock.pins {
        match registry.plugins.get(name) {
            None => causes.push(format!("`{name}` is in the lock, and is not installed")),
            Some(record) if record.pin != Some(pin.fingerprint()) => {
                causes.push(format!("`{name}` has changed in the lock, and does not load"));
            }
            Some(_) => {}
        }
    }
    for name in registry.plugins.keys().filter(|&name| !lock.pins.contains_key(name)) {
        causes.push(format!("`{name}` is no longer in the lock, and does not load"));
    }
    let note =
        |cause| Diagnostic::warning(DiagnosticCode::Unsynced, cause).in_file(lock_file).with_fix("run `virgule sync`");
    causes.into_iter().map(note).collect()
}
