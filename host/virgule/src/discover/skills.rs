//! Skills as the agents of several vendors share them.

use std::{
    collections::{HashMap, HashSet},
    fs::DirEntry,
    path::{Path, PathBuf},
};

use super::{
    FORMATS, Flavor, Source, read_text,
    walk::{CommandFile, skill_file, stays_inside, visible_entries},
};
use crate::{
    Diagnostic, Limit,
    base::{
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        limits::Limits,
        values::{boolean, scalar_text},
    },
    format::yaml,
};

/// Codex's settings for a skill, from the skill's folder.
const CODEX_SETTINGS: &str = "agents/openai.yaml";
const IMPLICIT_KEY: &str = "allow_implicit_invocation";

/// How many folders down skills are searched for, and in how many folders at each depth.
const MAX_DEPTH: usize = 5;
const MAX_FOLDERS: usize = 2000;

/// The folders of skills in and below `root` and its agents' folders, as `./path`, the nearest first.
pub(crate) fn skills_under(root: &Path) -> Vec<String> {
    let of_agents = FORMATS.iter().filter_map(|format| Some(format!("./{}/skills", format.folder?)));
    let mut folders: Vec<_> = [".".to_owned()].into_iter().chain(of_agents).collect();

    let mut skills = Vec::new();
    for _ in 0..MAX_DEPTH {
        let mut deeper = Vec::new();
        for folder in folders.iter().take(MAX_FOLDERS) {
            let mut entries = visible_entries(&root.join(folder)).unwrap_or_default();
            if root.join(folder).ends_with("skills") {
                entries.extend(hidden_groups_in(&root.join(folder)));
            }
            for (name, entry) in entries {
                let path = format!("{folder}/{name}");
                if skill_file(&entry.path()).is_some() {
                    skills.push(path);
                } else if name != "node_modules" && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    deeper.push(path);
                }
            }
        }
        folders = deeper;
    }
    skills
}

/// Such as `.curated`, by name.
fn hidden_groups_in(folder: &Path) -> Vec<(String, DirEntry)> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut groups: Vec<_> = entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry)).collect();
    let is_agents = |name: &str| FORMATS.iter().any(|format| format.folder == Some(name));
    groups.retain(|(name, _)| name.starts_with('.') && name != ".git" && !is_agents(name));
    groups.sort_by(|(a, _), (b, _)| a.cmp(b));
    groups
}

pub(super) fn yields_names(skill_file: &Path, source: &Source) -> bool {
    source.yielding.iter().any(|folder| skill_file.starts_with(folder))
}

/// An installer puts a skill into each agent's folder, as a link or as a copy. Only the first of those stays.
///
/// It gives the `SKILL.md` of each that a dropped copy keeps from models.
pub(super) fn drop_repeats(files: &mut Vec<CommandFile>, source: &Source, limits: &Limits) -> Vec<PathBuf> {
    let mut for_people_only = Vec::new();
    if source.yielding.is_empty() {
        return for_people_only;
    }
    let (shared, others): (Vec<_>, Vec<_>) = files.drain(..).partition(|file| yields_names(&file.path, source));
    *files = others;

    let skills = || files.iter().filter(|file| file.flavor == Flavor::Skill);
    let mut real_paths: HashSet<_> = skills().filter_map(|file| file.path.real().ok()).collect();
    let by_name: HashMap<_, _> = skills().map(|file| (file.parts.clone(), file.path.clone())).collect();
    let read = |path: &Path| disk::read(path, limits, Limit::CommandFile).ok();
    for file in shared {
        if file.path.real().is_ok_and(|real| !real_paths.insert(real)) {
            continue;
        }
        match by_name.get(&file.parts).filter(|other| read(other).is_some_and(|bytes| Some(bytes) == read(&file.path)))
        {
            Some(kept) if is_for_people_only(&file.path, source, limits, &mut Vec::new()) => {
                for_people_only.push(kept.clone());
            }
            Some(_) => {}
            None => files.push(file),
        }
    }
    for_people_only
}

/// Whether Codex's settings beside `skill_file` keep a model from choosing the skill.
pub(super) fn is_for_people_only(
    skill_file: &Path,
    source: &Source,
    limits: &Limits,
    diagnostics: &mut Vec<Diagnostic>,
) -> bool {
    let path = skill_file.with_file_name(CODEX_SETTINGS);
    if path.symlink_metadata().is_err() {
        return false;
    }
    // What cannot be read is taken the stricter way.
    if stays_inside(&path, source.boundary_for(&path), diagnostics).is_none() {
        return true;
    }
    let text = match read_text(&path, limits, diagnostics) {
        Ok(text) if !text.contains(IMPLICIT_KEY) => return false,
        Ok(text) => text,
        Err(error) => {
            diagnostics.push(error.to_diagnostic(&path));
            return true;
        }
    };

    // The rest of the file is for display, and a fault there should not count.
    let is_allowed = allows_models(&text).or_else(|complaint| allows_models(policy_in(&text)).map_err(|_| complaint));
    is_allowed.map_or_else(
        |complaint| {
            let message =
                format!("`policy.{IMPLICIT_KEY}` cannot be read, so the skill is for people only: {complaint}");
            let note = Diagnostic::warning(DiagnosticCode::InvalidYaml, message).marking(IMPLICIT_KEY);
            diagnostics.push(note.in_file(&path).with_fix("put it under `policy:`, as `true` or `false`"));
            true
        },
        |is_allowed| !is_allowed,
    )
}

fn allows_models(text: &str) -> Result<bool, String> {
    let settings = yaml::parse(text)?;
    match settings["policy"].get(IMPLICIT_KEY) {
        Some(value) => scalar_text(value).as_deref().and_then(boolean).ok_or_else(|| format!("it is `{value}`")),
        None if text.lines().any(|line| line.trim_start().starts_with(IMPLICIT_KEY)) => {
            Err("it is not under `policy`".to_owned())
        }
        None => Ok(true),
    }
}

/// From the `policy` key on, or else all of `text`.
fn policy_in(text: &str) -> &str {
    text.find("\npolicy:").map_or(text, |at| &text[at..])
}
