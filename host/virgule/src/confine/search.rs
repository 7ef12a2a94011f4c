//! Turning "this folder, less its secrets" into paths to allow.
//!
//! The kernel can only allow, and a right on a folder holds for all that is in it. So a folder with something to hide
//! is split: each of its other entries is allowed by itself.

use std::{
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
};

use super::ProcessBounds;
use crate::{Limit, Result, base::context::CallContext, format::Rule, gate::has_protected_name, process::Right};

/// What lies deeper is hidden.
pub(super) const MAX_DEPTH: usize = 64;
/// Whose files a folder holds, which decides what is hidden in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TreeKind {
    /// The workspace: its secrets are hidden, and git's folders are not.
    Project,
    /// A plugin's folder, or one that a person typed: its `.git` is a secret too.
    Named,
    /// A plugin's data, a toolchain or a part of the system: no name is a secret there, and only a rule with a path counts.
    Plain,
}

/// All the searches for one confinement.
pub(super) struct SecretSearch<'a> {
    bounds: &'a ProcessBounds<'a>,
    context: &'a CallContext,
    entries_seen: usize,
    pub paths: Vec<(PathBuf, Right)>,
    /// The writable folders that were split, so that nothing can be made or removed in them.
    pub split: Vec<PathBuf>,
}

/// One folder that is being searched.
struct SearchedTree<'a> {
    root: &'a Path,
    kind: TreeKind,
    right: Right,
    denials: Vec<&'a Rule>,
    /// The folders inside it that are not its to give.
    fences: Vec<&'a Path>,
}

enum Visit {
    Hide,
    Allow,
    Enter { checks_names: bool },
}

impl<'a> SecretSearch<'a> {
    pub fn new(bounds: &'a ProcessBounds<'a>, context: &'a CallContext) -> Self {
        Self { bounds, context, entries_seen: 0, paths: Vec::new(), split: Vec::new() }
    }

    /// Allows the file or folder at the real path `root`, less all that must stay hidden in it.
    pub fn allow(&mut self, root: &Path, kind: TreeKind, right: Right) -> Result<()> {
        let tree = self.tree_at(root, kind, right);
        if tree.is_denied(root) || self.bounds.protected_paths.home.as_deref() == Some(root) {
            return Ok(());
        }
        let checks_names = kind != TreeKind::Plain;
        let needs_search = (checks_names || tree.needs_search(root)) && root.is_dir();
        if !needs_search || self.search(&tree, &mut root.to_owned(), checks_names, 0)? {
            self.paths.push((root.to_owned(), right));
        } else {
            self.paths.push((root.to_owned(), Right::List));
        }
        Ok(())
    }

    fn tree_at<'t>(&self, root: &'t Path, kind: TreeKind, right: Right) -> SearchedTree<'t>
    where
        'a: 't,
    {
        let paths = self.bounds.protected_paths;
        // In a container, the workspace is often `/usr/src/app`, and comes with secrets that `/usr` has not.
        let project = self.bounds.repository.top.as_path();
        let fences = paths.state.iter().chain(&paths.home).map(PathBuf::as_path);
        let fences = fences.chain((kind == TreeKind::Plain).then_some(project));

        // A bare `Read` denies every file, and would keep bash itself from starting.
        let has_a_path = |rule: &Rule| !rule.is_unanchored() && !rule.covers_reading(Path::new("/"));
        let applies = |rule: &&Rule| {
            (rule.is_about_reading() || (right == Right::Write && rule.is_about_editing()))
                && (kind != TreeKind::Plain || has_a_path(rule))
        };
        SearchedTree {
            root,
            kind,
            right,
            denials: self.bounds.denials.iter().filter(applies).collect(),
            fences: fences.filter(|fence| fence.starts_with(root) && *fence != root).collect(),
        }
    }

    /// Says whether `folder` has nothing to hide. If it has, the rest of it is allowed here, entry by entry.
    fn search(
        &mut self,
        tree: &SearchedTree<'_>,
        folder: &mut PathBuf,
        checks_names: bool,
        depth: usize,
    ) -> Result<bool> {
        self.context.check()?;
        // A file in a folder that cannot be listed can still be opened by its name.
        let Some(entries) = entries_of(folder).filter(|_| depth < MAX_DEPTH) else { return Ok(false) };
        self.entries_seen += entries.len();
        if self.entries_seen > self.context.limits.size(Limit::SearchedFiles) {
            return Err(self
                .context
                .exceeded(Limit::SearchedFiles, "the number of files to search for the confinement"));
        }
        // Cargo marks its `target` with the first. The second may also lie in a project's own folder, after `venv .`.
        let has = |mark: &str| entries.iter().any(|(name, _)| name == mark);
        let (is_a_cache, is_pythons) = (depth > 0 && has("CACHEDIR.TAG"), has("pyvenv.cfg"));

        let (mut allowed, mut is_whole) = (Vec::new(), true);
        for (name, kind) in &entries {
            folder.push(name);
            let is_allowed = match self.visit(tree, folder, name, *kind, checks_names) {
                Visit::Hide => false,
                Visit::Allow => true,
                Visit::Enter { checks_names } => {
                    let is_a_tools = is_a_cache || (is_pythons && (name == "lib" || name == "lib64"));
                    let checks_names = checks_names && !is_a_tools;
                    let needs_search = checks_names || tree.needs_search(folder);
                    !needs_search || self.search(tree, folder, checks_names, depth + 1)?
                }
            };
            folder.pop();
            is_whole &= is_allowed;
            // A link gives what its target does.
            allowed.extend((is_allowed && !kind.is_symlink()).then_some(name));
        }

        if !is_whole {
            self.paths.extend(allowed.into_iter().map(|name| (folder.join(name), tree.right)));
            self.split.extend((tree.right == Right::Write).then(|| folder.clone()));
        }
        Ok(is_whole)
    }

    fn visit(
        &self,
        tree: &SearchedTree<'_>,
        path: &Path,
        name: &OsStr,
        kind: fs::FileType,
        checks_names: bool,
    ) -> Visit {
        let is_gits = tree.kind == TreeKind::Project && name == ".git";
        let is_secret = checks_names && !is_gits && !kind.is_symlink() && has_protected_name(name, kind.is_dir());
        let is_sealed = tree.right == Right::Write && self.bounds.is_sealed(path);
        if is_secret || is_sealed || tree.fences.contains(&path) || tree.is_denied(path) {
            return Visit::Hide;
        }

        // These have most of a project's files and none of its secrets. A package's `cacert.pem` must stay readable.
        let checks_names = checks_names && !is_gits && name != "node_modules";
        if kind.is_dir() { Visit::Enter { checks_names } } else { Visit::Allow }
    }
}

impl SearchedTree<'_> {
    fn is_denied(&self, path: &Path) -> bool {
        self.denials.iter().any(|rule| rule.covers_reading(path) || rule.covers_editing(path))
    }

    /// Whether `folder` may hold something to hide other than a secret's name.
    fn needs_search(&self, folder: &Path) -> bool {
        let may_match_inside = |(start, has_wildcard): (&Path, bool)| {
            // `Read(//**/a)` is not worth a search of `/usr`, and git's objects have no names to match.
            let is_worth_it =
                (self.kind != TreeKind::Plain || start.starts_with(self.root)) && !folder.ends_with(".git/objects");
            start.starts_with(folder) || (has_wildcard && is_worth_it && folder.starts_with(start))
        };
        self.right == Right::Write
            || self.fences.iter().any(|fence| fence.starts_with(folder))
            || self
                .denials
                .iter()
                .any(|rule| rule.is_unanchored() || rule.denied_starts().into_iter().any(may_match_inside))
    }
}

/// `None` unless all of them could be read.
pub(super) fn entries_of(folder: &Path) -> Option<Vec<(std::ffi::OsString, fs::FileType)>> {
    let entries =
        fs::read_dir(folder).ok()?.map(|entry| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?))));
    entries.collect::<Result<_, _>>().ok()
}
