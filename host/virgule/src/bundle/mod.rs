//! A plugin's files in memory, between a folder, a pack and the store.
//!
//! A bundle holds regular files under plain relative paths, and nothing else. So what is
//! reviewed is what is written, and writing it cannot leave the folder that it is given.

#[cfg(any(feature = "install", feature = "author"))]
mod gather;
#[cfg(feature = "wasm")]
pub(crate) mod pack;
#[cfg(any(feature = "install", feature = "author"))]
mod tracked;

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

#[cfg(any(feature = "install", feature = "author"))]
pub(crate) use gather::Gather;

use crate::{
    Error, ErrorCode, Limit, Result,
    base::{disk, limits::Limits, problem::Problem},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Contents {
    pub bytes: Vec<u8>,
    pub executable: bool,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Bundle {
    /// By path, with `/` between its parts.
    files: BTreeMap<String, Contents>,
    size: u64,
}

impl Bundle {
    pub fn files(&self) -> impl Iterator<Item = (&str, &Contents)> {
        self.files.iter().map(|(path, contents)| (path.as_str(), contents))
    }

    /// Whether `size` more bytes in one more file would fit. `whole` names the plugin in the error.
    pub fn has_room(&self, size: u64, whole: &str, limits: &Limits) -> Result<()> {
        check_totals(self.files.len() + 1, self.size.saturating_add(size), whole, limits)
    }

    pub fn add(&mut self, path: String, contents: Contents, whole: &str, limits: &Limits) -> Result<()> {
        self.has_room(contents.bytes.len() as u64, whole, limits)?;
        let invalid =
            |problem: Problem| Error::of(ErrorCode::InvalidFile, problem).after(format!("`{path}` of `{whole}` "));
        if !is_plain_path(&path) {
            return Err(invalid(Problem::new("is no plain path inside the plugin", "rename it")));
        }
        if self.files.contains_key(&path) {
            return Err(invalid("is there twice".into()));
        }
        self.size += contents.bytes.len() as u64;
        self.files.insert(path, contents);
        Ok(())
    }

    #[cfg(feature = "author")]
    pub fn remove(&mut self, path: &str) {
        self.size -= self.files.remove(path).map_or(0, |contents| contents.bytes.len() as u64);
    }

    /// Feeds `hasher` all that tells one bundle from another.
    #[cfg(feature = "install")]
    pub fn digest(&self, hasher: &mut blake3::Hasher) {
        for (path, Contents { bytes, executable }) in self.files() {
            hasher.update(path.as_bytes()).update(&[0, (*executable).into()]).update(blake3::hash(bytes).as_bytes());
        }
    }

    #[cfg(feature = "install")]
    pub fn get(&self, path: &str) -> Option<&Contents> {
        self.files.get(path)
    }

    /// Whether `folder` still has each of the files.
    #[cfg(feature = "install")]
    pub fn is_in(&self, folder: &Path, limits: &Limits) -> bool {
        let read = |path| disk::read(&folder.join(path), limits, Limit::PluginSize);
        self.files().all(|(path, contents)| read(path).is_ok_and(|bytes| bytes == contents.bytes))
    }

    /// Writes the files into `folder`, where none of them may be yet, and through to the disk.
    pub fn write_to(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder).map_err(|cause| Error::io("make", folder, &cause))?;
        for (name, contents) in self.files() {
            let path = folder.join(name);
            write_new(&path, contents).map_err(|cause| Error::io("write", &path, &cause))?;
        }
        let folders = self.files.keys().flat_map(|name| Path::new(name).ancestors().skip(1));
        let folders: std::collections::BTreeSet<_> = folders.collect();
        folders.into_iter().for_each(|inner| disk::sync_folder(&folder.join(inner)));
        Ok(())
    }
}

pub(crate) fn check_totals(files: usize, size: u64, whole: &str, limits: &Limits) -> Result<()> {
    if files > limits.size(Limit::PluginFiles) {
        return Err(limits.exceeded(Limit::PluginFiles, &format!("the number of files in `{whole}`")));
    }
    if size > limits.get(Limit::PluginSize) {
        return Err(limits.exceeded(Limit::PluginSize, &format!("`{whole}`")));
    }
    Ok(())
}

/// A `.git` would make the plugin's author the author of a repository's settings, which run programs.
pub(crate) fn is_plain_path(path: &str) -> bool {
    let is_plain = |name: &str| {
        !matches!(name, "" | "." | "..")
            && !name.eq_ignore_ascii_case(".git")
            && !name.contains(|c: char| c.is_control() || c == '\\')
            && !(cfg!(windows) && (name.contains(':') || name.ends_with(['.', ' '])))
    };
    path.len() <= 1024 && path.split('/').all(is_plain)
}

fn write_new(path: &Path, Contents { bytes, executable }: &Contents) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if *executable { 0o755 } else { 0o644 });
    #[cfg(not(unix))]
    let _ = executable;
    let mut file = options.write(true).create_new(true).open(path)?;
    file.write_all(bytes).and_then(|()| file.sync_all())
}

#[cfg(test)]
mod tests {
    use std::path::Component;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_plain_path_has_only_names(path in r"(\.\.|\.|a|é|/|\\|\x00|\.GIT){0,6}") {
            let parts: Vec<_> = Path::new(&path).components().collect();
            let only_names = parts.iter().all(|part| matches!(part, Component::Normal(name) if *name != ".GIT"));
            let expected = only_names && parts.len() == path.split('/').count() && !path.contains(['\\', '\0']);
            prop_assert_eq!(is_plain_path(&path), expected);
        }
    }
}
