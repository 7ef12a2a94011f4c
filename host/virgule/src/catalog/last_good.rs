//! From one catalog to the next: what changed, and which commands outlive a broken edit.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Catalog, Command};
use crate::{
    Changes, Diagnostic, ErrorCode, Severity,
    base::diagnostic::DiagnosticCode,
    discover::{Action, Definition, Loaded, Source},
};

impl Changes {
    pub(crate) fn between(old: &[Command], new: &[Command]) -> Self {
        let mut before: HashMap<_, _> = old.iter().map(|command| (command.name(), command)).collect();
        let mut changes = Self::default();
        for command in new {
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
        let (module, script) = match &definition.action {
            #[cfg(feature = "wasm")]
            Action::Module { file, .. } => (Some(Arc::as_ptr(file).addr()), None),
            #[cfg(feature = "wasm")]
            Action::Script(script) => (None, Some(&script.text)),
            _ => (None::<usize>, None::<&String>),
        };
        (keys, definition.template.as_ref().map(|template| &template.body), module, script, definition.visibility)
    }
    let is_mended = is_kept(old.definition()) && !is_kept(new.definition());
    !is_mended && old.help() == new.help() && facts(old.definition()) == facts(new.definition())
}

/// The note on something that stays as it was.
pub(crate) fn kept_note(what: &str) -> Diagnostic {
    Diagnostic::warning(DiagnosticCode::LastGood, format!("{what} stays as it was before an edit that broke it"))
}

/// A source whose manifest has newly broken stays as it was, since its name and its folders are unknown.
pub(crate) fn with_last_good_manifest(new: Source, old: &Catalog) -> Source {
    let is_unreadable = |note: &&Diagnostic| {
        note.is(DiagnosticCode::EmptyFile)
            || (note.severity() == Severity::Error
                && (note.is(ErrorCode::InvalidFile) || note.is(ErrorCode::InvalidModule)))
    };
    let was_good = |source: &&Arc<Source>| {
        source.diagnostics.iter().any(|note| note.is(DiagnosticCode::LastGood))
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
    // With no path, a supplier has failed as a whole.
    let mut problems = HashMap::new();
    for problem in of_files.chain(of_folders) {
        problems.entry(problem.path().map(Path::to_owned)).or_insert(problem);
    }
    let keep = |earlier: &Arc<Definition>| {
        let name = PathBuf::from(earlier.parts.join(":"));
        let as_supplied = [Some(name.as_path()), None].into_iter().filter(|_| earlier.path.is_none());
        let mut places = files_of(earlier).flat_map(Path::ancestors).map(Some).chain(as_supplied);
        let problem =
            places.find_map(|place| problems.get(&place.map(Path::to_owned))).filter(|_| was_good(earlier))?;
        let diagnostics = vec![problem.clone(), kept_note(&format!("`/{}`", earlier.full_name()))];
        Some(Arc::new(Definition { source: Arc::clone(source), diagnostics, ..(**earlier).clone() }))
    };
    let kept: Vec<_> = old.definitions.iter().filter(|_| !problems.is_empty()).filter_map(keep).collect();
    let taken: HashSet<_> = kept.iter().map(|one| (&one.parts, one.flavor as u8)).collect();
    new.definitions.retain(|other| !taken.contains(&(&other.parts, other.flavor as u8)));
    new.definitions.extend(kept);
    new
}

/// A header that is not closed, or an empty file, is what an editor leaves halfway through a change.
fn breaks(definition: &Definition) -> impl Iterator<Item = Diagnostic> {
    let is_blank = matches!(definition.action, Action::Prompt)
        && definition.header.entries.is_empty()
        && definition.template.as_ref().is_some_and(|template| template.body.trim().is_empty());
    let blank = definition
        .path
        .as_ref()
        .filter(|_| is_blank)
        .map(|path| Diagnostic::warning(DiagnosticCode::EmptyFile, "the file is empty").in_file(path));
    let own = definition
        .diagnostics
        .iter()
        .filter(|note| note.severity() == Severity::Error || note.is(DiagnosticCode::UnclosedHeader));
    own.cloned().chain(blank)
}

fn was_good(definition: &Definition) -> bool {
    #[cfg(feature = "wasm")]
    if matches!(&definition.action, Action::Module { file, .. } if !file.is_at_hand()) {
        return false;
    }
    is_kept(definition) || breaks(definition).next().is_none()
}

fn is_kept(definition: &Definition) -> bool {
    definition.diagnostics.iter().any(|note| note.is(DiagnosticCode::LastGood))
}

fn files_of(definition: &Definition) -> impl Iterator<Item = &Path> {
    definition.path.as_deref().into_iter().chain(definition.module_path())
}
