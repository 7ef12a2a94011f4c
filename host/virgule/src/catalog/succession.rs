//! From one catalog to the next: what changed, and which commands outlive a broken edit.

use std::{collections::HashMap, path::Path, sync::Arc};

use super::{Catalog, Command};
use crate::{
    Changes, Diagnostic, Severity,
    discover::{Action, Definition, Loaded, Source},
};

const KEPT: &str = "last-good";

impl Changes {
    pub(crate) fn between(old: &Catalog, new: &Catalog) -> Self {
        let mut before: HashMap<_, _> = old.commands().iter().map(|command| (command.name(), command)).collect();
        let mut changes = Self::default();
        for command in new.commands() {
            match before.remove(command.name()) {
                None => changes.added.push(command.name().to_owned()),
                Some(earlier) if !is_same(earlier, command) => changes.changed.push(command.name().to_owned()),
                Some(_) => {}
            }
        }
        changes.removed.extend(before.into_keys().map(str::to_owned));
        changes.removed.sort_unstable();
        changes
    }
}

fn is_same(old: &Command, new: &Command) -> bool {
    fn facts(definition: &Definition) -> impl PartialEq {
        let keys: Vec<_> =
            definition.header.entries.iter().map(|entry| (&entry.key, &entry.value, &entry.typed)).collect();
        let module = match &definition.action {
            #[cfg(feature = "wasm")]
            Action::Module { file, .. } => Some(Arc::as_ptr(file).addr()),
            _ => None::<usize>,
        };
        (keys, definition.template.as_ref().map(|template| &template.body), module)
    }
    facts(old.definition()) == facts(new.definition())
}

/// The note on something that stays as it was.
pub(crate) fn kept_note(what: &str) -> Diagnostic {
    Diagnostic::warning(KEPT, format!("{what} stays as it was before an edit that broke it"))
}

/// A source whose manifest has newly broken stays as it was, since its name and its folders are unknown.
pub(crate) fn with_last_good_manifest(new: Source, old: &Catalog) -> Source {
    let is_unreadable = |note: &&Diagnostic| {
        note.severity() == Severity::Error && matches!(note.code(), "invalid-file" | "invalid-module")
    };
    let was_good = |source: &&Arc<Source>| {
        source.diagnostics.iter().any(|note| note.code() == KEPT)
            || !source.diagnostics.iter().any(|note| is_unreadable(&note))
    };
    let mut earlier =
        old.sources().filter(|source| (source.scope, &source.origin) == (new.scope, &new.origin)).filter(was_good);
    match (new.diagnostics.iter().find(is_unreadable), earlier.next()) {
        (Some(problem), Some(earlier)) => {
            let diagnostics = vec![problem.clone(), kept_note(&format!("the plugin `{}`", earlier.name))];
            Source { diagnostics, ..(**earlier).clone() }
        }
        _ => new,
    }
}

/// `new`, with the commands of `old` in place of those that an edit has broken.
///
/// `faults` tells what is wrong with a command beyond its own diagnostics.
pub(super) fn with_last_good(
    mut new: Loaded,
    old: &Loaded,
    source: &Arc<Source>,
    faults: &dyn Fn(&Definition, &Loaded) -> Option<Diagnostic>,
) -> Loaded {
    let of_files = new.definitions.iter().flat_map(|definition| breaks(definition).chain(faults(definition, old)));
    let of_folders = new.diagnostics.iter().filter(|note| note.severity() == Severity::Error).cloned();
    let problems: Vec<_> = of_files.chain(of_folders).collect();
    if problems.is_empty() {
        return new;
    }
    for earlier in old.definitions.iter().filter(|earlier| was_good(earlier)) {
        let is_about_it = |problem: &&Diagnostic| match problem.path() {
            Some(broken) => files_of(earlier).any(|file| file.starts_with(broken)),
            // A supplier has failed as a whole.
            None => earlier.path.is_none(),
        };
        let Some(problem) = problems.iter().find(is_about_it) else { continue };
        let diagnostics = vec![problem.clone(), kept_note(&format!("`/{}`", earlier.full_name()))];
        new.definitions.retain(|other| other.parts != earlier.parts || other.flavor != earlier.flavor);
        new.definitions.push(Arc::new(Definition { source: Arc::clone(source), diagnostics, ..(**earlier).clone() }));
    }
    new
}

/// A header that is not closed, or an empty file, is what an editor leaves halfway through a change.
fn breaks(definition: &Definition) -> impl Iterator<Item = Diagnostic> {
    let is_blank = matches!(definition.action, Action::Prompt)
        && definition.header.entries.is_empty()
        && definition.template.as_ref().is_some_and(|template| template.body.is_empty());
    let blank = definition
        .path
        .as_ref()
        .filter(|_| is_blank)
        .map(|path| Diagnostic::warning("empty-file", "the file is empty").in_file(path));
    let own = definition
        .diagnostics
        .iter()
        .filter(|note| note.severity() == Severity::Error || note.code() == "unclosed-header");
    own.cloned().chain(blank)
}

fn was_good(definition: &Definition) -> bool {
    definition.diagnostics.iter().any(|note| note.code() == KEPT) || breaks(definition).next().is_none()
}

fn files_of(definition: &Definition) -> impl Iterator<Item = &Path> {
    definition.path.as_deref().into_iter().chain(definition.module_path())
}
