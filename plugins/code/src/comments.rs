//! Telling comments from code, one line at a time. It knows strings, and no more grammar than that.

use crate::language::{Pair, Syntax};

#[derive(Default)]
pub struct Line<'a> {
    pub has_code: bool,
    /// The text of each comment on the line, without its marks.
    pub comments: Vec<&'a str>,
}

/// What is open where the scan stands.
#[derive(Clone, Copy)]
enum Open {
    Nothing,
    Comment(Pair),
    String(Pair),
}

pub fn scan(text: &str, syntax: Syntax) -> impl Iterator<Item = Line<'_>> {
    let mut open = Open::Nothing;
    text.lines().map(move |mut rest| {
        let mut line = Line::default();
        while !rest.trim_start().is_empty() {
            rest = match open {
                Open::Nothing => code(rest, &syntax, &mut line, &mut open),
                Open::Comment((_, close)) => {
                    let end = rest.split_once(close).inspect(|_| open = Open::Nothing);
                    let (comment, after) = end.unwrap_or((rest, ""));
                    line.comments.push(comment);
                    after
                }
                Open::String(marks) => {
                    line.has_code = true;
                    after_string(rest, marks).inspect(|_| open = Open::Nothing).unwrap_or("")
                }
            };
        }
        line
    })
}

/// Passes over code up to the next comment or long string, and gives what follows its mark.
fn code<'a>(mut rest: &'a str, syntax: &Syntax, line: &mut Line<'a>, open: &mut Open) -> &'a str {
    let mut previous = ' ';
    while let Some(c) = rest.chars().next() {
        let opening = |pairs: &[Pair]| pairs.iter().copied().find(|(start, _)| rest.starts_with(start));
        let mut after = &rest[c.len_utf8()..];
        if c.is_ascii_punctuation() || (c == 'r' && !previous.is_alphanumeric()) {
            if let Some(marks) = opening(syntax.block_comments) {
                line.comments.push("");
                *open = Open::Comment(marks);
                return &rest[marks.0.len()..];
            }
            // The `#` of `$#` or of a URL starts nothing.
            let starts_comment =
                |mark: &&&str| rest.starts_with(**mark) && (c != '#' || !matches!(previous, '$' | '{' | '/'));
            if let Some(mark) = syntax.line_comments.iter().find(starts_comment) {
                line.comments.push(&rest[mark.len()..]);
                return "";
            }
            if let Some(marks) = opening(syntax.long_strings) {
                line.has_code = true;
                *open = Open::String(marks);
                return &rest[marks.0.len()..];
            }
            // A quote that is never closed is an apostrophe.
            after =
                opening(syntax.quotes).and_then(|marks| after_string(&rest[marks.0.len()..], marks)).unwrap_or(after);
        }
        line.has_code |= !c.is_whitespace();
        (previous, rest) = (c, after);
    }
    ""
}

/// What follows the string's closing mark, if that is on this line.
fn after_string(text: &str, (start, close): Pair) -> Option<&str> {
    let escaped = |at: usize| {
        !start.starts_with('r') && text[..at].bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
    };
    text.match_indices(close).find(|&(at, _)| !escaped(at)).map(|(at, _)| &text[at + close.len()..])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::{PYTHON, RUST};

    fn comments(text: &str, syntax: Syntax) -> Vec<String> {
        scan(text, syntax).map(|line| line.comments.concat().trim().to_owned()).collect()
    }

    #[test]
    fn marks_inside_strings_start_no_comment() {
        let text =
            "let a = \"// \\\" no\"; // one\nlet b = '\"'; /* two\nthree */ f::<'a>(r\"\\\", \"\n// no\"); // four";
        assert_eq!(comments(text, RUST), ["one", "two", "three", "four"]);
        assert_eq!(comments("x = '#' # one\n\"\"\"two\n\"\"\"", PYTHON), ["one", "two", ""]);
    }

    #[test]
    fn a_line_with_both_counts_as_code() {
        let kinds: Vec<_> =
            scan("a(); // b\n// c\n\n/* d */ e", RUST).map(|line| (line.has_code, line.comments.is_empty())).collect();
        assert_eq!(kinds, [(true, false), (false, false), (false, true), (true, false)]);
    }
}
