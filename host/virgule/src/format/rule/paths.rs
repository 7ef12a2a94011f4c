//! The paths of a `Read` or `Edit` rule.

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
};

use globset::{GlobBuilder, GlobSet};

use super::Anchors;
use crate::base::{disk, text::composed};

const WILDCARDS: [char; 5] = ['*', '?', '[', '{', '\\'];

/// Paths as gitignore writes them: a match on a folder covers all that is in it.
#[derive(Clone, Debug)]
pub(super) struct Paths {
    /// The part before any wildcard.
    bases: Vec<PathBuf>,
    /// The bases that only a denial has. Some are where links in the workspace lead, which anyone may have made.
    denied_bases: Vec<PathBuf>,
    /// For `secrets/**` and `./a.txt`, which as denials hold at any depth: `**/secrets` and `**/a.txt`.
    at_any_depth: Option<Box<Self>>,
    /// What must follow a base; `None` if anything may.
    rest: Option<GlobSet>,
    /// A bare name such as `*.pem`, which a denial applies outside the workspace too.
    pub anywhere: bool,
    /// The last name, if nothing has a wildcard.
    literal: Option<String>,
}

impl Paths {
    pub fn parse(text: &str, anchors: Anchors<'_>) -> Result<Self, String> {
        let text = text.strip_suffix('/').filter(|folder| !matches!(*folder, "" | "/" | "~")).unwrap_or(text);
        let anywhere = text.starts_with("**/") || !(text.contains('/') || text == ".");
        let (start, relative) = match (text.strip_prefix("//"), text.strip_prefix("~/")) {
            (Some(rest), _) => (Path::new("/"), rest),
            (_, Some(rest)) => (anchors.home.ok_or("`~` is unknown: there is no home folder")?, rest),
            _ => (anchors.workspace, text.trim_start_matches('/')),
        };
        let mut parts = relative.split('/').peekable();
        let mut base = start.to_owned();
        while let Some(part) = parts.next_if(|part| !anywhere && !part.contains(WILDCARDS)) {
            base.push(part);
        }
        let rest = parts.collect::<Vec<_>>().join("/");
        let rest = match rest.as_str() {
            "" | "**" => None,
            rest => {
                let rest = if anywhere { format!("**/{}", rest.trim_start_matches("**/")) } else { rest.to_owned() };
                let glob = |text: String| {
                    let text = composed(&text);
                    let mut builder = GlobBuilder::new(&text);
                    builder.literal_separator(true).backslash_escape(true).case_insensitive(disk::IGNORES_CASE).build()
                };
                let globs = [format!("{rest}/**"), rest].map(glob).into_iter().collect::<Result<Vec<_>, _>>();
                Some(globs.and_then(GlobSet::new).map_err(|error| error.kind().to_string())?)
            }
        };
        let base = disk::normalize(&base);
        // `/a` is in the workspace, but whoever writes out the workspace's or their home's path means that path.
        let as_absolute =
            base.strip_prefix(start).ok().filter(|_| text.starts_with('/')).map(|rest| Path::new("/").join(rest));
        let is_meant = |path: &PathBuf| {
            let real = disk::real_path(path);
            real.starts_with(anchors.workspace) || anchors.home.is_some_and(|home| real.starts_with(home))
        };
        let (mut bases, mut linked) = (Vec::new(), Vec::new());
        for base in as_absolute.filter(is_meant).into_iter().chain([base]) {
            let real = composed_path(&disk::real_path(&base)).into_owned();
            if base.starts_with(anchors.workspace) { &mut linked } else { &mut bases }.push(real);
            bases.push(composed_path(&base).into_owned());
        }
        let literal = text.rsplit('/').next().filter(|_| !text.contains(WILDCARDS)).map(str::to_owned);
        let name = text.strip_prefix("./").unwrap_or(text);
        let name = name.strip_suffix("/**").unwrap_or(name);
        let is_one_name = !anywhere && !name.contains('/') && !matches!(name, "" | "." | ".." | "~" | "*" | "**");
        let at_any_depth =
            is_one_name.then(|| Self::parse(&format!("./**/{name}"), anchors).map(Box::new)).transpose()?;
        Ok(Self { bases, denied_bases: linked, at_any_depth, rest, anywhere, literal })
    }

    /// Makes a denial also hold where `other` does, which is the same text from another folder.
    pub fn widen(&mut self, other: Self) {
        self.denied_bases.extend(other.bases.into_iter().chain(other.denied_bases));
        if let (Some(deep), Some(more)) = (&mut self.at_any_depth, other.at_any_depth) {
            deep.widen(*more);
        }
    }

    pub fn denied_starts(&self) -> Vec<(&Path, bool)> {
        let own = self.bases.iter().chain(&self.denied_bases).map(|base| (base.as_path(), self.rest.is_some()));
        own.chain(self.at_any_depth.iter().flat_map(|deep| deep.denied_starts())).collect()
    }

    /// Whether it spells out the name of `path`, and not a wildcard or a folder above it.
    pub fn names(&self, path: &Path) -> bool {
        self.permits(path) && path.file_name().is_some_and(|name| name.to_str() == self.literal.as_deref())
    }

    /// The narrow reading, for a rule that allows.
    pub fn permits(&self, path: &Path) -> bool {
        let path = &*composed_path(path);
        self.bases.iter().filter_map(|base| disk::within(path, base)).any(|rest| self.matches(rest))
    }

    fn matches(&self, rest: &Path) -> bool {
        self.rest.as_ref().is_none_or(|globs| globs.is_match(rest))
    }

    /// The wide reading, for a rule that denies.
    pub fn contains(&self, path: &Path) -> bool {
        let path = &*composed_path(path);
        let matches = |rest| self.matches(rest);
        if self.at_any_depth.as_ref().is_some_and(|deep| deep.contains(path)) {
            return true;
        }
        let mut inside =
            self.bases.iter().chain(&self.denied_bases).filter_map(|base| disk::within(path, base)).peekable();
        if inside.peek().is_none() { self.anywhere && matches(path) } else { inside.any(matches) }
    }
}

fn composed_path(path: &Path) -> Cow<'_, Path> {
    match path.to_str().map(composed) {
        Some(Cow::Owned(text)) => PathBuf::from(text).into(),
        _ => path.into(),
    }
}
