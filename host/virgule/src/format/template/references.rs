//! Where the `@path` references of a text stand.

use std::ops::Range;

use super::{BodyLayout, Placeholder, covers, readings::closer_of, starts_a_word};

const MAX_PATH: usize = 4096;
/// How many more words a path with spaces and no quotes may have.
const MAX_MORE_WORDS: usize = 4;
/// A reference may start inside another's word, as in `@a,@b`. Each costs a reading of that word.
const MAX_OVERLAPPING: usize = 1000;

#[derive(Debug)]
pub(crate) struct Reference {
    /// What follows the `@` up to the end of its word, with any quotes, line range and punctuation.
    pub path: Range<usize>,
    /// The words after that, which belong to it if the path has spaces.
    pub more: Range<usize>,
}

pub(super) fn scan(body: &str, layout: &BodyLayout, placeholders: &[Placeholder]) -> Vec<Reference> {
    let in_placeholder = |at| covers(placeholders, at, |found| &found.range);
    let mut references: Vec<Reference> = Vec::new();
    let mut overlapping = 0;
    for (at, sign) in body.match_indices(['@', '＠']) {
        // Code is full of `"@scope/name"`, so there it must start a word.
        let may_start = starts_a_word(body, at) || (layout.in_prose(at) && follows_a_break(&body[..at]));
        if !may_start || layout.in_span(at) || in_placeholder(at) {
            continue;
        }
        if let Some(earlier) = references.last_mut().filter(|earlier| earlier.path.end > at) {
            overlapping += 1;
            let is_quoted = body[earlier.path.clone()].starts_with(|c| closer_of(c).is_some());
            if overlapping > MAX_OVERLAPPING || (is_quoted && starts_a_word(body, at)) {
                continue;
            }
            // In `@a,@$1` the caller has no hand in the first.
            if body[at..earlier.path.end].contains('$') {
                (earlier.path.end, earlier.more) = (at, at..at);
            }
        }

        let start = at + sign.len();
        let end = start + length_of_word(&body[start..], |offset| in_placeholder(start + offset));
        if end > start {
            references.push(Reference { path: start..end, more: end..end + length_of_more(&body[end..]) });
        }
    }
    references
}

/// The references in what a caller typed.
pub(crate) fn in_arguments(typed: &str) -> Vec<Reference> {
    scan(typed, &BodyLayout::default(), &[])
}

/// Whether `before` ends with punctuation, or in a script that has no spaces. An e-mail address and a path do not.
fn follows_a_break(before: &str) -> bool {
    let is_emphasis = before.ends_with(['_', '-', '.', '+']);
    let last = before.chars().rev().take(8).find(|c| !matches!(c, '_' | '-' | '.' | '+'));
    match last {
        _ if before.ends_with("...") => true,
        Some('/' | '\\' | '`' | '@' | '$') => false,
        Some(c) if c.is_alphanumeric() => is_unspaced(c) && !is_emphasis,
        _ => true,
    }
}

/// Thai, and the scripts of China, Japan and Korea.
pub(super) fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{2e80}'..='\u{d7ff}' | '\u{f900}'..='\u{faff}' | '\u{ff66}'..='\u{ff9f}' | '\u{20000}'..='\u{3ffff}')
}

/// It is 0 if a quote is never closed.
fn length_of_word(text: &str, in_placeholder: impl Fn(usize) -> bool) -> usize {
    let mut chars = text.char_indices().take(MAX_PATH).take_while(|&(_, c)| c != '\n' && c != '`');
    let mut length = 0;
    if let Some(closers) = text.chars().next().and_then(closer_of) {
        let closing = chars.by_ref().skip(1).find(|&(offset, c)| closers.contains(&c) && !in_placeholder(offset));
        let Some((offset, c)) = closing else { return 0 };
        length = offset + c.len_utf8();
    }
    let last = chars.take_while(|&(offset, c)| !c.is_whitespace() || in_placeholder(offset)).last();
    last.map_or(length, |(offset, c)| offset + c.len_utf8())
}

/// The next few words of the line, as far as they are plain text.
pub(crate) fn length_of_more(text: &str) -> usize {
    let (mut spaces, mut length) = (0, 0);
    for (offset, c) in text.char_indices().take(255) {
        spaces += usize::from(c == ' ');
        if spaces > MAX_MORE_WORDS || matches!(c, '\n' | '`' | '$' | '@') {
            break;
        }
        length = offset + c.len_utf8();
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(body: &str) -> Vec<&str> {
        scan(body, &BodyLayout::scan(body), &[]).into_iter().map(|reference| &body[reference.path]).collect()
    }

    #[test]
    fn a_reference_starts_after_a_space_or_punctuation() {
        assert_eq!(
            found("@a, (@b) **@c** _@d_ 见@e 见：＠f @g,@h @\"i j\"#L2. @ @\"open\n@k`l` see...@m"),
            ["a,", "b)", "c**", "d_", "e", "f", "g,@h", "h", "\"i j\"#L2.", "k", "m"]
        );
    }

    #[test]
    fn an_address_a_path_and_code_have_none() {
        for body in ["me@a.b", "josé@a.b", "a.b-@c", "x/@a", r"\@a", "`@a`", "`f(@a)`", "```\nfrom \"@a\"\n```"] {
            assert_eq!(found(body), [""; 0], "{body}");
        }
    }
}
