//! The files that git tracks in the repository around a folder. Those are published, whatever `.gitignore` says.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use crate::{
    Limit,
    base::{context::CallContext, disk},
    process::{self, Program},
};

/// All paths are absolute.
#[derive(Default)]
pub(super) struct Tracked(BTreeSet<PathBuf>);

impl Tracked {
    /// It is empty if there is no repository or no git.
    pub fn around(folder: &Path, context: &CallContext) -> Self {
        let Some(top) = disk::repository_top(folder) else { return Self::default() };
        let mut command = process::git();
        // An archive may have brought the repository's settings, which must not make git reach out.
        command.args(["ls-files", "-z"]).current_dir(top).env("GIT_NO_LAZY_FETCH", "1").env("GIT_ALLOW_PROTOCOL", "");
        let max_output = context.limits.size(Limit::Read);
        let program = Program::new(command, max_output);
        let Some(finished) =
            process::run(program, &context.timed(Limit::FetchTime)).ok().filter(|end| end.status.success())
        else {
            return Self::default();
        };
        let listing = String::from_utf8_lossy(&finished.printed.output);
        Self(listing.split_terminator('\0').map(|path| top.join(path)).collect())
    }

    /// Whether it is such a file, or a folder with one in it.
    pub fn has(&self, path: &Path) -> bool {
        self.0.range(path.to_owned()..).next().is_some_and(|next| next.starts_with(path))
    }
}
