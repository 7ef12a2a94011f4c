//! Finding the plugins in a folder, from their manifests.

use std::path::{Path, PathBuf};

use super::{
    Flavor, Location, MarketEntry, Provenance, Scope, Source,
    files::read_json,
    formats::{FileKind, claude, manifest_paths},
    name_part,
    scopes::existing,
    walk,
};
use crate::{
    Diagnostic, Error, Result, Severity,
    base::{
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        limits::Limits,
    },
    format::manifest::{CommandText, Listed, Manifest, Offer, parse_marketplace},
};

pub(crate) const MARKETPLACE: &str = ".claude-plugin/marketplace.json";

pub(crate) const WHAT_A_PLUGIN_IS: &str = "a plugin is a folder with `commands/` or `skills/` in it, or a `.wasm` file";

/// Whether `folder` declares itself a plugin or a marketplace.
pub(crate) fn has_manifest(folder: &Path) -> bool {
    manifest_paths().chain([MARKETPLACE]).any(|name| folder.join(name).exists())
}

#[derive(Default)]
pub(crate) struct Marketplace {
    #[cfg_attr(not(feature = "install"), expect(dead_code, reason = "only the installer asks for it"))]
    pub name: Option<String>,
    /// Each with its real folder, if that is inside the marketplace.
    pub offers: Vec<(Offer, Option<PathBuf>)>,
}

pub(crate) struct Finder<'a> {
    pub limits: &'a Limits,
    /// Where packs are unpacked.
    pub cache: &'a Path,
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

impl Finder<'_> {
    /// `path` is a plugin, a folder of plugins, a marketplace or one module. Only its absence is an error.
    pub fn find(&mut self, path: &Path) -> Result<Vec<Source>> {
        let unreadable = |cause| Error::io("load plugins from", path, &cause);
        let real = path.real().map_err(unreadable)?;
        let mut found = Vec::new();
        let mut recognised = self.try_real(path, &real, &mut found);
        if !recognised && real.is_dir() {
            for (_, entry) in walk::visible_entries(&real).map_err(unreadable)? {
                let path = entry.path();
                recognised |= match entry.file_type() {
                    Ok(kind) if kind.is_dir() => self.try_folder(&path, &path, &mut found),
                    _ => self.try_path(&path, &mut found),
                };
            }
            // If two claim one name, the first is loaded. That should be the one whose folder has it.
            found.sort_by_key(|source| source.origin.file_stem().is_none_or(|stem| *stem != *source.name));
        }
        if !recognised && !real.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
            let note = Diagnostic::warning(DiagnosticCode::NoPlugins, "no plugin was found here").in_file(path);
            self.diagnostics.push(note.with_fix(WHAT_A_PLUGIN_IS));
        }
        Ok(found.into_iter().map(|source| Source { provenance: Provenance::Named(real.clone()), ..source }).collect())
    }

    /// The plugin in the real folder `root`. Its name is empty unless a manifest or the entry has one.
    pub fn plugin_in(&self, root: &Path, entry: Option<&MarketEntry>) -> Source {
        match entry {
            Some(entry) => self.describe_offer(root, root, entry, &root.join(MARKETPLACE)),
            None => self.describe(root, root, true),
        }
    }

    /// Adds the plugins at `path`, and says whether there are any, however broken.
    fn try_path(&mut self, path: &Path, found: &mut Vec<Source>) -> bool {
        path.real().is_ok_and(|real| self.try_real(path, &real, found))
    }

    fn try_real(&mut self, path: &Path, real: &Path, found: &mut Vec<Source>) -> bool {
        let named = if path.file_name().is_some() { path } else { real };
        if real.is_dir() { self.try_folder(named, real, found) } else { self.try_module(named, real, found) }
    }

    fn try_folder(&mut self, named: &Path, real: &Path, found: &mut Vec<Source>) -> bool {
        let offered = self.marketplace(real);
        let source = self.describe(real, real, true);
        let is_marketplace = offered.is_some();
        let is_offered = offered.iter().flatten().any(|other| other.origin == real);
        let is_plugin =
            !is_offered && (!source.manifests.is_empty() || (!source.locations.is_empty() && !is_marketplace));
        let source = Source { is_unoffered: is_marketplace, ..source };
        found.extend(offered.into_iter().flatten().chain(is_plugin.then(|| or_named(source, named))));
        is_plugin || is_marketplace
    }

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

    fn marketplace(&mut self, root: &Path) -> Option<Vec<Source>> {
        let path = root.join(MARKETPLACE);
        let offers = self.read_marketplace(&path, root)?.offers;
        if let remote @ 1.. = offers.iter().filter(|(offer, _)| offer.places.is_empty()).count() {
            let message = format!("plugins that it lists are elsewhere, and are not loaded: {remote}");
            let note = Diagnostic::new(Severity::Info, DiagnosticCode::RemotePlugins, message);
            self.diagnostics.push(note.in_file(&path).with_fix("install each one that you want"));
        }
        let source = |(offer, folder): &(Offer, Option<PathBuf>)| {
            let shared = offers.iter().filter(|(_, other)| other == folder).count() > 1;
            let entry = MarketEntry { keys: offer.keys.clone(), shared };
            let mut source = self.describe_offer(folder.as_ref()?, root, &entry, &path);
            source.manifests.push(path.clone());
            Some(or_named(source, folder.as_ref()?))
        };
        Some(offers.iter().filter_map(source).collect())
    }

    /// The plugin in `root`, with what its entry in the marketplace `file` adds.
    fn describe_offer(&self, root: &Path, boundary: &Path, entry: &MarketEntry, file: &Path) -> Source {
        let mut notes = Vec::new();
        let manifest = Manifest::parse(&entry.keys, &mut notes);
        // Entries that divide one folder between them each have just the skills that they list.
        let mut source = self.describe(root, boundary, !entry.shared || manifest.skills.is_empty());
        source.diagnostics.extend(notes.into_iter().map(|note| note.in_file(file)));
        add_listed(&mut source, &manifest, file);
        let entry_decides = entry.shared || entry.keys["strict"] == false || source.name.is_empty();
        source.name = manifest.name.filter(|_| entry_decides).map_or(source.name, |name| name_part(&name));
        source
    }

    /// The plugin in `root` as its own files describe it.
    fn describe(&self, root: &Path, boundary: &Path, default_skills: bool) -> Source {
        let mut locations = claude::FORMAT.locations_in(root);
        locations.extend(walk::skill_file(root).map(|_| Location::Files(root.to_owned(), Flavor::Skill)));
        if !default_skills {
            locations.retain(|location| !matches!(location, Location::Files(_, Flavor::Skill)));
        }
        let mut source = Source {
            name: String::new(),
            root: Some(root.to_owned()),
            boundary: Some(boundary.to_owned()),
            locations: existing(locations),
            ..Source::new(Scope::Plugin, root.to_owned())
        };
        let Some(path) = manifest_paths().map(|name| root.join(name)).find(|path| path.symlink_metadata().is_ok())
        else {
            return source;
        };
        let mut notes = Vec::new();
        let json = read_inside(&path, boundary, self.limits, &mut notes);
        if json.as_ref().is_some_and(|json| *json == serde_json::json!({})) && super::is_blank(&path) {
            notes.push(
                Diagnostic::warning(DiagnosticCode::EmptyFile, "the file is empty")
                    .with_fix("give the plugin's `name` in it, or remove it"),
            );
        }
        let manifest = json.map(|json| Manifest::parse(&json, &mut notes)).unwrap_or_default();
        source.diagnostics.extend(notes.into_iter().map(|note| note.in_file(&path)));
        add_listed(&mut source, &manifest, &path);
        source.manifests.push(path);
        source.name = name_part(&manifest.name.unwrap_or_default());
        source
    }

    #[cfg(feature = "wasm")]
    fn try_module(&mut self, named: &Path, real: &Path, found: &mut Vec<Source>) -> bool {
        if FileKind::of(real) != Some(FileKind::Module) {
            return false;
        }
        let plain = Source { name: String::new(), ..Source::new(Scope::Plugin, real.to_owned()) };
        let source = match super::ModuleFile::open(real, self.limits) {
            Ok(module) => {
                let name = name_part(module.description.plugin.as_deref().unwrap_or_default());
                let source = self.unpacked(&module).unwrap_or_else(|error| {
                    Some(Source { diagnostics: vec![error.to_diagnostic(real)], ..plain.clone() })
                });
                Source {
                    name,
                    ..source.unwrap_or(Source {
                        locations: vec![Location::Files(real.to_owned(), Flavor::Command)],
                        ..plain
                    })
                }
            }
            // It is reported when its commands are loaded, so that a call of one gives the reason.
            Err(_) => Source { locations: vec![Location::Files(real.to_owned(), Flavor::Command)], ..plain },
        };
        found.push(or_named(source, &named.with_extension("")));
        true
    }

    /// The plugin `name` from the `bytes` of a module or a pack.
    #[cfg(feature = "wasm")]
    pub fn embedded(&self, name: &str, bytes: super::Bytes) -> Result<Source> {
        let module = super::ModuleFile::in_memory(format!("bytes:{name}.wasm").into(), bytes, self.limits)?;
        let source = match self.unpacked(&module)? {
            Some(source) => source,
            None => {
                module.world()?;
                let plain = Source::new(Scope::Plugin, module.path.clone());
                Source { module: Some(module.into()), ..plain }
            }
        };
        Ok(Source { name: name.to_owned(), provenance: Provenance::App, ..source })
    }

    /// The plugin in `module`, if that is a pack.
    #[cfg(feature = "wasm")]
    fn unpacked(&self, module: &super::ModuleFile) -> Result<Option<Source>> {
        let Some(packed) = &module.description.packed else { return Ok(None) };
        let root = super::packs::unpacked(module, packed.digest, self.cache, self.limits)?;
        Ok(Some(Source { origin: module.path.clone(), ..self.describe(&root, &root, true) }))
    }

    #[cfg(not(feature = "wasm"))]
    fn try_module(&mut self, _: &Path, _: &Path, _: &mut Vec<Source>) -> bool {
        false
    }
}

/// A plugin with no name of its own takes that of its folder or file.
pub(crate) fn or_named(mut source: Source, path: &Path) -> Source {
    if source.name.is_empty() {
        source.name = name_part(&path.file_name().unwrap_or_default().to_string_lossy());
    }
    source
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
    listed_path(place, root, root, notes)?.real().ok()
}

/// What a manifest means by `text`, if that exists and stays inside `boundary`.
fn listed_path(text: &str, root: &Path, boundary: &Path, notes: &mut Vec<Diagnostic>) -> Option<PathBuf> {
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

/// Adds what the manifest at `file` lists. Its `commands` replace the default folder.
fn add_listed(source: &mut Source, manifest: &Manifest, file: &Path) {
    let (root, mut notes) = (source.origin.clone(), Vec::new());
    let boundary = source.boundary.clone().unwrap_or_else(|| root.clone());
    let mut resolve = |text: &str| listed_path(text, &root, &boundary, &mut notes);
    source.servers.extend(manifest.servers.clone().map(|listed| (file.to_owned(), listed)));
    source.version = source.version.take().or_else(|| manifest.version.clone());
    source.description = source.description.take().or_else(|| manifest.description.clone());
    source.options.retain(|option| manifest.options.iter().all(|later| later.key != option.key));
    source.options.extend_from_slice(&manifest.options);
    source.dependencies.extend_from_slice(&manifest.dependencies);
    source.is_on_by_default = manifest.default_enabled.unwrap_or(source.is_on_by_default);
    source.confines |= manifest.confines;
    if manifest.commands.is_some() {
        source.locations.retain(
            |location| !matches!(location, Location::Files(path, Flavor::Command) if *path == root.join("commands")),
        );
    }
    for listed in manifest.commands.iter().flatten() {
        source.locations.extend(match listed {
            Listed::Path(text) => resolve(text).map(|path| Location::Files(path, Flavor::Command)),
            Listed::Named { name, body, entries } => {
                let (path, text) = match body {
                    CommandText::File(text) => (resolve(text), None),
                    CommandText::Text(text) => (Some(file.to_owned()), Some(text.clone())),
                };
                path.map(|path| Location::Named { name: name.clone(), path, text, entries: entries.clone() })
            }
        });
    }

    let skills: Vec<_> = manifest.skills.iter().filter_map(|text| resolve(text)).collect();
    // To pick from `skills/` is to leave out the rest of it. A folder elsewhere only adds.
    let usual = root.join("skills");
    if skills.iter().any(|path| path.starts_with(&usual)) && !skills.contains(&usual) && !skills.contains(&root) {
        let is_usual = |location: &mut Location| *location.path() == usual;
        source.unlisted.extend(source.locations.extract_if(.., is_usual).map(|location| location.path().clone()));
    }
    source.locations.extend(skills.into_iter().map(|path| Location::Files(path, Flavor::Skill)));
    source.diagnostics.extend(notes.into_iter().map(|note| note.in_file(file)));
}
