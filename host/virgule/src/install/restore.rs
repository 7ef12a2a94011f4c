//! Getting the very files that an entry of a lock stands for.

use std::path::Path;

use super::{
    Fetched, Fetcher, Name, ResolvedOrigin, Store,
    fetch::digest_of,
    origin::Transport,
    staged::{Arrived, StagedFor},
};
use crate::{
    Error, ErrorCode, Installer, Result,
    base::{disk, problem::Problem},
    bundle::{Bundle, Gather},
    discover::{Record, Registry},
    format::lock::Pin,
};

impl Installer {
    /// From a store that has them, or else from the origin. `project` is the lock's folder.
    pub(super) fn restore(&self, name: &str, pin: &Pin, project: &Path) -> Result<Arrived> {
        let resolved = ResolvedOrigin::of_pin(pin, project)?;
        if let Some(fetched) = self.stored(name, pin, &resolved) {
            return Ok(Arrived { staging: self.store.staging()?, resolved, fetched, diagnostics: Vec::new() });
        }

        let mut pinned = resolved.clone();
        if let Transport::Git(_) = pinned.transport {
            pinned.choices.git_ref.clone_from(&pin.commit);
        }
        let mut arrived = self.fetch_exactly(name, pin, pinned);
        if arrived.as_ref().is_err_and(|error| error.code() != ErrorCode::Cancelled)
            && let Some(in_history) = Self::in_history(&resolved, pin)
        {
            arrived = self.fetch_exactly(name, pin, in_history).or(arrived);
        }
        // An update follows the origin as the lock has it, and not the way that was taken here.
        let mut arrived = arrived?;
        arrived.fetched.picked.clone_from(&resolved.choices.plugin);
        Ok(Arrived { resolved, ..arrived })
    }

    fn fetch_exactly(&self, name: &str, pin: &Pin, origin: ResolvedOrigin) -> Result<Arrived> {
        let arrived = self.fetch(origin, StagedFor::Sync(name, pin))?;
        let (origin, digest) = (arrived.resolved.identity(), arrived.fetched.digest());
        let cause = match arrived.fetched.via_identity(&arrived.resolved) {
            via if via != pin.via => {
                format!("`{origin}` now leads to `{}`, and the lock does not", via.as_ref().unwrap_or(&origin))
            }
            _ if digest != pin.digest => format!("`{origin}` has the digest {digest}, and the lock has {}", pin.digest),
            _ => return Ok(arrived),
        };
        Err(Error::of(
            ErrorCode::InvalidFile,
            Problem::new(cause, "if you trust what it has now, update it for the project"),
        ))
    }

    /// Whether a folder of the project's own differs from its entry. Another checkout could not be synced then.
    pub(super) fn has_left_its_pin(&self, name: &str, pin: &Pin, project: &Path) -> bool {
        let is_own = pin.via.is_none() && pin.path.as_deref().is_some_and(|path| Path::new(path).is_relative());
        let (true, Ok(mut resolved)) = (is_own, ResolvedOrigin::of_pin(pin, project)) else { return false };
        let Ok(scratch) = tempfile::tempdir() else { return false };
        let mut fetcher = Fetcher {
            scratch: scratch.path(),
            context: &self.snapshot.config.context(&resolved.shown(), self.cancel.clone()),
            protected_paths: &self.snapshot.protected_paths,
            known_name: Some(name),
            via_commit: None,
            is_offline: true,
            diagnostics: Vec::new(),
        };
        !fetcher.fetch(&mut resolved).is_ok_and(|fetched| fetched.digest() == pin.digest)
    }

    /// A folder that has moved on, as it was at the locked commit of its repository.
    fn in_history(resolved: &ResolvedOrigin, pin: &Pin) -> Option<ResolvedOrigin> {
        let Transport::Path(folder) = &resolved.transport else { return None };
        let top = disk::repository_top(folder)?;
        let inside = folder.strip_prefix(top).ok()?.join(resolved.choices.subfolder.as_deref().unwrap_or_default());

        let mut choices = resolved.choices.clone();
        choices.git_ref = Some(pin.commit.clone()?);
        choices.subfolder = Some(inside.to_str()?.trim_end_matches('/').to_owned()).filter(|path| !path.is_empty());
        Some(ResolvedOrigin { transport: Transport::Git(top.to_str()?.to_owned()), choices })
    }

    /// A copy in any store, if that came from the same place. A lock must not pass one origin's files off as another's.
    fn stored(&self, name: &str, pin: &Pin, resolved: &ResolvedOrigin) -> Option<Fetched> {
        let folders = &self.snapshot.config.folders;
        let of_projects = folders.project_stores().read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let origin = resolved.identity();
        for store in [folders.plugins()].into_iter().chain(of_projects).map(|folder| Store { folder }) {
            let Ok(registry) = Registry::read(&store.folder) else { continue };
            for (_, record) in registry.records().filter(|&(other, _)| other == name) {
                if (&record.origin, &record.via, &record.digest) == (&origin, &pin.via, &pin.digest)
                    && let Some(bundle) = self.intact_files(&store, record)
                {
                    let fetched = Fetched::new(bundle, record.entry.clone(), Name::Declared(name.to_owned()));
                    let (picked, marketplace) = (resolved.choices.plugin.clone(), record.marketplace.clone());
                    return Some(Fetched { picked, marketplace, ..fetched });
                }
            }
        }
        None
    }

    /// The files of `record`, if they still have its digest.
    pub(super) fn intact_files(&self, store: &Store, record: &Record) -> Option<Bundle> {
        let bundle = self.files_in(&store.folder.join(&record.folder))?;
        (digest_of(&bundle, record.entry.as_ref()) == record.digest).then_some(bundle)
    }

    pub(super) fn files_in(&self, root: &Path) -> Option<Bundle> {
        let context = self.snapshot.config.context(&root.to_string_lossy(), self.cancel.clone());
        Gather { root, boundary: root, work_tree: None, context: &context }.run(&mut Vec::new()).ok()
    }
}
