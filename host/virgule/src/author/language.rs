//! The languages that a plugin can be scaffolded and built in.

use std::path::{Path, PathBuf};

/// What a plugin is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// It has a `Cargo.toml`.
    Rust,
    /// It has `app.py`, in `src/` or at its root.
    Python,
    /// It has `app.js`, in `src/` or at its root.
    JavaScript,
    /// It has nothing to build: prompts, scripts, or modules that are built some other way.
    Markdown,
    /// For a [`Scaffold`](super::Scaffold) of TypeScript scripts, which need no build.
    TypeScript,
    /// The same in JavaScript.
    Script,
}

impl Language {
    pub(super) fn of(root: &Path) -> Self {
        let mut built = [Self::Rust, Self::Python, Self::JavaScript].into_iter();
        built.find(|language| language.entry_in(root).is_some()).unwrap_or(Self::Markdown)
    }

    pub(super) fn has_build(self) -> bool {
        !self.entry_names().is_empty()
    }

    /// The file that a build starts from.
    pub(super) fn entry_in(self, root: &Path) -> Option<PathBuf> {
        self.entry_names().iter().map(|name| root.join(name)).find(|path| path.is_file())
    }

    fn entry_names(self) -> &'static [&'static str] {
        match self {
            Self::Rust => &["Cargo.toml"],
            Self::Python => &["src/app.py", "app.py"],
            Self::JavaScript => &["src/app.js", "app.js"],
            Self::Markdown | Self::TypeScript | Self::Script => &[],
        }
    }

    /// The files whose change calls for a new build.
    pub(super) fn sources(self, root: &Path) -> impl Iterator<Item = PathBuf> {
        let entry = self.entry_in(root);
        let walk = entry.is_some().then(|| ignore::Walk::new(root.join("src")));
        walk.into_iter().flatten().flatten().map(ignore::DirEntry::into_path).filter(|path| path.is_file()).chain(entry)
    }
}
