//! Globs over relative paths, as capabilities and guests write them.

use std::sync::OnceLock;

use globset::{Glob, GlobBuilder, GlobSet};

const WILDCARDS: [char; 5] = ['*', '?', '[', '{', '\\'];

/// A glob in which `*` stops at `/`. It is compiled when it is first used.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    text: String,
    whole: OnceLock<GlobSet>,
    ancestors: OnceLock<GlobSet>,
}

impl Pattern {
    const MAX_LENGTH: usize = 1024;

    /// A trailing `/` means all that is in the folder. The error says what is wrong.
    pub fn parse(typed: &str) -> Result<Self, String> {
        if typed.len() > Self::MAX_LENGTH {
            return Err(format!("a glob may have {} bytes at most", Self::MAX_LENGTH));
        }
        let drive = typed.as_bytes().get(1) == Some(&b':');
        if typed.starts_with('/') || typed.starts_with("~/") || drive || typed.split('/').any(|part| part == "..") {
            return Err(format!("`{typed}` leaves its folder; a glob is relative and has no `..`"));
        }
        let mut parts: Vec<_> = typed.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        if typed.ends_with('/') || typed == "." {
            parts.push("**");
        }
        if parts.is_empty() {
            return Err("a glob may not be empty".to_owned());
        }
        let text = parts.join("/");
        glob(&text).map_err(|error| format!("`{typed}` is no glob: {}", error.kind()))?;
        Ok(Self { text, whole: OnceLock::new(), ancestors: OnceLock::new() })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Whether it names one path, with no wildcard.
    pub fn is_literal(&self) -> bool {
        !self.text.contains(WILDCARDS)
    }

    /// `out` for `out/**`, and the empty path for `**`.
    pub fn whole_folder(&self) -> Option<&str> {
        let folder = if self.text == "**" { "" } else { self.text.strip_suffix("/**")? };
        (!folder.contains(WILDCARDS)).then_some(folder)
    }

    pub fn matches(&self, path: &str) -> bool {
        match self.text.as_str() {
            _ if path.is_empty() => false,
            "**" => true,
            literal if self.is_literal() => literal == path,
            text => self.whole.get_or_init(|| compile([text])).is_match(path),
        }
    }

    /// Whether something inside `folder` could match.
    pub fn may_match_inside(&self, folder: &str) -> bool {
        if folder.is_empty() || self.text.starts_with("**/") || self.text == "**" {
            return true;
        }
        self.ancestors.get_or_init(|| compile(self.ancestor_globs())).is_match(folder)
    }

    /// `a/*/c` gives `a` and `a/*`.
    fn ancestor_globs(&self) -> Vec<String> {
        let mut globs = Vec::new();
        let (mut braces, mut part_start) = (0_usize, 0);
        for (at, c) in self.text.char_indices() {
            match c {
                '{' => braces += 1,
                '}' => braces = braces.saturating_sub(1),
                '/' if braces == 0 => {
                    globs.push(self.text[..at].to_owned());
                    part_start = at + 1;
                }
                // The alternatives differ in depth, so any folder from here on may lead to a match.
                '/' => {
                    globs.push(format!("{}**", &self.text[..part_start]));
                    return globs;
                }
                _ => {}
            }
        }
        globs.extend(self.text.ends_with("/**").then(|| self.text.clone()));
        globs
    }
}

fn glob(text: &str) -> Result<Glob, globset::Error> {
    GlobBuilder::new(text).literal_separator(true).backslash_escape(true).build()
}

/// Globs that cannot be compiled match nothing, and so grant nothing.
fn compile(texts: impl IntoIterator<Item = impl AsRef<str>>) -> GlobSet {
    GlobSet::new(texts.into_iter().filter_map(|text| glob(text.as_ref()).ok())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_star_stops_at_a_slash() {
        let matches = |pattern, path| Pattern::parse(pattern).unwrap().matches(path);
        assert!(matches("src/*.rs", "src/a.rs") && !matches("src/*.rs", "src/b/a.rs"));
        assert!(matches("./src/**/*.rs", "src/a.rs") && matches("src/**/*.rs", "src/b/c/a.rs"));
        assert!(matches("docs/", "docs/a/b") && !matches("docs", "docs/a"));
    }

    #[test]
    fn only_folders_that_can_lead_to_a_match_are_entered() {
        let pattern = Pattern::parse("src/*/mod.rs").unwrap();
        assert!(pattern.may_match_inside("src") && pattern.may_match_inside("src/a"));
        assert!(!pattern.may_match_inside("docs") && !pattern.may_match_inside("src/a/b"));
    }

    #[test]
    fn a_glob_cannot_leave_its_folder() {
        for bad in ["/etc/*", "../*", "a/../../b", "~/.ssh/*", "C:/x", "", "a[", "{a"] {
            assert!(Pattern::parse(bad).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_folder_above_a_match_is_entered(
            parts in prop::collection::vec(r"a|b|\*|\*\*|\?|\{a,b/a\}|\[ab\]", 1..4),
            path in prop::collection::vec("a|b", 1..5),
        ) {
            let pattern = Pattern::parse(&parts.join("/")).unwrap();
            if pattern.matches(&path.join("/")) {
                prop_assert!((0..path.len()).all(|depth| pattern.may_match_inside(&path[..depth].join("/"))));
            }
        }
    }
}
