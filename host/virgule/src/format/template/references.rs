//! `@path` references: where they stand, and what their text may name.

use std::ops::{Range, RangeInclusive};

use super::{Placeholder, Span, covers, starts_a_word};

const MAX_PATH: usize = 4096;
const CLOSING: &[char] =
    &['.', ',', ';', ':', '!', '?', ')', ']', '}', '>', '"', '\'', '*', '_', '”', '’', '。', '、', '，', '）'];

#[derive(Debug)]
pub(crate) struct Reference {
    /// What follows the `@`, with any quotes, line range and closing punctuation.
    pub path: Range<usize>,
}

pub(super) fn scan(body: &str, spans: &[Span], placeholders: &[Placeholder]) -> Vec<Reference> {
    let in_placeholder = |at| covers(placeholders, at, |found| &found.range);
    let mut references: Vec<Reference> = Vec::new();
    for (at, _) in body.match_indices('@') {
        let free = !covers(spans, at, |span| &span.whole) && !in_placeholder(at);
        if !free || !starts_a_word(body, at) || references.last().is_some_and(|last| last.path.end > at) {
            continue;
        }
        let start = at + 1;
        let mut chars = body[start..].char_indices().take(MAX_PATH).take_while(|&(_, c)| c != '\n' && c != '`');
        let mut length = 0;
        if body[start..].starts_with(['"', '“']) {
            let closing =
                chars.by_ref().skip(1).find(|&(offset, c)| matches!(c, '"' | '”') && !in_placeholder(start + offset));
            let Some((offset, c)) = closing else { continue };
            length = offset + c.len_utf8();
        }
        let last = chars.take_while(|&(offset, c)| !c.is_whitespace() || in_placeholder(start + offset)).last();
        length = last.map_or(length, |(offset, c)| offset + c.len_utf8());
        references.extend((length > 0).then(|| Reference { path: start..start + length }));
    }
    references
}

/// What a reference's text may name, likeliest first: without its closing punctuation, then with more and more.
pub(crate) fn spellings(text: &str) -> Vec<String> {
    if let Some((path, after)) = text.strip_prefix(['"', '“']).and_then(|rest| rest.split_once(['"', '”'])) {
        let lines = after.trim_end_matches(CLOSING);
        return vec![[path, if lines.starts_with('#') { lines } else { "" }].concat()];
    }
    let shortest = text.trim_end_matches(CLOSING).len();
    let ends = (shortest..=text.len()).filter(|&end| shortest > 0 && text.is_char_boundary(end));
    ends.take(4).map(|end| text[..end].to_owned()).collect()
}

/// Takes `#L2-9`, `#L2-L9` or `#L2` off the end of a path.
pub(crate) fn split_lines(text: &str) -> (&str, Option<RangeInclusive<usize>>) {
    let split = || {
        let (path, lines) = text.rsplit_once("#L")?;
        let (first, last) = lines.split_once('-').unwrap_or((lines, lines));
        Some((path, Some(first.parse().ok()?..=last.trim_start_matches('L').parse().ok()?)))
    };
    split().unwrap_or((text, None))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_starts_a_word_and_ends_with_it() {
        let body = "@a.txt, me@b (@c) @\"d e\"#L2. @ @\"open\n@f`g`";
        let found: Vec<_> =
            scan(body, &[], &[]).into_iter().map(|reference| spellings(&body[reference.path])).collect();
        assert_eq!(found, [&["a.txt", "a.txt,"][..], &["d e#L2"], &["f"]]);
    }

    #[test]
    fn line_ranges_come_off_the_end() {
        assert_eq!(
            ["a#L2-9", "a#L2-L9", "a#L2", "a#Lx"].map(split_lines),
            [("a", Some(2..=9)), ("a", Some(2..=9)), ("a", Some(2..=2)), ("a#Lx", None)]
        );
    }
}
