//! What an overlay would change, as applications and people see it.

use std::{
    collections::HashSet,
    fmt, fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use super::{
    Held, Overlay, commit,
    version::{DiskVersion, digest_of},
};
use crate::{
    Error, ErrorCode, Limit, Result,
    base::{context::lock, text::decode},
};

/// A larger file gets no diff.
const MAX_DIFFED: u64 = 1 << 20;
/// After this long, the search for one file's shortest diff settles for a longer one.
const DIFF_TIME: Duration = Duration::from_millis(100);

/// What a [`FileChange`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileChangeKind {
    /// Nothing had its path.
    Create,
    /// It gets other contents, or another mode.
    Modify,
    /// A file that is moved is removed at one path, and created at another.
    Remove,
}

impl FileChangeKind {
    /// The stable name, as JSON output has it: `modify`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Modify => "modify",
            Self::Remove => "remove",
        }
    }
}

/// One file that a command changes, or one empty folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileChange {
    path: String,
    kind: FileChangeKind,
    diff: Option<String>,
}

impl FileChange {
    /// From the file `old` to the file `new`, of which one may be missing. Its diff uses up `room`.
    pub(crate) fn between(shown: String, old: Option<&Path>, new: Option<&Path>, room: &mut usize) -> Option<Self> {
        let kind = match (old, new) {
            (Some(_), Some(_)) => FileChangeKind::Modify,
            (Some(_), None) => FileChangeKind::Remove,
            (None, Some(_)) => FileChangeKind::Create,
            (None, None) => return None,
        };
        let diff = if *room > 0 { diff_of(&shown, old, new) } else { None };
        *room = room.saturating_sub(diff.as_ref().map_or(0, String::len));
        Some(Self { path: shown, kind, diff: diff.filter(|_| *room > 0) })
    }

    /// From the workspace, or absolute if it lies elsewhere, as a plugin's data does. A folder's ends with `/`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// What happens to it.
    pub fn kind(&self) -> FileChangeKind {
        self.kind
    }

    /// As a unified diff, with the file's own control characters. It is `None` for what is not text or is over 1 MiB,
    /// and once the diffs together have reached the `output` limit.
    pub fn diff(&self) -> Option<&str> {
        self.diff.as_deref()
    }
}

/// Changes that wait for the application's word. They are discarded when the last clone is dropped.
#[derive(Clone)]
pub struct PendingChanges {
    /// `None` once they are committed or discarded.
    waiting: Arc<Mutex<Option<Arc<Overlay>>>>,
    journals: PathBuf,
}

impl PendingChanges {
    /// `journals` is the folder for the record of a commit that is under way.
    pub(crate) fn new(overlay: Arc<Overlay>, journals: PathBuf) -> Self {
        Self { waiting: Arc::new(Mutex::new(Some(overlay))), journals }
    }

    /// Makes all of the changes, or none. They can be committed only once.
    ///
    /// It fails with [`ErrorCode::Conflict`] if a file that the command read or would change is no longer as it was.
    pub fn commit(&self) -> Result<()> {
        let Some(overlay) = lock(&self.waiting).take() else {
            return Err(Error::new(ErrorCode::InvalidArguments, "these changes were committed or discarded already"));
        };
        commit::commit(&overlay, &self.journals)
    }

    /// Forgets the changes.
    pub fn discard(&self) {
        lock(&self.waiting).take();
    }
}

impl fmt::Debug for PendingChanges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PendingChanges").finish_non_exhaustive()
    }
}

/// A path that the overlay has otherwise than the disk had it.
pub(super) struct Difference {
    pub path: PathBuf,
    pub before: DiskVersion,
    pub after: Held,
}

impl Overlay {
    /// By path, so a folder comes before what it holds.
    pub(super) fn differences(&self) -> Vec<Difference> {
        let (held, observed) = (lock(&self.held), lock(&self.observed));
        let mut differences = Vec::new();
        for (folder, names) in held.iter() {
            for (name, &after) in names {
                let path = folder.join(name);
                let before = observed.get(&path).cloned().unwrap_or(DiskVersion::Absent);
                let is_same = match (&before, after) {
                    (DiskVersion::Absent, Held::Removed) | (DiskVersion::Folder, Held::Folder(_)) => true,
                    (DiskVersion::File(..), Held::File(id)) => are_equal(&path, &self.contents_of(id)),
                    _ => false,
                };
                if !is_same {
                    differences.push(Difference { path, before, after });
                }
            }
        }
        differences.sort_by(|a, b| a.path.cmp(&b.path));
        differences
    }

    /// Call it before a commit, which takes the old contents away.
    pub fn changes(&self, workspace: &Path) -> Vec<FileChange> {
        let differences = self.differences();
        let parents: HashSet<_> = differences.iter().filter_map(|difference| difference.path.parent()).collect();
        let (mut changes, mut room) = (Vec::new(), self.limits.size(Limit::Output));
        for Difference { path, before, after } in &differences {
            let shown =
                path.strip_prefix(workspace).unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            // The files in a folder speak for it.
            let folder =
                |kind| (!parents.contains(&**path)).then(|| FileChange { path: format!("{shown}/"), kind, diff: None });
            let old = matches!(before, DiskVersion::File(..)).then_some(&**path);
            let new = if let Held::File(id) = after { Some(self.contents_of(*id)) } else { None };

            changes.extend(folder(FileChangeKind::Remove).filter(|_| matches!(before, DiskVersion::Folder)));
            changes.extend(FileChange::between(shown.clone(), old, new.as_deref(), &mut room));
            changes.extend(folder(FileChangeKind::Create).filter(|_| matches!(after, Held::Folder(_))));
        }
        changes
    }
}

fn are_equal(one: &Path, other: &Path) -> bool {
    let (Ok(a), Ok(b)) = (one.symlink_metadata(), other.symlink_metadata()) else { return false };
    let is_alike = a.is_file() && a.len() == b.len() && a.permissions() == b.permissions();
    is_alike && digest_of(one).is_some_and(|digest| Some(digest) == digest_of(other))
}

fn diff_of(shown: &str, old: Option<&Path>, new: Option<&Path>) -> Option<String> {
    let [before, after] = [old, new].map(|path| path.map_or(Some(String::new()), text_of));
    let name = |side, path: Option<&Path>| match path {
        Some(_) => format!("{side}/{}", shown.trim_start_matches('/')),
        None => "/dev/null".to_owned(),
    };
    let (before, after) = (before?, after?);
    let diff = similar::TextDiff::configure().timeout(DIFF_TIME).diff_lines(&before, &after);
    Some(diff.unified_diff().header(&name("a", old), &name("b", new)).to_string())
}

/// UTF-8 is taken as it is, so that a change of line ends shows.
fn text_of(path: &Path) -> Option<String> {
    path.symlink_metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() <= MAX_DIFFED)?;
    match String::from_utf8(fs::read(path).ok()?) {
        Ok(text) if !text.contains('\0') => Some(text),
        Ok(text) => decode(text.into_bytes()).map(|decoded| decoded.text),
        Err(other) => decode(other.into_bytes()).map(|decoded| decoded.text),
    }
}
