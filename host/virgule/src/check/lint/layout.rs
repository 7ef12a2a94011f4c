//! Files that were meant to be commands and are not loaded, or will not be by other hosts.

use std::path::{Path, PathBuf};

use crate::{
    Diagnostic, Limit, Severity,
    base::{diagnostic::DiagnosticCode, disk, limits::Limits},
    discover::{Definition, Flavor, Layouts, Location, Scope, Source, read_text, visible_entries},
    format::frontmatter,
};

/// Where commands are often put by mistake, and where they belong.
const NEAR_FOLDERS: [(&str, &str); 4] = [
    ("command", "commands"),
    ("skill", "skills"),
    (".claude-plugin/commands", "commands"),
    (".claude-plugin/skills", "skills"),
];
const NEAR_ENDINGS: [&str; 4] = [".md.txt", ".markdown", ".mdx", ".md.rtf"];
const NEAR_SKILL_FILES: [&str; 4] = ["skills.md", "skill.md.txt", "skill.markdown", "skill.mdx"];

pub(crate) fn of_source(
    source: &Source,
    definitions: &[&Definition],
    layouts: &Layouts,
    limits: &Limits,
) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    let mut bases = Vec::from_iter(source.root.clone());
    if source.scope == Scope::Project {
        found.extend(layouts.folders_in(&source.origin).filter_map(|folder| link_as_text(&folder)));
        bases.extend(layouts.present_in(&source.origin));
    }
    for base in &bases {
        for (near, right) in NEAR_FOLDERS {
            let folder = base.join(near);
            if folder.is_dir() && !source.locations.iter().any(|location| location.path().starts_with(&folder)) {
                found.push(misplaced(&folder, "nothing in this folder is loaded", format!("move it to `{right}`")));
            }
        }
    }

    for location in &source.locations {
        let Location::Files(folder, flavor) = location else { continue };
        found.extend(link_as_text(folder));
        // The other files of a skill's own folder are its material.
        if definitions.iter().any(|definition| definition.skill_folder() == Some(folder)) {
            continue;
        }
        for path in files_in(folder) {
            let is_loaded = || {
                definitions.iter().any(|definition| definition.path.as_ref().is_some_and(|own| own.starts_with(&path)))
            };
            found.extend(link_as_text(&path).or_else(|| stray(&path, *flavor, limits).filter(|_| !is_loaded())));
            #[cfg(feature = "wasm")]
            if *flavor == Flavor::Command {
                found.extend(super::script_header::nearly_a_command(&path));
            }
        }
    }
    for definition in definitions {
        found.extend(of_definition(definition));
    }
    found
}

fn of_definition(definition: &Definition) -> Option<Diagnostic> {
    let path = definition.path.as_deref()?;
    if definition.is_unlisted {
        let message = "the manifest's `skills` leaves this out, so it is in no list";
        return Some(
            Diagnostic::new(Severity::Info, DiagnosticCode::TurnedOff, message)
                .in_file(path)
                .with_fix("list it, or remove it"),
        );
    }
    if definition.flavor == Flavor::Skill && !path.ends_with("SKILL.md") {
        return Some(misplaced(
            path,
            "other hosts look for this name in capitals",
            "rename it to `SKILL.md`".to_owned(),
        ));
    }
    link_as_text(path)
}

/// An entry of a folder of commands or skills that looks like one, and gives none.
fn stray(path: &Path, flavor: Flavor, limits: &Limits) -> Option<Diagnostic> {
    let name = path.file_name()?.to_str()?;
    let lower = name.to_lowercase();
    if flavor != Flavor::Skill {
        let ending = NEAR_ENDINGS.iter().find(|ending| lower.ends_with(*ending))?;
        let stem = name.get(..name.len() - ending.len())?;
        return Some(misplaced(
            path,
            "only a file that ends in `.md` is a command",
            format!("rename it to `{stem}.md`"),
        ));
    }
    if path.is_dir() {
        let is_near = |file: &PathBuf| {
            let inner = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            NEAR_SKILL_FILES.contains(&&*inner) || inner == format!("{lower}.md")
        };
        let file = files_in(path).into_iter().find(is_near)?;
        return Some(misplaced(&file, "a skill's folder needs a `SKILL.md`", "rename this to `SKILL.md`".to_owned()));
    }
    let stem = name.strip_suffix(".md").filter(|stem| !stem.eq_ignore_ascii_case("readme"))?;
    let text = read_text(path, limits, &mut Vec::new()).ok()?;
    let has_header = frontmatter::split(&text).header.is_some() || stem.eq_ignore_ascii_case("skill");
    has_header.then(|| misplaced(path, "a skill needs a folder of its own", format!("move it to `{stem}/SKILL.md`")))
}

/// Where git cannot make links, as on Windows, it writes a file that holds the link's target.
fn link_as_text(path: &Path) -> Option<Diagnostic> {
    path.symlink_metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() < 1024)?;
    let text = String::from_utf8(disk::read(path, &Limits::default(), Limit::Frontmatter).ok()?).ok()?;
    let target = text.trim_end();
    let is_a_path = !target.contains('\n') && (target.contains('/') || target.ends_with(".md"));
    if !is_a_path || target.starts_with('/') || !disk::normalize(&path.parent()?.join(target)).exists() {
        return None;
    }
    let note = Diagnostic::warning(
        DiagnosticCode::LinkAsText,
        format!("this is a link to `{target}` that was checked out as text"),
    );
    Some(note.in_file(path).with_fix("check it out again with `core.symlinks=true`, or copy what it names here"))
}

pub(super) fn files_in(folder: &Path) -> Vec<PathBuf> {
    visible_entries(folder).unwrap_or_default().into_iter().map(|(_, entry)| entry.path()).collect()
}

fn misplaced(path: &Path, message: &str, fix: String) -> Diagnostic {
    Diagnostic::warning(DiagnosticCode::Misplaced, message).in_file(path).with_fix(fix)
}
