//! Looking at one file.

use std::io::{Seek, SeekFrom};

use cap_std::fs::{File, Metadata};

use super::{
    Area, FileError, FolderEntry, Gate, Kind, Need, Place, Refusal,
    direct::open_file_at_once,
    identity_of,
    resolve::{Found, LinkMode, Stop},
    tree::Purpose,
};
use crate::{
    AccessKind, Diagnostic, Limit,
    base::{context::lock, disk},
};

impl Gate {
    pub fn stat(&self, place: &Place) -> Result<Metadata, FileError> {
        match self.look(place.area, &place.path) {
            Ok((_, metadata)) => Ok(metadata),
            Err(stop) => Err(self.report(place, Need::Read, stop)),
        }
    }

    /// Like `stat`, but the caller is not told of an ungranted path where nothing is. Interpreters
    /// look for dozens of those, and granting them would change nothing.
    pub fn probe(&self, place: &Place) -> Result<Metadata, FileError> {
        let is_absent =
            || self.root(place.area).open(false).is_ok_and(|root| root.symlink_metadata(&place.path).is_err());
        match self.look(place.area, &place.path) {
            Err(Stop::Refused(refusal @ Refusal::Ungranted)) if is_absent() => {
                Err(FileError::Denied(self.refuse_quietly(place.shown(), &refusal)))
            }
            Err(stop) => Err(self.report(place, Need::Read, stop)),
            Ok((_, metadata)) => Ok(metadata),
        }
    }

    pub fn read(&self, place: &Place) -> Result<Vec<u8>, FileError> {
        self.read_range(place, 0, u64::MAX)
    }

    pub fn read_range(&self, place: &Place, offset: u64, length: u64) -> Result<Vec<u8>, FileError> {
        let (mut file, metadata) = self.open_to_read(place)?;
        let limit = self.context.limits.get(Limit::Read);
        let expected = metadata.len().saturating_sub(offset).min(length);
        if expected > limit {
            return Err(self.over_limit(Limit::Read, &format!("reading `{}`", place.shown())));
        }
        if offset > 0 {
            file.seek(SeekFrom::Start(offset.min(metadata.len())))?;
        }
        // The file may be growing.
        let bytes = disk::read_to_end(file, expected, length.min(limit.saturating_add(1)))?;
        if bytes.len() as u64 > limit {
            return Err(self.over_limit(Limit::Read, &format!("reading `{}`", place.shown())));
        }
        Ok(bytes)
    }

    pub fn open_to_read(&self, place: &Place) -> Result<(File, Metadata), FileError> {
        if let Some(opened) = self.open_searched(place) {
            return Ok(opened);
        }
        let report = |stop| self.report(place, Need::Read, stop);
        let (mut found, metadata) = self.look(place.area, &place.path).map_err(report)?;
        found.metadata = Some(metadata);
        let opened = self.open_found(&found, Purpose::Read).map_err(report)?;
        self.record(AccessKind::Read, place.area, &found.path);
        Ok(opened)
    }

    /// A file that the last search found is known to be no device, so it can be opened with no look at it first.
    fn open_searched(&self, place: &Place) -> Option<(File, Metadata)> {
        let was_found = lock(&self.searched).remove(&(place.area, place.path.clone()));
        // The usual way reports a refusal, and any other failure.
        if !was_found || self.overlay.is_some() || self.allows(place.area, &place.path, Need::Read).is_err() {
            return None;
        }
        let file = open_file_at_once(self.root(place.area).open(false).ok()?, &place.path)?;
        let metadata = file.metadata().ok().filter(Metadata::is_file)?;
        self.record(AccessKind::Read, place.area, &place.path);
        Some((file, metadata))
    }

    /// Finds a file that may be read, or a folder that may be seen.
    pub(super) fn look(&self, area: Area, path: &str) -> Result<(Found<'_>, Metadata), Stop> {
        let mut found = match self.resolve(area, path, Need::Read, LinkMode::Follow) {
            // Whether a hidden file is there or nothing is, the answer is the same refusal.
            Err(Stop::Refused(refusal)) => match self.resolve(area, path, Need::Enter, LinkMode::Follow) {
                Ok(found) if found.metadata.as_ref().is_some_and(Metadata::is_dir) => found,
                // A guest that may make this folder must be able to learn that it has to.
                Ok(Found { metadata: None, .. }) | Err(Stop::Failed(FileError::NotFound))
                    if self.allows(area, path, Need::MakeFolder).is_ok() =>
                {
                    return Err(FileError::NotFound.into());
                }
                Err(ended @ Stop::Failed(FileError::Fatal(_))) => return Err(ended),
                _ => return Err(Stop::Refused(refusal)),
            },
            other => other?,
        };
        match found.metadata.take() {
            Some(metadata) if metadata.is_file() || metadata.is_dir() => Ok((found, metadata)),
            Some(_) => Err(Stop::Refused(Refusal::Special)),
            None => Err(FileError::NotFound.into()),
        }
    }

    /// For a limit that fails one operation, and not the call.
    pub(super) fn over_limit(&self, limit: Limit, what: &str) -> FileError {
        let error = self.context.limits.exceeded(limit, what);
        self.note(Diagnostic::warning(error.code(), error.message()));
        FileError::TooLarge(error.message().to_owned())
    }
}

impl FolderEntry {
    /// About the bytes that it takes, towards the limit on one read.
    pub fn cost(&self) -> usize {
        Self::cost_of(&self.path)
    }

    pub(super) fn cost_of(path: &str) -> usize {
        path.len() + 32
    }

    pub fn new(path: String, metadata: &Metadata) -> Self {
        let (kind, size) = if metadata.is_dir() { (Kind::Folder, 0) } else { (Kind::File, metadata.len()) };
        Self { path, kind, size, linked: false, identity: identity_of(metadata) }
    }
}
