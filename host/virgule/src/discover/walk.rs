//! Listing the command files in a folder tree.

use std::{
    collections::{HashMap, HashSet},
    ffi::OsString,
    fs::DirEntry,
    io,
    path::{Path, PathBuf},
};

use super::{Flavor, formats::FileKind, name_part};
use crate::{
    Diagnostic, Error, Limit,
    base::{
        diagnostic::DiagnosticCode,
        disk::{IGNORES_CASE, Real},
        limits::Limits,
    },
};

pub(super) struct CommandFile {
    pub path: PathBuf,
    pub kind: FileKind,
    pub flavor: Flavor,
    /// Its subfolders, then its stem.
    pub parts: Vec<String>,
}

pub(super) struct FileWalk<'a> {
    limits: &'a Limits,
    pub boundary: Option<&'a Path>,
    pub diagnostics: Vec<Diagnostic>,
    pub found: Vec<CommandFile>,
    /// How often each linked folder has been entered.
    linked: HashMap<PathBuf, usize>,
    /// The files found, which a manifest may list again beside their folder.
    seen: HashSet<OsString>,
}

impl<'a> FileWalk<'a> {
    pub fn new(limits: &'a Limits, boundary: Option<&'a Path>) -> Self {
        let (diagnostics, found, linked, seen) = Default::default();
        Self { limits, boundary, diagnostics, found, linked, seen }
    }

    /// Adds the files of one `flavor` in a folder, or one file.
    pub fn location(&mut self, path: &Path, flavor: Flavor) {
        let Some(real) = stays_inside(path, self.boundary, &mut self.diagnostics) else { return };
        let skill = match real.is_dir() {
            true => skill_file(path)
                .filter(|file| is_skill(file, flavor) && !path.ends_with("commands") && !path.ends_with("skills")),
            false => Some(path.to_owned()).filter(|path| is_skill(path, flavor)),
        };
        match skill.filter(|_| flavor.rules().nests) {
            Some(file) => {
                let folder = file.parent().and_then(Path::file_name).unwrap_or_default();
                let parts = vec![name_part(&folder.to_string_lossy())];
                self.skill(file, parts);
            }
            None if real.is_dir() => self.folder(path, &real, &[], flavor),
            None => self.file(path.to_owned(), &[], flavor),
        }
    }

    fn folder(&mut self, path: &Path, real: &Path, parts: &[String], flavor: Flavor) {
        if parts.len() > self.limits.size(Limit::FolderDepth) {
            let error = self.limits.exceeded(Limit::FolderDepth, "this folder's depth");
            return self.diagnostics.push(error.to_diagnostic(path));
        }
        // Most folders among skills are one, and a look for its file costs a fraction of a listing.
        if flavor == Flavor::Skill && !parts.is_empty() && !IGNORES_CASE {
            let path = path.join("SKILL.md");
            if path.symlink_metadata().is_ok_and(|found| found.is_file()) {
                return self.add(CommandFile { path, kind: FileKind::Markdown, flavor, parts: parts.to_vec() });
            }
        }

        let entries = match visible_entries(path) {
            Ok(entries) => entries,
            Err(cause) => return self.diagnostics.push(Error::io("list", path, &cause).to_diagnostic(path)),
        };
        if let Some((_, entry)) = entries.iter().find(|(name, _)| !parts.is_empty() && is_skill(name.as_ref(), flavor))
        {
            return self.skill(entry.path(), parts.to_vec());
        }
        for (name, entry) in entries {
            let path = entry.path();
            let inner = || [parts, &[name_part(&name)]].concat();
            match entry.file_type() {
                Ok(_) if !flavor.rules().nests && path.is_dir() => {}
                // An editor's types and a bundler's packages get installed beside scripts, and each has its `CHANGELOG.md`.
                Ok(_) if name == "node_modules" => {}
                Ok(kind) if kind.is_dir() => self.folder(&path, &real.join(entry.file_name()), &inner(), flavor),
                Ok(kind) if kind.is_symlink() => match stays_inside(&path, self.boundary, &mut self.diagnostics) {
                    Some(target) if !target.is_dir() => self.file(path, parts, flavor),
                    Some(target) if real.starts_with(&target) || !self.may_enter(&target) => {
                        let note = Diagnostic::warning(
                            DiagnosticCode::LinkLoop,
                            "this link leads to a folder that is already listed",
                        );
                        self.diagnostics.push(note.in_file(&path).with_fix("remove the link"));
                    }
                    Some(target) => self.folder(&path, &target, &inner(), flavor),
                    None => {}
                },
                _ => self.file(path, parts, flavor),
            }
        }
    }

    /// Two names for one folder are common. Many would let links multiply the work.
    fn may_enter(&mut self, target: &Path) -> bool {
        let times = self.linked.entry(target.to_owned()).or_default();
        *times += 1;
        *times <= 4
    }

    fn skill(&mut self, path: PathBuf, parts: Vec<String>) {
        if !path.is_symlink() || stays_inside(&path, self.boundary, &mut self.diagnostics).is_some() {
            self.add(CommandFile { path, kind: FileKind::Markdown, flavor: Flavor::Skill, parts });
        }
    }

    fn file(&mut self, path: PathBuf, folders: &[String], flavor: Flavor) {
        let rules = flavor.rules();
        let Some(kind) = FileKind::of(&path).filter(|kind| rules.kinds.contains(kind)) else { return };
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let parts = (rules.name)(folders, &stem);
        self.add(CommandFile { path, kind, flavor, parts });
    }

    fn add(&mut self, file: CommandFile) {
        if self.seen.insert(file.path.clone().into()) {
            self.found.push(file);
        }
    }
}

/// Among commands, `skill.md` is the command `/skill`.
fn is_skill(file: &Path, flavor: Flavor) -> bool {
    file.file_name()
        .is_some_and(|name| name == "SKILL.md" || (flavor == Flavor::Skill && name.eq_ignore_ascii_case("skill.md")))
}

/// The `SKILL.md` of `folder`, if it has one.
pub(crate) fn skill_file(folder: &Path) -> Option<PathBuf> {
    ["SKILL.md", "skill.md"].iter().map(|name| folder.join(name)).find(|path| path.symlink_metadata().is_ok())
}

/// A folder's entries by name, without hidden files and editors' leftovers.
pub(crate) fn visible_entries(folder: &Path) -> io::Result<Vec<(String, DirEntry)>> {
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
    let problem = match (path.real(), boundary) {
        (Ok(real), Some(boundary)) if !real.starts_with(boundary) => Diagnostic::warning(
            DiagnosticCode::LeavesFolder,
            format!("this leads outside `{}`, and cannot be loaded", boundary.display()),
        )
        .with_fix("copy what it names into that folder"),
        (Ok(real), _) => return Some(real),
        (Err(cause), _) => Error::io("follow", path, &cause).to_diagnostic(path),
    };
    diagnostics.push(problem.in_file(path));
    None
}
