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

use super::system;
use crate::{
    base::disk::{Real, entries_of},
    gate::has_protected_name,
};

/// Of the folder above a `bin`, only these are a toolchain's. That folder may be anything, such as a private project.
const PARTS: [&str; 8] = ["bin", "include", "lib", "lib64", "libexec", "pyvenv.cfg", "sbin", "share"];
/// And these, in a folder that has the mark before them.
const MARKED_PARTS: [(&str, &[&str]); 6] = [
    ("bin/brew", &["Cellar"]),
    ("bin/bun", &["install"]),
    ("bin/java", &["conf", "jmods", "release"]),
    ("bin/volta", &["tools"]),
    ("conda-meta", &["conda-meta", "ssl"]),
    ("go.env", &["go.env", "pkg", "src", "VERSION"]),
];
/// All of the folder above a `shims` is a version manager's, but for what has one of these in its name.
const CREDENTIALS: [&str; 7] = ["auth", "credential", "passw", "secret", "token", "npmrc", "pypirc"];
/// From the home folder: what version managers read beside their own folders.
const CHOICES_OF_VERSION: [&str; 5] = [".node-version", ".nvmrc", ".python-version", ".ruby-version", ".tool-versions"];
/// Links in this one are followed too, since people link what they unpack in `/opt` there.
const LOCAL_PROGRAMS: &str = "/usr/local/bin";

/// Real paths. Those in the `workspace` are left out, since that is searched for secrets.
pub(super) fn reached_by(search_path: &OsStr, home: Option<&Path>, workspace: Option<&Path>) -> BTreeSet<PathBuf> {
    let is_in_workspace = |path: &Path| workspace.is_some_and(|workspace| path.starts_with(workspace));
    let mut found = Toolchains { home, paths: BTreeSet::new(), folders: BTreeSet::new() };
    let listed: BTreeSet<_> = env::split_paths(search_path).filter(|folder| folder.is_absolute()).collect();
    for spelt in &listed {
        let Some(folder) = spelt.real().ok().filter(|_| !is_the_systems(spelt) || spelt == Path::new(LOCAL_PROGRAMS))
        else {
            continue;
        };
        // Whoever made the checkout chose where its links lead. Only a virtual environment's link to its Python counts.
        if spelt.ancestors().any(|above| above.real().is_ok_and(|real| is_in_workspace(&real))) {
            found.add_targets_of_links(&folder, "python");
        } else if !is_the_systems(&folder) || folder == Path::new(LOCAL_PROGRAMS) {
            found.add_folder(&folder);
            found.add_targets_of_links(&folder, "");
        }
    }
    if let Some(home) = home.filter(|_| !found.paths.is_empty()) {
        found.paths.extend(CHOICES_OF_VERSION.iter().filter_map(|name| home.join(name).real().ok()));
    }
    found.paths.retain(|path| !is_in_workspace(path) && !is_the_systems(path));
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
            let marked = MARKED_PARTS.iter().filter(|(mark, _)| prefix.join(mark).exists());
            let parts: Vec<_> = marked.flat_map(|(_, parts)| *parts).chain(&PARTS).collect();
            self.add_entries(prefix, |name, _| parts.iter().any(|part| name == **part));
        }
        if folder.join("rustup").exists() {
            let rustup = env::var_os("RUSTUP_HOME").map(PathBuf::from).or_else(|| Some(self.home?.join(".rustup")));
            self.paths.extend(rustup.and_then(|path| path.real().ok()));
        }
    }

    /// As pipx and uv make them in `~/.local/bin`. Only a program whose name has this `start` counts.
    fn add_targets_of_links(&mut self, folder: &Path, start: &str) {
        let is_wanted = |target: &PathBuf| {
            is_program(target) && target.file_name().is_some_and(|name| name.to_string_lossy().starts_with(start))
        };
        for (name, _) in entries_of(folder).unwrap_or_default().iter().filter(|(_, kind)| kind.is_symlink()) {
            let Some(target) = folder.join(name).real().ok().filter(is_wanted) else { continue };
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
