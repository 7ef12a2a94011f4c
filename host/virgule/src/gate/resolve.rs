//! Walking from a root to a path without letting the system follow any link.
//!
//! Each folder is opened by plain names, with links refused, so the handle that comes
//! out is the one that the policy was asked about, whatever is swapped meanwhile.

use std::{io, sync::atomic::Ordering};

use cap_std::fs::{File, Metadata};

use super::{
    Area, FileError, Gate, Need, Place, Refusal,
    place::{concat, descend, with_slashes},
    tree::{Purpose, TreeFolder},
};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// How to treat the path on the way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkMode {
    /// Follow every link.
    Follow,
    /// Stop at a link that the path ends in.
    ToLink,
    /// Follow every link, and make the folders that are missing.
    Creating,
}

/// The end of a walk.
pub(super) struct Found<'a> {
    pub parent: TreeFolder<'a>,
    /// The path from the root, with no link left in it.
    pub path: String,
    /// What is there, if anything.
    pub metadata: Option<Metadata>,
}

impl Found<'_> {
    /// The name to open in `parent`.
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().filter(|name| !name.is_empty()).unwrap_or(".")
    }
}

/// Why a walk stopped. A refusal is not yet reported: a listing just leaves the entry out.
pub(super) enum Stop {
    Refused(Refusal),
    Failed(FileError),
}

impl<E: Into<FileError>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

enum WalkStep<'a> {
    Arrived(Box<Found<'a>>),
    /// A link was met, and this is the same path through its target.
    Redirected(String),
}

impl Gate {
    /// Walks to `place` and reports a refusal.
    pub(super) fn reach(&self, place: &Place, need: Need, links: LinkMode) -> Result<Found<'_>, FileError> {
        if need.writes() {
            self.changes.fetch_add(1, Ordering::Relaxed);
        }
        self.resolve(place.area, &place.path, need, links).map_err(|stop| self.report(place, need, stop))
    }

    /// Walks to something that is to be removed or moved. A folder that the guest could have made counts as its own.
    pub(super) fn reach_to_remove(&self, place: &Place) -> Result<Found<'_>, FileError> {
        let as_folder = self.resolve(place.area, &place.path, Need::MakeFolder, LinkMode::ToLink).ok();
        let is_folder = as_folder.is_some_and(|found| found.metadata.is_some_and(|metadata| metadata.is_dir()));
        let found = self.reach(place, if is_folder { Need::MakeFolder } else { Need::Write }, LinkMode::ToLink)?;
        // It may have been swapped for a file since the first look.
        if is_folder && found.metadata.as_ref().is_some_and(|metadata| !metadata.is_dir()) {
            return Err(FileError::NotFound);
        }
        Ok(found)
    }

    pub(super) fn report(&self, place: &Place, need: Need, stop: Stop) -> FileError {
        match stop {
            Stop::Refused(refusal) => self.refuse(place.shown(), need, &refusal),
            Stop::Failed(error) => error,
        }
    }

    /// The path as given, and each path that a link turns it into, must all allow `need`.
    pub(super) fn resolve(&self, area: Area, path: &str, need: Need, links: LinkMode) -> Result<Found<'_>, Stop> {
        self.context.check()?;
        self.allows(area, path, need).map_err(Stop::Refused)?;
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            match self.step(area, path, links)? {
                WalkStep::Arrived(found) => return Ok(*found),
                WalkStep::Redirected(target) => path = target,
            }
            // The refusal does not say why, since that would tell the guest where the link leads.
            self.allows(area, &path, need).map_err(|_| Stop::Refused(Refusal::Link))?;
        }
        Err(io::Error::other("too many levels of links").into())
    }

    /// Walks `path` from its root, as far as its end or its first link.
    fn step(&self, area: Area, path: String, links: LinkMode) -> Result<WalkStep<'_>, Stop> {
        let mut parent = self.open_root(area, area.is_private())?;
        // Where the next name starts in `path`.
        let mut start = 0;

        // Most paths have no link, and one system call then opens all their folders.
        if let Some(end) = path.rfind('/')
            && let Some(folder) = parent.open_at_once(&path[..end])
        {
            parent = folder;
            start = end + 1;
        }

        while let Some(length) = path[start..].find('/') {
            let end = start + length;
            let name = &path[start..end];
            let mut opened = parent.open_folder(name);
            let is_missing = opened.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::NotFound);
            if is_missing && links == LinkMode::Creating {
                opened = self.make_folder(area, &path[..end], &parent, name)?;
            }
            match opened {
                Ok(folder) => parent = folder,
                Err(cause) => {
                    let there = parent.metadata(name)?;
                    if there.is_symlink() {
                        return self.redirect(area, &parent, &path, start..end);
                    }
                    // A file in the way may be a hidden one, so it looks like nothing at all.
                    return Err(if there.is_dir() { cause.into() } else { FileError::NotFound.into() });
                }
            }
            start = end + 1;
        }

        let mut found = Found { parent, path, metadata: None };
        found.metadata = match found.parent.metadata(found.name()) {
            Ok(link) if link.is_symlink() && links != LinkMode::ToLink => {
                return self.redirect(area, &found.parent, &found.path, start..found.path.len());
            }
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            other => Some(other?),
        };
        Ok(WalkStep::Arrived(Box::new(found)))
    }

    fn make_folder<'a>(
        &self,
        area: Area,
        path: &str,
        parent: &TreeFolder<'a>,
        name: &str,
    ) -> Result<io::Result<TreeFolder<'a>>, Stop> {
        self.allows(area, path, Need::MakeFolder).map_err(Stop::Refused)?;
        self.spend_on_entry()?;
        match parent.create_folder(name) {
            Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => Err(cause.into()),
            _ => Ok(parent.open_folder(name)),
        }
    }

    /// Replaces the link at `link` in `path` with its target, which must stay under the root.
    fn redirect(
        &self,
        area: Area,
        parent: &TreeFolder<'_>,
        path: &str,
        link: std::ops::Range<usize>,
    ) -> Result<WalkStep<'_>, Stop> {
        let target = parent.link_contents(&path[link.clone()])?;
        let (start, target) = match &*self.root(area).path {
            // An absolute link may still lead to something under the root.
            Some(root) if target.has_root() => ("", target.strip_prefix(root).ok()),
            _ => (&path[..link.start], Some(&*target)),
        };
        let Some(target) = target.and_then(with_slashes).and_then(|target| descend(start, &target)) else {
            return Err(Stop::Refused(Refusal::Link));
        };
        let rest = path[link.end..].trim_start_matches('/');
        Ok(WalkStep::Redirected(concat(&target, rest)))
    }

    /// Opens what a walk found, if it is still a regular file.
    pub(super) fn open_found(&self, found: &Found<'_>, purpose: Purpose) -> Result<(File, Metadata), Stop> {
        let check = |metadata: &Metadata| match metadata.file_type() {
            kind if kind.is_file() => Ok(()),
            kind if kind.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            kind if kind.is_symlink() => Err(Stop::Refused(Refusal::Link)),
            _ => Err(Stop::Refused(Refusal::Special)),
        };

        // Merely opening a device can have an effect.
        if let Some(metadata) = &found.metadata {
            check(metadata)?;
        }
        let file = match found.parent.open_file(found.name(), purpose) {
            #[cfg(unix)]
            Err(cause) if cause.raw_os_error() == Some(libc::ELOOP) => return Err(Stop::Refused(Refusal::Link)),
            other => other?,
        };
        // Only the handle tells what was really opened.
        let metadata = file.metadata()?;
        check(&metadata)?;
        Ok((file, metadata))
    }
}
