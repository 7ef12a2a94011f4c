//! The commands and settings of the project, the person and their organisation.

use std::path::{Path, PathBuf};

use super::{
    FORMATS, Layout, Location, Scope, Source,
    formats::{Format, claude},
    walk::visible_entries,
};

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
            let name = PathBuf::from(if layout == Layout::App { format!(".{app}") } else { format.folder.to_owned() });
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
        self.0.iter().map(|folder| root.join(&folder.name)).filter(|folder| folder.is_dir())
    }

    /// The nearest folder, from `current` upward, that is marked as a project.
    ///
    /// The home folder has marks of its own, and is no project for that. A folder with nothing but
    /// skills and local settings is a package of a monorepo, if there is a project above it.
    pub fn workspace_around<'a>(&self, current: &'a Path, home: Option<&Path>) -> Option<&'a Path> {
        let mut nearest_package = None;
        for folder in current.ancestors().take_while(|&folder| Some(folder) != home) {
            let marks: Vec<_> = self.present_in(folder).collect();
            if folder.join(".git").exists() || !marks.iter().all(|mark| has_only_skills(mark)) {
                return Some(folder);
            }
            if !marks.is_empty() {
                nearest_package.get_or_insert(folder);
            }
        }
        nearest_package
    }

    /// The commands in `root`'s folders, and the skills of the folders from there down to `current`.
    pub fn source(&self, scope: Scope, root: &Path, current: &Path) -> Source {
        Source {
            boundary: (!scope.is_trusted()).then(|| root.to_owned()),
            locations: existing(self.locations_in(root, current)),
            ..Source::new(scope, root.to_owned())
        }
    }

    /// Where [`source`](Self::source) looks, whether anything is there or not.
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

    /// The settings files of `root`, and of the folders from there down to `current`.
    pub fn settings_in(&self, root: &Path, current: &Path) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for parent in [root].into_iter().chain(packages(root, current)) {
            for folder in &self.0 {
                files.extend(folder.format.settings.iter().map(|name| parent.join(&folder.name).join(name)));
            }
        }
        files
    }
}

impl LayoutFolder {
    fn is_claude(&self) -> bool {
        self.name == Path::new(claude::FORMAT.folder)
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
    let settings = claude::FORMAT.settings.iter().chain(&["managed-settings.json"]);
    (
        Source { locations, ..Source::new(Scope::Managed, root.to_owned()) },
        settings.map(|name| root.join(name)).collect(),
    )
}

/// A dangling link is kept, so that it gets reported.
pub(super) fn existing(locations: impl IntoIterator<Item = Location>) -> Vec<Location> {
    locations.into_iter().filter(|location| location.path().symlink_metadata().is_ok()).collect()
}
