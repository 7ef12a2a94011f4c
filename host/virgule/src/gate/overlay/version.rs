//! Telling whether someone has changed a path since a guest looked at it.

use std::path::Path;

use crate::base::disk::{self, Stamp};

#[derive(Clone)]
pub(super) enum DiskVersion {
    Absent,
    Folder,
    /// Also a link. It has a digest if it was written so lately that another write might leave its stamp as it is.
    File(Stamp, Option<blake3::Hash>),
}

impl DiskVersion {
    pub fn of(path: &Path) -> Self {
        match path.symlink_metadata() {
            Err(_) => Self::Absent,
            Ok(metadata) if metadata.is_dir() => Self::Folder,
            Ok(metadata) => {
                let stamp = Stamp::of(&metadata);
                let digest = if metadata.is_file() && !stamp.is_settled() { digest_of(path) } else { None };
                Self::File(stamp, digest)
            }
        }
    }

    pub fn is_still_at(&self, path: &Path) -> bool {
        match (self, path.symlink_metadata()) {
            (Self::Absent, now) => now.is_err(),
            (Self::Folder, now) => now.is_ok_and(|now| now.is_dir()),
            (Self::File(stamp, digest), now) => {
                now.is_ok_and(|now| Stamp::of(&now) == *stamp) && (digest.is_none() || *digest == digest_of(path))
            }
        }
    }
}

pub(super) fn digest_of(path: &Path) -> Option<blake3::Hash> {
    let (file, metadata) = disk::open_without_blocking(path).ok()?;
    metadata.is_file().then(|| Some(blake3::Hasher::new().update_reader(file).ok()?.finalize()))?
}
