//! Finding the plugins in a folder, from their manifests.

use std::path::Path;

use super::{
    Flavor, Location, MarketEntry, Provenance, Scope, Source,
    files::read_json,
    formats::{FORMATS, FileKind, agent_plugins, claude, claude::MARKETPLACE, manifest_paths, marketplace_paths},
    listed::add_listed,
    name_part,
    scopes::existing,
    walk,
};
use crate::{
    Diagnostic, Error, Result,
    base::{diagnostic::DiagnosticCode, disk::Real, limits::Limits},
    format::{manifest::Manifest, portable},
};

pub(crate) const WHAT_A_PLUGIN_IS: &str = "a plugin is a folder with `commands/` or `skills/` in it, or a `.wasm` file";

/// Whether `folder` declares itself a plugin or a marketplace.
pub(crate) fn has_manifest(folder: &Path) -> bool {
    manifest_paths().chain(marketplace_paths()).any(|name| folder.join(name).exists())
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
        let top_by_manifest_alone = found.iter().any(|top| top.origin == real && top.is_by_other_vendor_alone());
        if (!recognised || top_by_manifest_alone) && real.is_dir() {
            let of_top = found.len();
            for (_, entry) in walk::visible_entries(&real).map_err(unreadable)? {
                let path = entry.path();
                recognised |= match entry.file_type() {
                    Ok(kind) if kind.is_dir() => {
                        self.try_folder(&path, &path, &mut found) || self.add_other_vendors_offers(&path, &mut found)
                    }
                    _ => self.try_path(&path, &mut found),
                };
            }
            // The top may list their commands too. Those are then listed once, and answer to both names.
            for source in found.iter_mut().skip(of_top).filter(|_| top_by_manifest_alone) {
                (source.is_unoffered, source.boundary) = (true, Some(real.clone()));
            }
            // If two claim one name, the first is loaded. That should be the one whose folder has it.
            found.sort_by_key(|source| source.origin.file_stem().is_none_or(|stem| *stem != *source.name));
        }
        recognised |= self.add_other_vendors_offers(&real, &mut found);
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
        path.real().is_ok_and(|real| self.try_real(path, &real, found) || self.add_other_vendors_offers(&real, found))
    }

    fn try_real(&mut self, path: &Path, real: &Path, found: &mut Vec<Source>) -> bool {
        let named = if path.file_name().is_some() { path } else { real };
        if real.is_dir() { self.try_folder(named, real, found) } else { self.try_module(named, real, found) }
    }

    fn try_folder(&mut self, named: &Path, real: &Path, found: &mut Vec<Source>) -> bool {
        let offered = self.offered_in(&real.join(MARKETPLACE), real);
        let source = self.describe(real, real, true);
        let is_marketplace = offered.is_some();
        let is_offered = offered.iter().flatten().any(|other| other.origin == real);
        let is_plugin = !is_offered && source.is_a_plugin(is_marketplace);
        let source = Source { is_unoffered: is_marketplace, ..source };
        found.extend(offered.into_iter().flatten().chain(is_plugin.then(|| or_named(source, named))));
        is_plugin || is_marketplace
    }

    /// The plugin in `root` as its own files describe it.
    pub(super) fn describe(&self, root: &Path, boundary: &Path, default_skills: bool) -> Source {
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
        let mut manifests = FORMATS.into_iter().filter_map(|format| Some((format, root.join(format.manifest?))));
        let Some((format, path)) = manifests.find(|(_, path)| path.symlink_metadata().is_ok()) else {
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
        source.format = format;
        if format.manifest == agent_plugins::FORMAT.manifest {
            match json.as_ref().and_then(portable::version_of) {
                None => source.format = &claude::FORMAT,
                Some(portable::VERSION) => {}
                Some(other) => notes.push(unknown_version(other)),
            }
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
    let own = name_part(&path.file_name().unwrap_or_default().to_string_lossy());
    if source.name.is_empty() {
        source.name = own;
    } else if source.format.yields_names && source.name != own && source.has_usual_folders() {
        source.folder_name = Some(own);
    }
    source
}

fn unknown_version(version: &str) -> Diagnostic {
    let message = format!("this is for Agent Plugins {version}, and is read as if for {}", portable::VERSION);
    Diagnostic::warning(DiagnosticCode::InvalidManifest, message).marking("$schema").with_fix("upgrade the application")
}

impl Source {
    /// Whether the folder that this describes is a plugin by itself. The top of one of Claude Code's marketplaces is
    /// one only by a manifest that Claude Code would read.
    pub fn is_a_plugin(&self, is_marketplace: bool) -> bool {
        match is_marketplace {
            true => !self.manifests.is_empty() && !self.format.yields_names,
            false => !self.manifests.is_empty() || !self.locations.is_empty(),
        }
    }

    /// Whether, but for Codex's or Cursor's manifest, it would be a folder of plugins or nothing.
    fn is_by_other_vendor_alone(&self) -> bool {
        self.format.yields_names && self.manifests.len() == 1 && !self.has_usual_folders()
    }

    /// Whether it would load with no manifest.
    fn has_usual_folders(&self) -> bool {
        let Some(root) = &self.root else { return false };
        !existing(claude::FORMAT.locations_in(root)).is_empty() || walk::skill_file(root).is_some()
    }
}

pub(super) fn read_inside(
    path: &Path,
    boundary: &Path,
    limits: &Limits,
    notes: &mut Vec<Diagnostic>,
) -> Option<serde_json::Value> {
    walk::stays_inside(path, Some(boundary), notes).and_then(|_| read_json(path, limits, notes))
}
