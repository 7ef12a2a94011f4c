//! The commands and settings of the project, the person and their organisation.

use std::path::{Path, PathBuf};

use super::{Location, Scope, Source, walk::visible_entries};

/// A family of folders that a project or a person keeps commands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// The application's own `.name/`, laid out as `.claude/` is.
    App,
    /// `.claude/`, with `commands/`, `skills/` and settings.
    Claude,
    /// `.builder/prompts/` and `.builder/commands/`.
    Builder,
}

const SETTINGS: [&str; 2] = ["settings.json", "settings.local.json"];

/// The folder names of the layouts in use.
#[derive(Clone, Debug)]
pub(crate) struct Layouts {
    /// Those with commands, skills and settings, the first one first.
    folders: Vec<String>,
    builder: bool,
}

impl Layouts {
    pub fn new(layouts: &[Layout], app: &str) -> Self {
        let mut folders: Vec<_> = (layouts.iter())
            .filter_map(|layout| match layout {
                Layout::App => Some(format!(".{app}")),
                Layout::Claude => Some(".claude".to_owned()),
                Layout::Builder => None,
            })
            .collect();
        folders.dedup();
        Self { folders, builder: layouts.contains(&Layout::Builder) }
    }

    pub fn has_claude(&self) -> bool {
        self.folders.iter().any(|name| name == ".claude")
    }

    /// For a home folder whose `.claude` is at the absolute `path`.
    pub fn with_claude_at(&self, path: Option<&Path>) -> Self {
        let moved =
            |name: &String| path.and_then(Path::to_str).filter(|_| name == ".claude").unwrap_or(name).to_owned();
        Self { folders: self.folders.iter().map(moved).collect(), ..*self }
    }

    /// Those of its folders that are in `root`.
    pub fn present_in(&self, root: &Path) -> impl Iterator<Item = PathBuf> {
        let names = self.folders.iter().map(String::as_str).chain(self.builder.then_some(".builder"));
        names.map(|name| root.join(name)).filter(|folder| folder.is_dir())
    }

    /// The nearest folder, from `current` upward, that is marked as a project.
    ///
    /// The home folder has marks of its own, and is no project for that. A folder with nothing but
    /// skills and local settings is a package of a monorepo, if there is a project above it.
    pub fn workspace_around<'a>(&self, current: &'a Path, home: Option<&Path>) -> Option<&'a Path> {
        let mut above = current.ancestors().take_while(|&folder| Some(folder) != home);
        let only_skills = |folder: PathBuf| {
            visible_entries(&folder).is_ok_and(|entries| {
                !entries.is_empty() && entries.iter().all(|(name, _)| name == "skills" || name == SETTINGS[1])
            })
        };
        let whole =
            above.clone().find(|folder| folder.join(".git").exists() || !self.present_in(folder).all(only_skills));
        whole.or_else(|| above.find(|folder| self.present_in(folder).next().is_some()))
    }

    /// The commands in `root`'s folders, and the skills of the folders from there down to `current`.
    pub fn source(&self, scope: Scope, root: &Path, current: &Path) -> Source {
        let packages = packages(root, current);
        let own = self.folders.iter().flat_map(|name| standard_locations(&root.join(name)));
        let nested = packages
            .iter()
            .rev()
            .flat_map(|package| self.folders.iter().map(|name| Location::Skills(package.join(name).join("skills"))));
        let builder = ["prompts", "commands"].map(|name| Location::Builder(root.join(".builder").join(name)));
        Source {
            boundary: (!scope.is_trusted()).then(|| root.to_owned()),
            locations: existing(own.chain(nested).chain(builder.into_iter().filter(|_| self.builder))),
            ..Source::new(scope, root.to_owned())
        }
    }

    /// The settings files of `root`, and of the folders from there down to `current`.
    pub fn settings_in(&self, root: &Path, current: &Path) -> Vec<PathBuf> {
        let folders = [root]
            .into_iter()
            .chain(packages(root, current))
            .flat_map(|root| self.folders.iter().map(|name| root.join(name)));
        folders.flat_map(|folder| SETTINGS.map(|name| folder.join(name))).collect()
    }
}

/// From `current` up to `root`, without it.
fn packages<'a>(root: &Path, current: &'a Path) -> Vec<&'a Path> {
    current.ancestors().take_while(|&folder| folder != root && folder.starts_with(root)).collect()
}

/// An organisation's folder holds `commands/`, `skills/` and settings directly.
pub(crate) fn managed(root: &Path) -> (Source, Vec<PathBuf>) {
    let source =
        Source { locations: existing(standard_locations(root)), ..Source::new(Scope::Managed, root.to_owned()) };
    (source, SETTINGS.iter().chain(&["managed-settings.json"]).map(|name| root.join(name)).collect())
}

pub(super) fn standard_locations(root: &Path) -> [Location; 2] {
    [Location::Commands(root.join("commands")), Location::Skills(root.join("skills"))]
}

/// A dangling link is kept, so that it gets reported.
pub(super) fn existing(locations: impl IntoIterator<Item = Location>) -> Vec<Location> {
    locations.into_iter().filter(|location| location.path().symlink_metadata().is_ok()).collect()
}
