//! Names for the files that a gate serves.

use std::{
    io,
    path::{Path, PathBuf},
    sync::{LazyLock, OnceLock},
};

use cap_fs_ext::MetadataExt;
use cap_std::{
    ambient_authority,
    fs::{Dir, Metadata},
};

use crate::base::disk;

/// Longer than any file system's longest path.
pub(crate) const MAX_PATH: usize = 4096;

/// Which of a gate's roots a path starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Area {
    Workspace,
    Assets,
    Data,
    /// A folder that lasts for one call.
    Temporary,
    /// The root at this index, for something outside the workspace that a person named.
    Outside(usize),
}

impl Area {
    pub const FIRST_OUTSIDE: usize = 4;

    pub fn index(self) -> usize {
        match self {
            Self::Workspace => 0,
            Self::Assets => 1,
            Self::Data => 2,
            Self::Temporary => 3,
            Self::Outside(index) => index,
        }
    }

    /// Whether all that is in it is the guest's own.
    pub fn is_private(self) -> bool {
        matches!(self, Self::Data | Self::Temporary)
    }
}

/// A real and absolute path, which is worked out if it is needed. `None` is a folder with nothing in it.
pub(crate) type RootPath = Box<dyn FnOnce() -> Option<PathBuf> + Send>;

/// A folder that paths start from. It is opened when it is first used.
pub(super) struct Root {
    pub path: LazyLock<Option<PathBuf>, RootPath>,
    dir: OnceLock<Dir>,
}

impl Root {
    pub fn new(path: RootPath) -> Self {
        Self { path: LazyLock::new(path), dir: OnceLock::new() }
    }

    pub fn absolute(&self, path: &str) -> PathBuf {
        let root = self.path.as_deref().unwrap_or(Path::new(""));
        let mut absolute = PathBuf::with_capacity(root.as_os_str().len() + 1 + path.len());
        absolute.extend([root].into_iter().chain((!path.is_empty()).then_some(path.as_ref())));
        absolute
    }

    pub fn is_open(&self) -> bool {
        self.dir.get().is_some()
    }

    /// All that a guest reads or writes is opened from one of these handles.
    pub fn open(&self, create: bool) -> io::Result<&Dir> {
        if let Some(dir) = self.dir.get() {
            return Ok(dir);
        }
        let path = self.path.as_deref().ok_or(io::ErrorKind::NotFound)?;
        if create {
            disk::create_private_folder(path)?;
        }
        let dir = Dir::open_ambient_dir(path, ambient_authority())?;
        Ok(self.dir.get_or_init(|| dir))
    }
}

/// A path under one root. Holding one grants nothing: the gate checks each use.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(super) area: Area,
    /// Plain names joined by `/`; empty for the root.
    pub(super) path: String,
    pub(super) shown: String,
}

impl Place {
    fn root(area: Area, shown: &str) -> Self {
        Self { area, path: String::new(), shown: shown.to_owned() }
    }

    pub fn workspace() -> Self {
        Self::root(Area::Workspace, ".")
    }

    pub fn assets() -> Self {
        Self::root(Area::Assets, "(plugin)")
    }

    pub fn data() -> Self {
        Self::root(Area::Data, "(data)")
    }

    pub fn temporary() -> Self {
        Self::root(Area::Temporary, "(temporary)")
    }

    pub fn is_workspace(&self) -> bool {
        self.area == Area::Workspace && self.path.is_empty()
    }

    pub fn is_temporary(&self) -> bool {
        self.area == Area::Temporary && self.path.is_empty()
    }

    /// The name to show a person.
    pub fn shown(&self) -> &str {
        &self.shown
    }

    /// `None` if `path` is absolute or climbs out of this place.
    pub(super) fn join(&self, path: &str) -> Option<Self> {
        let inner = descend("", path)?;
        let shown = if self.shown == "." && !inner.is_empty() { inner.clone() } else { concat(&self.shown, &inner) };
        let path = concat(&self.path, &inner);
        (path.len() <= MAX_PATH).then_some(Self { area: self.area, path, shown })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    File,
    Folder,
}

/// Something that a listing or a search found.
#[derive(Debug)]
pub(crate) struct FolderEntry {
    pub path: String,
    pub kind: Kind,
    pub size: u64,
    /// It is a link, and the fields above describe its target.
    pub linked: bool,
    pub identity: Identity,
}

/// A file's disk, and its number there.
pub(crate) type Identity = (u64, u64);

pub(crate) fn identity_of(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

/// Joins two normal paths, either of which may be empty.
pub(super) fn concat(folder: &str, rest: &str) -> String {
    let separator = if folder.is_empty() || folder.ends_with('/') || rest.is_empty() { "" } else { "/" };
    [folder, separator, rest].concat()
}

/// Follows the relative `path` from the normal path `start`. `None` if it leaves the root.
pub(super) fn descend(start: &str, path: &str) -> Option<String> {
    if path.starts_with('/') || path.len() > MAX_PATH {
        return None;
    }
    let mut parts: Vec<&str> = start.split('/').filter(|part| !part.is_empty()).collect();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            name if is_plain_name(name) => parts.push(name),
            _ => return None,
        }
    }
    Some(parts.join("/"))
}

/// Windows has second spellings of a name, which would slip past the policy.
fn is_plain_name(name: &str) -> bool {
    let short_form = || name.split('~').skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    !(name.contains('\0')
        || cfg!(windows) && (name.contains(['\\', ':']) || name.ends_with(['.', ' ']) || short_form()))
}

/// A relative path of the platform's with `/` between its parts. `None` if it is not Unicode.
pub(super) fn with_slashes(path: &Path) -> Option<String> {
    Some(path.iter().map(|part| part.to_str()).collect::<Option<Vec<_>>>()?.join("/"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_joined_path_never_leaves_its_place(path in r"(\.\.|\.|a|é|/|\x00){0,8}") {
            let base = Place::workspace().join("src").unwrap();
            let is_plain = !path.starts_with('/') && !path.contains("..") && !path.contains('\0');
            prop_assert!(!is_plain || base.join(&path).is_some());
            if let Some(place) = base.join(&path) {
                prop_assert!(place.path == "src" || place.path.starts_with("src/"));
                prop_assert!(place.path.split('/').all(|part| !matches!(part, "" | "." | "..") && !part.contains('\0')));
            }
        }
    }
}
