//! Where a change would give another snapshot.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    path::{Path, PathBuf},
};

use super::{Config, Snapshot};
use crate::{
    base::disk::Real,
    discover::{self, Layout, Location, Provenance, Registry, Scope, Source},
};

/// The workspace and the home folder are busy, so only some names count there.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct WatchedPaths {
    /// All that is in these, at any depth.
    trees: BTreeSet<PathBuf>,
    /// Any entry of these.
    folders: BTreeSet<PathBuf>,
    /// These entries of each folder.
    names: BTreeMap<PathBuf, BTreeSet<OsString>>,
}

impl WatchedPaths {
    pub fn of(snapshot: &Snapshot) -> Self {
        let mut watched = Self::default();
        for path in candidates(&snapshot.config) {
            watched.add_name(&path);
        }
        let drop_ins =
            snapshot.config.search.managed_dir.as_ref().map(|managed| managed.join(discover::MANAGED_DROP_INS));
        watched.folders.extend(drop_ins.and_then(|folder| folder.real().ok()));
        // An installed plugin's files never change. An update changes the record of installed plugins.
        for source in snapshot.catalog.sources() {
            if matches!(source.provenance, Provenance::Standing | Provenance::Named(_)) {
                watched.add_source(source);
            }
        }
        for folder in snapshot.config.search.plugin_dirs.iter().filter_map(|path| path.real().ok()) {
            let is_a_plugin = snapshot.catalog.sources().any(|source| source.root.as_ref() == Some(&folder));
            if folder.is_dir() && !is_a_plugin {
                watched.add_folder_of_plugins(&folder);
            }
            watched.add_name(&folder);
        }
        // What a link leads to may lie outside all of those.
        for command in snapshot.catalog.commands() {
            for path in [command.path(), command.module_path()].into_iter().flatten() {
                if path.is_symlink() {
                    watched.add_name(path);
                }
            }
        }
        watched
    }

    /// Each folder to ask the system about, and whether with all that is below it.
    pub fn to_watch(&self) -> impl Iterator<Item = (&Path, bool)> {
        let is_in_tree = |path: &Path| self.trees.iter().any(|tree| path.starts_with(tree));
        let shallow = self.names.keys().chain(&self.folders).filter(move |path| !is_in_tree(path));
        shallow.map(|path| (path.as_path(), false)).chain(self.trees.iter().map(|path| (path.as_path(), true)))
    }

    pub fn covers(&self, path: &Path) -> bool {
        if path.ancestors().any(|folder| self.trees.contains(folder)) {
            return true;
        }
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return false };
        self.folders.contains(folder) || self.names.get(folder).is_some_and(|names| names.contains(name))
    }

    fn add_source(&mut self, source: &Source) {
        if source.scope == Scope::Plugin && source.origin.is_dir() {
            self.add_plugin(&source.origin);
        }
        // A pack's files are copies in the cache.
        let is_pack = source.root.as_ref().is_some_and(|root| *root != source.origin);
        if is_pack {
            return;
        }
        for path in source.locations.iter().map(Location::path) {
            if path.is_dir() {
                self.trees.insert(path.clone());
            } else {
                self.add_name(path);
            }
        }
        for path in &source.manifests {
            self.add_name(path);
        }
    }

    fn add_folder_of_plugins(&mut self, folder: &Path) {
        self.folders.insert(folder.to_owned());
        // A folder in it may be about to become a plugin.
        let Ok(entries) = folder.read_dir() else { return };
        for path in entries.flatten().map(|entry| entry.path()).filter(|path| path.is_dir()) {
            self.add_plugin(&path);
        }
    }

    fn add_plugin(&mut self, root: &Path) {
        for location in Layout::Claude.format().locations_in(root) {
            self.add_name(location.path());
        }
        let servers = discover::FORMATS.iter().filter_map(|format| format.servers_file).chain([discover::SERVERS_FILE]);
        for name in discover::manifest_paths().chain(discover::marketplace_paths()).chain(servers).chain(["SKILL.md"]) {
            self.add_name(&root.join(name));
        }
    }

    /// What does not exist yet is waited for in the nearest folder that does. A folder can be removed, so its parent counts too.
    fn add_name(&mut self, path: &Path) {
        if let Some(real) = path.real().ok().filter(|real| real != path) {
            self.add_name(&real);
        }
        let steps = path.ancestors().filter_map(|path| path.parent().zip(path.file_name()));
        for (folder, name) in steps.filter(|(folder, _)| folder.is_dir()).take(2) {
            self.names.entry(folder.to_owned()).or_default().insert(name.to_owned());
        }
    }
}

/// The files and folders that a host looks for, whether they exist or not.
fn candidates(Config { search, folders, .. }: &Config) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        search.scopes(folders).into_iter().flat_map(|(_, settings)| settings).map(|file| file.path).collect();

    let mut locations = search.layouts.project_locations(&folders.workspace, &folders.current, &folders.repository);
    if let Some(home) = &folders.home {
        locations.extend(search.layouts.with_claude_at(folders.claude.as_deref()).locations_in(home, home));
    }
    if let Some(managed) = &search.managed_dir {
        locations.extend(Layout::Claude.format().locations_in(managed));
        paths.extend([
            managed.clone(),
            managed.join(discover::MANAGED_DROP_INS),
            managed.join(discover::MANAGED_SERVERS),
        ]);
    }
    paths.extend(locations.iter().map(Location::path).cloned());

    paths.extend(folders.claude_plugins().map(|library| library.join("installed_plugins.json")));
    paths.push(folders.workspace.join(discover::SERVERS_FILE));
    paths.push(Registry::path_in(&folders.plugins()));
    #[cfg(feature = "install")]
    for project in folders.lock_folders() {
        paths.extend([project.join(discover::LOCK_FILE), Registry::path_in(&folders.store_of(project))]);
    }
    paths
}
