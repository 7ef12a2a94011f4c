//! Turning "this folder, less its secrets" into paths to allow.
//!
//! The kernel can only allow, and a right on a folder holds for all that is in it. So a folder with something to hide
//! is split: each of its other entries is allowed by itself.

use std::{
    collections::{BTreeSet, HashSet},
    path::{Path, PathBuf},
    sync::atomic::AtomicUsize,
};

use super::{
    ProcessBounds,
    hidden::{SearchedTree, TreeKind},
};
use crate::{
    Result,
    base::{context::CallContext, disk::entries_of},
    process::Right,
};

/// All the searches for one confinement.
pub(super) struct SecretSearch<'a> {
    bounds: &'a ProcessBounds<'a>,
    context: &'a CallContext,
    entries_seen: AtomicUsize,
    pub paths: Vec<(PathBuf, Right)>,
    /// The writable folders that were split, so that nothing can be made or removed in them.
    pub split: Vec<PathBuf>,
}

impl<'a> SecretSearch<'a> {
    pub fn new(bounds: &'a ProcessBounds<'a>, context: &'a CallContext) -> Self {
        Self { bounds, context, entries_seen: AtomicUsize::new(0), paths: Vec::new(), split: Vec::new() }
    }

    /// Allows the file or folder at the real path `root`, less all that must stay hidden in it.
    pub fn allow(&mut self, root: &Path, kind: TreeKind, right: Right) -> Result<()> {
        let tree = SearchedTree::new(self.bounds, root, kind, right, self.context, &self.entries_seen);
        let hidden = tree.find_hidden()?;
        if hidden.is_empty() {
            self.paths.push((root.to_owned(), right));
            return Ok(());
        }

        let above = hidden.iter().flat_map(|path| path.ancestors().skip(1));
        let split: BTreeSet<_> = above.filter(|folder| folder.starts_with(root)).collect();
        let hidden: HashSet<_> = hidden.iter().map(PathBuf::as_path).collect();
        if !hidden.contains(root) {
            self.paths.push((root.to_owned(), Right::List));
        }
        for &folder in &split {
            // A link gives what its target does.
            for (name, _) in entries_of(folder).unwrap_or_default().iter().filter(|(_, kind)| !kind.is_symlink()) {
                let path = folder.join(name);
                if !hidden.contains(&*path) && !split.contains(&*path) {
                    self.paths.push((path, right));
                }
            }
            self.split.extend((right == Right::Write).then(|| folder.to_owned()));
        }
        Ok(())
    }
}
