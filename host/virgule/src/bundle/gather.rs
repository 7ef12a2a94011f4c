//! Reading a plugin's folder into a bundle.

use std::{
    fs::Metadata,
    path::{Path, PathBuf},
};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::{Bundle, Contents};
use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, Severity,
    base::{
        context::CallContext,
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        text::quoted_list,
    },
};

/// Has the syntax of `.gitignore`, and names what belongs in the repository and not in the plugin.
const OWN_IGNORE_FILE: &str = ".virguleignore";
/// Never part of a plugin, and not worth a word.
const LITTER: [&str; 6] = [".git", ".DS_Store", "Thumbs.db", "__MACOSX", "__pycache__", OWN_IGNORE_FILE];
const MAX_DEPTH: usize = 64;
const MAX_NAMED: usize = 12;

pub(crate) struct Gather<'a> {
    /// Real and absolute.
    pub root: &'a Path,
    /// A link is replaced by what it leads to, which must be inside this folder.
    pub boundary: &'a Path,
    /// Tells secrets from other files, in a folder that someone works in. There `.gitignore` counts too.
    /// In a fresh checkout neither does, since all of it was published.
    pub work_tree: Option<&'a dyn Fn(&Path) -> bool>,
    /// Its subject names the plugin.
    pub context: &'a CallContext,
}

#[derive(Default)]
struct Progress {
    bundle: Bundle,
    left_out: Vec<String>,
    secrets: Vec<String>,
    /// The ignore files of the folders above, outermost first, each with whether it is git's.
    ignores: Vec<(Gitignore, bool)>,
    /// The real paths of those folders.
    above: Vec<PathBuf>,
    folders: usize,
}

impl Gather<'_> {
    /// What was left out is reported to `diagnostics`.
    pub fn run(&self, diagnostics: &mut Vec<Diagnostic>) -> Result<Bundle> {
        let mut progress = Progress::default();
        self.folder("", self.root.to_owned(), &mut progress)?;
        if !progress.left_out.is_empty() {
            let more = progress.left_out.len().saturating_sub(MAX_NAMED);
            let rest = if more == 0 { String::new() } else { format!(" and {more} more") };
            let message =
                format!("ignored, and left out: {}{rest}", quoted_list(progress.left_out.iter().take(MAX_NAMED)));
            diagnostics.push(Diagnostic::new(Severity::Info, DiagnosticCode::LeftOut, message));
        }
        let withheld = Diagnostic::warning(DiagnosticCode::LeftOut, "this may hold a secret, and is left out");
        diagnostics.extend(progress.secrets.iter().map(|path| withheld.clone().in_file(path.as_ref())));
        Ok(progress.bundle)
    }

    fn folder(&self, path: &str, real: PathBuf, progress: &mut Progress) -> Result<()> {
        if progress.above.iter().any(|above| above.starts_with(&real)) || progress.above.len() > MAX_DEPTH {
            return Err(self.invalid(path, "leads back to a folder above it, or lies too deep; remove it"));
        }
        // Links can multiply empty folders without end.
        progress.folders += 1;
        super::check_totals(progress.folders, 0, &self.context.subject, &self.context.limits)?;
        let entries = real.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = entries.map_err(|cause| Error::io("list", &real, &cause))?;
        names.sort();

        let outer_ignores = progress.ignores.len();
        for (name, of_git) in [(".gitignore", true), (OWN_IGNORE_FILE, false)] {
            if (self.work_tree.is_some() || !of_git) && real.join(name).is_file() {
                progress.ignores.push((self.ignore_file(path, &real.join(name))?, of_git));
            }
        }
        progress.above.push(real.clone());
        for name in names.iter().filter(|&name| !LITTER.iter().any(|litter| name == litter)) {
            self.context.check()?;
            let inner = format!("{path}{}", name.to_string_lossy());
            if is_ignored(&inner, &real.join(name), &progress.ignores) {
                progress.left_out.push(inner);
            } else if name.to_str().is_none() {
                return Err(self.invalid(&inner, "has a name that is not Unicode; rename it"));
            } else {
                self.entry(inner, real.join(name), progress)?;
            }
        }
        progress.above.pop();
        progress.ignores.truncate(outer_ignores);
        Ok(())
    }

    fn entry(&self, path: String, mut real: PathBuf, progress: &mut Progress) -> Result<()> {
        if real.is_symlink() {
            let inside = |target: &PathBuf| {
                target.strip_prefix(self.boundary).is_ok_and(|rest| rest.iter().all(|name| name != ".git"))
            };
            real = real.real().ok().filter(inside).ok_or_else(|| {
                self.invalid(&path, "is a link to nothing inside the plugin; copy what it names there, or remove it")
            })?;
        }
        let metadata = real.metadata().map_err(|cause| Error::io("read", &real, &cause))?;
        if metadata.is_dir() {
            return self.folder(&(path + "/"), real, progress);
        }
        if self.work_tree.is_some_and(|is_secret| is_secret(&real)) {
            progress.secrets.push(path);
            return Ok(());
        }
        let CallContext { subject, limits, .. } = self.context;
        progress.bundle.has_room(metadata.len(), subject, limits)?;
        let bytes = disk::read(&real, limits, Limit::PluginSize)?;
        progress.bundle.add(path, Contents { bytes, executable: is_executable(&metadata) }, subject, limits)
    }

    fn ignore_file(&self, folder: &str, file: &Path) -> Result<Gitignore> {
        let bytes = disk::read(file, &self.context.limits, Limit::CommandFile)?;
        let mut builder = GitignoreBuilder::new(Path::new("/").join(folder));
        for line in crate::base::text::decode(bytes).iter().flat_map(|decoded| decoded.text.lines()) {
            // Git passes over a pattern that it cannot read, too.
            let _ = builder.add_line(None, line);
        }
        builder.build().map_err(|cause| self.invalid(folder, &format!("has an unusable ignore file: {cause}")))
    }

    fn invalid(&self, path: &str, problem: &str) -> Error {
        Error::new(ErrorCode::InvalidFile, format!("`{path}` of `{}` {problem}", self.context.subject))
    }
}

/// Built modules are kept out of git, so `.gitignore` has no say in `commands/`.
fn is_ignored(path: &str, real: &Path, ignores: &[(Gitignore, bool)]) -> bool {
    let (rooted, is_folder) = (Path::new("/").join(path), real.is_dir());
    let counting = ignores.iter().rev().filter(|(_, of_git)| !of_git || !rooted.starts_with("/commands"));
    let verdict = counting.map(|(file, _)| file.matched(&rooted, is_folder)).find(|verdict| !verdict.is_none());
    // Build tools mark their output with this file.
    verdict.map_or_else(|| is_folder && real.join("CACHEDIR.TAG").exists(), |verdict| verdict.is_ignore())
}

#[cfg(unix)]
fn is_executable(metadata: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(metadata) & 0o100 != 0
}

#[cfg(not(unix))]
fn is_executable(_: &Metadata) -> bool {
    false
}
