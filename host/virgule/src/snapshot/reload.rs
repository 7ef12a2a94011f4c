//! Reading everything again, and telling what differs.

use std::{collections::HashSet, sync::Arc};

use super::{Config, Snapshot};
use crate::{
    Changes, Diagnostic, Result,
    catalog::Catalog,
    discover::{Definition, Loaded},
};

impl Snapshot {
    /// The snapshot that follows this one. What an edit has broken stays as it is here.
    pub fn reloaded(&self) -> Result<Self> {
        let config = &self.config;
        let earlier = Some((&self.catalog, &*self.rules));
        let (mut catalog, rules, protected_paths) = config.search.run(&config.folders, &config.limits, earlier)?;
        catalog.keep_last_good(&self.catalog, &|definition, earlier| compile_fault(config, definition, earlier));

        let new = Self::of(Arc::clone(config), catalog, rules, Arc::new(protected_paths));
        new.servers.get_or_init(|| new.find_servers(self.servers()));
        hold_modules(config, &new.catalog);
        Ok(new)
    }

    pub fn changes_since(&self, old: &Self) -> Changes {
        let mut changes = Changes::between(&old.commands(), &self.commands());
        changes.permissions = old.rules.permissions() != self.rules.permissions();

        let known: HashSet<_> = old.list().diagnostics().iter().cloned().collect();
        changes.diagnostics.extend(self.list().diagnostics().iter().filter(|note| !known.contains(note)).cloned());
        changes
    }
}

/// Reads every command, and keeps each module that someone may be editing.
#[cfg(feature = "wasm")]
fn hold_modules(config: &Config, catalog: &Catalog) {
    use crate::discover::{Action, Provenance};

    for definition in catalog.commands().iter().map(|command| command.definition()) {
        let may_be_edited = matches!(definition.source.provenance, Provenance::Standing | Provenance::Named(_));
        if may_be_edited && let Action::Module { file, .. } = &definition.action {
            file.hold(&config.limits);
        }
    }
}

#[cfg(not(feature = "wasm"))]
fn hold_modules(_: &Config, catalog: &Catalog) {
    catalog.commands();
}

/// A module may describe itself well and still not compile, which only compiling shows.
#[cfg(feature = "wasm")]
fn compile_fault(config: &Config, definition: &Definition, earlier: &Loaded) -> Option<Diagnostic> {
    use crate::discover::Action;

    let Action::Module { file, .. } = &definition.action else { return None };
    // With no earlier version to fall back on, the compile can wait for the first call.
    let has_changed = earlier.definitions.iter().any(|old| {
        matches!(&old.action, Action::Module { file: old, .. } if old.path == file.path && !Arc::ptr_eq(old, file))
    });
    if !has_changed {
        return None;
    }
    let context = config.context(&definition.full_name(), <_>::default());
    Some(config.sandbox.prepare(file, &context).err()?.to_diagnostic(&file.path))
}

#[cfg(not(feature = "wasm"))]
fn compile_fault(_: &Config, _: &Definition, _: &Loaded) -> Option<Diagnostic> {
    None
}
