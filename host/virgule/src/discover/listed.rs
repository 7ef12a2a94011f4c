//! The commands and skills that a manifest lists by their paths.

use std::path::{Path, PathBuf};

use super::{Flavor, Location, Source, visible_entries};
use crate::{
    Diagnostic,
    base::{diagnostic::DiagnosticCode, disk, pattern::Pattern},
    format::manifest::{CommandText, Listed, Manifest, listed_glob},
};

/// How many folders down a glob is followed.
const MAX_GLOB_DEPTH: usize = 8;

/// Adds what the manifest at `file` says.
pub(super) fn add_listed(source: &mut Source, manifest: &Manifest, file: &Path) {
    source.servers.extend(manifest.servers.clone().map(|listed| (file.to_owned(), listed)));
    source.version = source.version.take().or_else(|| manifest.version.clone());
    source.description = source.description.take().or_else(|| manifest.description.clone());
    source.options.retain(|option| manifest.options.iter().all(|later| later.key != option.key));
    source.options.extend_from_slice(&manifest.options);
    source.dependencies.extend_from_slice(&manifest.dependencies);
    source.is_on_by_default = manifest.default_enabled.unwrap_or(source.is_on_by_default);
    source.confines |= manifest.confines;

    let mut notes = Vec::new();
    if let Some(commands) = &manifest.commands {
        add_commands(source, commands, file, &mut notes);
    }
    add_skills(source, &manifest.skills, &mut notes);
    for note in notes {
        // The plugin works without such a manifest, so a fault in it must not fail an install.
        let note = match is_other_vendors(source, file) && note.is(DiagnosticCode::LeavesFolder) {
            true => {
                Diagnostic::warning(DiagnosticCode::InvalidManifest, note.message()).with_fix("move it into the plugin")
            }
            false => note,
        };
        source.diagnostics.push(note.in_file(file));
    }
}

/// Whether `file` is Codex's or Cursor's manifest of `source`.
fn is_other_vendors(source: &Source, file: &Path) -> bool {
    source.format.yields_names && source.format.manifest.is_some_and(|own| file.ends_with(own))
}

/// They replace the usual folder.
fn add_commands(source: &mut Source, commands: &[Listed], file: &Path, notes: &mut Vec<Diagnostic>) {
    let mut locations = Vec::new();
    for listed in commands {
        match listed {
            Listed::Path(text) => {
                let paths = paths_meant_by(text, source, notes);
                locations.extend(paths.into_iter().map(|path| Location::Files(path, Flavor::Command)));
            }
            Listed::Named { name, body, entries } => {
                let (path, text) = match body {
                    CommandText::File(text) => (paths_meant_by(text, source, notes).pop(), None),
                    CommandText::Text(text) => (Some(file.to_owned()), Some(text.clone())),
                };
                locations.extend(path.map(|path| Location::Named {
                    name: name.clone(),
                    path,
                    text,
                    entries: entries.clone(),
                }));
            }
        }
    }

    let usual = source.origin.join("commands");
    if !is_other_vendors(source, file) {
        source
            .locations
            .retain(|location| !matches!(location, Location::Files(path, Flavor::Command) if *path == usual));
    } else if !locations.is_empty() && locations.iter().all(|location| !location.path().starts_with(&usual)) {
        leave_out(source, &usual, Flavor::Command);
    }
    source.locations.extend(locations);
}

fn add_skills(source: &mut Source, listed: &[String], notes: &mut Vec<Diagnostic>) {
    let skills: Vec<_> = listed.iter().flat_map(|text| paths_meant_by(text, source, notes)).collect();

    // To pick from `skills/` is to leave out the rest of it. A folder elsewhere only adds, in most formats.
    let usual = source.origin.join("skills");
    let replaces = skills.iter().any(|path| source.format.lists_replace || path.starts_with(&usual));
    if replaces && !skills.contains(&usual) && !skills.contains(&source.origin) {
        leave_out(source, &usual, Flavor::Skill);
    }
    source.locations.extend(skills.into_iter().map(|path| Location::Files(path, Flavor::Skill)));
}

/// What is in `folder` is then in no list, and still runs by its name.
fn leave_out(source: &mut Source, folder: &Path, flavor: Flavor) {
    let left_out = source.locations.extract_if(.., |location| location.path() == folder);
    source.unlisted.extend(left_out.map(|location| (location.path().clone(), flavor)));
}

fn paths_meant_by(text: &str, source: &Source, notes: &mut Vec<Diagnostic>) -> Vec<PathBuf> {
    let root = &source.origin;
    let Some(glob) = listed_glob(text).filter(|_| source.format.lists_replace) else {
        return Vec::from_iter(listed_path(text, root, source.boundary.as_ref().unwrap_or(root), notes));
    };
    let mut found = Vec::new();
    add_matches(&glob, root, "", &mut found);
    if found.is_empty() {
        let note = Diagnostic::warning(DiagnosticCode::MissingFile, format!("`{text}` matches nothing"));
        notes.push(note.with_fix("correct or remove the glob").marking(text));
    }
    found
}

/// `inside` is the path from the plugin to `folder`. No link is entered, so the search ends and stays in the plugin.
fn add_matches(glob: &Pattern, folder: &Path, inside: &str, found: &mut Vec<PathBuf>) {
    for (name, entry) in visible_entries(folder).unwrap_or_default() {
        let path = format!("{inside}{name}");
        let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir()) && name != "node_modules";
        if glob.matches(&path) {
            found.push(entry.path());
        } else if is_folder && glob.may_match_inside(&path) && path.matches('/').count() < MAX_GLOB_DEPTH {
            add_matches(glob, &entry.path(), &format!("{path}/"), found);
        }
    }
}

/// What a manifest means by `text`, if that exists and stays inside `boundary`.
pub(super) fn listed_path(text: &str, root: &Path, boundary: &Path, notes: &mut Vec<Diagnostic>) -> Option<PathBuf> {
    let relative = text.strip_prefix("${CLAUDE_PLUGIN_ROOT}/").unwrap_or(text).replace('\\', "/");
    let path = disk::normalize(&root.join(relative));
    let problem = match disk::real_path(&path) {
        real if !real.starts_with(boundary) => Diagnostic::error(
            DiagnosticCode::LeavesFolder,
            format!("`{text}` leads outside the plugin, and cannot be loaded"),
        )
        .with_fix("move what it names into the plugin"),
        real if !real.exists() => Diagnostic::warning(DiagnosticCode::MissingFile, format!("`{text}` does not exist"))
            .with_fix("correct or remove the path"),
        _ => return Some(path),
    };
    notes.push(problem.marking(text));
    None
}
