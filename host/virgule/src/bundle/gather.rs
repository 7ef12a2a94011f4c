//! Reading a plugin's folder into a bundle.

use std::{
    cell::OnceCell,
    fs::Metadata,
    path::{Path, PathBuf},
};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::{Bundle, Contents, tracked::Tracked};
use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, Severity,
    base::{
        context::CallContext,
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        text::quoted_list,
    },
    format::LOCK_FILE,
};

/// Has the syntax of `.gitignore`, and names what belongs in the repository and not in the plugin.
const OWN_IGNORE_FILE: &str = ".virguleignore";
/// Never part of a plugin, and not worth a word.
/// A project's lock would hold the digest of a plugin that it is a part of.
const LITTER: [&str; 7] = [".git", ".DS_Store", "Thumbs.db", "__MACOSX", "__pycache__", OWN_IGNORE_FILE, LOCK_FILE];
/// A link in these that cannot be followed would leave a plugin that is silently incomplete.
const LOADED_FOLDERS: [&str; 5] = ["commands", "skills", "bin", "scripts", ".claude-plugin"];
const MAX_DEPTH: usize = 64;
const MAX_NAMED: usize = 12;

pub(crate) struct Gather<'a> {
    /// Real and absolute.
    pub root: &'a Path,
    /// A link is replaced by what it leads to, which must be inside this folder, or be committed beside it.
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
    /// Links that lead nowhere useful, in places that nothing is loaded from.
    dead_links: Vec<String>,
    /// Git is asked only if that comes to matter.
    tracked: OnceCell<Tracked>,
    /// The folder being read is there only for the files that git tracks in it.
    takes_only_tracked: bool,
}

#[derive(PartialEq)]
enum IgnoredBy {
    Git,
    OwnFile,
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
        let dead = Diagnostic::warning(
            DiagnosticCode::LeftOut,
            "this is a link to nothing that can be copied, and is left out",
        );
        diagnostics.extend(progress.dead_links.iter().take(MAX_NAMED).map(|path| dead.clone().in_file(path.as_ref())));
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
            let (entry, outer_rule) = (real.join(name), progress.takes_only_tracked);
            let ignored_by = ignored_by(&inner, &entry, &progress.ignores);
            progress.takes_only_tracked |= ignored_by == Some(IgnoredBy::Git);
            if ignored_by == Some(IgnoredBy::OwnFile)
                || (progress.takes_only_tracked && !self.is_tracked(&entry, progress))
            {
                progress.left_out.push(inner);
            } else if name.to_str().is_none() {
                return Err(self.invalid(&inner, "has a name that is not Unicode; rename it"));
            } else {
                self.entry(inner, entry, progress)?;
            }
            progress.takes_only_tracked = outer_rule;
        }
        progress.above.pop();
        progress.ignores.truncate(outer_ignores);
        Ok(())
    }

    fn entry(&self, path: String, mut real: PathBuf, progress: &mut Progress) -> Result<()> {
        if real.is_symlink() {
            let is_needed = LOADED_FOLDERS.iter().any(|folder| Path::new(&path).starts_with(folder))
                || path.eq_ignore_ascii_case("skill.md");
            match self.target_of(&real, progress) {
                Some(target) if is_needed || !progress.above.iter().any(|above| above.starts_with(&target)) => {
                    real = target
                }
                None if is_needed => {
                    let problem = "is a link to nothing inside the plugin or its repository; copy what it names there, or remove it";
                    return Err(self.invalid(&path, problem));
                }
                _ => {
                    progress.dead_links.push(path);
                    return Ok(());
                }
            }
            progress.takes_only_tracked |= !real.starts_with(self.boundary);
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

    /// Where `link` leads, if that may be copied.
    fn target_of(&self, link: &Path, progress: &Progress) -> Option<PathBuf> {
        let target = link.real().ok()?;
        let may_be_copied = match target.strip_prefix(self.boundary) {
            Ok(inside) => inside.iter().all(|name| name != ".git"),
            // A plugin that was only unpacked in someone's repository must get none of their files.
            Err(_) => self.is_tracked(link, progress) && self.is_tracked(&target, progress),
        };
        may_be_copied.then_some(target)
    }

    fn is_tracked(&self, path: &Path, progress: &Progress) -> bool {
        // A fresh checkout is all inside the boundary, and has no ignored files.
        self.work_tree.is_some() && progress.tracked.get_or_init(|| Tracked::around(self.root, self.context)).has(path)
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
fn ignored_by(path: &str, real: &Path, ignores: &[(Gitignore, bool)]) -> Option<IgnoredBy> {
    let (rooted, is_folder) = (Path::new("/").join(path), real.is_dir());
    for (file, of_git) in ignores.iter().rev().filter(|(_, of_git)| !of_git || !rooted.starts_with("/commands")) {
        let verdict = file.matched(&rooted, is_folder);
        if !verdict.is_none() {
            return verdict.is_ignore().then_some(if *of_git { IgnoredBy::Git } else { IgnoredBy::OwnFile });
        }
    }
    // Build tools mark their output with this file.
    (is_folder && real.join("CACHEDIR.TAG").exists()).then_some(IgnoredBy::OwnFile)
}

#[cfg(unix)]
fn is_executable(metadata: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(metadata) & 0o100 != 0
}

#[cfg(not(unix))]
fn is_executable(_: &Metadata) -> bool {
    false
}
