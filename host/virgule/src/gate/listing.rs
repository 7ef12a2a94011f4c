//! Listing and searching folders. What is not granted is left out.

use std::{io, io::Read, path::Path};

use cap_fs_ext::DirExt;
use cap_std::fs::{Dir, Metadata, OpenOptions};
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::{
    Area, Entry, FileError, Gate, Need, Place,
    place::concat,
    resolve::{Folder, Found, Stop},
};
use crate::{Diagnostic, Limit, format::Pattern, text::decode};

/// What an entry costs beside its path, towards the limit on one read.
const ENTRY_COST: usize = 32;
const MAX_GITIGNORE: u64 = 1 << 20;

/// An open folder, with the path that the guest used and the path that it really has.
struct Listed {
    area: Area,
    dir: Dir,
    spelt: String,
    real: String,
}

struct Child {
    name: String,
    metadata: Metadata,
    linked: bool,
}

impl Gate {
    /// The visible entries of one folder, by name.
    pub fn list(&self, place: &Place) -> Result<Vec<Entry>, FileError> {
        let (found, metadata) =
            self.look(place.area, &place.path).map_err(|stop| self.report(place, Need::Read, stop))?;
        if !metadata.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        let mut results = Results::new(self, place);
        self.each_child(&open(place, found)?, |_, _| true, |child| results.push(child.name, &child.metadata))?;
        Ok(results.sorted())
    }

    /// The granted files under `place` that match, by path. Links to folders are not entered.
    pub fn glob(&self, place: &Place, pattern: &Pattern, include_ignored: bool) -> Result<Vec<Entry>, FileError> {
        let (found, metadata) =
            self.look(place.area, &place.path).map_err(|stop| self.report(place, Need::Read, stop))?;
        if !metadata.is_dir() {
            return Ok(pattern
                .matches(found.name())
                .then(|| Entry::new(String::new(), &metadata))
                .into_iter()
                .collect());
        }
        let ignores = (!include_ignored).then(|| self.ignores_above(place.area, &found.path));
        let mut search = Search { pattern, ignores, results: Results::new(self, place) };
        search.folder(&open(place, found)?, "", 0)?;
        Ok(search.results.sorted())
    }

    /// `wanted` sees a name and whether it is a folder, before the disk is asked more.
    fn each_child(
        &self,
        folder: &Listed,
        wanted: impl Fn(&str, bool) -> bool,
        mut take: impl FnMut(Child) -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        for entry in folder.dir.entries()? {
            self.watch.check()?;
            let entry = entry?;
            let Ok(kind) = entry.file_type() else { continue };
            let (name, unicode) = match entry.file_name().into_string() {
                Ok(name) => (name, true),
                Err(name) => (name.to_string_lossy().into_owned(), false),
            };
            let spelt = concat(&folder.spelt, &name);
            let need = if kind.is_dir() { Need::Enter } else { Need::Read };
            let allowed = |path: &str| self.allows(folder.area, path, need).is_ok();
            let visible = || allowed(&spelt) && (folder.real == folder.spelt || allowed(&concat(&folder.real, &name)));
            if !wanted(&name, kind.is_dir()) || !(kind.is_symlink() || visible()) {
                continue;
            }
            if !unicode {
                self.note(Diagnostic::warning("skipped", format!("`{spelt}` was left out: its name is not Unicode")));
                continue;
            }
            let metadata = match kind.is_symlink().then(|| self.look(folder.area, &spelt)) {
                Some(Err(Stop::Failed(FileError::Fatal(error)))) => return Err(error.into()),
                Some(target) => target.ok().map(|(_, metadata)| metadata),
                // The entry may have changed since the policy was asked about its kind.
                None => entry.metadata().ok().filter(|now| if kind.is_dir() { now.is_dir() } else { now.is_file() }),
            };
            if let Some(metadata) = metadata {
                take(Child { name, metadata, linked: kind.is_symlink() })?;
            }
        }
        Ok(())
    }

    /// The `.gitignore` files from the root down to the parent of `path`.
    fn ignores_above(&self, area: Area, path: &str) -> Vec<Ignore> {
        let mut ignores = Vec::new();
        let Ok(root) = self.root(area).open(false) else { return ignores };
        let (mut dir, mut above) = (Folder::Root(root), String::new());
        for name in path.split('/').filter(|name| !name.is_empty()) {
            ignores.extend(Ignore::read(self, &dir, &above));
            let Ok(inner) = dir.open_dir_nofollow(name) else { break };
            (dir, above) = (Folder::Opened(inner), concat(&above, name));
        }
        // Whoever names an ignored folder means what is in it.
        ignores.retain(|ignore| !ignore.hides_folder(path));
        ignores
    }
}

fn open(place: &Place, found: Found<'_>) -> io::Result<Listed> {
    let dir = found.parent.open_dir_nofollow(found.name())?;
    Ok(Listed { area: place.area, dir, spelt: place.path.clone(), real: found.path })
}

/// Entries so far, held to the limit on one read.
struct Results<'a> {
    gate: &'a Gate,
    place: &'a Place,
    entries: Vec<Entry>,
    bytes: usize,
}

impl<'a> Results<'a> {
    fn new(gate: &'a Gate, place: &'a Place) -> Self {
        Self { gate, place, entries: Vec::new(), bytes: 0 }
    }

    fn push(&mut self, path: String, metadata: &Metadata) -> Result<(), FileError> {
        self.bytes += path.len() + ENTRY_COST;
        if self.bytes > self.gate.watch.limits.size(Limit::Read) {
            return Err(self.gate.too_large(&format!("listing `{}`", self.place.shown())));
        }
        self.entries.push(Entry::new(path, metadata));
        Ok(())
    }

    fn sorted(mut self) -> Vec<Entry> {
        self.entries.sort_unstable_by(|a, b| a.path.cmp(&b.path));
        self.entries
    }
}

struct Search<'a> {
    pattern: &'a Pattern,
    /// The `.gitignore` files in force, outermost first; `None` if they are not honoured.
    ignores: Option<Vec<Ignore>>,
    results: Results<'a>,
}

impl Search<'_> {
    /// `path` leads from the place that was asked to `folder`.
    fn folder(&mut self, folder: &Listed, path: &str, depth: usize) -> Result<(), FileError> {
        let gate = self.results.gate;
        let outer = self.ignores.as_ref().map_or(0, Vec::len);
        if let Some(ignores) = &mut self.ignores {
            ignores.extend(Ignore::read(gate, &folder.dir, &folder.real));
        }
        let wanted = |name: &str, is_folder: bool| {
            let (path, real) = (concat(path, name), concat(&folder.real, name));
            let verdict = self.ignores.iter().flatten().rev().find_map(|ignore| ignore.hides(&real, is_folder));
            verdict != Some(true)
                && if is_folder { self.pattern.may_match_inside(&path) } else { self.pattern.matches(&path) }
        };
        let mut subfolders = Vec::new();
        gate.each_child(folder, wanted, |child| {
            if child.metadata.is_file() {
                return self.results.push(concat(path, &child.name), &child.metadata);
            }
            subfolders.extend((!child.linked).then_some(child.name));
            Ok(())
        })?;
        for name in subfolders {
            self.subfolder(folder, &name, &concat(path, &name), depth + 1)?;
        }
        self.ignores.iter_mut().for_each(|ignores| ignores.truncate(outer));
        Ok(())
    }

    /// A folder that cannot be searched is reported, and costs no other.
    fn subfolder(&mut self, parent: &Listed, name: &str, path: &str, depth: usize) -> Result<(), FileError> {
        let Results { gate, place, .. } = self.results;
        let limits = &gate.watch.limits;
        let problem = if depth > limits.size(Limit::FolderDepth) {
            limits.exceeded(Limit::FolderDepth, "its depth").message().to_owned()
        } else {
            let searched = parent.dir.open_dir_nofollow(name).map_err(FileError::from).and_then(|dir| {
                let (spelt, real) = (concat(&parent.spelt, name), concat(&parent.real, name));
                self.folder(&Listed { area: parent.area, dir, spelt, real }, path, depth)
            });
            match searched {
                Err(FileError::Io(cause)) => cause.to_string(),
                Err(FileError::NotFound) => return Ok(()),
                other => return other,
            }
        };
        gate.note(Diagnostic::warning(
            "skipped",
            format!("`{}` was not searched: {problem}", concat(place.shown(), path)),
        ));
        Ok(())
    }
}

/// One `.gitignore` file. The host reads it; the guest need not be granted it.
struct Ignore {
    folder: String,
    rules: Gitignore,
}

impl Ignore {
    fn read(gate: &Gate, dir: &Dir, folder: &str) -> Option<Self> {
        let metadata = Some(dir.symlink_metadata(".gitignore").ok()?);
        let found = Found { parent: Folder::Root(dir), path: ".gitignore".to_owned(), metadata };
        let (file, _) = gate.open_found(&found, OpenOptions::new().read(true)).ok()?;
        let mut bytes = Vec::new();
        file.take(MAX_GITIGNORE).read_to_end(&mut bytes).ok()?;
        let mut builder = GitignoreBuilder::new(".");
        for line in decode(bytes)?.text.lines() {
            // Git passes over a line that is no pattern, too.
            let _ = builder.add_line(None, line);
        }
        Some(Self { folder: folder.to_owned(), rules: builder.build().ok()? })
    }

    /// Whether it hides or un-hides `path`, which starts at the root; `None` if it is silent.
    fn hides(&self, path: &str, is_folder: bool) -> Option<bool> {
        let verdict = self.rules.matched(self.relative(path), is_folder);
        (!verdict.is_none()).then(|| verdict.is_ignore())
    }

    fn hides_folder(&self, path: &str) -> bool {
        self.rules.matched_path_or_any_parents(self.relative(path), true).is_ignore()
    }

    fn relative<'a>(&self, path: &'a str) -> &'a Path {
        Path::new(path[self.folder.len()..].trim_start_matches('/'))
    }
}
