//! Remembered consent: one JSON file for each plugin, replaced atomically.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    base::disk,
    capability::{Capability, CapabilityKind, WrittenArgument},
    discover::{Source, read_stored},
};

const VERSION: u64 = 1;

/// Kinds are plain text, so that one written by a later release is kept and ignored.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct GrantItem {
    kind: String,
    value: String,
    /// For `write-argument`, whose `value` is the argument's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    command: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    default: Option<String>,
    /// For a span that uses its skill's folder, that folder. Release 0.1.0 left it out, which covers any skill.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    skill: Option<String>,
}

impl GrantItem {
    fn of(capability: &Capability) -> Self {
        match capability.written_argument() {
            Some(argument) => Self {
                command: Some(argument.command.clone()),
                default: argument.default.clone(),
                ..Self::new(capability.kind(), &argument.name)
            },
            None => Self {
                skill: capability.skill().map(str::to_owned),
                ..Self::new(capability.kind(), capability.value())
            },
        }
    }

    /// The form that release 0.1.0 stored. These words must stay, however the question comes to be put.
    fn as_phrase(argument: &WrittenArgument) -> Self {
        let mut phrase = format!("`{}` of /{}", argument.name, argument.command);
        if let Some(path) = &argument.default {
            phrase += &format!(", by default `{path}`");
        }
        Self::new(CapabilityKind::WriteArgument, &phrase)
    }

    fn new(kind: CapabilityKind, value: &str) -> Self {
        Self { kind: kind.as_str().to_owned(), value: value.to_owned(), command: None, default: None, skill: None }
    }
}

/// What one plugin has been granted.
#[derive(Serialize, Deserialize)]
pub(crate) struct Grant {
    version: u64,
    name: String,
    origin: String,
    capabilities: BTreeSet<GrantItem>,
}

impl Grant {
    pub fn covers(&self, capability: &Capability) -> bool {
        let has = |item: GrantItem| self.capabilities.contains(&item);
        if has(GrantItem::of(capability)) || has(GrantItem { skill: None, ..GrantItem::of(capability) }) {
            return true;
        }
        if let Some(argument) = capability.written_argument() {
            return has(GrantItem::as_phrase(argument));
        }
        let limits = self.capabilities.iter().filter(|item| item.kind == CapabilityKind::Limit.as_str());
        capability.is_implied(|kind, value| has(GrantItem::new(kind, value)), limits.map(|item| item.value.as_str()))
    }
}

/// A consent that a new one replaces.
#[derive(Clone, Debug)]
pub(crate) struct Withdrawn {
    pub kind: CapabilityKind,
    /// `None` is every consent of that kind.
    pub value: Option<String>,
}

impl Withdrawn {
    /// All that lets a plugin's code run outside the sandbox.
    pub const FULL_ACCESS: [Self; 2] =
        [Self { kind: CapabilityKind::Shell, value: None }, Self { kind: CapabilityKind::Server, value: None }];

    fn covers(&self, item: &GrantItem) -> bool {
        item.kind == self.kind.as_str() && self.value.as_ref().is_none_or(|value| *value == item.value)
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

    /// Takes back what is `withdrawn`, and adds `capabilities`, in one step.
    pub fn add(&self, source: &Source, capabilities: &[Capability], withdrawn: &[Withdrawn]) -> Result<()> {
        self.change(source, |grant| {
            grant.capabilities.retain(|item| !withdrawn.iter().any(|withdrawn| withdrawn.covers(item)));
            grant.capabilities.extend(capabilities.iter().map(GrantItem::of));
        })
    }

    /// Forgets whatever `declared` does not need, so that it is asked for again if it comes back.
    #[cfg(feature = "install")]
    pub fn narrow(&self, source: &Source, declared: &[Capability]) -> Result<()> {
        self.change(source, |grant| {
            grant.capabilities =
                declared.iter().filter(|capability| grant.covers(capability)).map(GrantItem::of).collect();
        })
    }

    fn change(&self, source: &Source, change: impl FnOnce(&mut Grant)) -> Result<()> {
        let _lock = self.lock()?;
        let mut grant = self.load(source)?;
        let before = grant.capabilities.clone();
        change(&mut grant);
        if grant.capabilities == before {
            return Ok(());
        }
        let path = self.path_of(source);
        let replaced = disk::stage_json(&self.folder, &grant).and_then(|staged| Ok(staged.persist(&path)?));
        replaced.map(drop).map_err(|cause| Error::io("store consent in", &path, &cause))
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
        let locked = disk::lock_file(&self.folder, "lock").and_then(|file| file.lock().map(|()| file));
        locked.map_err(|cause| Error::io("store consent in", &self.folder, &cause))
    }
}

fn read(path: &Path) -> Result<Option<Grant>> {
    read_stored(path, VERSION, "the stored consent", "revoke it and grant it again")
}
