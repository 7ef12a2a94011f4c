//! The header of a script: frontmatter in a comment, between the lines `/*---` and `---*/`.
//!
//! This is all of a script that the host looks at. Only the interpreter, in the sandbox, parses the rest.

use std::ops::Range;

const OPENING: &str = "/*---";

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Heading {
    /// The file is no command.
    Absent,
    /// A header opens on this line, and never closes.
    Unclosed(usize),
    Found(ScriptHeader),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct ScriptHeader {
    pub yaml: String,
    /// The number of the first line of `yaml`.
    pub line: usize,
    /// The whole comment.
    comment: Range<usize>,
}

impl ScriptHeader {
    /// An author writes `*\/` so that an editor does not end the comment there. YAML knows that only in double quotes.
    pub fn frontmatter(&self) -> String {
        self.yaml.replace("*\\/", "*/")
    }
}

/// Whether a file that starts with `start` may have a header. One that does not needs no further reading.
pub(crate) fn may_have_header(start: &str) -> bool {
    opening_in(start).is_some()
}

pub(crate) fn heading_of(text: &str) -> Heading {
    let Some(start) = opening_in(text) else { return Heading::Absent };
    let opening_line = 1 + text[..start].matches('\n').count();
    let inside = text[start..].split_once('\n').map_or("", |(_, inside)| inside);

    let (mut lines, mut at) = (Vec::new(), text.len() - inside.len());
    for line in inside.split_inclusive('\n') {
        if is_closing(line) {
            let comment = start..at + line.trim_end().len();
            return Heading::Found(ScriptHeader { yaml: without_stars(&lines), line: opening_line + 1, comment });
        }
        lines.push(line);
        at += line.len();
    }

    // An ordinary comment may start with the same dashes, and its file was never meant to be a command.
    let first = lines.iter().map(|line| line.trim_start_matches([' ', '\t', '*'])).find(|line| !line.trim().is_empty());
    let is_key = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_lowercase() || c == '-' || c == '_');
    match first.and_then(|line| line.split_once(':')) {
        Some((key, _)) if is_key(key) => Heading::Unclosed(opening_line),
        _ => Heading::Absent,
    }
}

/// `text`, with only the line ends of its header. The `*/` in a glob such as `**/*.md` would end the comment early.
pub(crate) fn without_header(mut text: String) -> String {
    if let Heading::Found(ScriptHeader { comment, .. }) = heading_of(&text) {
        let line_ends = "\n".repeat(text[comment.clone()].matches('\n').count());
        text.replace_range(comment, &line_ends);
    }
    text
}

/// Where the line `/*---` starts. Only a shebang and other comments, such as a licence, may come before it.
fn opening_in(text: &str) -> Option<usize> {
    let mut rest = text.trim_start();
    loop {
        let (line, after_line) = rest.split_once('\n')?;
        if line.trim_end() == OPENING {
            return Some(text.len() - rest.len());
        }
        rest = match rest.strip_prefix("/*") {
            Some(comment) => comment.split_once("*/")?.1,
            None if line.starts_with("//") || line.starts_with("#!") => after_line,
            None => return None,
        };
        rest = rest.trim_start();
    }
}

fn is_closing(line: &str) -> bool {
    let before_end = line.trim_end().strip_suffix("*/").map(str::trim_end);
    before_end.is_some_and(|dashes| dashes.trim_start_matches([' ', '\t', '*']) == "---")
}

/// Editors start each line of a comment with ` * `.
fn without_stars(lines: &[&str]) -> String {
    let starless: Option<Vec<_>> =
        lines.iter().map(|line| line.trim_start_matches([' ', '\t']).strip_prefix('*')).collect();
    match starless {
        Some(lines) => lines.iter().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect(),
        None => lines.concat(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn yaml_of(text: &str) -> Option<(String, usize)> {
        match heading_of(text) {
            Heading::Found(header) => Some((header.yaml, header.line)),
            Heading::Absent | Heading::Unclosed(_) => None,
        }
    }

    #[test]
    fn a_header_may_follow_comments_and_have_an_editors_stars() {
        for (text, line) in [
            ("/*---\na: b\n---*/", 2),
            ("\n  /*--- \na: b\n --- */ \ncode", 3),
            ("#!/usr/bin/env node\n// @ts-check\n/* A\n licence */\n/*---\na: b\n---*/\n", 6),
            ("/*---\n * a: b\n * ---*/\n", 2),
        ] {
            assert_eq!(yaml_of(text), Some(("a: b\n".to_owned(), line)), "{text}");
        }
    }

    #[test]
    fn a_banner_is_no_header_and_keys_that_never_end_are_a_fault() {
        for text in [
            "/*--- Helpers ---*/\n",
            "/*------\na: b\n---*/\n",
            "/*---\n Helpers: all of them\n*/\n",
            "code;\n/*---\na: b\n---*/\n",
            "/* never closed\n/*---\na: b\n---*/\n",
        ] {
            assert_eq!(heading_of(text), Heading::Absent, "{text}");
        }
        assert_eq!(heading_of("\n/*---\ndescription: d\n*/\ncode"), Heading::Unclosed(2));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_code_keeps_its_text_and_its_lines(
            before in prop::collection::vec("|//[a-z*/é-]{0,5}|/\\* [a-z\n]{0,5}\\*/", 0..3),
            keys in prop::collection::vec("[a-z]{1,3}: [a-z*/é-]{0,8}", 0..4),
            code in "(/\\*---|---\\*/|[a-z;é \n]){0,12}",
        ) {
            let [before, yaml] = [before, keys].map(|lines| lines.iter().map(|line| format!("{line}\n")).collect::<String>());
            let text = format!("{before}/*---\n{yaml}---*/\n{code}");
            let blank = "\n".repeat(yaml.lines().count() + 2);
            prop_assert_eq!(yaml_of(&text), Some((yaml, before.lines().count() + 2)));
            prop_assert_eq!(without_header(text), format!("{before}{blank}{code}"));
        }
    }
}
