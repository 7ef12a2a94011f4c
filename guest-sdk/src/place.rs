//! Files and folders, as far as the host has granted them.

use std::{fmt, path::PathBuf, rc::Rc};

use crate::bindings::{self, Entry, Kind};

/// A file or folder. As a parameter, it is a path that the caller names and thereby grants.
///
/// It displays as the path to show a person. Cloning and joining cost no call to the host.
#[derive(Clone)]
pub struct Place {
    handle: Rc<Handle>,
    /// From the handle, with `/` between its parts.
    path: String,
    /// What the listing that found it said.
    listed: Option<(Kind, u64)>,
}

struct Handle {
    place: bindings::Place,
    shown: std::cell::OnceCell<String>,
}

impl Place {
    pub(crate) fn new(place: bindings::Place) -> Self {
        Self { handle: Rc::new(Handle { place, shown: <_>::default() }), path: String::new(), listed: None }
    }

    /// The place at a relative path inside this one. It need not exist.
    #[must_use]
    pub fn join(&self, path: impl AsRef<str>) -> Self {
        let path = path.as_ref();
        // An absolute path is passed on as it is, for the host to refuse.
        self.at(if self.path.is_empty() || path.starts_with('/') {
            path.to_owned()
        } else {
            format!("{}/{path}", self.path)
        })
    }

    /// Its path for `std::fs`, which reaches exactly the files that places do.
    pub fn path(&self) -> PathBuf {
        let root = PathBuf::from(self.handle.place.path());
        if self.path.is_empty() { root } else { root.join(&self.path) }
    }

    /// The last part of its path.
    pub fn name(&self) -> &str {
        let path = if self.path.is_empty() { self.root_name() } else { &self.path };
        path.rsplit('/').next().unwrap_or(path)
    }

    /// What follows the last `.` of its name, unless that is the first character.
    pub fn extension(&self) -> Option<&str> {
        self.name().rsplit_once('.').filter(|(stem, _)| !stem.is_empty()).map(|(_, extension)| extension)
    }

    /// Whether something is there. A path that is not granted is an error.
    pub fn exists(&self) -> Result<bool, FileError> {
        match self.ask(|place| place.stat(&self.path)) {
            Err(error) if error.kind == FileErrorKind::NotFound => Ok(false),
            other => other.map(|_| true),
        }
    }

    /// Whether it is a folder that the command may see.
    pub fn is_folder(&self) -> bool {
        self.describe().is_ok_and(|(kind, _)| kind == Kind::Folder)
    }

    /// A file's length in bytes.
    pub fn size(&self) -> Result<u64, FileError> {
        self.describe().map(|(_, size)| size)
    }

    /// The whole file, byte for byte.
    pub fn read(&self) -> Result<Vec<u8>, FileError> {
        self.ask(|place| place.read(&self.path))
    }

    /// The whole file as text with `\n` line ends, from UTF-8, UTF-16 or Windows-1252.
    pub fn read_text(&self) -> Result<String, FileError> {
        self.ask(|place| place.read_text(&self.path))
    }

    /// Up to `length` bytes from `offset`; fewer only at the end of the file.
    pub fn read_range(&self, offset: u64, length: u32) -> Result<Vec<u8>, FileError> {
        self.ask(|place| place.read_range(&self.path, offset, length))
    }

    /// Every granted file under this folder that `.gitignore` does not name, sorted; or this file alone.
    pub fn files(&self) -> Result<Vec<Self>, FileError> {
        self.glob("**")
    }

    /// Those of [`files`](Self::files) that match. `*` stops at `/`, and `**` does not.
    pub fn glob(&self, pattern: &str) -> Result<Vec<Self>, FileError> {
        self.entries(|place| place.glob(&self.path, pattern, false))
    }

    /// Like [`glob`](Self::glob), without regard for `.gitignore`.
    pub fn glob_with_ignored(&self, pattern: &str) -> Result<Vec<Self>, FileError> {
        self.entries(|place| place.glob(&self.path, pattern, true))
    }

    /// The granted files and folders directly in this folder, sorted.
    pub fn list(&self) -> Result<Vec<Self>, FileError> {
        self.entries(|place| place.list(&self.path))
    }

    /// Replaces the file atomically, making its folders.
    pub fn write(&self, contents: impl AsRef<[u8]>) -> Result<(), FileError> {
        self.ask(|place| place.write(&self.path, contents.as_ref()))
    }

    /// Removes a file or an empty folder.
    pub fn remove(&self) -> Result<(), FileError> {
        self.ask(|place| place.remove(&self.path))
    }

    fn at(&self, path: String) -> Self {
        Self { handle: Rc::clone(&self.handle), path, listed: None }
    }

    fn root_name(&self) -> &str {
        self.handle.shown.get_or_init(|| self.handle.place.display())
    }

    fn describe(&self) -> Result<(Kind, u64), FileError> {
        self.listed.map_or_else(|| self.ask(|place| place.stat(&self.path)).map(|entry| (entry.kind, entry.size)), Ok)
    }

    fn entries(
        &self,
        find: impl FnOnce(&bindings::Place) -> Result<Vec<Entry>, bindings::Error>,
    ) -> Result<Vec<Self>, FileError> {
        let place = |entry: Entry| Self { listed: Some((entry.kind, entry.size)), ..self.at(entry.path) };
        Ok(self.ask(find)?.into_iter().map(place).collect())
    }

    fn ask<T>(&self, act: impl FnOnce(&bindings::Place) -> Result<T, bindings::Error>) -> Result<T, FileError> {
        act(&self.handle.place).map_err(|error| {
            let (kind, message) = match error {
                bindings::Error::Denied(message) => (FileErrorKind::Denied, message),
                bindings::Error::TooLarge(message) => (FileErrorKind::TooLarge, message),
                bindings::Error::NotFound => (FileErrorKind::NotFound, format!("`{self}` does not exist")),
                bindings::Error::NotText => (FileErrorKind::NotText, format!("`{self}` is not text")),
                bindings::Error::Other(cause) => (FileErrorKind::Other, format!("`{self}`: {cause}")),
            };
            FileError { kind, message }
        })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.root_name(), self.path.as_str()) {
            (only, "") | (".", only) => f.pad(only),
            (root, path) => f.pad(&format!("{}/{path}", root.trim_end_matches('/'))),
        }
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Place").field(&self.to_string()).finish()
    }
}

/// Why a [`FileError`] happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileErrorKind {
    /// The command was not granted this.
    Denied,
    /// Nothing has that name.
    NotFound,
    /// More than the host lets one read return.
    TooLarge,
    /// Binary data, where text was asked for.
    NotText,
    /// Any other failure.
    Other,
}

/// A failed file operation. Its message names the file.
#[derive(Clone, Debug)]
pub struct FileError {
    kind: FileErrorKind,
    message: String,
}

impl FileError {
    /// Why it happened.
    pub fn kind(&self) -> FileErrorKind {
        self.kind
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for FileError {}
