//! The host's own file access, outside the gate: loading commands and keeping state.

mod stamp;

use std::{
    fs::{self, File, Metadata},
    io::{self, Read, Write},
    path::{Component, Path, PathBuf},
};

pub(crate) use stamp::Stamp;

use super::limits::Limits;
use crate::{Error, ErrorCode, Limit, Result};

/// Opens a file to read. A pipe cannot block this.
pub(crate) fn open_without_blocking(path: &Path) -> io::Result<(File, Metadata)> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NONBLOCK | libc::O_NOCTTY);
    let file = options.read(true).open(path)?;
    file.metadata().map(|metadata| (file, metadata))
}

/// Opens a regular file that is within `limit`.
pub(crate) fn open(path: &Path, limits: &Limits, limit: Limit) -> Result<(File, Metadata)> {
    let (file, metadata) = open_without_blocking(path).map_err(|cause| Error::io("read", path, &cause))?;
    if !metadata.is_file() {
        return Err(Error::new(ErrorCode::InvalidFile, format!("`{}` is not a regular file", path.display())));
    }
    if metadata.len() > limits.get(limit) {
        return Err(limits.exceeded(limit, &format!("`{}`", path.display())));
    }
    Ok((file, metadata))
}

/// Reads a regular file that is within `limit`.
pub(crate) fn read(path: &Path, limits: &Limits, limit: Limit) -> Result<Vec<u8>> {
    let (file, metadata) = open(path, limits, limit)?;
    read_to_end(file, metadata.len(), limits.get(limit)).map_err(|cause| Error::io("read", path, &cause))
}

/// Reads at most `most` bytes of a regular file. If it has the `expected` number left, that takes one system call.
pub(crate) fn read_to_end(file: impl Read, expected: u64, most: u64) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (file.take(most), vec![0; expected.min(most) as usize + 1]);
    let count = match file.read(&mut bytes) {
        Err(cause) if cause.kind() == io::ErrorKind::Interrupted => 0,
        count => count?,
    };
    bytes.truncate(count);
    if count as u64 != expected || count == 0 {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// Makes a folder that only its owner can enter, and its parents.
pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// Writes `parts` to a temporary file in `folder`, ready to be renamed into place.
pub(crate) fn stage(folder: &Path, parts: &[&[u8]]) -> io::Result<tempfile::NamedTempFile> {
    create_private_folder(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    parts.iter().try_for_each(|part| file.write_all(part))?;
    Ok(file)
}

/// Writes a file for a person to use, replacing any earlier one at once.
#[cfg(any(feature = "author", feature = "install"))]
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let builder = &mut tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let write = || {
        let mut staged = fs::create_dir_all(folder).and_then(|()| builder.tempfile_in(folder))?;
        staged.write_all(bytes)?;
        staged.as_file().sync_all().and_then(|()| Ok(staged.persist(path)?))
    };
    write().map(drop).map_err(|cause| Error::io("write", path, &cause))
}

/// Renames a file or folder, unless something has the new name.
pub(crate) fn rename_to_free_name(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
            // Some file systems do not know the flag.
            Err(rustix::io::Errno::INVAL | rustix::io::Errno::NOSYS) => {}
            renamed => return Ok(renamed?),
        }
    }
    if to.symlink_metadata().is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    fs::rename(from, to)
}

/// Asks that the names in a folder outlast a power cut. Not every system can do that.
pub(crate) fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Opens the lock file `name` in `folder`, making both. Closing it gives up any lock.
pub(crate) fn lock_file(folder: &Path, name: &str) -> io::Result<File> {
    create_private_folder(folder)?;
    File::options().create(true).read(true).write(true).truncate(false).open(folder.join(name))
}

/// Writes `value` through to a temporary file in `folder`, ready to be renamed into place.
pub(crate) fn stage_json(folder: &Path, value: &impl serde::Serialize) -> io::Result<tempfile::NamedTempFile> {
    let staged = stage(folder, &[&serde_json::to_vec_pretty(value)?, b"\n"])?;
    staged.as_file().sync_all().map(|()| staged)
}

/// The nearest folder, from `path` upward, that has `.git`.
#[cfg(any(feature = "author", feature = "install"))]
pub(crate) fn repository_top(path: &Path) -> Option<&Path> {
    path.ancestors().find(|above| above.join(".git").exists())
}

/// As much of a name as is safe in any file name.
pub(crate) fn readable(name: &str) -> String {
    name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '-').take(40).collect()
}

/// Removes `.` and `..` from an absolute path, without asking the disk.
pub(crate) fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(normal.pop()),
            Component::CurDir => {}
            other => normal.push(other),
        }
    }
    normal
}

pub(crate) trait Real {
    /// `canonicalize`, less the `\\?\` that Windows puts first and other programs cannot use. Long paths lose it too,
    /// because the results are compared with each other.
    fn real(&self) -> io::Result<PathBuf>;
}

impl Real for Path {
    fn real(&self) -> io::Result<PathBuf> {
        #[cfg(target_os = "linux")]
        if self.is_absolute() && exists_without_links(self) {
            return Ok(normalize(self));
        }
        let real = fs::canonicalize(self)?;
        #[cfg(windows)]
        if let Some(rest) = real.to_str().and_then(|text| text.strip_prefix(r"\\?\")) {
            match rest.strip_prefix(r"UNC\") {
                Some(share) => return Ok(format!(r"\\{share}").into()),
                None if rest.get(1..2) == Some(":") => return Ok(rest.into()),
                None => {}
            }
        }
        Ok(real)
    }
}

/// It takes two system calls, where `canonicalize` takes one for each folder on the way.
#[cfg(target_os = "linux")]
fn exists_without_links(path: &Path) -> bool {
    use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, openat2};
    openat2(CWD, path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty(), ResolveFlags::NO_SYMLINKS).is_ok()
}

/// An absolute path with the links resolved in as much of it as exists.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    let existing = path.ancestors().find_map(|start| Some((start.real().ok()?, path.strip_prefix(start).ok()?)));
    normalize(&existing.map_or_else(|| path.to_owned(), |(start, rest)| start.join(rest)))
}

/// The names and kinds of what is in `folder`; `None` unless all of them could be read.
pub(crate) fn entries_of(folder: &Path) -> Option<Vec<(std::ffi::OsString, std::fs::FileType)>> {
    let entries = std::fs::read_dir(folder)
        .ok()?
        .map(|entry| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?))));
    entries.collect::<Result<_, _>>().ok()
}

/// Removes a folder that a process has used. What cannot be removed is only litter.
pub(crate) fn remove_own_folder(folder: &Path) {
    if std::fs::remove_dir_all(folder).is_ok() {
        return;
    }
    // Go, for one, makes its folders read-only.
    let mut waiting = vec![folder.to_owned()];
    while let Some(folder) = waiting.pop() {
        #[cfg(unix)]
        let _ = std::fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let entries = folder.read_dir().into_iter().flatten().flatten();
        waiting.extend(
            entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())).map(|entry| entry.path()),
        );
    }
    let _ = std::fs::remove_dir_all(folder);
}

/// Where a write to `path` would go. That a link's target is missing is no help, since the write would make it.
pub(crate) fn final_path(path: &Path) -> PathBuf {
    let follow = |path: &PathBuf| {
        let (link, target) = path.ancestors().find_map(|link| Some((link, link.read_link().ok()?)))?;
        Some(real_path(&link.parent()?.join(target).join(path.strip_prefix(link).ok()?)))
    };
    std::iter::successors(Some(real_path(path)), follow).take(40).last().unwrap_or_default()
}

/// Whether this platform's usual file systems take `A` and `a` for one name.
pub(crate) const IGNORES_CASE: bool = cfg!(any(target_os = "macos", windows));

/// The rest of `path` if it is `folder` or inside it, by the platform's idea of equal names.
pub(crate) fn within<'a>(path: &'a Path, folder: &Path) -> Option<&'a Path> {
    let mut rest = path.components();
    let same = |a: Component<'_>, b: Component<'_>| {
        let lower = |part: Component<'_>| part.as_os_str().to_string_lossy().to_lowercase();
        a == b || (IGNORES_CASE && lower(a) == lower(b))
    };
    folder.components().all(|part| rest.next().is_some_and(|own| same(own, part))).then_some(rest.as_path())
}
