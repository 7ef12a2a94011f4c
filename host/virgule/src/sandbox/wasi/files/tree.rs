//! The file tree of a program with `command-line: true`: real paths, a `/tmp` and two devices.
//!
//! The tree only says what a path means. The gate still decides each use of a [`Place`].
//!
//! Preview 1 has no current folder. Go keeps one itself, from `PWD`, and sends full paths. The C library, which Rust uses
//! too, takes `/` for it: both `a` and `/a` reach the host as `a`. So each has a folder of its own to start from, and for the C
//! library's the tree works out which was meant.

use std::{
    collections::BTreeSet,
    path::{Component, Path, Prefix},
};

use super::Device;
use crate::gate::Place;

const TEMPORARY: &str = "/tmp";
const DEVICES: [(&str, Device); 2] = [("/dev/null", Device::Null), ("/dev/urandom", Device::Random)];

/// What a full path leads to.
pub(super) enum TreeNode<'a> {
    /// The rest of the path, inside this place.
    Inside(&'a Place, &'a str),
    Device(Device),
    /// A folder that holds nothing but the way to something else, as `/home` does.
    Passage,
    Nothing,
}

/// What a guest is about to do with a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Intent {
    Look,
    Change,
}

/// All paths are as the guest spells them: full, normal, and with `/`.
pub(crate) struct Tree {
    start: String,
    workspace: String,
    /// Of several that hold a path, the deepest counts, and then the last.
    mounts: Vec<(String, Place)>,
    /// The full paths above that also exist as relative ones, such as `/tmp` where the program starts beside a `tmp`.
    doubled: BTreeSet<String>,
    /// What a typed word looks like when it has lost its first `/`, or never had one, and the path that it stands for.
    typed: Vec<(String, String)>,
}

impl Tree {
    /// Both are real and absolute.
    pub fn new(workspace: &Path, start: &Path) -> Self {
        let workspace = spelling_of(workspace);
        let own = [Place::assets(), Place::data(), Place::temporary()].map(|place| (place.guest_path(), place));
        let mut mounts = Vec::from(own);
        mounts.extend([(TEMPORARY.to_owned(), Place::temporary()), (workspace.clone(), Place::workspace())]);

        let candidates = [TEMPORARY, "/dev", first_folder(&workspace), &workspace];
        let is_doubled = |path: &&str| start.join(&path[1..]).symlink_metadata().is_ok();
        let doubled = candidates.into_iter().filter(is_doubled).map(str::to_owned).collect();
        Self { start: spelling_of(start), workspace, mounts, doubled, typed: Vec::new() }
    }

    /// The folder that the program starts in.
    pub fn start(&self) -> &str {
        &self.start
    }

    /// Whether `path` is the tree's own, whatever this machine has there.
    pub fn has_own(&self, path: &Path) -> bool {
        let path = spelling_of(path);
        let is_own = path == "/" || path == TEMPORARY || rest_of(&path, "/dev").is_some();
        is_own && path != self.workspace
    }

    /// Whether what the program puts at `path` is gone when it ends.
    pub fn is_temporary(&self, path: &Path) -> bool {
        self.leads_to_temporary(&spelling_of(path))
    }

    /// Shows `place`, which the gate has granted, at `path`.
    pub fn mount(&mut self, path: &Path, place: Place) {
        let path = spelling_of(path);
        if rest_of(&path, &self.workspace).is_none() {
            self.mounts.push((path, place));
        }
    }

    /// Makes sure that the typed `word` leads to `path`. If it cannot, this gives a word that does.
    pub fn expect(&mut self, word: &str, path: &Path) -> Option<String> {
        let path = spelling_of(path);
        // No shell has expanded `~`, and no guest reads `C:\`.
        let replacement = (join(&self.start, word) != path).then(|| path.clone());
        let sent = replacement.as_deref().unwrap_or(word).trim_start_matches('/');
        // Some versions of the C library drop a first `./` too.
        let sent = sent.trim_start_matches("./");
        if self.guess(sent, Intent::Look) != path {
            self.typed.push((join("/", sent), path));
        }
        replacement
    }

    /// The full path that the C library meant by `sent`.
    pub(super) fn guess(&self, sent: &str, intent: Intent) -> String {
        let (full, relative) = (join("/", sent), join(&self.start, sent));
        match sent.split('/').next() {
            Some("") => return full,
            Some("." | "..") => return relative,
            _ => {}
        }
        let typed = self.typed.iter().filter_map(|(word, path)| Some((rest_of(&full, word)?, path)));
        if let Some((rest, path)) = typed.min_by_key(|(rest, _)| rest.len()) {
            return join(path, rest);
        }

        let was_full = match self.find(&full) {
            // As with `app/main.py` in the workspace `/app`. Programs use relative paths far more than full ones.
            TreeNode::Inside(place, _) if place.is_workspace() => !self.doubled.contains(&self.workspace),
            TreeNode::Inside(..) | TreeNode::Device(_) => true,
            // `realpath` looks at each folder of a full path, but `mkdir home` means a new one.
            TreeNode::Passage if self.leads_to_temporary(first_folder(&full)) => true,
            TreeNode::Passage => intent == Intent::Look && !self.doubled.contains(first_folder(&full)),
            TreeNode::Nothing => false,
        };
        if was_full { full } else { relative }
    }

    /// Whether `path` is in the program's `/tmp`, and a `tmp` beside it may have been meant.
    pub(super) fn may_be_mistaken(&self, path: &str) -> bool {
        self.doubled.contains(TEMPORARY) && self.leads_to_temporary(path)
    }

    fn leads_to_temporary(&self, path: &str) -> bool {
        rest_of(path, TEMPORARY).is_some()
            && matches!(self.find(path), TreeNode::Inside(place, _) if place.is_temporary())
    }

    pub(super) fn find<'a>(&'a self, path: &'a str) -> TreeNode<'a> {
        if let Some((_, device)) = DEVICES.iter().find(|(name, _)| *name == path) {
            return TreeNode::Device(*device);
        }
        let holders = self.mounts.iter().rev().filter_map(|(point, place)| Some((place, rest_of(path, point)?)));
        let is_passage = |path: &str| path == self.start || !self.names_in(path).is_empty();
        // The workspace may lie in this machine's `/tmp`, and the folders around it are not the program's own.
        let is_around_workspace = |place: &Place, rest: &str| {
            let first = rest.split('/').next().unwrap_or(rest);
            place.is_temporary() && !first.is_empty() && is_passage(&join(TEMPORARY, first))
        };
        match holders.min_by_key(|(_, rest)| rest.len()) {
            Some((place, rest)) if !is_around_workspace(place, rest) => TreeNode::Inside(place, rest),
            _ if is_passage(path) => TreeNode::Passage,
            _ => TreeNode::Nothing,
        }
    }

    /// What the passage at `path` holds.
    pub(super) fn names_in(&self, path: &str) -> BTreeSet<&str> {
        let points = self.mounts.iter().map(|(point, _)| point.as_str());
        let points = points.chain(DEVICES.map(|(name, _)| name)).chain([self.start.as_str()]);
        points.filter_map(|point| rest_of(point, path)?.split('/').next()).filter(|name| !name.is_empty()).collect()
    }
}

/// Follows `path` from the full path `folder`, by its spelling alone.
pub(super) fn join(folder: &str, path: &str) -> String {
    let folder = if path.starts_with('/') { "" } else { folder };
    let mut names = Vec::new();
    for name in folder.split('/').chain(path.split('/')) {
        match name {
            "" | "." => {}
            ".." => drop(names.pop()),
            name => names.push(name),
        }
    }
    format!("/{}", names.join("/"))
}

/// The rest of `path`, if it is `folder` or inside it.
fn rest_of<'a>(path: &'a str, folder: &str) -> Option<&'a str> {
    let rest = path.strip_prefix(folder.trim_end_matches('/'))?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix('/') }
}

/// `/a` for `/a/b`.
fn first_folder(path: &str) -> &str {
    path.match_indices('/').nth(1).map_or(path, |(end, _)| &path[..end])
}

/// An absolute path of this machine as a guest spells it. `C:\a` is `/C/a`.
fn spelling_of(path: &Path) -> String {
    let mut names = Vec::new();
    for component in path.components() {
        match component {
            Component::Prefix(prefix) => names.push(match prefix.kind() {
                Prefix::Disk(letter) | Prefix::VerbatimDisk(letter) => char::from(letter).to_string(),
                _ => prefix.as_os_str().to_string_lossy().replace('\\', "/"),
            }),
            Component::RootDir => {}
            other => names.push(other.as_os_str().to_string_lossy().into_owned()),
        }
    }
    join("/", &names.join("/"))
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    use proptest::prelude::*;

    use super::*;
    use crate::base::disk::normalize;

    #[test]
    fn the_c_librarys_paths_are_told_apart() {
        let tree = Tree::new("/home/me/project".as_ref(), "/home/me/project/src".as_ref());
        for (sent, meant) in [
            ("a.txt", "/home/me/project/src/a.txt"),
            ("../a.txt", "/home/me/project/a.txt"),
            ("home/me/project/a.txt", "/home/me/project/a.txt"),
            ("home/index.html", "/home/me/project/src/home/index.html"),
            ("home/me", "/home/me"),
            ("tmp/a", "/tmp/a"),
            ("./tmp/a", "/home/me/project/src/tmp/a"),
            ("dev/null", "/dev/null"),
            ("dev/build.js", "/home/me/project/src/dev/build.js"),
            ("/etc/passwd", "/etc/passwd"),
        ] {
            assert_eq!(tree.guess(sent, Intent::Look), meant);
        }
        assert_eq!(tree.guess("home", Intent::Change), "/home/me/project/src/home");
    }

    #[test]
    fn a_folder_named_as_the_workspace_is_reached_by_its_relative_path() {
        let start = tempfile::tempdir().unwrap();
        fs::create_dir(start.path().join("app")).unwrap();
        let mut tree = Tree::new("/app".as_ref(), start.path());
        assert_eq!(tree.guess("app/a", Intent::Look), spelling_of(&start.path().join("app/a")));
        assert_eq!(tree.expect("/app/a", "/app/a".as_ref()), None);
        assert_eq!(tree.guess("app/a", Intent::Look), "/app/a");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_typed_word_leads_where_it_would_in_a_shell(
            word in r"(/|\./|(\.\./){1,3})?(tmp|dev|home|me|project|a)(/(tmp|null|me|project|a)){0,3}/?",
        ) {
            let start = Path::new("/home/me/project");
            let (mut tree, path) = (Tree::new(start, start), normalize(&start.join(&word)));
            prop_assert_eq!(tree.expect(&word, &path), None);
            for sent in [word.trim_start_matches('/'), word.trim_start_matches('/').trim_start_matches("./")] {
                prop_assert_eq!(tree.guess(sent, Intent::Look), spelling_of(&path));
            }
        }
    }
}
