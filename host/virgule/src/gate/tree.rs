//! The one way from the gate to the disk: an open folder, with any changes that are held back laid over it.
//!
//! Nothing here follows a link or asks the policy.

use std::{
    ffi::OsString,
    io::{self, Read},
    path::PathBuf,
};

use cap_fs_ext::{DirExt, FollowSymlinks, OpenOptionsFollowExt, OpenOptionsSyncExt, SystemTimeSpec};
use cap_std::fs::{Dir, DirEntry, File, FileType, Metadata, OpenOptions, Permissions};
use cap_tempfile::TempFile;

use super::{
    direct::open_folder_at_once,
    overlay::{Held, Overlay},
};

pub(super) struct TreeFolder<'a> {
    /// `None` for a folder that only the overlay has.
    disk: Option<DiskFolder<'a>>,
    /// With the folder's real path. `None` if changes go straight to the disk.
    overlay: Option<(&'a Overlay, PathBuf)>,
}

enum DiskFolder<'a> {
    Borrowed(&'a Dir),
    Opened(Dir),
}

/// What a file is opened for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Read,
    SetMode,
    Write { create: bool, exclusive: bool, keeps_contents: bool },
}

pub(super) struct TreeEntry {
    pub name: OsString,
    pub kind: FileType,
    on_disk: Option<DirEntry>,
}

impl<'a> TreeFolder<'a> {
    pub fn root(dir: &'a Dir, overlay: Option<(&'a Overlay, PathBuf)>) -> Self {
        Self { disk: Some(DiskFolder::Borrowed(dir)), overlay }
    }

    /// The same folder again, with no new descriptor.
    pub fn borrowed(&self) -> TreeFolder<'_> {
        TreeFolder { disk: self.disk().ok().map(DiskFolder::Borrowed), overlay: self.overlay.clone() }
    }

    /// Opens a path of several folders in one system call, if that can be done. If not, walk it.
    pub fn open_at_once(&self, path: &str) -> Option<Self> {
        let dir = open_folder_at_once(self.disk().ok().filter(|_| self.overlay.is_none())?, path)?;
        Some(Self { disk: Some(DiskFolder::Opened(dir)), overlay: None })
    }

    pub fn open_folder(&self, name: &str) -> io::Result<Self> {
        let disk = match self.held(name) {
            Some(Held::Folder(_)) => None,
            Some(Held::File(_)) => return Err(io::ErrorKind::NotADirectory.into()),
            Some(Held::Removed) => return Err(io::ErrorKind::NotFound.into()),
            None => Some(DiskFolder::Opened(self.disk()?.open_dir_nofollow(name)?)),
        };
        // A root is opened as `.` in itself.
        let inner = |path: &PathBuf| if name == "." { path.clone() } else { path.join(name) };
        Ok(Self { disk, overlay: self.overlay.as_ref().map(|(overlay, path)| (*overlay, inner(path))) })
    }

    /// A link describes itself.
    pub fn metadata(&self, name: &str) -> io::Result<Metadata> {
        let Some((overlay, folder)) = &self.overlay else { return self.disk()?.symlink_metadata(name) };
        match overlay.get(folder, name) {
            Some(Held::File(id) | Held::Folder(id)) => overlay.store()?.metadata(id.to_string()),
            Some(Held::Removed) => Err(io::ErrorKind::NotFound.into()),
            None => self.disk()?.symlink_metadata(name).inspect_err(|_| overlay.observe_absence(folder.join(name))),
        }
    }

    pub fn link_contents(&self, name: &str) -> io::Result<PathBuf> {
        self.disk()?.read_link_contents(name)
    }

    pub fn entries(&self) -> io::Result<impl Iterator<Item = io::Result<TreeEntry>>> {
        let mut of_overlay = Vec::new();
        for name in self.overlay.iter().flat_map(|(overlay, folder)| overlay.names_in(folder)) {
            of_overlay.push(Ok(TreeEntry {
                kind: self.metadata(&name)?.file_type(),
                name: name.into(),
                on_disk: None,
            }));
        }

        let on_disk = self.disk().ok().map(Dir::entries).transpose()?.into_iter().flatten();
        let uncovered = on_disk.filter_map(|entry| match entry {
            Err(cause) => Some(Err(cause)),
            Ok(entry) => {
                // One that has gone since is left out.
                let (name, kind) = (entry.file_name(), entry.file_type().ok()?);
                let is_covered = name.to_str().is_some_and(|name| self.held(name).is_some());
                (!is_covered).then_some(Ok(TreeEntry { name, kind, on_disk: Some(entry) }))
            }
        });
        Ok(uncovered.chain(of_overlay))
    }

    pub fn metadata_of(&self, entry: &TreeEntry) -> io::Result<Metadata> {
        // On Windows, what an entry says of itself lacks the file's identity.
        match entry.on_disk.as_ref().filter(|_| !cfg!(windows)) {
            Some(on_disk) => on_disk.metadata(),
            None => self.metadata(&entry.name.to_string_lossy()),
        }
    }

    pub fn open_file(&self, name: &str, purpose: Purpose) -> io::Result<File> {
        let mut options = OpenOptions::new();
        // A pipe that was swapped in must not make the open wait.
        options.read(true).follow(FollowSymlinks::No).nonblock(true);
        let Some((overlay, folder)) = &self.overlay else {
            if let Purpose::Write { create, exclusive, .. } = purpose {
                options.write(true).create(create).create_new(exclusive);
            }
            return self.disk()?.open_with(name, &options);
        };

        match (overlay.get(folder, name), purpose) {
            (Some(Held::File(id)), _) => {
                overlay.store()?.open_with(id.to_string(), options.write(matches!(purpose, Purpose::Write { .. })))
            }
            (Some(Held::Folder(_)), _) => Err(io::ErrorKind::IsADirectory.into()),
            (Some(Held::Removed), Purpose::Read) => Err(io::ErrorKind::NotFound.into()),
            (None, Purpose::Read) => {
                self.observe(name);
                self.disk()?.open_with(name, &options)
            }
            (_, Purpose::Write { create: true, .. }) => {
                self.replace_file(name, &mut io::empty(), None)?;
                self.open_file(name, purpose)
            }
            // The overlay takes a copy, and that is what changes.
            (_, Purpose::Write { .. } | Purpose::SetMode) => {
                let mut old = self.open_file(name, Purpose::Read)?;
                let metadata = old.metadata()?;
                let length =
                    if matches!(purpose, Purpose::Write { keeps_contents: false, .. }) { 0 } else { metadata.len() };
                overlay.spend_on_copy(length)?;
                self.replace_file(name, &mut old.by_ref().take(length), Some(permissions_to_keep(&metadata)))?;
                self.open_file(name, purpose)
            }
        }
    }

    /// A call that is stopped half-way leaves the old file whole.
    pub fn replace_file(
        &self,
        name: &str,
        contents: &mut dyn Read,
        permissions: Option<Permissions>,
    ) -> io::Result<()> {
        let mut fill = |mut file: &File| {
            if let Some(permissions) = permissions.clone() {
                file.set_permissions(permissions)?;
            }
            io::copy(contents, &mut file)
        };
        if let Some((overlay, _)) = &self.overlay {
            let id = overlay.new_id();
            fill(&overlay.store()?.create(id.to_string())?)?;
            self.hold(name, Held::File(id));
            return Ok(());
        }
        let staged = TempFile::new(self.disk()?)?;
        fill(staged.as_file())?;
        staged.as_file().sync_data()?;
        staged.replace(name)
    }

    pub fn create_folder(&self, name: &str) -> io::Result<()> {
        let Some((overlay, _)) = &self.overlay else { return self.disk()?.create_dir(name) };
        if self.metadata(name).is_ok() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        // It stays empty, and only gives the folder an identity and times.
        let id = overlay.new_id();
        overlay.store()?.create_dir(id.to_string())?;
        self.hold(name, Held::Folder(id));
        Ok(())
    }

    /// Also a link.
    pub fn remove_file(&self, name: &str) -> io::Result<()> {
        if self.overlay.is_none() {
            return self.disk()?.remove_file(name);
        }
        self.hold(name, Held::Removed);
        Ok(())
    }

    pub fn remove_folder(&self, name: &str) -> io::Result<()> {
        if self.overlay.is_none() {
            return self.disk()?.remove_dir(name);
        }
        if self.open_folder(name)?.entries()?.next().is_some() {
            return Err(io::ErrorKind::DirectoryNotEmpty.into());
        }
        self.hold(name, Held::Removed);
        Ok(())
    }

    /// With an overlay, times alone are no change, and only a file that has another keeps them.
    pub fn set_times(&self, name: &str, [accessed, modified]: [Option<SystemTimeSpec>; 2]) -> io::Result<()> {
        match (&self.overlay, self.held(name)) {
            (None, _) => self.disk()?.set_symlink_times(name, accessed, modified),
            (Some((overlay, _)), Some(Held::File(id))) => {
                overlay.store()?.set_symlink_times(id.to_string(), accessed, modified)
            }
            (Some(_), _) => Ok(()),
        }
    }

    /// What is moved must be a file, or a folder of nothing but files and folders.
    pub fn rename(&self, name: &str, to: &TreeFolder<'_>, new_name: &str) -> io::Result<()> {
        match (&self.overlay, &to.overlay) {
            (None, None) => return self.disk()?.rename(name, to.disk()?, new_name),
            (Some((_, from)), Some((_, folder))) if from.join(name) == folder.join(new_name) => return Ok(()),
            (Some((_, from)), Some((_, folder))) if folder.starts_with(from.join(name)) => {
                return Err(io::ErrorKind::InvalidInput.into());
            }
            _ => {}
        }

        // The system would check this itself.
        match (self.metadata(name)?.is_dir(), to.metadata(new_name).ok().map(|replaced| replaced.is_dir())) {
            (false, Some(true)) => return Err(io::ErrorKind::IsADirectory.into()),
            (true, Some(false)) => return Err(io::ErrorKind::NotADirectory.into()),
            (true, Some(true)) => to.remove_folder(new_name)?,
            (_, None) | (false, Some(false)) => {}
        }
        self.move_by_copying(name, to, new_name)
    }

    fn move_by_copying(&self, name: &str, to: &TreeFolder<'_>, new_name: &str) -> io::Result<()> {
        let metadata = self.metadata(name)?;
        if metadata.is_dir() {
            to.create_folder(new_name)?;
            let (old, new) = (self.open_folder(name)?, to.open_folder(new_name)?);
            for entry in old.entries()?.collect::<io::Result<Vec<_>>>()? {
                let inner = entry.name.to_str().ok_or(io::ErrorKind::InvalidFilename)?;
                old.move_by_copying(inner, &new, inner)?;
            }
            return self.remove_folder(name);
        }

        // A guest may still have it open, and what it writes then belongs under the new name.
        if let (Some((overlay, folder)), Some(held @ Held::File(_)), Some(_)) =
            (&self.overlay, self.held(name), &to.overlay)
        {
            overlay.set(folder, name, Held::Removed);
            to.hold(new_name, held);
            return Ok(());
        }
        if let Some((overlay, _)) = self.overlay.as_ref().or(to.overlay.as_ref()) {
            overlay.spend_on_copy(metadata.len())?;
        }
        to.replace_file(new_name, &mut self.open_file(name, Purpose::Read)?, Some(permissions_to_keep(&metadata)))?;
        self.remove_file(name)
    }

    fn disk(&self) -> io::Result<&Dir> {
        match &self.disk {
            Some(DiskFolder::Borrowed(dir)) => Ok(dir),
            Some(DiskFolder::Opened(dir)) => Ok(dir),
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }

    fn held(&self, name: &str) -> Option<Held> {
        let (overlay, folder) = self.overlay.as_ref()?;
        overlay.get(folder, name)
    }

    fn hold(&self, name: &str, held: Held) {
        let Some((overlay, folder)) = &self.overlay else { return };
        self.observe(name);
        if let Some(Held::File(replaced)) = overlay.set(folder, name, held) {
            // It would otherwise only take room until the call ends.
            let _ = overlay.store().and_then(|store| store.remove_file(replaced.to_string()));
        }
    }

    fn observe(&self, name: &str) {
        if let Some((overlay, folder)) = &self.overlay {
            overlay.observe(folder.join(name), self.disk.is_some());
        }
    }
}

/// A guest's bytes get a file's mode, but no set-user-id bit or its kin.
pub(super) fn permissions_to_keep(old: &Metadata) -> Permissions {
    #[cfg(unix)]
    {
        use cap_std::fs::PermissionsExt;
        Permissions::from_mode(old.permissions().mode() & 0o777)
    }
    #[cfg(not(unix))]
    old.permissions()
}
