//! Reading everything again, and swapping it in at once.

use std::{cell::Cell, collections::HashSet, sync::Arc};

use super::Snapshot;
use crate::{
    Changes, Diagnostic, Error, ErrorCode, Event, Host, Result,
    base::context::lock,
    discover::{Definition, Loaded},
};

thread_local! {
    /// A source or a listener runs while the turn is held, and would wait for ever for another.
    static RELOADING: Cell<bool> = const { Cell::new(false) };
}

struct Reloading;

impl Drop for Reloading {
    fn drop(&mut self) {
        RELOADING.set(false);
    }
}

impl Host {
    /// Reads settings, manifests, command files and sources again, for this host and its clones.
    ///
    /// Calls under way finish on what they began with. A command, manifest or settings file that an edit has broken
    /// stays as this host last read it, and is reported. A command that wants more than it was granted asks again.
    /// A module that has changed is compiled now. If this fails, as for a missing `plugin_dir`, nothing changes.
    ///
    /// A host reads a command file when it first needs it. So what it had never read counts as unchanged.
    pub fn reload(&self) -> Result<Changes> {
        let _span = tracing::info_span!("reload").entered();
        if RELOADING.replace(true) {
            return Err(Error::new(ErrorCode::InvalidArguments, "a reload cannot start from within another"));
        }
        let turn = (lock(&self.shared.reloading), Reloading);
        let old = self.snapshot();
        let (mut catalog, rules, protected_paths) =
            old.search.run(&old.folders, &old.limits, Some((&old.catalog, &old.rules)))?;
        catalog.keep_last_good(&old.catalog, &|definition, earlier| old.fault_of(definition, earlier));
        let new = Snapshot {
            catalog: Arc::new(catalog),
            rules: Arc::new(rules),
            protected_paths: Arc::new(protected_paths),
            servers: <_>::default(),
            ..(*old).clone()
        };
        new.servers.get_or_init(|| new.find_servers(old.servers()));
        new.hold_modules();

        let mut changes = Changes::between(&old.commands(), &new.commands());
        changes.permissions = old.rules.permissions() != new.rules.permissions();
        let known: HashSet<_> = old.list().diagnostics().iter().cloned().collect();
        changes.diagnostics.extend(new.list().diagnostics().iter().filter(|note| !known.contains(note)).cloned());
        self.swap(new);
        drop(turn);
        if !changes.is_empty() {
            tracing::info!(
                added = changes.added().len(),
                changed = changes.changed().len(),
                removed = changes.removed().len()
            );
            old.context("reload", <_>::default()).tell(Event::Reloaded { changes: &changes });
        }
        Ok(changes)
    }
}

#[cfg(feature = "wasm")]
impl Snapshot {
    /// Reads every command, and keeps each module that someone may be editing.
    fn hold_modules(&self) {
        use crate::discover::{Action, Provenance};

        for definition in self.catalog.commands().iter().map(|command| command.definition()) {
            if let (Action::Module { file, .. }, Provenance::Standing | Provenance::Named(_)) =
                (&definition.action, &definition.source.provenance)
            {
                file.hold(&self.limits);
            }
        }
    }

    /// A module may describe itself well and still not compile, which only compiling shows.
    fn fault_of(&self, definition: &Definition, earlier: &Loaded) -> Option<Diagnostic> {
        use crate::discover::Action::Module;

        let Module { file, .. } = &definition.action else { return None };
        let is_earlier_version = |old: &Arc<Definition>| matches!(&old.action, Module { file: old, .. } if old.path == file.path && !Arc::ptr_eq(old, file));
        earlier.definitions.iter().find(|old| is_earlier_version(old))?;
        self.sandbox
            .prepare(file, &self.context(&definition.full_name(), <_>::default()))
            .err()
            .map(|error| error.to_diagnostic(&file.path))
    }
}

#[cfg(not(feature = "wasm"))]
impl Snapshot {
    fn hold_modules(&self) {
        self.catalog.commands();
    }

    fn fault_of(&self, _: &Definition, _: &Loaded) -> Option<Diagnostic> {
        None
    }
}
