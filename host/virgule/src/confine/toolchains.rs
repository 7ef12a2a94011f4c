//! The toolchains that `PATH` leads to, less their credentials.
//!
//! A program needs more than its own folder: `~/.nvm/versions/node/v22/bin/npm` is a link into `../lib`, and
//! `~/.pyenv/shims/python3` starts `../libexec/pyenv`. But `~/.cargo/bin` lies beside `credentials.toml`.

use std::{
    collections::BTreeSet,
    env,
    ffi::OsStr,
    path::{Path, PathBuf},
};

use super::{search::entries_of, system};
use crate::{base::disk::Real, gate::has_protected_name};

/// Of the folder above a `bin`, only these are a toolchain's. That folder may be anything, such as a private project.
#[rustfmt::skip]
const PARTS: &[&str] = &[
    "bin", "conda-meta", "conf", "go.env", "include", "install", "jmods", "lib", "lib64", "libexec", "node_modules", "pkg",
    "pyvenv.cfg", "sbin", "share", "src", "ssl", "tools", "Cellar", "VERSION",
];
/// All of the folder above a `shims` is a version manager's, but for what has one of these in its name.
const CREDENTIALS: [&str; 7] = ["auth", "credential", "passw", "secret", "token", "npmrc", "pypirc"];
/// From the home folder: what version managers read beside their own folders.
const CHOICES_OF_VERSION: [&str; 5] = [".node-version", ".nvmrc", ".python-version", ".ruby-version", ".tool-versions"];
/// Links in this one are followed too, since people link what they unpack in `/opt` there.
const LOCAL_PROGRAMS: &str = "/usr/local/bin";

/// Real paths. Those in `workspace` are left out, since that is searched for secrets.
pub(super) fn reached_by(search_path: &OsStr, home: Option<&Path>, workspace: &Path) -> BTreeSet<PathBuf> {
    let mut found = Toolchains { home, paths: BTreeSet::new(), folders: BTreeSet::new() };
    let listed: BTreeSet<_> = env::split_paths(search_path).filter(|folder| folder.is_absolute()).collect();
    for folder in listed.iter().filter_map(|folder| folder.real().ok()) {
        if !is_the_systems(&folder) || folder == Path::new(LOCAL_PROGRAMS) {
            found.add_folder(&folder);
            found.add_targets_of_links(&folder);
        }
    }
    if let Some(home) = home.filter(|_| !found.paths.is_empty()) {
        found.paths.extend(CHOICES_OF_VERSION.iter().filter_map(|name| home.join(name).real().ok()));
    }
    found.paths.retain(|path| !path.starts_with(workspace) && !is_the_systems(path));
    found.paths
}

fn is_the_systems(path: &Path) -> bool {
    system::programs().iter().any(|folder| path.starts_with(folder))
}

struct Toolchains<'a> {
    home: Option<&'a Path>,
    paths: BTreeSet<PathBuf>,
    /// The folders of programs that have been added.
    folders: BTreeSet<PathBuf>,
}

impl Toolchains<'_> {
    fn add_folder(&mut self, folder: &Path) {
        if is_the_systems(folder) || self.holds_home(folder) || !self.folders.insert(folder.to_owned()) {
            return;
        }
        let Some(prefix) = folder.parent().filter(|_| folder.ends_with("bin") || folder.ends_with("shims")) else {
            // Any folder can be on `PATH`, and only its own files are programs.
            return self.add_entries(folder, |name, is_folder| !is_folder && !is_credentials(name));
        };
        self.paths.insert(folder.to_owned());

        if self.holds_home(prefix) {
            // `~/bin` has nothing to do with `~/lib` or `~/src`.
        } else if self.home.is_some_and(|home| prefix == home.join(".local")) {
            // Its `share` has every application's data. `pip install --user` writes here.
            self.paths.insert(prefix.join("lib"));
        } else if folder.ends_with("shims") {
            self.add_entries(prefix, |name, _| !is_credentials(name));
        } else {
            self.add_entries(prefix, |name, _| PARTS.iter().any(|part| name == *part));
        }
        if folder.join("rustup").exists() {
            let rustup = env::var_os("RUSTUP_HOME").map(PathBuf::from).or_else(|| Some(self.home?.join(".rustup")));
            self.paths.extend(rustup.and_then(|path| path.real().ok()));
        }
    }

    /// As pipx and uv make them in `~/.local/bin`, and a virtual environment for its `python`.
    fn add_targets_of_links(&mut self, folder: &Path) {
        for (name, _) in entries_of(folder).unwrap_or_default().iter().filter(|(_, kind)| kind.is_symlink()) {
            let Some(target) = folder.join(name).real().ok().filter(|target| is_program(target)) else { continue };
            match target.parent().filter(|parent| parent.ends_with("bin")) {
                Some(programs) => self.add_folder(programs),
                None => drop(self.paths.insert(target)),
            }
        }
    }

    fn add_entries(&mut self, folder: &Path, is_wanted: impl Fn(&OsStr, bool) -> bool) {
        for (name, kind) in entries_of(folder).unwrap_or_default() {
            if is_wanted(&name, kind.is_dir()) && !has_protected_name(&name, kind.is_dir()) {
                self.paths.insert(folder.join(name));
            }
        }
    }

    fn holds_home(&self, folder: &Path) -> bool {
        folder.parent().is_none() || self.home.is_some_and(|home| home.starts_with(folder))
    }
}

fn is_credentials(name: &OsStr) -> bool {
    let name = name.to_string_lossy().to_lowercase();
    CREDENTIALS.iter().any(|word| name.contains(word))
}

fn is_program(path: &Path) -> bool {
    #[cfg(unix)]
    let is_executable = |metadata: &std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(metadata) & 0o111 != 0;
    #[cfg(not(unix))]
    let is_executable = |_: &std::fs::Metadata| true;
    path.metadata().is_ok_and(|metadata| metadata.is_file() && is_executable(&metadata))
}
