//! Files that a guest holds open, and the operations that WASI has and the WIT does not.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::SystemTime,
};

use cap_fs_ext::{MetadataExt, SystemTimeSpec};
use cap_std::fs::{File, Metadata};

use super::{
    FileError, FolderEntry, Gate, Need, Place, Refusal,
    resolve::{Found, LinkMode},
    tree::{Purpose, permissions_to_keep},
};
use crate::{AccessKind, Limit, Result};

/// How to open a file for writing.
#[derive(Clone, Copy)]
pub(crate) struct Writing {
    pub create: bool,
    pub exclusive: bool,
    pub truncate: bool,
}

/// A share of something that the call has only so much of, for as long as it lives.
pub(crate) struct Lease(Arc<AtomicU64>, u64);

impl Drop for Lease {
    fn drop(&mut self) {
        self.0.fetch_sub(self.1, Ordering::Relaxed);
    }
}

impl Gate {
    /// For an open file or listing.
    pub fn lease(&self) -> Result<Lease> {
        self.share(&self.open_files, 1, Limit::OpenFiles, "the number of open files")
    }

    /// For a listing that the host keeps in memory on the guest's behalf.
    pub fn lease_listing<'a>(&self, names: impl Iterator<Item = &'a str>) -> Result<Lease> {
        self.share(
            &self.listed_bytes,
            names.map(|name| FolderEntry::cost_of(name) as u64).sum(),
            Limit::Read,
            "the size of the open listings",
        )
    }

    fn share(&self, used: &Arc<AtomicU64>, amount: u64, limit: Limit, what: &str) -> Result<Lease> {
        let lease = Lease(Arc::clone(used), amount);
        if used.fetch_add(amount, Ordering::Relaxed) + amount > self.context.limits.get(limit) {
            return Err(self.context.exceeded(limit, what));
        }
        Ok(lease)
    }

    /// A number that grows whenever the guest may have changed a folder.
    pub fn changes(&self) -> u64 {
        self.changes.load(Ordering::Relaxed)
    }

    /// Opens a file to be changed in place. Its folder must exist.
    pub fn open_to_write(
        &self,
        place: &Place,
        Writing { create, exclusive, truncate }: Writing,
    ) -> Result<File, FileError> {
        let mut found = self.reach(place, Need::Write, if exclusive { LinkMode::ToLink } else { LinkMode::Follow })?;
        let mut permissions = None;
        match &found.metadata {
            Some(_) if exclusive => return Err(io::ErrorKind::AlreadyExists.into()),
            Some(old) if old.is_file() && old.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            // Its other names may not be granted. A new file in its place leaves them alone, as a WIT write does.
            Some(old) if old.is_file() && old.nlink() > 1 && truncate => {
                permissions = Some(permissions_to_keep(old));
                found.parent.remove_file(found.name())?;
                found.metadata = None;
            }
            Some(old) if old.is_file() && old.nlink() > 1 => {
                return Err(self.refuse(place.shown(), Need::Write, &Refusal::SharedFile));
            }
            Some(_) => {}
            None if create => self.spend_on_entry()?,
            None => return Err(FileError::NotFound),
        }
        let purpose = Purpose::Write { create: found.metadata.is_none(), exclusive, keeps_contents: !truncate };
        let (file, metadata) =
            self.open_found(&found, purpose).map_err(|stop| self.report(place, Need::Write, stop))?;
        // A change in place would show under its other names, which may not be granted.
        if metadata.nlink() > 1 {
            return Err(self.refuse(place.shown(), Need::Write, &Refusal::SharedFile));
        }
        self.record(AccessKind::Write, place.area, &found.path);
        if let Some(permissions) = permissions {
            file.set_permissions(permissions)?;
        }
        if truncate {
            file.set_len(0)?;
        }
        Ok(file)
    }

    pub fn create_folder(&self, place: &Place) -> Result<(), FileError> {
        // Programs make sure of a folder by trying to make it, and that needs no right to write.
        if self.look(place.area, &place.path).is_ok() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        let found = self.reach(place, Need::MakeFolder, LinkMode::ToLink)?;
        self.spend_on_entry()?;
        found.parent.create_folder(found.name())?;
        self.record(AccessKind::Write, place.area, &found.path);
        Ok(())
    }

    pub fn set_times(&self, place: &Place, [accessed, modified]: [Option<SystemTime>; 2]) -> Result<(), FileError> {
        let found = self.reach(place, Need::Write, LinkMode::Follow)?;
        let refusal = match &found.metadata {
            Some(file) if file.is_file() && file.nlink() > 1 => Refusal::SharedFile,
            Some(other) if !other.is_file() && !other.is_dir() => Refusal::Special,
            _ => {
                self.record(AccessKind::Write, place.area, &found.path);
                let exact = |time| SystemTimeSpec::Absolute(cap_std::time::SystemTime::from_std(time));
                return Ok(found.parent.set_times(found.name(), [accessed.map(exact), modified.map(exact)])?);
            }
        };
        Err(self.refuse(place.shown(), Need::Write, &refusal))
    }

    /// Like `probe`, but a link describes itself. It shows only if its target does.
    pub fn stat_link(&self, place: &Place) -> Result<Metadata, FileError> {
        let target = self.probe(place)?;
        Ok(self.link_at(place).and_then(|found| found.metadata).unwrap_or(target))
    }

    /// The way from a link to what it finally names. The link's own text could tell of paths outside.
    pub fn link_target(&self, place: &Place) -> Result<String, FileError> {
        let (target, _) = self.look(place.area, &place.path).map_err(|stop| self.report(place, Need::Read, stop))?;
        let link = self.link_at(place).ok_or(io::ErrorKind::InvalidInput)?;
        let (mut from, mut to): (Vec<_>, Vec<_>) = (link.path.split('/').collect(), target.path.split('/').collect());
        from.pop();
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        to.splice(..shared, vec![".."; from.len() - shared]);
        let way = to.join("/");
        Ok(if way.is_empty() { ".".to_owned() } else { way })
    }

    /// Guests make no links. This says so, to the guest and the caller.
    pub fn refuse_link(&self, place: &Place) -> FileError {
        self.refuse(place.shown(), Need::Write, &Refusal::MakesLink)
    }

    pub fn is_link(&self, place: &Place) -> bool {
        self.link_at(place).is_some()
    }

    fn link_at(&self, place: &Place) -> Option<Found<'_>> {
        let found = self.resolve(place.area, &place.path, Need::Enter, LinkMode::ToLink);
        found.ok().filter(|found| found.metadata.as_ref().is_some_and(Metadata::is_symlink))
    }
}
