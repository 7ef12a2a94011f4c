//! The plugins that a marketplace offers.

use std::path::{Path, PathBuf};

use super::{
    Finder, MarketEntry, Source,
    formats::{claude::MARKETPLACE, marketplace_paths},
    listed::{add_listed, listed_path},
    name_part,
    plugins::{or_named, read_inside},
};
use crate::{
    Diagnostic, Severity,
    base::{diagnostic::DiagnosticCode, disk::Real},
    format::manifest::{Manifest, Offer, parse_marketplace},
};

#[derive(Default)]
pub(crate) struct Marketplace {
    #[cfg_attr(not(feature = "install"), expect(dead_code, reason = "only the installer asks for it"))]
    pub name: Option<String>,
    /// Each with its real folder, if that is inside the marketplace.
    pub offers: Vec<(Offer, Option<PathBuf>)>,
}

impl Finder<'_> {
    /// The marketplace that the file at `path` describes, if there is one. Its entries' paths start at `root`.
    pub fn read_marketplace(&mut self, path: &Path, root: &Path) -> Option<Marketplace> {
        let mut notes = Vec::new();
        let json = path.exists().then(|| read_inside(path, root, self.limits, &mut notes)).flatten();
        let marketplace = json.and_then(|json| {
            let offers = parse_marketplace(&json, &mut notes)?;
            let with_folder = |offer| {
                let folder = locate(&offer, root, &mut notes);
                (offer, folder)
            };
            Some(Marketplace {
                name: json["name"].as_str().map(str::to_owned),
                offers: offers.into_iter().map(with_folder).collect(),
            })
        });
        self.diagnostics.extend(notes.into_iter().map(|note| note.in_file(path)));
        marketplace
    }

    /// The file of Codex's or Cursor's marketplace in `root`, unless Claude Code's is there.
    pub fn other_vendors_marketplace(root: &Path) -> Option<PathBuf> {
        let first = marketplace_paths().find(|name| root.join(name).exists())?;
        (first != MARKETPLACE).then(|| root.join(first))
    }

    /// Adds the plugins of such a marketplace that are not `found` yet, and says whether there is one.
    pub(super) fn add_other_vendors_offers(&mut self, root: &Path, found: &mut Vec<Source>) -> bool {
        let Some(offered) = Self::other_vendors_marketplace(root).and_then(|path| self.offered_in(&path, root)) else {
            return false;
        };
        let known: Vec<_> = found.iter().map(|source| source.origin.clone()).collect();
        found.extend(offered.into_iter().filter(|source| !known.contains(&source.origin)));
        true
    }

    /// The plugins in `root` that the marketplace at `path` offers.
    pub(super) fn offered_in(&mut self, path: &Path, root: &Path) -> Option<Vec<Source>> {
        let offers = self.read_marketplace(path, root)?.offers;
        if let remote @ 1.. = offers.iter().filter(|(offer, _)| offer.places.is_empty()).count() {
            let message = format!("plugins that it lists are elsewhere, and are not loaded: {remote}");
            let note = Diagnostic::new(Severity::Info, DiagnosticCode::RemotePlugins, message);
            self.diagnostics.push(note.in_file(path).with_fix("install each one that you want"));
        }
        let source = |(offer, folder): &(Offer, Option<PathBuf>)| {
            let shared = offers.iter().filter(|(_, other)| other == folder).count() > 1;
            let entry = MarketEntry { keys: offer.keys.clone(), shared };
            let mut source = self.describe_offer(folder.as_ref()?, root, &entry, path);
            source.manifests.push(path.to_owned());
            Some(if source.name.is_empty() { or_named(source, folder.as_ref()?) } else { source })
        };
        Some(offers.iter().filter_map(source).collect())
    }

    /// The plugin in `root`, with what its entry in the marketplace `file` adds.
    pub(super) fn describe_offer(&self, root: &Path, boundary: &Path, entry: &MarketEntry, file: &Path) -> Source {
        let mut notes = Vec::new();
        let manifest = Manifest::parse(&entry.keys, &mut notes);
        // Entries that divide one folder between them each have just the skills that they list.
        let mut source = self.describe(root, boundary, !entry.shared || manifest.skills.is_empty());
        source.diagnostics.extend(notes.into_iter().map(|note| note.in_file(file)));
        add_listed(&mut source, &manifest, file);
        let has_own_name = !source.name.is_empty() && !source.format.yields_names;
        let entry_decides = entry.shared || entry.keys["strict"] == false || !has_own_name;
        source.name = manifest.name.filter(|_| entry_decides).map_or(source.name, |name| name_part(&name));
        source
    }
}

/// The real folder of a marketplace's plugin.
fn locate(offer: &Offer, root: &Path, notes: &mut Vec<Diagnostic>) -> Option<PathBuf> {
    let place = offer.places.iter().find(|place| root.join(place).is_dir()).or(offer.places.first())?;
    listed_path(place, root, root, notes)?.real().ok()
}
