//! A repository that holds skills and no plugin.

use std::{collections::BTreeMap, path::Path};

use serde_json::json;

use crate::discover::{FORMATS, MarketEntry, Source, skill_file, visible_entries};

/// How many folders down skills are looked for, and in how many folders.
const MAX_DEPTH: usize = 4;
const MAX_FOLDERS: usize = 2000;

/// What makes one plugin of all the skills in `root`. `found` are the plugins that are there as it stands.
///
/// A lone skill is a plugin by itself, unless it is the last of a whole that `is_known`.
pub(super) fn entry_for(root: &Path, found: &[Source], is_known: bool) -> Option<MarketEntry> {
    let is_bare = |source: &Source| source.manifests.is_empty() && skill_file(&source.origin).is_some();
    if !found.iter().all(is_bare) {
        return None;
    }
    let skills = skills_in(root);
    let is_lone = skills.len() == 1 && found.len() == 1 && !is_known;
    (!skills.is_empty() && !is_lone).then(|| MarketEntry { keys: json!({"skills": skills}), shared: false })
}

/// Their paths from `root`. Of two with one name, as in two agents' folders, the nearer counts.
fn skills_in(root: &Path) -> Vec<String> {
    let of_agents = FORMATS.iter().filter_map(|format| Some(format!("./{}/skills", format.folder?)));
    let mut folders: Vec<_> = [".".to_owned()].into_iter().chain(of_agents).collect();

    let mut skills = BTreeMap::new();
    for _ in 0..MAX_DEPTH {
        let mut deeper = Vec::new();
        for folder in folders.iter().take(MAX_FOLDERS) {
            for (name, entry) in visible_entries(&root.join(folder)).unwrap_or_default() {
                let path = format!("{folder}/{name}");
                if skill_file(&entry.path()).is_some() {
                    skills.entry(name).or_insert(path);
                } else if name != "node_modules" && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    deeper.push(path);
                }
            }
        }
        folders = deeper;
    }
    skills.into_values().collect()
}
