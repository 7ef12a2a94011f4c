//! Listing and searching folders. What is not granted is left out.

use std::io;

use cap_std::fs::Metadata;

use super::{
    Area, FileError, FolderEntry, Gate, Need, Place,
    gitignore::Ignores,
    identity_of,
    place::concat,
    resolve::{Found, Stop},
    tree::TreeFolder,
};
use crate::{
    AccessKind, Diagnostic, ErrorCode, Limit,
    base::{context::lock, diagnostic::DiagnosticCode, pattern::Pattern},
};

/// Each path may be 4 KiB long.
const MAX_REMEMBERED: usize = 16_384;

/// An open folder, with the path that the guest used and the path that it really has.
struct OpenFolder<'a> {
    area: Area,
    dir: TreeFolder<'a>,
    spelt: String,
    real: String,
}

struct Child {
    name: String,
    /// That of its target, if it is a link.
    metadata: Metadata,
    link: Option<Metadata>,
}

impl Gate {
    /// The visible entries of one folder, by name.
    pub fn list(&self, place: &Place) -> Result<Vec<FolderEntry>, FileError> {
        let (found, metadata) =
            self.look(place.area, &place.path).map_err(|stop| self.report(place, Need::Read, stop))?;
        if !metadata.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        self.record_listing(place, &found.path);
        let mut results = Results::new(self, place);
        self.each_child(&open(place, found)?, |_, _| true, |child| results.push(child.name.clone(), &child))?;
        Ok(results.sorted())
    }

    /// The granted files under `place` that match, by path. Links to folders are not entered.
    pub fn glob(&self, place: &Place, pattern: &Pattern, include_ignored: bool) -> Result<Vec<FolderEntry>, FileError> {
        let (found, metadata) =
            self.look(place.area, &place.path).map_err(|stop| self.report(place, Need::Read, stop))?;
        if !metadata.is_dir() {
            return Ok(pattern
                .matches(found.name())
                .then(|| FolderEntry::new(String::new(), &metadata))
                .into_iter()
                .collect());
        }
        self.record_listing(place, &found.path);
        // A data folder is no repository, and its guest could write rules that are slow to compile.
        let honoured = !include_ignored && !place.area.is_private();
        let ignores = honoured.then(|| Ignores::above(self, place.area, &found.path)).transpose()?;
        let mut search = GlobSearch { pattern, ignores, results: Results::new(self, place) };
        search.folder(&open(place, found)?, "", 0)?;
        let files = search.results.entries.iter().filter(|entry| !entry.linked);
        *lock(&self.searched) =
            files.map(|entry| (place.area, concat(&place.path, &entry.path))).take(MAX_REMEMBERED).collect();
        Ok(search.results.sorted())
    }

    fn record_listing(&self, place: &Place, real: &str) {
        self.record(AccessKind::List, place.area, real);
        if self.explains_empty_listings && place.is_workspace() && self.policy.grants_no_file() {
            let message = format!("{} sees no file of the workspace", self.context.subject);
            self.note(Diagnostic::warning(ErrorCode::Denied, message).with_fix("list some under `capabilities.read`"));
        }
    }

    /// Holds a listing that takes this many bytes to the limit on one read.
    pub fn check_listing(&self, place: &Place, bytes: usize) -> Result<(), FileError> {
        if bytes > self.context.limits.size(Limit::Read) {
            return Err(self.over_limit(Limit::Read, &format!("listing `{}`", place.shown())));
        }
        Ok(())
    }

    /// `wanted` sees a name and whether it is a folder, before the disk is asked more.
    fn each_child(
        &self,
        folder: &OpenFolder<'_>,
        wanted: impl Fn(&str, bool) -> bool,
        mut take: impl FnMut(Child) -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        for entry in folder.dir.entries()? {
            self.context.check()?;
            let entry = entry?;
            let (kind, unicode) = (entry.kind, entry.name.to_str().is_some());
            let name = entry.name.to_string_lossy().into_owned();
            let spelt = concat(&folder.spelt, &name);
            let need = if kind.is_dir() { Need::Enter } else { Need::Read };
            let allowed = |path: &str| self.allows(folder.area, path, need).is_ok();
            let visible = || allowed(&spelt) && (folder.real == folder.spelt || allowed(&concat(&folder.real, &name)));
            if !wanted(&name, kind.is_dir()) || !(kind.is_symlink() || visible()) {
                continue;
            }
            if !unicode {
                self.note(Diagnostic::warning(
                    DiagnosticCode::Skipped,
                    format!("`{spelt}` was left out: its name is not Unicode"),
                ));
                continue;
            }
            let metadata = match kind.is_symlink().then(|| self.look(folder.area, &spelt)) {
                Some(Err(Stop::Failed(FileError::Fatal(error)))) => return Err(error.into()),
                Some(target) => target.ok().map(|(_, metadata)| metadata),
                // The entry may have changed since the policy was asked about its kind.
                None => folder
                    .dir
                    .metadata_of(&entry)
                    .ok()
                    .filter(|now| if kind.is_dir() { now.is_dir() } else { now.is_file() }),
            };
            if let Some(metadata) = metadata {
                // A link that has gone since is left out.
                let Ok(link) = kind.is_symlink().then(|| folder.dir.metadata_of(&entry)).transpose() else { continue };
                take(Child { name, metadata, link })?;
            }
        }
        Ok(())
    }
}

fn open<'a>(place: &Place, found: Found<'a>) -> io::Result<OpenFolder<'a>> {
    let dir = found.parent.open_folder(found.name())?;
    Ok(OpenFolder { area: place.area, dir, spelt: place.path.clone(), real: found.path })
}

/// Entries so far, held to the limit on one read.
struct Results<'a> {
    gate: &'a Gate,
    place: &'a Place,
    entries: Vec<FolderEntry>,
    bytes: usize,
}

impl<'a> Results<'a> {
    fn new(gate: &'a Gate, place: &'a Place) -> Self {
        Self { gate, place, entries: Vec::new(), bytes: 0 }
    }

    fn push(&mut self, path: String, child: &Child) -> Result<(), FileError> {
        let mut entry = FolderEntry::new(path, &child.metadata);
        if let Some(link) = &child.link {
            entry.linked = true;
            entry.identity = identity_of(link);
        }
        self.bytes += entry.cost();
        self.gate.check_listing(self.place, self.bytes)?;
        self.entries.push(entry);
        Ok(())
    }

    fn sorted(mut self) -> Vec<FolderEntry> {
        self.entries.sort_unstable_by(|a, b| a.path.cmp(&b.path));
        self.entries
    }
}

struct GlobSearch<'a> {
    pattern: &'a Pattern,
    /// `None` if `.gitignore` files are not honoured.
    ignores: Option<Ignores>,
    results: Results<'a>,
}

impl GlobSearch<'_> {
    /// `path` leads from the place that was asked to `folder`.
    fn folder(&mut self, folder: &OpenFolder<'_>, path: &str, depth: usize) -> Result<(), FileError> {
        let gate = self.results.gate;
        if let Some(ignores) = &mut self.ignores {
            ignores.enter(gate, &folder.dir, &folder.real)?;
        }
        let wanted = |name: &str, is_folder: bool| {
            let (path, real) = (concat(path, name), concat(&folder.real, name));
            !self.ignores.as_ref().is_some_and(|ignores| ignores.hide(&real, is_folder))
                && if is_folder { self.pattern.may_match_inside(&path) } else { self.pattern.matches(&path) }
        };
        let mut subfolders = Vec::new();
        gate.each_child(folder, wanted, |child| {
            if child.metadata.is_file() {
                return self.results.push(concat(path, &child.name), &child);
            }
            subfolders.extend(child.link.is_none().then_some(child.name));
            Ok(())
        })?;
        for name in subfolders {
            self.subfolder(folder, &name, &concat(path, &name), depth + 1)?;
        }
        self.ignores.iter_mut().for_each(|ignores| ignores.leave(&folder.real));
        Ok(())
    }

    /// A folder that cannot be searched is reported, and costs no other.
    fn subfolder(&mut self, parent: &OpenFolder<'_>, name: &str, path: &str, depth: usize) -> Result<(), FileError> {
        let Results { gate, place, .. } = self.results;
        let limits = &gate.context.limits;
        let problem = if depth > limits.size(Limit::FolderDepth) {
            limits.exceeded(Limit::FolderDepth, "its depth").message().to_owned()
        } else {
            let searched = parent.dir.open_folder(name).map_err(FileError::from).and_then(|dir| {
                let (spelt, real) = (concat(&parent.spelt, name), concat(&parent.real, name));
                self.folder(&OpenFolder { area: parent.area, dir, spelt, real }, path, depth)
            });
            match searched {
                Err(FileError::Io(cause)) => cause.to_string(),
                Err(FileError::NotFound) => return Ok(()),
                other => return other,
            }
        };
        gate.note(Diagnostic::warning(
            DiagnosticCode::Skipped,
            format!("`{}` was not searched: {problem}", concat(place.shown(), path)),
        ));
        Ok(())
    }
}
