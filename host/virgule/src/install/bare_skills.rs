//! A repository that holds skills and no plugin.

use std::{collections::HashSet, path::Path};

use serde_json::json;

use crate::{
    Diagnostic, Limit,
    base::{diagnostic::DiagnosticCode, disk, limits::Limits, text::quoted_list},
    discover::{MarketEntry, Source, skill_file, skills_under},
};

/// What makes one plugin of all the skills in `root`. `found` are the plugins that are there as it stands.
///
/// If that is one skill, it is a plugin by itself, unless it is the last of a whole that `is_known`.
pub(super) fn entry_for(
    root: &Path,
    found: &[Source],
    is_known: bool,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<MarketEntry> {
    let is_bare = |source: &Source| source.manifests.is_empty() && skill_file(&source.origin).is_some();
    if !found.iter().all(is_bare) {
        return None;
    }
    let mut skills = skills_under(root);
    if let ([lone], false) = (found, is_known) {
        skills.retain(|path| root.join(path) != lone.origin);
        diagnostics.extend(left_out(&skills, "lie deeper"));
        return None;
    }

    // Of two with one name the nearer counts. A copy for another agent is not worth a word.
    let (mut names, mut texts) = (HashSet::new(), HashSet::new());
    let text_of = |path: &String| {
        skill_file(&root.join(path)).and_then(|file| disk::read(&file, &Limits::default(), Limit::CommandFile).ok())
    };
    let (mut kept, mut clashing) = (Vec::new(), Vec::new());
    for path in skills {
        let is_new_text = texts.insert(text_of(&path).map(|bytes| blake3::hash(&bytes)));
        if names.insert(path.rsplit('/').next().map(str::to_owned)) {
            kept.push(path);
        } else if is_new_text {
            clashing.push(path);
        }
    }
    diagnostics.extend(left_out(&clashing, "have the name of another"));
    kept.sort();
    (!kept.is_empty()).then(|| MarketEntry { keys: json!({"skills": kept}), shared: false })
}

fn left_out(skills: &[String], why: &str) -> Option<Diagnostic> {
    let message = format!("skills that {why} are left out: {}", quoted_list(skills));
    let note = Diagnostic::warning(DiagnosticCode::LeftOut, message).with_fix("install their folder by itself");
    (!skills.is_empty()).then_some(note)
}
