//! Unpacking a pack into the cache, since spans and models need its files under real paths.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use super::ModuleFile;
use crate::{
    Error, Result,
    base::{disk, limits::Limits},
    bundle::pack,
};

/// A running host may use an earlier version's folder, so that stays for a while.
const KEPT: Duration = Duration::from_secs(7 * 24 * 3600);
/// An author who packs again and again should not fill the cache.
const MAX_EARLIER: usize = 2;

/// The folder with the files of a pack. `claimed` is the digest in it.
pub(super) fn unpacked(module: &ModuleFile, claimed: blake3::Hash, cache: &Path, limits: &Limits) -> Result<PathBuf> {
    let path = &module.path;
    let short = |hash: blake3::Hash| hash.to_hex()[..32].to_owned();
    let versions = cache.join("packs").join(short(blake3::hash(path.as_os_str().as_encoded_bytes())));
    // A folder gets this name only when it is whole, and once its digest has been checked.
    let known = versions.join(short(claimed));
    if known.is_dir() {
        return Ok(known);
    }
    let (bundle, digest) = pack::decode(&module.bytes(limits)?, &path.to_string_lossy(), limits)?;
    let failed = |cause| Error::io("unpack a plugin into", &versions, &cause);
    let staging =
        disk::create_private_folder(&versions).and_then(|()| tempfile::tempdir_in(&versions)).map_err(failed)?;
    let (staged, folder) = (staging.path().join("plugin"), versions.join(short(digest)));
    bundle.write_to(&staged)?;
    remove_earlier(&versions);
    // Another process may have been faster.
    fs::rename(&staged, &folder).or_else(|cause| if folder.is_dir() { Ok(()) } else { Err(failed(cause)) })?;
    Ok(folder)
}

fn remove_earlier(versions: &Path) {
    let aged = |entry: fs::DirEntry| Some((entry.metadata().ok()?.modified().ok()?.elapsed().ok()?, entry));
    let mut folders: Vec<_> = versions.read_dir().into_iter().flatten().flatten().filter_map(aged).collect();
    folders.sort_by_key(|&(age, _)| age);
    let mut whole = 0;
    for (age, entry) in folders {
        let is_whole = !entry.file_name().as_encoded_bytes().starts_with(b".");
        whole += usize::from(is_whole);
        if age > KEPT || (is_whole && whole > MAX_EARLIER) {
            // Half a folder must not keep the name of a whole one. What stays behind is only litter.
            let doomed = versions.join(format!(".old{}", entry.file_name().display()));
            let _ = fs::rename(entry.path(), &doomed).and_then(|()| fs::remove_dir_all(doomed));
        }
    }
}
