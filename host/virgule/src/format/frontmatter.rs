//! Splitting a command file into frontmatter entries and a body.
//!
//! Many public headers are not valid YAML. An entry that YAML rejects is kept as raw
//! text, and costs no other entry.

use serde_json::{Map, Value};

use super::yaml;
use crate::base::values::normal_key;

/// How much of the earlier entries is parsed again to give a later one its anchors.
const MAX_ANCHOR_TEXT: usize = 2048;

/// Text between two `---` lines that has one of these is a header, wherever it stands.
const SURE_KEYS: [&str; 5] = ["allowed-tools", "argument-hint", "description", "disable-model-invocation", "name"];
const BLOCK_COMMENTS: [(&str, &str); 3] = [("<!--", "-->"), ("{/*", "*/}"), ("/*", "*/")];

/// A command file, cut at its `---` lines.
pub(crate) struct Parts<'a> {
    /// The text between the lines, and the number of its first line.
    pub header: Option<(&'a str, usize)>,
    pub body: &'a str,
    /// The number of the body's first line.
    pub body_line: usize,
    /// The line of a `---` that starts a header and is never closed.
    pub unclosed: Option<usize>,
    /// Comments stand before the header, and are left out.
    pub follows_comments: bool,
}

/// One top-level key with its value.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Lower case, with `-` for `_`.
    pub key: String,
    pub typed_key: String,
    pub value: Value,
    /// The text after the colon, if the entry is one line of a file.
    pub typed: Option<String>,
    pub line: Option<usize>,
    /// Why YAML rejects it, in which case `value` is its raw text.
    pub rejected: Option<String>,
}

impl Entry {
    fn new(key: &str, value: Value) -> Self {
        Self { key: normal_key(key), typed_key: key.to_owned(), value, typed: None, line: None, rejected: None }
    }

    /// The entries of a JSON object, as a module or a manifest gives them.
    pub fn all_of(map: Map<String, Value>) -> Vec<Self> {
        map.into_iter().map(|(key, value)| Self::new(&key, value)).collect()
    }
}

pub(crate) fn split(text: &str) -> Parts<'_> {
    let plain = split_from(text, text.trim_start());
    if plain.header.is_some() || plain.unclosed.is_some() {
        return plain;
    }
    // A generator or a licence tool may have put a notice first. But `---` is also a rule in Markdown, under a heading.
    let later = split_from(text, after_comments(text));
    let is_a_header = |(header, line)| chunks(header, line).iter().any(|chunk| SURE_KEYS.contains(&chunk.key));
    if later.header.is_some_and(is_a_header) { Parts { follows_comments: true, ..later } } else { plain }
}

fn after_comments(text: &str) -> &str {
    let mut rest = text.trim_start();
    loop {
        let closed = BLOCK_COMMENTS.iter().find_map(|(open, close)| rest.strip_prefix(open)?.split_once(close));
        let is_line_comment = ["#", "//", "[//]:"].iter().any(|start| rest.starts_with(start));
        match closed.or_else(|| is_line_comment.then(|| rest.split_once('\n')).flatten()) {
            Some((_, after)) => rest = after.trim_start(),
            None => return rest,
        }
    }
}

/// `start` is the end of `text` that the header would begin.
fn split_from<'a>(text: &'a str, start: &'a str) -> Parts<'a> {
    let line_of = |rest: &str| 1 + text[..text.len() - rest.len()].bytes().filter(|&byte| byte == b'\n').count();
    let mut parts = Parts { header: None, body: text, body_line: 1, unclosed: None, follows_comments: false };
    let Some((_, inside)) = start.split_once('\n').filter(|(first, _)| first.trim_end() == "---") else {
        return parts;
    };
    let mut length = 0;
    for line in inside.split_inclusive('\n') {
        if line.trim_end() == "---" {
            let body = inside[length + line.len()..].trim_start();
            let header = Some((&inside[..length], line_of(inside)));
            return Parts { header, body, body_line: line_of(body), ..parts };
        }
        length += line.len();
    }
    parts.unclosed = Some(line_of(start));
    parts
}

/// The entries of `header`, whose first line is `first_line` of its file.
pub(crate) fn entries(header: &str, first_line: usize) -> Vec<Entry> {
    let chunks = chunks(header, first_line);
    let preamble = &header[..header.len() - chunks.iter().map(|chunk| chunk.text.len()).sum::<usize>()];
    let plain = || chunks.iter().map(|chunk| Some(chunk.entry(chunk.plain()?))).collect();
    if let Some(entries) = preamble.trim().is_empty().then(plain).flatten() {
        return entries;
    }
    if let Ok(Value::Object(map)) = yaml::parse(header) {
        let by_key: std::collections::HashMap<_, _> = chunks.iter().map(|chunk| (chunk.key, chunk)).collect();
        let entry = |(key, value): (String, Value)| match by_key.get(key.as_str()) {
            Some(chunk) => chunk.entry(value),
            None => Entry::new(&key, value),
        };
        return map.into_iter().map(entry).collect();
    }
    let mut anchors = String::new();
    chunks.iter().map(|chunk| chunk.parse_alone(&mut anchors)).collect()
}

/// The lines of one top-level key.
struct Chunk<'a> {
    key: &'a str,
    /// Every line, from the key on.
    text: &'a str,
    /// Where the text after the colon starts.
    value_at: usize,
    line: usize,
}

fn chunks(header: &str, first_line: usize) -> Vec<Chunk<'_>> {
    let indent_of = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let indent = header.lines().find(|line| key_of(line.trim_start()).is_some()).map_or(0, indent_of);
    let mut chunks: Vec<Chunk<'_>> = Vec::new();
    let (mut start, mut end) = (0, 0);
    for (index, line) in header.split_inclusive('\n').enumerate() {
        let margin = indent_of(line);
        if let Some((key, value_at)) = key_of(&line[margin..]).filter(|_| margin <= indent) {
            start = end;
            chunks.push(Chunk { key, text: line, value_at: margin + value_at, line: first_line + index });
        }
        end += line.len();
        if let Some(chunk) = chunks.last_mut() {
            chunk.text = &header[start..end];
        }
    }
    chunks
}

/// The key that `line` starts with, and where its value starts.
fn key_of(line: &str) -> Option<(&str, usize)> {
    let (before, after) = line.split_once(':')?;
    let key = before.trim_end().trim_matches(['"', '\'']);
    let is_key = key.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && key.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | ' '))
        && !after.starts_with("//");
    is_key.then_some((key, before.len() + 1))
}

impl Chunk<'_> {
    fn raw(&self) -> &str {
        self.text[self.value_at..].trim()
    }

    /// The value, if the key's own line holds all of it.
    fn one_line(&self) -> Option<&str> {
        let mut lines = self.text[self.value_at..].lines().map(str::trim);
        let first = lines.next().unwrap_or_default();
        let block = first.starts_with(['|', '>']) && first.len() <= 3;
        (!block && lines.all(|line| line.is_empty() || line.starts_with('#'))).then_some(first)
    }

    /// The value, if it can be known without the parser.
    fn plain(&self) -> Option<Value> {
        let value = self.text.strip_prefix(self.key)?.strip_prefix(": ")?;
        yaml::one_line(value.trim_end_matches('\n').trim_matches(' '))
    }

    fn entry(&self, value: Value) -> Entry {
        Entry { typed: self.one_line().map(str::to_owned), line: Some(self.line), ..Entry::new(self.key, value) }
    }

    fn parse_alone(&self, anchors: &mut String) -> Entry {
        if let Some(value) = self.plain() {
            return self.entry(value);
        }
        let context = if self.text.contains('*') { anchors.as_str() } else { "" };
        let value_of = |text: &str| match yaml::parse(&format!("{context}{text}"))? {
            Value::Object(mut map) => map.remove(self.key).ok_or_else(|| "it is no `key: value` line".to_owned()),
            _ => Err("a space must follow the colon".to_owned()),
        };
        match value_of(self.text) {
            Ok(value) => {
                if self.text.contains('&') && anchors.len() + self.text.len() <= MAX_ANCHOR_TEXT {
                    anchors.push_str(self.text);
                }
                self.entry(value)
            }
            Err(complaint) => {
                // Tabs for indentation, and a missing or odd space after the colon, leave the meaning clear.
                let (key, value) = self.text.split_at(self.value_at);
                let value = value.trim_start_matches(['\u{a0}', '\t']).replace('\t', "  ").replace("\n\u{a0}", "\n ");
                let value = value_of(&format!("{key} {value}")).unwrap_or_else(|_| self.raw_value());
                Entry { rejected: Some(complaint), ..self.entry(value) }
            }
        }
    }

    /// The raw text; or, for a block list, the raw text of each item.
    fn raw_value(&self) -> Value {
        let lines = || self.raw().lines().map(str::trim).filter(|line| !line.is_empty());
        let items: Option<Vec<&str>> = lines().map(|line| line.strip_prefix("- ")).collect();
        match (self.one_line(), items) {
            (Some(line), _) => line.into(),
            (None, Some(items)) => items.into_iter().map(|item| item.trim().trim_matches('"')).collect(),
            (None, None) => lines().collect::<Vec<_>>().join(" ").into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn values(header: &str) -> Value {
        entries(header, 2).into_iter().map(|entry| (entry.key, entry.value)).collect()
    }

    #[test]
    fn the_header_is_cut_at_its_lines() {
        let parts = split("\n--- \na: b\n---\n\n  Body\n---\n");
        assert_eq!((parts.header, parts.body, parts.body_line), (Some(("a: b\n", 3)), "Body\n---\n", 6));
        let parts = split("---\na: b\nBody");
        assert_eq!((parts.header, parts.body, parts.unclosed), (None, "---\na: b\nBody", Some(1)));
    }

    #[test]
    fn a_header_may_follow_comments_and_a_rule_under_a_heading_is_none() {
        for notice in ["<!-- a\n---\nb -->\n\n<!-- c -->\n", "# Copyright\n# Licence\n", "[//]: # (generated)\n"] {
            let text = format!("{notice}---\ndescription: D\n---\nBody");
            let parts = split(&text);
            assert_eq!((parts.header, parts.body), (Some(("description: D\n", notice.lines().count() + 2)), "Body"));
        }
        for text in
            ["# Title\n---\nNote: this\n---\nBody", "Prose\n---\nname: x\n---\n", "<!-- open\n---\nname: x\n---\n"]
        {
            assert_eq!((split(text).header, split(text).body), (None, text));
        }
    }

    #[test]
    fn a_rejected_entry_costs_no_other() {
        let header = "a: >-\n  One\n  two\nHint_X: [a] [b]\nb: &t [x]\nc: Mail: send\nd: *t\ne:\n\t- y\nf:z\n";
        let expected = json!({
            "a": "One two", "hint-x": "[a] [b]", "b": ["x"], "c": "Mail: send", "d": ["x"], "e": ["y"], "f": "z",
        });
        assert_eq!(values(header), expected);
        let rejected: Vec<_> = entries(header, 2).iter().filter(|e| e.rejected.is_some()).map(|e| e.line).collect();
        assert_eq!(rejected, [5, 7, 9, 11].map(Some));
    }

    #[test]
    fn valid_yaml_is_read_whatever_its_layout() {
        assert_eq!(values("a: \"x\nb: y\"\n"), json!({"a": "x b: y"}));
        assert_eq!(values("  a: x\n  b: [\n  y]\n"), json!({"a": "x", "b": ["y"]}));
        assert_eq!(values("{\"a\": 1}\n"), json!({"a": 1}));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, ..crate::seeded() })]

        #[test]
        fn the_shortcut_agrees_with_yaml(value in r#"([a"'<(]|\[["'a]?)([ -~é\t]|[a, "']|true){0,6}["']?\]?"#) {
            let header = format!("key: {value}\n");
            if let Some(plain) = chunks(&header, 1)[0].plain() {
                prop_assert_eq!(yaml::parse(&header), Ok(json!({"key": plain})));
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn ordinary_words_take_the_shortcut(words in "[A-Z][a-z]{5,8}( [a-z]{1,8}){0,4}") {
            let header = format!("key: {words}\n");
            prop_assert_eq!(json!(chunks(&header, 1)[0].plain()), json!(words));
        }

        #[test]
        fn junk_in_one_entry_keeps_its_neighbours(junk in "[ -~é\t]{0,30}") {
            let found = values(&format!("first: A\njunk: {junk}\nlast: Z\n"));
            prop_assert_eq!((&found["first"], &found["last"]), (&json!("A"), &json!("Z")));
        }

        #[test]
        fn any_text_splits_into_parts_of_itself(text in "(---\n|[a: \n\t\\[\\]{}&*!|>'\"#é-]){0,40}") {
            let parts = split(&text);
            prop_assert!(text.ends_with(parts.body));
            let fenced = format!("---\na: 1\n---\n{text}");
            prop_assert_eq!(split(&fenced).body, text.trim_start());
            if let Some((header, line)) = parts.header {
                prop_assert!(entries(header, line).iter().filter_map(|e| e.line).all(|at| at < parts.body_line));
            }
        }
    }
}
