//! The files that no wildcard reaches, and those that no guest ever writes.

use std::{
    borrow::Cow,
    collections::BTreeSet,
    ffi::OsStr,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use crate::{
    base::disk::{IGNORES_CASE, final_path, real_path, within},
    discover::{FORMATS, LOCK_FILE},
};

/// All that is in these is secret, even to a workspace inside them.
const SECRET_FOLDERS: &[&str] = &[".ssh", ".gnupg", ".aws"];
const SECRET_NAMES: &[&str] = &[".git", ".env", ".netrc", ".git-credentials", ".credentials.json"];
const EXAMPLE_ENDINGS: &[&str] = &["example", "sample", "template", "dist"];
const KEY_STEMS: &[&str] = &["id_rsa", "id_dsa", "id_ecdsa", "id_ed25519"];
const KEY_ENDINGS: &[&str] = &["pem", "key", "p8", "p12", "pfx", "ppk", "jks", "keystore"];

/// Sealed beside the names of the formats. The second is the program's folder, which other applications do not load.
const SEALED_NAMES: [&str; 3] = [".git", ".virgule", LOCK_FILE];

/// What an agent takes instructions from in its own folder, beside commands and settings.
const LOADED_BY_AGENTS: [&str; 6] = ["agents", "claude.md", "output-styles", "rules", "workflows", "worktrees"];

/// How far the folders of commands are searched for links. One may lead to the root of the disk.
const MAX_SEARCH_DEPTH: usize = 32;
const MAX_SEARCHED: usize = 20_000;

/// The places around one workspace. All paths are real and absolute.
#[derive(Clone)]
pub(crate) struct ProtectedPaths {
    pub workspace: PathBuf,
    pub home: Option<PathBuf>,
    /// The workspace is no project, but the home folder or one above it, for want of any other.
    pub lacks_project: bool,
    /// The application's own folder name, such as `.myapp`, in lower case.
    pub app_folder: String,
    /// Grants, plugins' data and the cache.
    pub state: Vec<PathBuf>,
    /// Folders and files that commands or settings are loaded from.
    pub loaded_from: Vec<PathBuf>,
    /// Those, and where the sealed names around the workspace really are. Only a write needs them.
    pub sealed: OnceLock<Vec<PathBuf>>,
}

impl ProtectedPaths {
    #[cfg(any(test, fuzzing))]
    pub fn of_workspace(workspace: &Path) -> Self {
        let (home, lacks_project, app_folder, state, loaded_from, sealed) = Default::default();
        Self { workspace: workspace.to_owned(), home, lacks_project, app_folder, state, loaded_from, sealed }
    }

    /// Whether only its literal name reaches `path`. Most names above `root` do not count.
    pub fn is_protected(&self, path: &Path, root: &Path, is_folder: bool) -> bool {
        // Most paths have no hidden name, and are told quickly.
        let (bytes, file) = (path.as_os_str().as_encoded_bytes(), path.file_name().filter(|_| !is_folder));
        let mut parts = bytes.split(|&byte| std::path::is_separator(byte.into()));
        let is_hidden = |name: &[u8]| name.starts_with(b".");
        let has_secret_name = || {
            names(path).any(|name| SECRET_FOLDERS.contains(&&*name))
                || names(below(path, root)).any(|name| is_secret(&name))
        };
        (parts.any(is_hidden) && has_secret_name())
            || file.is_some_and(|name| names(name.as_ref()).any(|name| is_key(&name)))
            || self.state.iter().any(|state| inside(path, state, root))
    }

    pub fn is_sealed(&self, path: &Path) -> bool {
        let loaded = |folder: &PathBuf| match within(path, folder) {
            // An author works inside their plugin, and only its commands are off limits then.
            Some(rest) if self.workspace.starts_with(folder) && path.starts_with(&self.workspace) => {
                names(rest).any(|name| loaded_names().any(|loaded| loaded == name) || name.ends_with(".wasm"))
            }
            rest => rest.is_some(),
        };
        self.has_sealed_name(below(path, &self.workspace))
            || self.state.iter().any(|state| within(path, state).is_some())
            || self.sealed.get_or_init(|| self.find_sealed()).iter().any(loaded)
    }

    /// Whether `path` is in the workspace's `.claude` or the like, and is nothing that a host loads from there.
    pub fn is_only_beside_commands(&self, path: &Path) -> bool {
        let Ok(inside) = path.strip_prefix(&self.workspace) else { return false };
        let parts: Vec<_> = names(inside).collect();
        let [folder, name, deeper @ ..] = &parts[..] else { return false };
        FORMATS.iter().any(|format| format.folder == Some(folder))
            && loaded_names().chain(LOADED_BY_AGENTS).all(|loaded| loaded != name)
            && !deeper.iter().chain([name]).any(|part| self.has_sealed_name(Path::new(&**part)))
    }

    /// A dotfile manager makes `.claude`, or what is in it, a link to a folder with an innocent name.
    fn find_sealed(&self) -> Vec<PathBuf> {
        let beside = [&self.workspace]
            .into_iter()
            .chain(&self.home)
            .flat_map(|folder| self.sealed_names().map(|name| folder.join(name)));
        let above = self
            .workspace
            .ancestors()
            .filter(|folder| folder.file_name().is_some_and(|name| self.has_sealed_name(name.as_ref())));
        let mut sealed: BTreeSet<_> = self.loaded_from.iter().map(|path| real_path(path)).collect();
        let mut searched = BTreeSet::new();
        for path in beside.chain(above.map(Path::to_owned)) {
            sealed.insert(final_path(&path));
            for name in loaded_names() {
                // What is installed there can link only to itself.
                let depth = if name == "plugins" { 1 } else { MAX_SEARCH_DEPTH };
                seal_with_links(&path.join(name), depth, &mut sealed, &mut searched);
            }
        }
        sealed.into_iter().collect()
    }

    pub fn has_sealed_name(&self, path: &Path) -> bool {
        names(path).any(|name| self.sealed_names().any(|sealed| sealed == name))
    }

    /// Every format counts, in use or not, since another host on this machine may load it.
    fn sealed_names(&self) -> impl Iterator<Item = &str> {
        let of_formats = FORMATS.iter().flat_map(|format| format.sealed_names());
        of_formats.chain(SEALED_NAMES).map(|name| -> &str { name }).chain([self.app_folder.as_str()])
    }
}

/// Whether a file or folder of this name is protected, wherever it lies. This is quick, for a search of many files.
pub(crate) fn has_protected_name(name: &OsStr, is_folder: bool) -> bool {
    let name = folded(name);
    (name.starts_with('.') && (SECRET_FOLDERS.contains(&&*name) || is_secret(&name))) || (!is_folder && is_key(&name))
}

fn loaded_names() -> impl Iterator<Item = &'static str> {
    FORMATS.iter().flat_map(|format| format.loaded_names())
}

/// Seals where `path` really is, and where each link under it leads.
fn seal_with_links(path: &Path, depth: usize, sealed: &mut BTreeSet<PathBuf>, searched: &mut BTreeSet<PathBuf>) {
    let Ok(metadata) = path.symlink_metadata() else { return };
    let real = final_path(path);
    sealed.extend(metadata.is_symlink().then(|| real.clone()));
    if depth > 0 && searched.len() < MAX_SEARCHED && searched.insert(real.clone()) {
        let entries = real.read_dir().into_iter().flatten().flatten();
        for entry in entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_file())) {
            let is_loaded = !matches!(entry.file_name().to_str(), Some(".git" | ".venv" | "node_modules"));
            seal_with_links(&entry.path(), if is_loaded { depth - 1 } else { 0 }, sealed, searched);
        }
    }
}

/// Whether `path` is in `folder`, other than by `root` being there.
fn inside(path: &Path, folder: &Path, root: &Path) -> bool {
    // Both paths are normal, so where case counts, their bytes rule most out at once.
    let [bytes, start] = [path, folder].map(|path| path.as_os_str().as_encoded_bytes());
    (IGNORES_CASE || bytes.starts_with(start))
        && within(path, folder).is_some()
        && !(root.starts_with(folder) && path.starts_with(root))
}

fn below<'a>(path: &'a Path, root: &Path) -> &'a Path {
    path.strip_prefix(root).unwrap_or(path)
}

fn names(path: &Path) -> impl Iterator<Item = Cow<'_, str>> {
    path.iter().map(folded)
}

/// In lower case, since some file systems ignore case. Going through upper case folds `ſ` to `s`.
fn folded(name: &OsStr) -> Cow<'_, str> {
    match name.to_str() {
        Some(plain) if plain.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) => plain.into(),
        _ => name.to_string_lossy().to_uppercase().to_lowercase().into(),
    }
}

fn ending(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, ending)| ending)
}

fn is_secret(name: &str) -> bool {
    SECRET_NAMES.contains(&name) || (name.starts_with(".env.") && !EXAMPLE_ENDINGS.contains(&ending(name)))
}

fn is_key(name: &str) -> bool {
    KEY_ENDINGS.contains(&ending(name))
        || (KEY_STEMS.iter().any(|stem| name.starts_with(stem)) && matches!(ending(name), "" | "bak" | "old"))
}
