//! Listing the command files in a folder tree.

use std::{
    collections::HashSet,
    fs::DirEntry,
    io,
    path::{Path, PathBuf},
};

use super::source::name_part;
use crate::{Diagnostic, Error, Limit, limits::Limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FileKind {
    Markdown,
    Module,
}

impl FileKind {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "md" => Some(Self::Markdown),
            "wasm" if cfg!(feature = "wasm") => Some(Self::Module),
            _ => None,
        }
    }
}

pub(super) struct CommandFile {
    pub path: PathBuf,
    pub kind: FileKind,
    /// Its subfolders, then its stem.
    pub parts: Vec<String>,
}

pub(super) struct Walk<'a> {
    pub limits: &'a Limits,
    pub boundary: Option<&'a Path>,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub found: Vec<CommandFile>,
    /// Each linked folder is entered once, so that links cannot multiply the work.
    pub linked: HashSet<PathBuf>,
}

impl Walk<'_> {
    /// Adds a command folder's files, or one command file.
    pub fn location(&mut self, path: &Path) {
        match stays_inside(path, self.boundary, self.diagnostics) {
            Some(real) if real.is_dir() => self.folder(path, &real, &[]),
            Some(_) => self.file(path.to_owned(), &[]),
            None => {}
        }
    }

    fn folder(&mut self, path: &Path, real: &Path, parts: &[String]) {
        if parts.len() > self.limits.size(Limit::FolderDepth) {
            let error = self.limits.exceeded(Limit::FolderDepth, "this folder's depth");
            return self.diagnostics.push(error.to_diagnostic(path));
        }
        let entries = match visible_entries(path) {
            Ok(entries) => entries,
            Err(cause) => return self.diagnostics.push(Error::io("list", path, &cause).to_diagnostic(path)),
        };
        for (name, entry) in entries {
            let path = entry.path();
            let inner = || [parts, &[name_part(&name)]].concat();
            match entry.file_type() {
                Ok(kind) if kind.is_dir() => self.folder(&path, &real.join(entry.file_name()), &inner()),
                Ok(kind) if kind.is_symlink() => match stays_inside(&path, self.boundary, self.diagnostics) {
                    Some(target) if !target.is_dir() => self.file(path, parts),
                    Some(target) if real.starts_with(&target) || !self.linked.insert(target.clone()) => {
                        let note =
                            Diagnostic::warning("link-loop", "this link leads to a folder that is already listed");
                        self.diagnostics.push(note.in_file(&path).with_fix("remove the link"));
                    }
                    Some(target) => self.folder(&path, &target, &inner()),
                    None => {}
                },
                _ => self.file(path, parts),
            }
        }
    }

    fn file(&mut self, path: PathBuf, folders: &[String]) {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        if let Some(kind) = FileKind::of(&path).filter(|_| !stem.eq_ignore_ascii_case("readme")) {
            let parts = folders.iter().cloned().chain(stem.split(':').map(name_part)).collect();
            self.found.push(CommandFile { path, kind, parts });
        }
    }
}

/// A folder's entries by name, without hidden files and editors' leftovers.
pub(super) fn visible_entries(folder: &Path) -> io::Result<Vec<(String, DirEntry)>> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if !name.starts_with(['.', '#', '~']) && !name.ends_with('~') && name != "__MACOSX" {
            entries.push((name, entry));
        }
    }
    entries.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
    Ok(entries)
}

/// The real path of `path`, if it exists and is inside `boundary`. Otherwise it is reported.
pub(super) fn stays_inside(path: &Path, boundary: Option<&Path>, diagnostics: &mut Vec<Diagnostic>) -> Option<PathBuf> {
    let problem = match (path.canonicalize(), boundary) {
        (Ok(real), Some(boundary)) if !real.starts_with(boundary) => {
            Diagnostic::warning("leaves-folder", format!("this leads outside `{}`, and is skipped", boundary.display()))
                .with_fix("copy what it names into that folder")
        }
        (Ok(real), _) => return Some(real),
        (Err(cause), _) => Error::io("follow", path, &cause).to_diagnostic(path),
    };
    diagnostics.push(problem.in_file(path));
    None
}
