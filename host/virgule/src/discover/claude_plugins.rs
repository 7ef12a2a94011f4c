//! The plugins that a person has installed in Claude Code, and not turned off. Nothing of theirs is written.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use serde_json::Value;

use super::{
    Finder, MarketEntry, Provenance, Source,
    formats::{FORMATS, claude::MARKETPLACE},
    name_part, read_json,
};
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
    let record = library.join("installed_plugins.json");
    let Some(installed) = read_if_there(&record, finder) else { return Vec::new() };
    let ids = installed["plugins"].as_object().into_iter().flatten().map(|(id, _)| id);
    let ids: BTreeSet<_> = ids.filter(|&id| enabled.get(id) != Some(&false)).collect();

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
        let is_turned_on = enabled.contains_key(id);
        // A marketplace can be large. A plugin with a manifest of its own seldom needs its entry, unless for its default.
        let needs_entry = !has_own_manifest(&root) || root.join(MARKETPLACE).exists();
        let mut entry = None;
        if needs_entry || !is_turned_on {
            let offers = marketplaces.entry(marketplace).or_insert_with(|| offers_of(marketplace, library, finder));
            entry = entry_named(name, offers);
        }
        let source = finder.plugin_in(&root, entry.as_ref().filter(|_| needs_entry));
        let by_entry = entry.and_then(|entry| entry.keys["defaultEnabled"].as_bool());
        if !is_turned_on && !by_entry.unwrap_or(source.is_on_by_default) {
            continue;
        }
        found.push(Source {
            name: if source.name.is_empty() || source.format.yields_names {
                name_part(name)
            } else {
                source.name.clone()
            },
            // Each version has a folder of its own, and consent and data should outlast it.
            origin: PathBuf::from(format!("claude-code:{id}")),
            provenance: Provenance::ClaudeCode(id.clone()),
            ..source
        });
    }
    found
}

/// Whether it has a manifest that is not another vendor's.
fn has_own_manifest(root: &Path) -> bool {
    let formats = FORMATS.iter().filter(|format| !format.yields_names);
    formats.filter_map(|format| format.manifest).any(|name| root.join(name).exists())
}

fn entry_named(name: &str, offers: &[Value]) -> Option<MarketEntry> {
    let keys = offers.iter().find(|offer| offer["name"] == name)?.clone();
    let shared = offers.iter().filter(|offer| place_of(offer) == place_of(&keys)).count() > 1;
    Some(MarketEntry { keys, shared })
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

/// The folder or file in which Claude Code keeps a marketplace, if it has that one.
pub(crate) fn marketplace_place(name: &str, library: &Path, finder: &mut Finder<'_>) -> Option<PathBuf> {
    let known = read_if_there(&library.join("known_marketplaces.json"), finder).unwrap_or_default();
    let usual = || library.join("marketplaces").join(name);
    known[name]["installLocation"].as_str().map_or_else(usual, |path| library.join(path)).real().ok()
}

fn offers_of(marketplace: &str, library: &Path, finder: &mut Finder<'_>) -> Vec<Value> {
    let Some(place) = marketplace_place(marketplace, library, finder) else { return Vec::new() };
    let file = if place.is_file() { place } else { place.join(MARKETPLACE) };
    read_if_there(&file, finder).and_then(|json| json["plugins"].as_array().cloned()).unwrap_or_default()
}

fn read_if_there(path: &Path, finder: &mut Finder<'_>) -> Option<Value> {
    path.exists().then(|| read_json(path, finder.limits, finder.diagnostics)).flatten()
}
