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
        Self { protected_paths, rules, capabilities, read_only, named: BTreeMap::new(), above_named: BTreeMap::new() }
    }

    /// Grants `path` and, if it is a folder, all in it that is not protected.
    pub fn grant(&mut self, path: &Path, writable: bool) {
        *self.named.entry(path.to_owned()).or_default() |= writable;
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

    pub fn check_rules(&self, area: Area, absolute: &Path, writing: bool) -> Result<(), Refusal> {
        // `Read(*.txt)` is about a person's files, and not about how a plugin stores its own.
        let applies = |rule: &&Rule| !area.is_private() || !rule.is_unanchored();
        self.rules
            .against_file(absolute, writing)
            .find(applies)
            .map_or(Ok(()), |rule| Err(Refusal::Rule(rule.to_string())))
    }

    /// `absolute` and `relative` are two spellings of one path in `area`.
    pub fn allows(&self, area: Area, absolute: &Path, relative: &str, need: Need) -> Result<(), Refusal> {
        let writing = need.writes();
        self.check_rules(area, absolute, writing)?;
        if writing && ((self.read_only && area != Area::Temporary) || area == Area::Assets) {
            return Err(Refusal::ReadOnly);
        }
        match area {
            Area::Data | Area::Temporary if writing && self.protected_paths.has_sealed_name(Path::new(relative)) => {
                Err(Refusal::Sealed)
            }
            Area::Data | Area::Temporary if writing && relative.split('/').count() > MAX_OWN_DEPTH => {
                Err(Refusal::TooDeep)
            }
            Area::Data | Area::Temporary => Ok(()),
            Area::Assets => {
                let root = absolute.ancestors().nth(Path::new(relative).iter().count()).unwrap_or(absolute);
                if self.protected_paths.is_protected(absolute, root, need.passes_through()) {
                    Err(Refusal::Protected)
                } else {
                    Ok(())
                }
            }
            _ if writing && self.protected_paths.is_sealed(absolute) => Err(Refusal::Sealed),
            _ => self.is_granted(area == Area::Workspace, absolute, relative, need),
        }
    }

    fn is_granted(&self, in_workspace: bool, absolute: &Path, relative: &str, need: Need) -> Result<(), Refusal> {
        let enough = |writable: Option<&bool>| writable.is_some_and(|&writable| writable || !need.writes());
        let reaches = |pattern: &Pattern| {
            pattern.matches(relative) || (need.passes_through() && pattern.may_match_inside(relative))
        };
        let readable = if need.writes() { &[][..] } else { &self.capabilities.read };
        let patterns = || self.capabilities.write.iter().chain(readable).filter(|_| in_workspace);

        let by_exact_name = enough(self.named.get(absolute))
            || (need.passes_through() && enough(self.above_named.get(absolute)))
            || (need == Need::Enter && relative.is_empty())
            || patterns().any(|pattern| pattern.is_literal() && reaches(pattern));
        if by_exact_name {
            Ok(())
        } else if self.protected_paths.is_protected(absolute, &self.protected_paths.workspace, need.passes_through()) {
            Err(Refusal::Protected)
        } else if absolute.ancestors().any(|folder| enough(self.named.get(folder))) || patterns().any(reaches) {
            Ok(())
        } else {
            Err(if in_workspace { Refusal::Ungranted } else { Refusal::Unnamed })
        }
    }
}
