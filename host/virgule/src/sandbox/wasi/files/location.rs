//! From a guest's path to what it names.

use std::sync::Arc;

use wasmtime_wasi::p2::{FsResult, bindings::filesystem::types::ErrorCode};

use super::{
    Device, Files, Listing, path,
    tree::{self, Found, Intent, Tree},
};
use crate::gate::Place;

/// Something that a path names. Only a [`Tree`] has any but the first.
pub(super) enum Location {
    Place(Place),
    Device(Device),
    /// A folder of the tree's, by its full path.
    Passage(String),
}

pub(in crate::sandbox::wasi) struct Folder {
    base: Base,
    /// What it held when the guest last started to read it.
    pub listing: Option<Arc<Listing>>,
}

/// Where the paths through a folder start.
enum Base {
    /// They stay inside it.
    Place(Place),
    /// They start at this full path of the tree's.
    Passage(String),
    /// They are the C library's, and may be full or relative.
    Either,
}

impl Folder {
    pub(super) fn at(place: Place) -> Self {
        Self { base: Base::Place(place), listing: None }
    }

    pub(super) fn passage(path: String) -> Self {
        Self { base: Base::Passage(path), listing: None }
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
        let current = || (Folder { base: Base::Either, listing: None }, ".".to_owned());
        vec![current(), (Folder::passage("/".to_owned()), "/".to_owned()), current()]
    }

    pub(super) fn locate(&self, folder: &Folder, path: &str, intent: Intent) -> FsResult<Location> {
        path::check(path)?;
        match (&folder.base, &self.tree) {
            (Base::Place(place), _) => Ok(Location::Place(self.gate.join(place, path)?)),
            (Base::Passage(start), Some(tree)) => self.locate_in(tree, tree::join(start, path), intent),
            (Base::Either, Some(tree)) => {
                let path = tree.guess(path, intent);
                if tree.may_be_mistaken(&path) {
                    self.gate.note_own_tmp();
                }
                self.locate_in(tree, path, intent)
            }
            (_, None) => Err(ErrorCode::BadDescriptor.into()),
        }
    }

    fn locate_in(&self, tree: &Tree, path: String, intent: Intent) -> FsResult<Location> {
        match tree.find(&path) {
            Found::Inside(place, rest) => Ok(Location::Place(self.gate.join(place, rest)?)),
            Found::Device(device) => Ok(Location::Device(device)),
            Found::Passage => Ok(Location::Passage(path)),
            Found::Nothing if intent == Intent::Change => Err(self.gate.refuse_unnamed(&path).into()),
            // Tools look for their settings in every folder above, and would stop at a refusal.
            Found::Nothing => Err(self.gate.hide_unnamed(&path).into()),
        }
    }

    /// For the operations that only the gate's files allow.
    pub(super) fn place_to_change(&self, folder: &Folder, path: &str) -> FsResult<Place> {
        match self.locate(folder, path, Intent::Change)? {
            Location::Place(place) => Ok(place),
            Location::Device(_) | Location::Passage(_) => Err(self.gate.refuse_unnamed(path).into()),
        }
    }
}
