//! Which names a call may use, and how. Nothing here opens a file.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Area, ProtectedPaths, Refusal};
use crate::{authorize::Rules, base::pattern::Pattern, capability::Capabilities, format::Rule};

/// Removing a tree takes a descriptor for each level.
pub(super) const MAX_OWN_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Read,
    Write,
    /// See it, if it is a folder: it is granted, or lies on the way to what is.
    Enter,
    /// Make it as a folder: it is writable, or lies on the way to what is.
    MakeFolder,
}

impl Need {
    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::MakeFolder)
    }

    fn passes_through(self) -> bool {
        matches!(self, Self::Enter | Self::MakeFolder)
    }
}

pub(super) struct Policy {
    pub protected_paths: Arc<ProtectedPaths>,
    pub rules: Arc<Rules>,
    capabilities: Arc<Capabilities>,
    read_only: bool,
    /// The absolute paths that arguments named, and whether each may be written.
    named: BTreeMap<PathBuf, bool>,
    /// In bytes. Most paths of a search are longer, and comparing paths is slow.
    longest_named: usize,
    /// The folders above those, and whether anything below may be written.
    above_named: BTreeMap<PathBuf, bool>,
}

impl Policy {
    pub fn new(
        protected_paths: Arc<ProtectedPaths>,
        rules: Arc<Rules>,
        capabilities: Arc<Capabilities>,
        read_only: bool,
    ) -> Self {
        let (named, longest_named, above_named) = Default::default();
        Self { protected_paths, rules, capabilities, read_only, named, longest_named, above_named }
    }

    /// Grants `path` and, if it is a folder, all in it that is not protected.
    pub fn grant(&mut self, path: &Path, writable: bool) {
        *self.named.entry(path.to_owned()).or_default() |= writable;
        self.longest_named = self.longest_named.max(path.as_os_str().len());
        for folder in path.ancestors().skip(1) {
            *self.above_named.entry(folder.to_owned()).or_default() |= writable;
        }
    }

    /// Lets the guest see `folder` and the way to it, and nothing that is in them.
    pub fn reveal(&mut self, folder: &Path) {
        for folder in folder.ancestors() {
            self.above_named.entry(folder.to_owned()).or_default();
        }
    }

    pub fn grants_no_file(&self) -> bool {
        self.named.is_empty() && self.capabilities.read.is_empty() && self.capabilities.write.is_empty()
    }

    pub fn check_rules(&self, area: Area, absolute: &Path, writing: bool) -> Result<(), Refusal> {
        // `Read(*.txt)` is about a person's files, and not about how a plugin stores its own.
        let applies = |rule: &&Rule| !area.is_private() || !rule.is_unanchored();
        match self.rules.against_file(absolute, writing).find(applies) {
            Some(rule) => Err(Refusal::Rule(rule.to_string())),
            None => Ok(()),
        }
    }

    /// `absolute` and `relative` are two spellings of one path in `area`.
    pub fn allows(&self, area: Area, absolute: &Path, relative: &str, need: Need) -> Result<(), Refusal> {
        // What forbids comes first, so that no grant gets past it.
        self.check_rules(area, absolute, need.writes())?;
        if need.writes() {
            self.check_writable(area, absolute, relative)?;
        }

        match area {
            // These are the plugin's own, and need no grant.
            Area::Data | Area::Temporary => Ok(()),
            // So is its folder, but that may be its author's checkout, with their `.git` and `.env`.
            Area::Assets => {
                let root = absolute.ancestors().nth(Path::new(relative).iter().count()).unwrap_or(absolute);
                if self.protected_paths.is_protected(absolute, root, need.passes_through()) {
                    return Err(Refusal::Protected);
                }
                Ok(())
            }
            Area::Workspace | Area::Outside(_) => self.check_granted(area, absolute, relative, need),
        }
    }

    /// Refuses what nobody may write, with any grant.
    fn check_writable(&self, area: Area, absolute: &Path, relative: &str) -> Result<(), Refusal> {
        // The temporary folder goes with the call, so a write there changes nothing.
        if area == Area::Assets || (self.read_only && area != Area::Temporary) {
            return Err(Refusal::ReadOnly);
        }

        if matches!(area, Area::Data | Area::Temporary) {
            // A span may come to run in this folder, and git would obey a `.git` that it found there.
            if self.protected_paths.has_sealed_name(Path::new(relative)) {
                return Err(Refusal::Sealed);
            }
            if relative.split('/').count() > MAX_OWN_DEPTH {
                return Err(Refusal::TooDeep);
            }
        } else if self.protected_paths.is_sealed(absolute) {
            return Err(Refusal::Sealed);
        }
        Ok(())
    }

    /// Whether `path` may be written, if an argument named it.
    fn naming_of(&self, path: &Path) -> Option<&bool> {
        if path.as_os_str().len() > self.longest_named { None } else { self.named.get(path) }
    }

    fn check_granted(&self, area: Area, absolute: &Path, relative: &str, need: Need) -> Result<(), Refusal> {
        let is_enough = |writable: Option<&bool>| writable.is_some_and(|&writable| writable || !need.writes());
        let reaches = |pattern: &Pattern| {
            pattern.matches(relative) || (need.passes_through() && pattern.may_match_inside(relative))
        };
        // What may be written may be read. Globs are about the workspace alone.
        let readable = if need.writes() { &[][..] } else { &self.capabilities.read };
        let patterns = || self.capabilities.write.iter().chain(readable).filter(|_| area == Area::Workspace);

        // A person has seen an exact name, in their own line or in the question of consent. So it reaches a protected file.
        let is_named_exactly = is_enough(self.naming_of(absolute))
            || (need.passes_through() && is_enough(self.above_named.get(absolute)))
            || (need == Need::Enter && relative.is_empty())
            || patterns().any(|pattern| pattern.is_literal() && reaches(pattern));
        if is_named_exactly {
            return Ok(());
        }

        // Nobody thinks of `.env` when they grant `.` or `**`.
        if self.protected_paths.is_protected(absolute, &self.protected_paths.workspace, need.passes_through()) {
            return Err(Refusal::Protected);
        }

        let is_in_named_folder = absolute.ancestors().any(|folder| is_enough(self.naming_of(folder)));
        if is_in_named_folder || patterns().any(reaches) {
            return Ok(());
        }
        Err(if area == Area::Workspace { Refusal::Ungranted } else { Refusal::Unnamed })
    }
}
