//! The repository that a workspace is a part of.

use std::path::{Path, PathBuf};

use crate::{
    Limit,
    base::{
        disk::{self, Real},
        limits::Limits,
    },
};

/// All paths are real and absolute.
#[derive(Clone, Debug)]
pub(crate) struct Repository {
    /// The workspace itself, or the root of the monorepo that it is a package of.
    pub top: PathBuf,
    /// If `top` is a linked worktree, the checkout that it was made from.
    pub main_checkout: Option<PathBuf>,
    /// If `top` is a submodule, the tops of the repositories that it is a part of, the nearest first.
    pub superprojects: Vec<PathBuf>,
}

impl Repository {
    /// The top is the nearest folder with `.git`. With none, it is the outermost one in `home` that `is_marked`.
    pub fn around(workspace: &Path, home: Option<&Path>, is_marked: impl Fn(&Path) -> bool) -> Self {
        let mut above = workspace.ancestors().take_while(|&folder| Some(folder) != home);
        let Some(top) = above.clone().find(|folder| folder.join(".git").exists()) else {
            // Outside the home folder, anyone may have left a mark in a folder such as `/tmp`.
            let is_in_home = home.is_some_and(|home| workspace.starts_with(home));
            let outermost = above.by_ref().filter(|folder| is_in_home && is_marked(folder)).last();
            return Self::of_one_folder(outermost.unwrap_or(workspace));
        };
        let main_checkout = main_checkout_of(top).filter(|main| Some(&**main) != home);
        let is_of_submodule = |folder: PathBuf| folder.iter().any(|name| name == "modules");
        let is_submodule = linked_git_folder(top).is_some_and(is_of_submodule);
        let outer = above.filter(|folder| is_submodule && !folder.starts_with(top) && folder.join(".git").exists());
        Self { top: top.to_owned(), main_checkout, superprojects: outer.map(Path::to_owned).collect() }
    }

    pub fn of_one_folder(folder: &Path) -> Self {
        Self { top: folder.to_owned(), main_checkout: None, superprojects: Vec::new() }
    }

    /// From `folder` up to the top.
    pub fn folders_from<'a>(&self, folder: &'a Path) -> Vec<&'a Path> {
        folder.ancestors().take_while(|above| above.starts_with(&self.top)).collect()
    }

    /// The main checkout's folder that stands where `folder` does here.
    pub fn in_main_checkout(&self, folder: &Path) -> Option<PathBuf> {
        let inside = folder.strip_prefix(&self.top).ok()?;
        Some(disk::normalize(&self.main_checkout.as_ref()?.join(inside)))
    }

    /// Whether `path` is the main checkout's and not this one's, which may lie inside that.
    pub fn is_of_main_checkout(&self, path: &Path) -> bool {
        !path.starts_with(&self.top) && self.main_checkout.as_ref().is_some_and(|main| path.starts_with(main))
    }
}

/// The folder that the `.git` of a worktree or a submodule names, since that is only a file.
pub(crate) fn linked_git_folder(top: &Path) -> Option<PathBuf> {
    path_written_in(&top.join(".git"), "gitdir:")
}

/// The real path that follows `lead` in one of git's small files. A relative one starts beside that file.
pub(crate) fn path_written_in(file: &Path, lead: &str) -> Option<PathBuf> {
    let text = String::from_utf8(disk::read(file, &Limits::default(), Limit::Frontmatter).ok()?).ok()?;
    file.parent()?.join(text.strip_prefix(lead)?.trim()).real().ok()
}

/// A worktree's own folder is `MAIN/.git/worktrees/NAME`.
fn main_checkout_of(top: &Path) -> Option<PathBuf> {
    let own = linked_git_folder(top)?;
    let common = own.parent().filter(|parent| parent.ends_with("worktrees"))?.parent()?;
    // A bare repository has no checkout of its own.
    common.parent().filter(|_| common.ends_with(".git")).map(Path::to_owned)
}
