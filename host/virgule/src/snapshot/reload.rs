//! Reading everything again, and telling what differs.

use std::{collections::HashSet, sync::Arc};

#[cfg(feature = "wasm")]
use super::script_check::{ScriptChecker, diagnostic_of};
use super::{Config, Snapshot};
#[cfg(feature = "wasm")]
use crate::discover::{Action, ModuleFile, ScriptFile};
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
        let (rules, protected_paths) = (Arc::new(rules), Arc::new(protected_paths));
        #[cfg(feature = "wasm")]
        let checker = ScriptChecker { config, rules: &rules, protected_paths: &protected_paths };
        catalog.keep_last_good(&self.catalog, &|definition, earlier| match &definition.action {
            #[cfg(feature = "wasm")]
            Action::Module { file, .. } => compile_fault(config, file, definition, earlier),
            #[cfg(feature = "wasm")]
            Action::Script(script) => syntax_fault(&checker, script, earlier),
            _ => None,
        });

        let new = Self::of(Arc::clone(config), catalog, rules, protected_paths);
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
    use crate::discover::Provenance;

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
fn compile_fault(
    config: &Config,
    file: &Arc<ModuleFile>,
    definition: &Definition,
    earlier: &Loaded,
) -> Option<Diagnostic> {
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

/// Only a fault of its own file counts. One of an import is mended elsewhere, which may cause no reload.
#[cfg(feature = "wasm")]
fn syntax_fault(checker: &ScriptChecker<'_>, script: &Arc<ScriptFile>, earlier: &Loaded) -> Option<Diagnostic> {
    let has_changed = earlier
        .definitions
        .iter()
        .any(|old| matches!(&old.action, Action::Script(old) if old.path == script.path && old.text != script.text));
    if !has_changed {
        return None;
    }
    let fault = checker.check(script, <_>::default()).ok()??;
    (fault.is_syntax && fault.path == script.name).then(|| diagnostic_of(fault, script))
}
