//! From a guest's path to what it names.

use std::sync::Arc;

use wasmtime_wasi::p2::{FsResult, bindings::filesystem::types::ErrorCode};

use super::{
    Device, Files, FolderListing, path,
    tree::{self, Intent, Tree, TreeNode},
};
use crate::gate::Place;

/// Something that a path names. Only a [`Tree`] has any but the first.
pub(super) enum PathTarget {
    Place(Place),
    Device(Device),
    /// A folder of the tree's, by its full path.
    Passage(String),
}

pub(in crate::sandbox::wasi) struct Folder {
    base: PathStart,
    /// What it held when the guest last started to read it.
    pub listing: Option<Arc<FolderListing>>,
}

/// Where the paths through a folder start.
enum PathStart {
    /// They stay inside it.
    Place(Place),
    /// They start at this full path of the tree's.
    Passage(String),
    /// They are the C library's, and may be full or relative.
    Either,
}

impl Folder {
    pub(super) fn at(place: Place) -> Self {
        Self { base: PathStart::Place(place), listing: None }
    }

    pub(super) fn passage(path: String) -> Self {
        Self { base: PathStart::Passage(path), listing: None }
    }
}

impl Files {
    /// The folders that a guest starts with, and their paths.
    pub(in crate::sandbox::wasi) fn preopens(&self) -> Vec<(Folder, String)> {
        if self.tree.is_none() {
            return self.gate.mounts().into_iter().map(|(root, path)| (Folder::at(root), path)).collect();
        }
        // Zig takes the first for its current folder, and Go the one that is `/`. To the C library all three are `/`, and
        // it takes the last.
        let current = || (Folder { base: PathStart::Either, listing: None }, ".".to_owned());
        vec![current(), (Folder::passage("/".to_owned()), "/".to_owned()), current()]
    }

    pub(super) fn locate(&self, folder: &Folder, path: &str, intent: Intent) -> FsResult<PathTarget> {
        path::check(path)?;
        match (&folder.base, &self.tree) {
            (PathStart::Place(place), _) => Ok(PathTarget::Place(self.gate.join(place, path)?)),
            (PathStart::Passage(start), Some(tree)) => self.locate_in(tree, tree::join(start, path), intent),
            (PathStart::Either, Some(tree)) => {
                let path = tree.guess(path, intent);
                if tree.may_be_mistaken(&path) {
                    self.gate.note_own_tmp();
                }
                self.locate_in(tree, path, intent)
            }
            (_, None) => Err(ErrorCode::BadDescriptor.into()),
        }
    }

    fn locate_in(&self, tree: &Tree, path: String, intent: Intent) -> FsResult<PathTarget> {
        match tree.find(&path) {
            TreeNode::Inside(place, rest) => Ok(PathTarget::Place(self.gate.join(place, rest)?)),
            TreeNode::Device(device) => Ok(PathTarget::Device(device)),
            TreeNode::Passage => Ok(PathTarget::Passage(path)),
            TreeNode::Nothing if intent == Intent::Change => Err(self.gate.refuse_unnamed(&path).into()),
            // Tools look for their settings in every folder above, and would stop at a refusal.
            TreeNode::Nothing => Err(self.gate.hide_unnamed(&path).into()),
        }
    }

    /// For the operations that only the gate's files allow.
    pub(super) fn place_to_change(&self, folder: &Folder, path: &str) -> FsResult<Place> {
        match self.locate(folder, path, Intent::Change)? {
            PathTarget::Place(place) => Ok(place),
            PathTarget::Device(_) | PathTarget::Passage(_) => Err(self.gate.refuse_unnamed(path).into()),
        }
    }
}
