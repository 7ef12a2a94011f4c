//! The permission rules in force.

use std::path::Path;

use crate::format::Rule;

#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub deny: Vec<Rule>,
}

impl Rules {
    /// The rule that keeps commands from `path`. What may not be read may not be written either.
    pub fn against_file(&self, path: &Path, writing: bool) -> Option<&Rule> {
        self.deny.iter().find(|rule| rule.covers_reading(path) || (writing && rule.covers_editing(path)))
    }
}
