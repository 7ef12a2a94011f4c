//! A repository that holds skills and no plugin.

use std::{collections::HashSet, path::Path};

use serde_json::json;

use crate::discover::{MarketEntry, Source, skill_file, skills_under};

/// What makes one plugin of all the skills in `root`. `found` are the plugins that are there as it stands.
///
/// A lone skill is a plugin by itself, unless it is the last of a whole that `is_known`.
pub(super) fn entry_for(root: &Path, found: &[Source], is_known: bool) -> Option<MarketEntry> {
    let is_bare = |source: &Source| source.manifests.is_empty() && skill_file(&source.origin).is_some();
    if !found.iter().all(is_bare) {
        return None;
    }
    // Of two with one name, as in two agents' folders, the nearer counts.
    let (mut skills, mut names) = (skills_under(root), HashSet::new());
    skills.retain(|path| names.insert(path.rsplit('/').next().map(str::to_owned)));
    skills.sort();

    let is_lone = skills.len() == 1 && found.len() == 1 && !is_known;
    (!skills.is_empty() && !is_lone).then(|| MarketEntry { keys: json!({"skills": skills}), shared: false })
}
