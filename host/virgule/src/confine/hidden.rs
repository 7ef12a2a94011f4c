//! Finding what must stay hidden in one folder. This is most of what a confined span costs in a large workspace.

use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

use super::ProcessBounds;
use crate::{
    Limit, Result,
    base::{
        context::{CallContext, lock},
        disk::entries_of,
    },
    format::Rule,
    gate::has_protected_name,
    process::Right,
};

/// What lies deeper is hidden.
pub(super) const MAX_DEPTH: usize = 64;
/// With fewer folders waiting, another thread costs more than it saves.
const FOLDERS_WORTH_THREADS: usize = 16;
const MAX_THREADS: usize = 8;

/// Whose files a folder holds, which decides what is hidden in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TreeKind {
    /// The workspace: its secrets are hidden, and git's folders are not.
    Project,
    /// A plugin's folder, or one that a person typed: its `.git` is a secret too.
    Named,
    /// A plugin's data, a toolchain or a part of the system: no name is a secret there, and only a rule with a path counts.
    Plain,
}

pub(super) struct SearchedTree<'a> {
    bounds: &'a ProcessBounds<'a>,
    root: &'a Path,
    kind: TreeKind,
    is_written: bool,
    denials: Vec<&'a Rule>,
    /// The folders inside it that are not its to give.
    fences: Vec<&'a Path>,
    context: &'a CallContext,
    /// By this search and the others of one confinement.
    entries_seen: &'a AtomicUsize,
}

struct WaitingFolder {
    path: PathBuf,
    depth: usize,
    /// Whether protected names are looked for in it.
    checks_names: bool,
}

impl<'a> SearchedTree<'a> {
    pub fn new(
        bounds: &'a ProcessBounds<'a>,
        root: &'a Path,
        kind: TreeKind,
        right: Right,
        context: &'a CallContext,
        entries_seen: &'a AtomicUsize,
    ) -> Self {
        let (paths, is_written) = (bounds.protected_paths, right == Right::Write);
        // A project may lie in `/usr/share`, and has secrets that the system has not.
        let project = (kind == TreeKind::Plain).then_some(&bounds.repository.top);
        let fences = paths.state.iter().chain(&paths.home).chain(project).map(PathBuf::as_path);
        let fences = fences.filter(|fence| fence.starts_with(root) && *fence != root).collect();

        // A bare `Read` denies every file, and would keep bash itself from starting.
        let has_a_path = |rule: &Rule| !rule.is_unanchored() && (is_written || !rule.covers_reading(Path::new("/")));
        let applies = |rule: &&Rule| {
            (rule.is_about_reading() || (is_written && rule.is_about_editing()))
                && (kind != TreeKind::Plain || has_a_path(rule))
        };
        let denials = bounds.denials.iter().filter(applies).collect();
        Self { bounds, root, kind, is_written, denials, fences, context, entries_seen }
    }

    /// The files and folders to hide, of which none is inside another. One may be the root itself.
    pub fn find_hidden(&self) -> Result<Vec<PathBuf>> {
        if self.is_denied(self.root) || self.bounds.protected_paths.home.as_deref() == Some(self.root) {
            return Ok(vec![self.root.to_owned()]);
        }
        let checks_names = self.kind != TreeKind::Plain;
        let mut waiting = VecDeque::new();
        if (checks_names || self.needs_search(self.root)) && self.root.is_dir() {
            waiting.push_back(WaitingFolder { path: self.root.to_owned(), depth: 0, checks_names });
        }

        let mut hidden = Vec::new();
        while waiting.len() < FOLDERS_WORTH_THREADS {
            let Some(folder) = waiting.pop_front() else { return Ok(hidden) };
            waiting.extend(self.look_into(folder, &mut hidden)?);
        }
        hidden.extend(self.share_out(waiting)?);
        Ok(hidden)
    }

    /// Each thread goes on until no folder waits. The one that finds more folders is still there to take them.
    fn share_out(&self, waiting: VecDeque<WaitingFolder>) -> Result<Vec<PathBuf>> {
        let waiting = Mutex::new(waiting);
        let work = || -> Result<Vec<PathBuf>> {
            let (mut hidden, next) = (Vec::new(), || lock(&waiting).pop_front());
            while let Some(folder) = next() {
                let inner = self.look_into(folder, &mut hidden)?;
                lock(&waiting).extend(inner);
            }
            Ok(hidden)
        };

        let count = thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        thread::scope(|scope| {
            // A thread that cannot be started only makes it slower.
            let start = |_| thread::Builder::new().name("virgule-search".to_owned()).spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..count).filter_map(start).collect();
            let mut hidden = work()?;
            for helper in helpers {
                hidden.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok(hidden)
        })
    }

    /// Adds to `hidden`, and gives the subfolders that need a look in their turn.
    fn look_into(&self, folder: WaitingFolder, hidden: &mut Vec<PathBuf>) -> Result<Vec<WaitingFolder>> {
        self.context.check()?;
        // A file in a folder that cannot be listed can still be opened by its name.
        let Some(entries) = entries_of(&folder.path).filter(|_| folder.depth < MAX_DEPTH) else {
            hidden.push(folder.path);
            return Ok(Vec::new());
        };
        let seen = self.entries_seen.fetch_add(entries.len(), Ordering::Relaxed) + entries.len();
        if seen > self.context.limits.size(Limit::SearchedFiles) {
            return Err(self
                .context
                .exceeded(Limit::SearchedFiles, "the number of files to search for the confinement"));
        }
        // Cargo marks its `target` with the first. The second may also lie in a project's own folder, after `venv .`.
        let has = |mark: &str| entries.iter().any(|(name, _)| name == mark);
        let (is_a_cache, is_pythons) = (folder.depth > 0 && has("CACHEDIR.TAG"), has("pyvenv.cfg"));

        let mut inner = Vec::new();
        for (name, kind) in &entries {
            let is_gits = self.kind == TreeKind::Project && name == ".git";
            let is_secret =
                folder.checks_names && !is_gits && !kind.is_symlink() && has_protected_name(name, kind.is_dir());
            // Most entries are files that are told by their name alone.
            if !is_secret && !kind.is_dir() && !self.is_written && self.denials.is_empty() {
                continue;
            }
            let path = folder.path.join(name);
            let is_sealed = self.is_written && self.bounds.is_sealed(&path);
            if is_secret || is_sealed || self.fences.contains(&&*path) || self.is_denied(&path) {
                hidden.push(path);
                continue;
            }

            // These have most of a project's files and none of its secrets. A package's `cacert.pem` must stay readable.
            let is_a_tools =
                is_gits || is_a_cache || name == "node_modules" || (is_pythons && (name == "lib" || name == "lib64"));
            let checks_names = folder.checks_names && !is_a_tools;
            if kind.is_dir() && (checks_names || self.needs_search(&path)) {
                inner.push(WaitingFolder { path, depth: folder.depth + 1, checks_names });
            }
        }
        Ok(inner)
    }

    fn is_denied(&self, path: &Path) -> bool {
        self.denials.iter().any(|rule| rule.covers_reading(path) || rule.covers_editing(path))
    }

    /// Whether `folder` may hold something to hide other than a protected name.
    fn needs_search(&self, folder: &Path) -> bool {
        // Git's objects have no names that a wildcard could be about.
        let has_names = !folder.ends_with(".git/objects");
        let may_match_inside = |(start, has_wildcard): (&Path, bool)| {
            // `Read(//**/a)` is not worth a search of `/usr`.
            let is_worth_it = has_names && (self.kind != TreeKind::Plain || start.starts_with(self.root));
            start.starts_with(folder) || (has_wildcard && is_worth_it && folder.starts_with(start))
        };
        let may_deny = |rule: &&Rule| {
            (rule.is_unanchored() && has_names) || rule.denied_starts().into_iter().any(may_match_inside)
        };
        self.is_written
            || self.fences.iter().any(|fence| fence.starts_with(folder))
            || self.denials.iter().any(may_deny)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::{fs, sync::Arc};

    use proptest::prelude::*;

    use super::*;
    use crate::{
        base::disk::Real,
        confine::{GitUse, search::SecretSearch},
        discover::Repository,
        format::Anchors,
        gate::ProtectedPaths,
    };

    proptest! {
        #![proptest_config(ProptestConfig { cases: 100, ..crate::seeded() })]

        #[test]
        fn a_file_is_allowed_just_where_the_gates_policy_has_it(
            files in prop::collection::btree_set(r"(([a-t]|\.ssh|private)/){0,3}(x|\.env|\.env\.example|k\.pem|n\.log)", 0..60),
            rule in r"Read\((private/\*\*|\*\.log|/a/\*/x|\./b|nothing)\)",
        ) {
            let folder = tempfile::tempdir().unwrap();
            let root = folder.path().real().unwrap();
            for path in files.iter().map(|file| root.join(file)) {
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, "").unwrap();
            }
            let rule = Rule::parse(&rule, Anchors { workspace: &root, home: None, variables: &[] }).unwrap();
            let (protected_paths, repository) = (&ProtectedPaths::of_workspace(&root), &Repository::of_one_folder(&root));
            let (own, data, typed, only_opened, capabilities) = <_>::default();
            let bounds = ProcessBounds {
                protected_paths, repository, denials: vec![rule.clone()], own, data, typed, only_opened, capabilities, may_write: false, git: GitUse::Never,
            };
            let context = CallContext::new("", Arc::default(), <_>::default(), <_>::default());
            let mut search = SecretSearch::new(&bounds, &context);
            search.allow(&root, TreeKind::Project, Right::Read).unwrap();

            for path in files.iter().map(|file| root.join(file)) {
                let is_allowed = search.paths.iter().any(|(allowed, right)| *right == Right::Read && path.starts_with(allowed));
                let is_open = !protected_paths.is_protected(&path, &root, false) && !rule.covers_reading(&path);
                prop_assert_eq!(is_allowed, is_open, "{:?}", path);
            }
        }
    }
}
