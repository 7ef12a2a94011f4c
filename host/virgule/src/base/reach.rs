//! What a confined process can touch, as people are told of it.

use std::{fmt, path::PathBuf};

use super::text::{printable_line, quoted_list};

/// What a confined span or program can touch, beside the system's folders, the toolchains on `PATH`, git's own folder and
/// a temporary folder.
///
/// Its `Display` form is plain words, safe to print on a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reach {
    pub(crate) read: Vec<PathBuf>,
    pub(crate) write: Vec<PathBuf>,
    pub(crate) variables: Vec<String>,
    pub(crate) has_network: bool,
}

impl Reach {
    /// The files and folders that it can only read. A folder's protected and denied files stay hidden.
    pub fn read(&self) -> &[PathBuf] {
        &self.read
    }

    /// The folders that it can change, less their sealed, protected and denied paths.
    pub fn write(&self) -> &[PathBuf] {
        &self.write
    }

    /// The environment variables that it gets by declaring them.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// Whether it can use the network.
    pub fn has_network(&self) -> bool {
        self.has_network
    }
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = |paths: &[PathBuf]| match paths {
            [] => "nothing".to_owned(),
            _ => quoted_list(paths.iter().map(|path| path.display().to_string())),
        };
        let mut words = format!("reads {}; writes {}; ", listed(&self.read), listed(&self.write));
        if !self.variables.is_empty() {
            words += &format!("gets {}; ", quoted_list(&self.variables));
        }
        words += if self.has_network { "has the network" } else { "has no network" };
        f.write_str(&printable_line(&words))
    }
}
