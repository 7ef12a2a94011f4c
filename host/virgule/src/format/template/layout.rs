//! Where a body's fences, inline code and spans are.

use std::ops::Range;

use super::{covers, starts_a_word};
use crate::base::text::split_line;

/// `` !`command` ``, or a fence whose info string is `!`.
#[derive(Debug)]
pub(crate) struct Span {
    /// What its output replaces.
    pub whole: Range<usize>,
    pub source: Range<usize>,
}

/// The name of the command that a span calls; `None` if it is shell, as `/bin/ls` and `/run.sh` are.
pub(crate) fn called_name(source: &str) -> Option<&str> {
    let (name, _) = split_line(source)?;
    (!name.contains('$') && (name.contains(':') || !name.contains('.'))).then_some(name)
}

/// Each list is in order.
#[derive(Debug, Default)]
pub(crate) struct BodyLayout {
    pub spans: Vec<Span>,
    /// Ordinary code fences.
    pub fences: Vec<Range<usize>>,
    pub inline_code: Vec<Range<usize>>,
    /// The start of a `!` fence that is never closed, and so is text.
    pub unclosed_span: Option<usize>,
    pub(super) line_starts: Vec<usize>,
}

struct Fence<'a> {
    /// The run of backticks or tildes.
    mark: &'a str,
    info: &'a str,
    start: usize,
    line_end: usize,
}

impl BodyLayout {
    pub(super) fn scan(body: &str) -> Self {
        let line_starts = [0].into_iter().chain(body.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let mut layout = Self { line_starts, ..Self::default() };
        let (mut at, mut open) = (0, None::<Fence<'_>>);
        while at < body.len() {
            let mut end = line_end(body, at);
            match (&open, fence_at(body, at..end)) {
                (None, Some(fence)) => open = Some(fence),
                (Some(first), Some(last)) if last.mark.starts_with(first.mark) && last.info.is_empty() => {
                    if first.info == "!" {
                        let source = trimmed(body, first.line_end..at);
                        layout.spans.push(Span { whole: first.start..last.start + last.mark.len(), source });
                    } else {
                        layout.fences.push(first.start..end);
                    }
                    open = None;
                }
                (Some(Fence { info: "!", .. }), _) => {}
                _ => end = layout.scan_line(body, at..end),
            }
            at = end + 1;
        }
        if let Some(fence) = open {
            layout.unclosed_span = (fence.info == "!").then_some(fence.start);
            layout.fences.push(fence.start..body.len());
        }
        layout
    }

    pub fn in_span(&self, at: usize) -> bool {
        covers(&self.spans, at, |span| &span.whole)
    }

    pub fn in_fence(&self, at: usize) -> bool {
        covers(&self.fences, at, |range| range)
    }

    /// Whether `at` is in running text, outside all code.
    pub fn in_prose(&self, at: usize) -> bool {
        !self.in_span(at) && !self.in_fence(at) && !covers(&self.inline_code, at, |range| range)
    }

    /// Gives the end of the line, which is a later one if a span runs on to it.
    fn scan_line(&mut self, body: &str, Range { start: mut at, mut end }: Range<usize>) -> usize {
        // Up to here, a backtick is inside code that longer runs enclose, and opens no code of its own.
        let mut enclosed = at;
        while let Some(tick) = body[at..end].find('`').map(|offset| at + offset) {
            at = end - body[tick..end].trim_start_matches('`').len();
            if at > tick + 1 && tick >= enclosed {
                enclosed = body[at..end].find("``").map_or(at, |offset| at + offset + 1);
            }
            let Some(close) = body[at..].find('`').map(|offset| at + offset).filter(|_| at == tick + 1) else {
                continue;
            };
            let opens_span = |tick: usize| body[..tick].ends_with('!') && starts_a_word(body, tick - 1);
            let runs_on = || !body[at..close].contains("\n\n") && !body[close..].starts_with("``");
            let is_stray = body[at..].starts_with(' ') && opens_span(close);
            if opens_span(tick) && (close < end || runs_on()) {
                let source = trimmed(body, at..close);
                self.spans.extend((!source.is_empty()).then(|| Span { whole: tick - 1..close + 1, source }));
                (at, end) = (close + 1, if close < end { end } else { line_end(body, close) });
            } else if close < end && tick >= enclosed && !is_stray {
                self.inline_code.push(tick..close + 1);
                at = close + 1;
            }
        }
        end
    }
}

fn line_end(body: &str, at: usize) -> usize {
    body[at..].find('\n').map_or(body.len(), |offset| at + offset)
}

fn trimmed(body: &str, range: Range<usize>) -> Range<usize> {
    let start = range.end - body[range.clone()].trim_start().len();
    start..start + body[start..range.end].trim_end().len()
}

/// A fence may be indented, quoted, or the start of a list item.
fn fence_at(body: &str, line: Range<usize>) -> Option<Fence<'_>> {
    let text = body[line.clone()].trim_start_matches(|c: char| c.is_ascii_digit() || " \t>-*.".contains(c));
    let c = text.chars().next().filter(|c| matches!(c, '`' | '~'))?;
    let (mark, info) = text.split_at(text.len() - text.trim_start_matches(c).len());
    // The lines of a quoted fence start with `>`, which bash would take for a redirect.
    let info =
        if body[line.start..line.end - text.len()].contains('>') && info.trim() == "!" { "quoted" } else { info };
    (mark.len() >= 3 && !info.contains('`')).then(|| Fence {
        mark,
        info: info.trim(),
        start: line.end - text.len(),
        line_end: line.end,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spans(body: &str) -> Vec<&str> {
        BodyLayout::scan(body).spans.into_iter().map(|span| &body[span.source]).collect()
    }

    #[test]
    fn spans_are_found_in_text_and_in_fences() {
        assert_eq!(
            spans("!`a` x !` b `\n```sh\n!`c`\n```\n  ```!\n  d\n  `e`\n  ```\n!`f \\\n g` !`h`"),
            ["a", "b", "c", "d\n  `e`", "f \\\n g", "h"]
        );
    }

    #[test]
    fn an_odd_backtick_earlier_on_the_line_hides_no_span() {
        assert_eq!([spans("the ` key: !`a`"), spans("``x`y`` !`a`")], [["a"]; 2]);
    }

    #[test]
    fn look_alikes_are_text() {
        for body in [
            "`go !` or `a`",
            "x!`a`",
            "! `a`",
            "!a",
            "!``",
            "!`a\n\nb`",
            "```!\nnever closed",
            "> ```!\n> a\n> ```",
            "````\n```!\na\n```\n````",
        ] {
            assert_eq!(spans(body), [""; 0], "{body}");
        }
    }
}
