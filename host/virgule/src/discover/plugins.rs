//! Finding the plugins behind one `plugin_dir`.

use std::path::Path;

use super::{Scope, Source, files::read_json, walk};
use crate::{Diagnostic, Error, Result, format::Manifest, limits::Limits};

const MANIFESTS: [&str; 2] = [".claude-plugin/plugin.json", "plugin.json"];

/// `path` is a plugin, a folder of plugins, or one module. Only its absence is an error.
pub(crate) fn find_plugins(path: &Path, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Result<Vec<Source>> {
    let unreadable = |cause| Error::io("load plugins from", path, &cause);
    let real = path.canonicalize().map_err(unreadable)?;
    let mut finder = Finder { limits, diagnostics, found: Vec::new() };
    let mut recognised = finder.try_plugin(path);
    if !recognised && real.is_dir() {
        for (_, entry) in walk::visible_entries(&real).map_err(unreadable)? {
            recognised |= finder.try_plugin(&entry.path());
        }
    }
    if !recognised && !real.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        let note = Diagnostic::warning("no-plugins", "no plugin was found here").in_file(path);
        finder.diagnostics.push(note.with_fix("a plugin is a folder with `commands/` in it, or a `.wasm` file"));
    }
    Ok(finder.found)
}

struct Finder<'a> {
    limits: &'a Limits,
    diagnostics: &'a mut Vec<Diagnostic>,
    found: Vec<Source>,
}

impl Finder<'_> {
    /// Adds the plugin at `path`, and says whether there is one, however broken.
    fn try_plugin(&mut self, path: &Path) -> bool {
        let Ok(real) = path.canonicalize() else { return false };
        let named = if path.file_name().is_some() { path } else { &real };
        if !real.is_dir() {
            return self.try_module(named, &real);
        }
        let manifest_path = MANIFESTS.iter().map(|name| real.join(name)).find(|path| path.symlink_metadata().is_ok());
        let commands = real.join("commands");
        let has_commands = commands.symlink_metadata().is_ok();
        if manifest_path.is_none() && !has_commands {
            return false;
        }
        let json = manifest_path
            .filter(|path| walk::stays_inside(path, Some(&real), self.diagnostics).is_some())
            .and_then(|path| read_json(&path, self.limits, self.diagnostics));
        let manifest = json.as_ref().map(Manifest::parse).unwrap_or_default();
        let name =
            manifest.name.unwrap_or_else(|| named.file_name().unwrap_or_default().to_string_lossy().into_owned());
        self.found.push(Source {
            assets: Some(real.clone()),
            boundary: Some(real.clone()),
            locations: has_commands.then_some(commands).into_iter().collect(),
            ..Source::new(Scope::Plugin, &name, real)
        });
        true
    }

    #[cfg(feature = "wasm")]
    fn try_module(&mut self, named: &Path, real: &Path) -> bool {
        if walk::FileKind::of(real) != Some(walk::FileKind::Module) {
            return false;
        }
        // A module that cannot describe itself is reported when its commands are loaded.
        let own_name = super::ModuleFile::open(real, self.limits).ok().and_then(|module| module.description.plugin);
        let name = own_name.unwrap_or_else(|| named.file_stem().unwrap_or_default().to_string_lossy().into_owned());
        self.found
            .push(Source { locations: vec![real.to_owned()], ..Source::new(Scope::Plugin, &name, real.to_owned()) });
        true
    }

    #[cfg(not(feature = "wasm"))]
    fn try_module(&mut self, _: &Path, _: &Path) -> bool {
        false
    }
}
