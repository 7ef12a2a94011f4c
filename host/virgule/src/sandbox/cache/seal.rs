//! Telling the files that this cache wrote from all others, without reading them.
//!
//! A seal is a keyed hash of a file's identity on this disk, which any write to the file changes and no copy shares. The
//! key comes from a secret file and from that file's own identity. So a whole cache folder that arrives in a checkout or an
//! archive verifies no better than noise.

use std::{
    fs::File,
    hash::{Hash, Hasher},
    io::{self, Read},
    path::Path,
};

use crate::base::disk::{self, Stamp};

const SECRET_LENGTH: usize = 32;

pub(super) struct Key([u8; 32]);

impl Key {
    /// Makes the secret if `folder` has none.
    pub fn of(folder: &Path) -> io::Result<Self> {
        let path = folder.join("secret");
        Self::read(&path).or_else(|_| {
            let mut secret = [0; SECRET_LENGTH];
            getrandom::fill(&mut secret).map_err(io::Error::other)?;
            let staged = disk::stage(folder, &[&secret])?;
            // Of two processes that start at once, both must end up with the first one's secret.
            if let Err(lost) = staged.persist_noclobber(&path)
                && Self::read(&path).is_err()
            {
                lost.file.persist(&path)?;
            }
            Self::read(&path)
        })
    }

    fn read(path: &Path) -> io::Result<Self> {
        let (mut file, metadata) = disk::open_without_blocking(path)?;
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 != 0 {
            return Err(io::Error::other("others can read the secret"));
        }
        let mut secret = [0; SECRET_LENGTH];
        file.read_exact(&mut secret)?;
        Ok(Self(digest(&secret, Stamp::of(&metadata)).into()))
    }

    /// Says that `code`, as it is now, is what `name` stands for.
    pub fn seal(&self, name: &blake3::Hash, code: &File) -> io::Result<blake3::Hash> {
        let mut sealed = blake3::Hasher::new_keyed(&digest(&self.0, (name, Stamp::of(&code.metadata()?))).into());
        // Elsewhere a write can keep a file's times, so only its contents will do.
        if !Stamp::IS_PROOF {
            let mut code = code;
            io::Seek::rewind(&mut code)?;
            sealed.update_reader(code)?;
        }
        Ok(sealed.finalize())
    }
}

pub(super) fn digest(key: &[u8; 32], value: impl Hash) -> blake3::Hash {
    let mut digest = Digest(blake3::Hasher::new_keyed(key));
    value.hash(&mut digest);
    digest.0.finalize()
}

/// Feeds a `Hash` type to BLAKE3.
struct Digest(blake3::Hasher);

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.finalize().as_bytes().first_chunk().copied().map_or(0, u64::from_le_bytes)
    }
}
