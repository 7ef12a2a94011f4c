//! The plugins that a person has installed and enabled in Claude Code. Nothing of theirs is written.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde_json::Value;

use super::{Finder, MarketEntry, Provenance, Source, has_manifest, name_part, plugins::MARKETPLACE, read_json};
use crate::{
    Diagnostic,
    base::{
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        values::items,
    },
};

/// `NAME@MARKETPLACE`, and whether it is on.
pub(crate) type Enabled = BTreeMap<String, bool>;

/// `library` is `~/.claude/plugins`.
pub(crate) fn find(library: &Path, enabled: &Enabled, workspace: &Path, finder: &mut Finder<'_>) -> Vec<Source> {
    let ids: Vec<_> = enabled.iter().filter(|&(_, &on)| on).map(|(id, _)| id).collect();
    let record = library.join("installed_plugins.json");
    let Some(installed) = (!ids.is_empty()).then(|| read_if_there(&record, finder)).flatten() else {
        return Vec::new();
    };
    let (mut found, mut marketplaces) = (Vec::new(), BTreeMap::new());
    for id in ids {
        let Some(path) = install_path(&installed["plugins"][id], workspace) else { continue };
        let Some(root) = library.join(path).real().ok().filter(|root| root.is_dir()) else {
            let note =
                Diagnostic::warning(DiagnosticCode::MissingFile, format!("Claude Code's `{id}` is not at `{path}`"));
            finder.diagnostics.push(note.in_file(&record).with_fix("install it there again"));
            continue;
        };
        let (name, marketplace) = id.rsplit_once('@').unwrap_or((id, ""));
        // A marketplace can be large, and a plugin with a manifest of its own seldom needs its entry.
        let entry = (!has_manifest(&root) || root.join(MARKETPLACE).exists()).then(|| {
            let offers = marketplaces.entry(marketplace).or_insert_with(|| offers_of(marketplace, library, finder));
            let keys = offers.iter().find(|offer| offer["name"] == name)?.clone();
            let shared = offers.iter().filter(|offer| place_of(offer) == place_of(&keys)).count() > 1;
            Some(MarketEntry { keys, shared })
        });
        let source = finder.plugin_in(&root, entry.flatten().as_ref());
        found.push(Source {
            name: if source.name.is_empty() { name_part(name) } else { source.name.clone() },
            // Each version has a folder of its own, and consent and data should outlast it.
            origin: PathBuf::from(format!("claude-code:{id}")),
            provenance: Provenance::ClaudeCode,
            ..source
        });
    }
    found
}

/// `./` and `.` are one folder.
fn place_of(offer: &Value) -> Result<PathBuf, &Value> {
    offer["source"].as_str().map(|path| disk::normalize(&Path::new("/").join(path))).ok_or(&offer["source"])
}

/// Format 1 has one install for each plugin, and format 2 a list. This workspace's own comes first.
fn install_path<'a>(installs: &'a Value, workspace: &Path) -> Option<&'a str> {
    let project = |install: &'a Value| install["projectPath"].as_str().filter(|_| install["scope"] != "user");
    let is_here = |path: &str| Path::new(path).real().is_ok_and(|path| workspace.starts_with(path));
    let own = items(installs).iter().find(|install| project(install).is_some_and(is_here));
    own.or_else(|| items(installs).iter().find(|install| project(install).is_none()))?["installPath"].as_str()
}

fn offers_of(marketplace: &str, library: &Path, finder: &mut Finder<'_>) -> Vec<Value> {
    let known = read_if_there(&library.join("known_marketplaces.json"), finder).unwrap_or_default();
    let usual = || library.join("marketplaces").join(marketplace);
    let place = known[marketplace]["installLocation"].as_str().map_or_else(usual, |path| library.join(path));
    let file = if place.is_file() { place } else { place.join(MARKETPLACE) };
    read_if_there(&file, finder).and_then(|json| json["plugins"].as_array().cloned()).unwrap_or_default()
}

fn read_if_there(path: &Path, finder: &mut Finder<'_>) -> Option<Value> {
    path.exists().then(|| read_json(path, finder.limits, finder.diagnostics)).flatten()
}
