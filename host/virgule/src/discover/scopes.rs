//! The commands and settings of the project, the person and their organisation.

use std::path::{Path, PathBuf};

use super::{
    FORMATS, LOCK_FILE, Layout, Location, Repository, Scope, Source,
    formats::{Format, claude},
    walk::visible_entries,
};

/// In an organisation's folder, more settings files, and the only MCP servers that may run.
pub(crate) const MANAGED_DROP_INS: &str = "managed-settings.d";
pub(crate) const MANAGED_SERVERS: &str = "managed-mcp.json";

/// A settings file, whether it exists or not.
#[derive(Clone, Debug)]
pub(crate) struct SettingsFile {
    pub path: PathBuf,
    /// Where the paths of its rules start.
    pub anchor: PathBuf,
    /// Where those of its denials start too.
    pub other_anchors: Vec<PathBuf>,
    pub is_outside_projects: bool,
}

impl SettingsFile {
    /// One that holds in every project, and so is about wherever the person is.
    pub fn standing(path: PathBuf, workspace: &Path, current: &Path) -> Self {
        let other_anchors = Vec::from_iter((current != workspace).then(|| current.to_owned()));
        Self { path, anchor: workspace.to_owned(), other_anchors, is_outside_projects: true }
    }
}

/// The layouts in use, the first one first.
#[derive(Clone, Debug)]
pub(crate) struct Layouts(Vec<LayoutFolder>);

#[derive(Clone, Debug)]
struct LayoutFolder {
    /// In a project or a home folder, unless it is absolute.
    name: PathBuf,
    format: &'static Format,
}

impl Layouts {
    pub fn new(layouts: &[Layout], app: &str) -> Self {
        let mut folders = Vec::<LayoutFolder>::new();
        for &layout in layouts {
            let format = layout.format();
            let name = match format.folder {
                Some(folder) if layout != Layout::App => PathBuf::from(folder),
                _ => PathBuf::from(format!(".{app}")),
            };
            if folders.iter().all(|earlier| earlier.name != name || earlier.format.folder != format.folder) {
                folders.push(LayoutFolder { name, format });
            }
        }
        Self(folders)
    }

    pub fn has_claude(&self) -> bool {
        self.0.iter().any(LayoutFolder::is_claude)
    }

    /// For a home folder whose `.claude` is at the absolute `path`.
    pub fn with_claude_at(&self, path: Option<&Path>) -> Self {
        let mut moved = self.clone();
        if let Some(path) = path
            && let Some(folder) = moved.0.iter_mut().find(|folder| folder.is_claude())
        {
            path.clone_into(&mut folder.name);
        }
        moved
    }

    /// Those of its folders that are in `root`.
    pub fn present_in(&self, root: &Path) -> impl Iterator<Item = PathBuf> {
        self.folders_in(root).filter(|folder| folder.is_dir())
    }

    /// The same without those that yield, so that one of those moves no project.
    pub fn marks_in(&self, root: &Path) -> impl Iterator<Item = PathBuf> {
        let marking = self.0.iter().filter(|folder| !folder.format.yields_names);
        marking.map(|folder| root.join(&folder.name)).filter(|folder| folder.is_dir())
    }

    /// Where they would be.
    pub fn folders_in(&self, root: &Path) -> impl Iterator<Item = PathBuf> {
        self.0.iter().map(|folder| root.join(&folder.name))
    }

    /// The nearest folder, from `current` upward, that is marked as a project.
    ///
    /// The home folder has marks of its own, and is no project for that. A folder with nothing but
    /// skills and local settings is a package of a monorepo, if there is a project above it. A lock, or the
    /// skills that agents share, count only where there is no other mark.
    pub fn workspace_around<'a>(&self, current: &'a Path, home: Option<&Path>) -> Option<&'a Path> {
        let (mut nearest_package, mut nearest_shared) = (None, None);
        for folder in current.ancestors().take_while(|&folder| Some(folder) != home) {
            let marks: Vec<_> = self.marks_in(folder).collect();
            if folder.join(".git").exists() || !marks.iter().all(|mark| has_only_skills(mark)) {
                return Some(folder);
            }
            if !marks.is_empty() {
                nearest_package.get_or_insert(folder);
            } else if self.present_in(folder).any(|shared| shared.join("skills").is_dir())
                || folder.join(LOCK_FILE).is_file()
            {
                nearest_shared.get_or_insert(folder);
            }
        }
        nearest_package.or(nearest_shared)
    }

    /// The commands in `root`'s own folders.
    pub fn source(&self, scope: Scope, root: &Path) -> Source {
        let locations = existing(self.locations_in(root, root));
        Source {
            boundary: (!scope.is_trusted()).then(|| root.to_owned()),
            yielding: self.yielding_among(&locations),
            locations,
            ..Source::new(scope, root.to_owned())
        }
    }

    pub fn project(&self, workspace: &Path, current: &Path, repository: &Repository) -> Source {
        let locations = existing(self.project_locations(workspace, current, repository));
        Source {
            boundary: Some(repository.top.clone()),
            repository: Some(repository.clone()),
            yielding: self.yielding_among(&locations),
            locations,
            ..Source::new(Scope::Project, workspace.to_owned())
        }
    }

    fn yielding_among(&self, locations: &[Location]) -> Vec<PathBuf> {
        let yields = |path: &&PathBuf| {
            let is_in = |folder: &LayoutFolder| path.parent().is_some_and(|parent| parent.ends_with(&folder.name));
            self.0.iter().any(|folder| folder.format.yields_names && is_in(folder))
        };
        locations.iter().map(Location::path).filter(yields).cloned().collect()
    }

    /// Where [`project`](Self::project) looks, whether anything is there or not: the workspace, the folders above it up
    /// to the repository's top, and then the same in the main checkout.
    pub fn project_locations(&self, workspace: &Path, current: &Path, repository: &Repository) -> Vec<Location> {
        let mut locations = self.locations_in(workspace, current);
        let above = repository.folders_from(workspace).into_iter().skip(1).map(Path::to_owned);
        let in_main =
            repository.folders_from(workspace).into_iter().filter_map(|folder| repository.in_main_checkout(folder));
        for folder in above.chain(in_main) {
            locations.extend(self.locations_in(&folder, &folder));
        }
        locations
    }

    /// The folders of commands in `root`, and those of skills from there down to `current`, whether they exist or not.
    pub fn locations_in(&self, root: &Path, current: &Path) -> Vec<Location> {
        let mut locations = Vec::new();
        for format in FORMATS {
            let folders = self.0.iter().filter(|folder| folder.format.folder == format.folder);
            for folder in folders.clone() {
                locations.extend(format.locations_in(&root.join(&folder.name)));
            }
            for package in packages(root, current).into_iter().rev() {
                for folder in folders.clone() {
                    let inside = |&(name, flavor)| Location::Files(package.join(&folder.name).join(name), flavor);
                    locations.extend(format.package_folders.iter().map(inside));
                }
            }
        }
        locations
    }

    /// The settings files in `root`. A later one decides first.
    pub fn settings_in(&self, root: &Path) -> Vec<PathBuf> {
        let of_layout = |folder: &LayoutFolder| {
            let folder_path = root.join(&folder.name);
            folder.format.settings.iter().map(move |name| folder_path.join(name))
        };
        self.0.iter().flat_map(of_layout).collect()
    }

    /// The settings files of each folder from the repository's top down to `current`, of the main checkout's, and
    /// of the repositories around a submodule.
    pub fn project_settings(&self, workspace: &Path, current: &Path, repository: &Repository) -> Vec<SettingsFile> {
        let innermost = if current.starts_with(workspace) { current } else { workspace };
        let mut files = Vec::new();
        let around = repository.superprojects.iter().map(PathBuf::as_path);
        for folder in repository.folders_from(innermost).into_iter().chain(around).rev() {
            for path in self.settings_in(folder) {
                let in_main = repository.in_main_checkout(&path);
                let own = SettingsFile {
                    path,
                    anchor: folder.to_owned(),
                    other_anchors: Vec::new(),
                    is_outside_projects: false,
                };
                // The main checkout's rules are about this checkout's files, and still deny its own.
                let other_anchors = Vec::from_iter(repository.in_main_checkout(folder));
                files.extend(in_main.map(|path| SettingsFile { path, other_anchors, ..own.clone() }));
                files.push(own);
            }
        }
        files
    }
}

impl LayoutFolder {
    fn is_claude(&self) -> bool {
        self.name == Path::new(claude::FOLDER)
    }
}

fn has_only_skills(folder: &Path) -> bool {
    let Ok(entries) = visible_entries(folder) else { return false };
    let counts_in_packages =
        |name: &str| FORMATS.iter().flat_map(|format| format.package_folders).any(|&(folder, _)| folder == name);
    !entries.is_empty() && entries.iter().all(|(name, _)| counts_in_packages(name) || name == claude::LOCAL_SETTINGS)
}

/// From `current` up to `root`, without it.
fn packages<'a>(root: &Path, current: &'a Path) -> Vec<&'a Path> {
    current.ancestors().take_while(|&folder| folder != root && folder.starts_with(root)).collect()
}

/// An organisation's folder holds `commands/`, `skills/` and settings directly.
pub(crate) fn managed(root: &Path) -> (Source, Vec<PathBuf>) {
    let locations = existing(claude::FORMAT.locations_in(root));
    let mut settings: Vec<_> =
        claude::FORMAT.settings.iter().chain(&["managed-settings.json"]).map(|name| root.join(name)).collect();
    let drop_ins = visible_entries(&root.join(MANAGED_DROP_INS)).unwrap_or_default();
    settings.extend(drop_ins.iter().filter(|(name, _)| name.ends_with(".json")).map(|(_, entry)| entry.path()));
    (Source { locations, ..Source::new(Scope::Managed, root.to_owned()) }, settings)
}

/// A dangling link is kept, so that it gets reported.
pub(super) fn existing(locations: impl IntoIterator<Item = Location>) -> Vec<Location> {
    locations.into_iter().filter(|location| location.path().symlink_metadata().is_ok()).collect()
}
