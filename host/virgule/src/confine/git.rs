//! Git's own folders for a workspace. Those of a worktree or a submodule lie outside it.

use std::{
    env,
    path::{Path, PathBuf},
};

use crate::{
    base::disk::Real,
    discover::{Repository, linked_git_folder, path_written_in},
};

/// A hook of git's sets these, and a confined git would not get them.
const REDIRECTING_VARIABLES: [&str; 3] = ["GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"];

/// The folder with the objects of the checkout at `top`. A worktree's or submodule's own folder is that, or is in it.
///
/// `.git` may be a file that names any place, and an archive may have brought it. So that place must vouch for the checkout.
pub(super) fn folder_of(top: &Path) -> Option<PathBuf> {
    let own = top.join(".git");
    if own.symlink_metadata().ok()?.is_dir() {
        return Some(own);
    }
    let linked = linked_git_folder(top)?;

    // A worktree's folder is `COMMON/worktrees/NAME`, and names the worktree in its turn. People keep checkouts in a
    // folder of that name too, so `COMMON` must be a repository.
    let common = linked.parent().filter(|parent| parent.ends_with("worktrees")).and_then(Path::parent);
    if let Some(common) = common.filter(|common| common.join("HEAD").is_file() && common.join("objects").is_dir()) {
        return (path_written_in(&linked.join("gitdir"), "")? == own.real().ok()?).then(|| common.to_owned());
    }

    // A submodule's is in that of a repository around it.
    let outer = top.ancestors().skip(1).find(|folder| folder.join(".git").exists()).and_then(folder_of)?;
    let is_a_submodules = linked.strip_prefix(outer).is_ok_and(|inside| inside.iter().any(|name| name == "modules"));
    is_a_submodules.then_some(linked)
}

/// Whether git needs nothing that [`folder_of`] leaves out. With no repository, it needs nothing at all.
pub(super) fn is_self_contained(repository: &Repository) -> bool {
    // A clone made with `--reference` keeps its objects in another repository.
    let has_all_objects = |folder: PathBuf| !folder.join("objects/info/alternates").exists();
    // One in the home folder, for dotfiles, is found by git and is not given to it.
    let has_repository = repository.top.ancestors().any(|folder| folder.join(".git").exists());
    REDIRECTING_VARIABLES.iter().all(|name| env::var_os(name).is_none())
        && (!has_repository || folder_of(&repository.top).is_some_and(has_all_objects))
}
