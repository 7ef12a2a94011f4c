//! Starting a program as a shell would: in the current folder, and able to read the paths that its words name.

use std::path::Path;

use crate::{
    gate::{ChosenBy, FileError, Gate, Place, ProtectedPaths},
    sandbox::Tree,
};

/// Builds the file tree of a program with `command-line: true`, one word at a time.
pub(super) struct CommandLine<'a> {
    pub tree: Tree,
    chosen_by: ChosenBy,
    start: &'a Path,
    protected_paths: &'a ProtectedPaths,
}

impl<'a> CommandLine<'a> {
    pub fn new(gate: &mut Gate, protected_paths: &'a ProtectedPaths, chosen_by: ChosenBy, start: &'a Path) -> Self {
        gate.start_in(start);
        Self { tree: Tree::new(&protected_paths.workspace, start), chosen_by, start, protected_paths }
    }

    /// Grants what `word` names, if that exists. It may give the word another spelling.
    pub fn take_word(&mut self, gate: &mut Gate, word: &mut String) -> Result<(), FileError> {
        let typed = match word.split_once('=') {
            Some((option, value)) if option.starts_with('-') => value.to_owned(),
            _ => word.clone(),
        };
        let path = gate.absolute(&typed, self.start);
        // The `/` of `--base=/` must not grant the whole disk.
        if typed.is_empty() || self.tree.has_own(&path) {
            return Ok(());
        }

        if !path.exists() {
            // It may be a file to write, or no path at all. Only a word with a folder in it is likely to be one.
            if self.tree.is_temporary(&path) {
                gate.note_typed_tmp(&typed);
            } else if typed.contains('/') && !typed.starts_with(['/', '~']) && !typed.contains('\\') {
                self.tree.expect(&typed, &path);
            }
            return Ok(());
        }
        // No argument can grant such a folder, and `--exclude .git` is no reason to fail.
        if self.chosen_by == ChosenBy::Person
            && path.is_dir()
            && self.protected_paths.is_protected(&path, &self.protected_paths.workspace, true)
        {
            return Ok(());
        }

        let place = gate.grant_named(&typed, self.start, self.chosen_by, false)?;
        if let Some(spelling) = self.show(gate, &typed, place, false) {
            word.replace_range(word.len() - typed.len().., &spelling);
        }
        Ok(())
    }

    /// Puts `place`, which the gate has granted for `typed`, into the tree. Gives another spelling if the guest needs one.
    pub fn show(&mut self, gate: &mut Gate, typed: &str, place: Place, writable: bool) -> Option<String> {
        let path = gate.absolute(typed, self.start);
        gate.grant_spelling(&path, writable);
        self.tree.mount(&path, place);
        self.tree.expect(typed, &path)
    }
}
