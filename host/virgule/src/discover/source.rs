//! Who provides a set of commands, and where they lie.

use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Builtin,
    Plugin,
}

#[derive(Debug)]
pub(crate) struct Source {
    pub scope: Scope,
    /// A plugin's name, or the scope's. With `origin`, it keys consent and data.
    pub name: String,
    /// The real path of the plugin's folder or file.
    pub origin: PathBuf,
    /// The folder that its modules may read. A lone module has none.
    pub assets: Option<PathBuf>,
    /// Links must stay inside this folder.
    pub boundary: Option<PathBuf>,
    /// Command folders and single command files.
    pub locations: Vec<PathBuf>,
}

impl Source {
    pub fn new(scope: Scope, name: &str, origin: PathBuf) -> Self {
        Self { scope, name: name_part(name), origin, assets: None, boundary: None, locations: Vec::new() }
    }

    /// `project` or `plugin:code`.
    pub fn label(&self) -> String {
        match self.scope {
            Scope::Plugin => format!("plugin:{}", self.name),
            _ => self.name.clone(),
        }
    }

    /// A file name that no source with another name or origin has.
    pub fn storage_name(&self) -> String {
        let identity = [self.name.as_bytes(), &[0], self.origin.as_os_str().as_encoded_bytes()].concat();
        let readable = self.name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '-').take(40);
        format!("{}-{}", readable.collect::<String>(), &blake3::hash(&identity).to_hex()[..32])
    }
}

/// Turns a file's or a manifest's name into one part of a name that can be typed.
pub(super) fn name_part(text: &str) -> String {
    text.trim().replace(|c: char| c.is_whitespace() || c.is_control() || matches!(c, ':' | '/' | '\\'), "-")
}
