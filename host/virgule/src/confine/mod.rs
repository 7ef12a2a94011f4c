//! What a confined process may reach: the gate's policy, as a list of paths that the operating system can enforce.
//!
//! [`ProcessBounds`] says what a command gets, and costs nothing to make. An [`Enclosure`] is that, worked out against the disk.

mod enclosure;
mod environment;
mod git;
mod git_settings;
mod hidden;
mod search;
mod sweep;
mod system;
mod toolchains;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

pub(crate) use enclosure::Enclosure;
pub(crate) use environment::is_always_given;

use crate::{
    Reach,
    base::{
        disk::{self, Real},
        pattern::Pattern,
    },
    capability::Capabilities,
    discover::Repository,
    format::Rule,
    gate::ProtectedPaths,
    process,
};

/// What one command's processes get, beside the system's own folders.
pub(crate) struct ProcessBounds<'a> {
    pub protected_paths: &'a ProtectedPaths,
    pub repository: &'a Repository,
    /// The rules that deny or ask. Nobody can be asked while a process runs.
    pub denials: Vec<Rule>,
    /// The plugin's folder, or that of the command's file.
    pub own: Vec<PathBuf>,
    pub data: Option<PathBuf>,
    /// The real paths of what a person typed.
    pub typed: Vec<PathBuf>,
    /// The only files of the workspace that will be opened, by their paths from there, if that is known.
    pub only_opened: Option<Vec<String>>,
    /// What the command declares and has consent for.
    pub capabilities: Arc<Capabilities>,
    /// Without this, it writes nothing but its temporary folder.
    pub may_write: bool,
    pub git: GitUse,
}

/// How sure it is that git will run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum GitUse {
    Never,
    /// A script may start it.
    Possible,
    /// The span does. In a package of a monorepo it then reads the other packages too, or git would report them as changed.
    Certain,
}

/// The error says why this system could not hold a process to `capabilities`.
pub(crate) fn check_enforceable(capabilities: &Capabilities, workspace: &Path) -> Result<(), String> {
    process::confinement_support()?;
    capabilities.write.iter().try_for_each(|glob| folder_to_write(glob, workspace).map(drop))
}

/// The kernel knows folders and no patterns.
pub(crate) fn folder_to_write(glob: &Pattern, workspace: &Path) -> Result<PathBuf, String> {
    let text = glob.as_str();
    let Some(folder) = glob.whole_folder().map(|inside| disk::normalize(&workspace.join(inside))) else {
        return Err(format!("`{text}` in `capabilities.write` is no whole folder, such as `out/**`"));
    };
    // Whoever made the checkout would otherwise choose what is written.
    if disk::final_path(&folder) != folder {
        return Err(format!("`{text}` in `capabilities.write` leads through a link"));
    }
    Ok(folder)
}

impl ProcessBounds<'_> {
    /// `None` if it is no project: the home folder, or what stands in for want of any other.
    pub fn workspace(&self) -> Option<&Path> {
        let ProtectedPaths { workspace, home, lacks_project, .. } = self.protected_paths;
        let is_home = home.as_ref() == Some(workspace);
        let is_secret = self.protected_paths.is_protected(workspace, workspace, true);
        (!lacks_project && !is_home && !is_secret).then_some(workspace)
    }

    /// Whether the real `path` is within these bounds, as far as its name tells. `only_lists` says that it is not opened.
    pub fn includes(&self, path: &Path, only_lists: bool) -> bool {
        let holds = |root: &Path| {
            let is_gits = path.strip_prefix(root).is_ok_and(|inside| inside.starts_with(".git"));
            let is_protected = || self.protected_paths.is_protected(path, root, path.is_dir());
            path.starts_with(root) && (only_lists || (is_gits && Some(root) == self.workspace()) || !is_protected())
        };
        self.workspace().is_some_and(holds)
            || self.own.iter().any(|root| holds(root))
            || self.typed.iter().any(|root| root == path || holds(root))
            || self.data.as_ref().is_some_and(|data| path.starts_with(data))
            || system::readable().iter().any(|root| path.starts_with(root))
    }

    /// Whether git would find all of the repository that it needs.
    pub fn includes_git(&self) -> bool {
        git::is_self_contained(self.repository)
    }

    fn is_state(&self, path: &Path) -> bool {
        self.protected_paths.state.iter().any(|state| path.starts_with(state))
    }

    /// The folder that is searched for secrets, and read.
    fn project(&self) -> Option<&Path> {
        let workspace = self.workspace()?;
        let is_in_repository = self.git == GitUse::Certain && self.repository.top.join(".git").exists();
        Some(if is_in_repository && workspace.starts_with(&self.repository.top) {
            &self.repository.top
        } else {
            workspace
        })
    }

    /// The real paths of [`only_opened`](Self::only_opened) in the workspace, if no search is needed to judge them.
    fn plain_files_opened(&self) -> Option<Vec<PathBuf>> {
        let (workspace, paths) = (self.workspace()?, self.protected_paths);
        let real = self.only_opened.as_ref()?.iter().filter_map(|name| workspace.join(name).real().ok());
        let files: Vec<_> = real.filter(|path| path.starts_with(workspace) && path.is_file()).collect();
        let holds_home = paths.home.as_ref().is_some_and(|home| home.starts_with(workspace));
        (!holds_home && files.iter().all(|file| !paths.is_protected(file, workspace, false))).then_some(files)
    }

    /// The protected files that `capabilities.read` names exactly. Its other globs add nothing to the workspace.
    fn files_named_exactly(&self) -> Vec<PathBuf> {
        let literals = self.capabilities.read.iter().filter(|glob| glob.is_literal());
        let paths = literals.filter_map(|glob| Some(self.workspace()?.join(glob.as_str())));
        paths.filter(|path| self.protected_paths.is_protected(path, &self.protected_paths.workspace, false)).collect()
    }

    fn folders_to_write(&self) -> Vec<PathBuf> {
        let Some(workspace) = self.workspace().filter(|_| self.may_write) else { return Vec::new() };
        self.capabilities.write.iter().filter_map(|glob| folder_to_write(glob, workspace).ok()).collect()
    }

    /// As a person is told of them.
    pub fn reach(&self) -> Reach {
        let (data_to_read, data_to_write) =
            if self.may_write { (None, self.data.clone()) } else { (self.data.clone(), None) };
        let mut read = Vec::from_iter(self.project().map(Path::to_owned));
        read.extend(self.own.iter().chain(&self.typed).cloned().chain(data_to_read).chain(self.files_named_exactly()));
        Reach {
            read,
            write: data_to_write.into_iter().chain(self.folders_to_write()).collect(),
            variables: self.capabilities.env.clone(),
            has_network: self.capabilities.has_whole_network(),
        }
    }
}
