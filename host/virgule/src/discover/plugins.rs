//! Finding the plugins behind one `plugin_dir`.

use std::path::{Path, PathBuf};

use super::{
    Location, Scope, Source,
    files::read_json,
    name_part,
    scopes::{existing, standard_locations},
    walk,
};
use crate::{
    Diagnostic, Error, Result, Severity, disk,
    format::manifest::{Body, Listed, Manifest, Offer, parse_marketplace},
    limits::Limits,
};

const MANIFESTS: [&str; 2] = [".claude-plugin/plugin.json", "plugin.json"];
const MARKETPLACE: &str = ".claude-plugin/marketplace.json";

/// Whether `folder` declares itself a plugin or a marketplace.
pub(crate) fn has_manifest(folder: &Path) -> bool {
    MANIFESTS.iter().chain(&[MARKETPLACE]).any(|name| folder.join(name).exists())
}

/// `path` is a plugin, a folder of plugins, a marketplace or one module. Only its absence is an error.
pub(crate) fn find_plugins(path: &Path, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Result<Vec<Source>> {
    let unreadable = |cause| Error::io("load plugins from", path, &cause);
    let real = path.canonicalize().map_err(unreadable)?;
    let mut finder = Finder { limits, diagnostics, found: Vec::new() };
    let mut recognised = finder.try_path(path);
    if !recognised && real.is_dir() {
        for (_, entry) in walk::visible_entries(&real).map_err(unreadable)? {
            recognised |= finder.try_path(&entry.path());
        }
        // If two claim one name, the first is loaded. That should be the one whose folder has it.
        finder.found.sort_by_key(|source| source.origin.file_stem().is_none_or(|stem| *stem != *source.name));
    }
    if !recognised && !real.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        let note = Diagnostic::warning("no-plugins", "no plugin was found here").in_file(path);
        finder
            .diagnostics
            .push(note.with_fix("a plugin is a folder with `commands/` or `skills/` in it, or a `.wasm` file"));
    }
    Ok(finder.found.into_iter().map(|source| Source { found_in: Some(real.clone()), ..source }).collect())
}

struct Finder<'a> {
    limits: &'a Limits,
    diagnostics: &'a mut Vec<Diagnostic>,
    found: Vec<Source>,
}

impl Finder<'_> {
    /// Adds the plugins at `path`, and says whether there are any, however broken.
    fn try_path(&mut self, path: &Path) -> bool {
        let Ok(real) = path.canonicalize() else { return false };
        let named = if path.file_name().is_some() { path } else { &real };
        if !real.is_dir() {
            return self.try_module(named, &real);
        }
        let before = self.found.len();
        let is_marketplace = self.try_marketplace(&real);
        let (mut source, own_name) = self.describe(&real, &real, true);
        let has_commands = !source.locations.is_empty();
        let offered = self.found[before..].iter().any(|other| other.origin == real);
        let is_plugin = !offered && (!source.manifests.is_empty() || (has_commands && !is_marketplace));
        if is_plugin {
            source.name = name_part(&own_name.unwrap_or_else(|| file_name(named)));
            self.found.push(source);
        }
        is_plugin || is_marketplace
    }

    fn try_marketplace(&mut self, root: &Path) -> bool {
        let path = root.join(MARKETPLACE);
        let mut notes = Vec::new();
        let json = path.exists().then(|| read_inside(&path, root, self.limits, &mut notes)).flatten();
        let offers = json.and_then(|json| parse_marketplace(&json, &mut notes));
        let (remote, local): (Vec<_>, Vec<_>) = offers.iter().flatten().partition(|offer| offer.places.is_empty());
        if !remote.is_empty() {
            let message = format!("plugins that it lists are elsewhere, and are not loaded: {}", remote.len());
            notes.push(
                Diagnostic::new(Severity::Info, "remote-plugins", message).with_fix("fetch each one that you want"),
            );
        }
        let folders: Vec<_> = local.iter().map(|offer| locate(offer, root, &mut notes)).collect();
        for (offer, folder) in local.iter().zip(&folders) {
            let Some(folder) = folder else { continue };
            // Entries that divide one folder between them each have just the skills that they list.
            let shared = folders.iter().flatten().filter(|other| *other == folder).count() > 1;
            let (mut source, own_name) = self.describe(folder, root, !shared || offer.manifest.skills.is_empty());
            add_listed(&mut source, &offer.manifest, &path);
            let (entry_name, own_name) = (offer.manifest.name.clone(), own_name);
            let name = if shared || offer.overrides { entry_name.or(own_name) } else { own_name.or(entry_name) };
            source.name = name_part(&name.unwrap_or_else(|| file_name(folder)));
            source.manifests.push(path.clone());
            self.found.push(source);
        }
        self.diagnostics.extend(notes.into_iter().map(|note| note.in_file(&path)));
        offers.is_some()
    }

    /// The plugin in `root` as its own files describe it, and the name that its manifest gives.
    fn describe(&self, root: &Path, boundary: &Path, default_skills: bool) -> (Source, Option<String>) {
        let [commands, skills] = standard_locations(root);
        let lone_skill = walk::skill_file(root).map(|_| Location::Skills(root.to_owned()));
        let mut source = Source {
            root: Some(root.to_owned()),
            boundary: Some(boundary.to_owned()),
            locations: existing(
                [commands].into_iter().chain([skills].into_iter().chain(lone_skill).filter(|_| default_skills)),
            ),
            ..Source::new(Scope::Plugin, root.to_owned())
        };
        let Some(path) = MANIFESTS.iter().map(|name| root.join(name)).find(|path| path.symlink_metadata().is_ok())
        else {
            return (source, None);
        };
        let mut notes = Vec::new();
        let json = read_inside(&path, boundary, self.limits, &mut notes);
        let manifest = json.map(|json| Manifest::parse(&json, &mut notes)).unwrap_or_default();
        source.diagnostics.extend(notes.into_iter().map(|note| note.in_file(&path)));
        add_listed(&mut source, &manifest, &path);
        source.manifests.push(path);
        (source, manifest.name)
    }

    #[cfg(feature = "wasm")]
    fn try_module(&mut self, named: &Path, real: &Path) -> bool {
        if walk::FileKind::of(real) != Some(walk::FileKind::Module) {
            return false;
        }
        // A module that cannot describe itself is reported when its commands are loaded.
        let own_name = super::ModuleFile::open(real, self.limits).ok().and_then(|module| module.description.plugin);
        let name = name_part(&own_name.unwrap_or_else(|| file_name(&named.with_extension(""))));
        self.found.push(Source {
            name,
            locations: vec![Location::Commands(real.to_owned())],
            ..Source::new(Scope::Plugin, real.to_owned())
        });
        true
    }

    #[cfg(not(feature = "wasm"))]
    fn try_module(&mut self, _: &Path, _: &Path) -> bool {
        false
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn read_inside(
    path: &Path,
    boundary: &Path,
    limits: &Limits,
    notes: &mut Vec<Diagnostic>,
) -> Option<serde_json::Value> {
    walk::stays_inside(path, Some(boundary), notes).and_then(|_| read_json(path, limits, notes))
}

/// The real folder of a marketplace's plugin.
fn locate(offer: &Offer, root: &Path, notes: &mut Vec<Diagnostic>) -> Option<PathBuf> {
    let place = offer.places.iter().find(|place| root.join(place).is_dir()).or(offer.places.first())?;
    listed_path(place, root, root, notes)?.canonicalize().ok()
}

/// What a manifest means by `text`, if that exists and stays inside `boundary`.
fn listed_path(text: &str, root: &Path, boundary: &Path, notes: &mut Vec<Diagnostic>) -> Option<PathBuf> {
    let relative = text.strip_prefix("${CLAUDE_PLUGIN_ROOT}/").unwrap_or(text).replace('\\', "/");
    let path = disk::normalize(&root.join(relative));
    let problem = match disk::real_path(&path) {
        real if !real.starts_with(boundary) => {
            Diagnostic::error("leaves-folder", format!("`{text}` leads outside the plugin, and is skipped"))
                .with_fix("move what it names into the plugin")
        }
        real if !real.exists() => Diagnostic::warning("missing-file", format!("`{text}` does not exist"))
            .with_fix("correct or remove the path"),
        _ => return Some(path),
    };
    notes.push(problem.marking(text));
    None
}

/// Adds what the manifest at `file` lists. Its `commands` replace the default folder.
fn add_listed(source: &mut Source, manifest: &Manifest, file: &Path) {
    let (root, mut notes) = (source.origin.clone(), Vec::new());
    let boundary = source.boundary.clone().unwrap_or_else(|| root.clone());
    let mut resolve = |text: &str| listed_path(text, &root, &boundary, &mut notes);
    if manifest.commands.is_some() {
        source
            .locations
            .retain(|location| !matches!(location, Location::Commands(path) if *path == root.join("commands")));
    }
    for listed in manifest.commands.iter().flatten() {
        source.locations.extend(match listed {
            Listed::Path(text) => resolve(text).map(Location::Commands),
            Listed::Named { name, body, entries } => {
                let (path, text) = match body {
                    Body::File(text) => (resolve(text), None),
                    Body::Text(text) => (Some(file.to_owned()), Some(text.clone())),
                };
                path.map(|path| Location::Named { name: name.clone(), path, text, entries: entries.clone() })
            }
        });
    }
    source.locations.extend(manifest.skills.iter().filter_map(|text| resolve(text)).map(Location::Skills));
    source.diagnostics.extend(notes.into_iter().map(|note| note.in_file(file)));
}
