//! Permission rules, such as `Read(src/**)`.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use globset::{GlobBuilder, GlobSet};

use crate::disk;

/// The folders that a rule's paths start from.
#[derive(Clone, Copy)]
pub(crate) struct Anchors<'a> {
    pub workspace: &'a Path,
    pub home: Option<&'a Path>,
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    text: String,
    target: Target,
}

#[derive(Clone, Debug)]
enum Target {
    Read(Paths),
    Edit(Paths),
    /// A tool of the application's, which means nothing here.
    Other,
}

impl Rule {
    /// The error says what is wrong with the rule.
    pub fn parse(text: &str, anchors: Anchors<'_>) -> Result<Self, String> {
        let text = text.trim();
        let (tool, detail) = match text.split_once('(') {
            Some((tool, rest)) => {
                let detail =
                    rest.strip_suffix(')').ok_or_else(|| format!("the rule `{text}` lacks its closing `)`"))?;
                (tool.trim_end(), Some(detail.trim()))
            }
            None => (text, None),
        };
        let paths =
            || Paths::parse(detail.unwrap_or("**"), anchors).map_err(|why| format!("in the rule `{text}`, {why}"));
        let target = match tool {
            "" => return Err(format!("the rule `{text}` names no tool")),
            "Read" => Target::Read(paths()?),
            "Edit" | "Write" => Target::Edit(paths()?),
            _ => Target::Other,
        };
        Ok(Self { text: text.to_owned(), target })
    }

    /// Whether it is about reading `path`, which is absolute.
    pub fn covers_reading(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Read(paths) if paths.contains(path))
    }

    /// Whether it is about changing `path`, which is absolute.
    pub fn covers_editing(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Edit(paths) if paths.contains(path))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Paths as gitignore writes them: a match on a folder covers all that is in it.
#[derive(Clone, Debug)]
struct Paths {
    /// The part before any wildcard, as written and with its links resolved.
    bases: [PathBuf; 2],
    /// What must follow a base; `None` if anything may.
    rest: Option<GlobSet>,
    /// A bare name such as `*.pem`, which counts outside the workspace too.
    anywhere: bool,
}

impl Paths {
    fn parse(text: &str, anchors: Anchors<'_>) -> Result<Self, String> {
        let text = text.strip_suffix('/').filter(|folder| !matches!(*folder, "" | "/" | "~")).unwrap_or(text);
        let anywhere = text.starts_with("**/") || !(text.contains('/') || text == ".");
        let (start, relative) = match (text.strip_prefix("//"), text.strip_prefix("~/")) {
            (Some(rest), _) => (Path::new("/"), rest),
            (_, Some(rest)) => (anchors.home.ok_or("`~` is unknown: there is no home folder")?, rest),
            _ => (anchors.workspace, text.trim_start_matches('/')),
        };
        let mut parts = relative.split('/').peekable();
        let mut base = start.to_owned();
        while let Some(part) = parts.next_if(|part| !anywhere && !part.contains(['*', '?', '[', '{', '\\'])) {
            base.push(part);
        }
        let rest = parts.collect::<Vec<_>>().join("/");
        let rest = match rest.as_str() {
            "" | "**" => None,
            rest => {
                let rest = if anywhere { format!("**/{}", rest.trim_start_matches("**/")) } else { rest.to_owned() };
                let glob = |text: String| {
                    let mut builder = GlobBuilder::new(&text);
                    builder.literal_separator(true).backslash_escape(true).case_insensitive(disk::IGNORES_CASE).build()
                };
                let globs = [format!("{rest}/**"), rest].map(glob).into_iter().collect::<Result<Vec<_>, _>>();
                Some(globs.and_then(GlobSet::new).map_err(|error| error.kind().to_string())?)
            }
        };
        let base = disk::normalize(&base);
        Ok(Self { bases: [disk::real_path(&base), base], rest, anywhere })
    }

    fn contains(&self, path: &Path) -> bool {
        let matches = |rest: &Path| self.rest.as_ref().is_none_or(|globs| globs.is_match(rest));
        let mut inside = self.bases.iter().filter_map(|base| disk::within(path, base)).peekable();
        if inside.peek().is_none() { self.anywhere && matches(path) } else { inside.any(matches) }
    }
}
