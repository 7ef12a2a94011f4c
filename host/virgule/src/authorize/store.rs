//! Remembered consent: one JSON file for each plugin, replaced atomically.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{Capability, CapabilityKind};
use crate::{Error, ErrorCode, Result, discover::Source, disk};

const VERSION: u64 = 1;

/// Kinds are plain text, so that one written by a later release is kept and ignored.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Item {
    kind: String,
    value: String,
}

impl Item {
    fn new(kind: CapabilityKind, value: &str) -> Self {
        Self { kind: kind.as_str().to_owned(), value: value.to_owned() }
    }
}

/// What one plugin has been granted.
#[derive(Serialize, Deserialize)]
pub(super) struct Grant {
    version: u64,
    name: String,
    origin: String,
    capabilities: BTreeSet<Item>,
}

impl Grant {
    pub fn covers(&self, capability: &Capability) -> bool {
        let has = |kind| self.capabilities.contains(&Item::new(kind, capability.value()));
        has(capability.kind()) || (capability.kind() == CapabilityKind::Read && has(CapabilityKind::Write))
    }
}

pub(crate) struct GrantStore {
    pub folder: PathBuf,
}

impl GrantStore {
    /// Reads the disk each time, so that another process's revocation holds at once.
    pub(super) fn load(&self, source: &Source) -> Result<Grant> {
        Ok(read(&self.path_of(source))?.unwrap_or_else(|| Grant {
            version: VERSION,
            name: source.name.clone(),
            origin: source.origin.to_string_lossy().into_owned(),
            capabilities: BTreeSet::new(),
        }))
    }

    pub(super) fn add(&self, source: &Source, capabilities: &[Capability]) -> Result<()> {
        let _lock = self.lock()?;
        let mut grant = self.load(source)?;
        grant
            .capabilities
            .extend(capabilities.iter().map(|capability| Item::new(capability.kind(), capability.value())));
        let path = self.path_of(source);
        let replace = || {
            let staged = disk::stage(&self.folder, &[&serde_json::to_vec_pretty(&grant)?, b"\n"])?;
            staged.as_file().sync_all()?;
            staged.persist(&path).map_err(|error| error.error)
        };
        replace().map(drop).map_err(|cause| Error::io("store consent in", &path, &cause))
    }

    /// Forgets the grant of `source`, and says whether there was one.
    pub fn remove(&self, source: &Source) -> Result<bool> {
        self.remove_file(&self.path_of(source))
    }

    /// Forgets the grants of every plugin called `name`, wherever it was.
    pub fn remove_named(&self, name: &str) -> Result<bool> {
        let paths = self.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let mut named = paths.filter(|path| matches!(read(path), Ok(Some(grant)) if grant.name == name));
        named.try_fold(false, |any, path| Ok(self.remove_file(&path)? || any))
    }

    fn remove_file(&self, path: &Path) -> Result<bool> {
        let _lock = self.lock()?;
        match fs::remove_file(path) {
            Ok(()) => Ok(true),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
            Err(cause) => Err(Error::io("remove", path, &cause)),
        }
    }

    fn path_of(&self, source: &Source) -> PathBuf {
        self.folder.join(source.storage_name() + ".json")
    }

    /// Keeps two writers from losing each other's changes.
    fn lock(&self) -> Result<File> {
        let locked = || {
            disk::create_private_folder(&self.folder)?;
            let file = File::options().create(true).write(true).truncate(false).open(self.folder.join("lock"))?;
            file.lock().map(|()| file)
        };
        locked().map_err(|cause| Error::io("store consent in", &self.folder, &cause))
    }
}

fn read(path: &Path) -> Result<Option<Grant>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }

    let text = match fs::read(path) {
        Ok(bytes) => crate::text::decode(bytes).map(|decoded| decoded.text).unwrap_or_default(),
        Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(cause) => return Err(Error::io("read", path, &cause)),
    };
    let invalid =
        |problem| Error::new(ErrorCode::InvalidFile, format!("the stored consent in `{}` {problem}", path.display()));
    let damaged = |cause| invalid(format!("is damaged ({cause}); revoke it and grant it again"));
    match serde_json::from_str::<Versioned>(&text).map_err(damaged)?.version {
        VERSION => serde_json::from_str(&text).map(Some).map_err(damaged),
        other => Err(invalid(format!("has format {other}, and this host reads {VERSION}; upgrade the application"))),
    }
}
