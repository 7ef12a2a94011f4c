//! Telling a `$N` outside spans that belongs to a price, or to code that the body only shows.

use std::ops::Range;

use super::{BodyLayout, covers};

const PER: [&str; 14] =
    ["mo", "month", "yr", "year", "week", "day", "hr", "hour", "min", "user", "seat", "gb", "tb", "unit"];
const MAGNITUDES: [&str; 3] = ["thousand", "million", "billion"];
const SQL_WORDS: [&str; 8] = ["where", "values", "select", "insert", "update", "having", "limit", "offset"];
/// Each comes before a replacement text, in which `$1` is a group of the match.
const REPLACERS: [&str; 6] = [".replace", ".Replace", "preg_replace", "rewrite ", "RewriteRule ", "s/"];
/// How far around a `$N` its line is read.
const REACH: usize = 300;

/// The places of one body where a `$N` may be some other language's.
pub(super) struct Examples<'a> {
    body: &'a str,
    layout: &'a BodyLayout,
    /// The bodies of shell functions, in order.
    functions: Vec<Range<usize>>,
}

impl<'a> Examples<'a> {
    pub fn of(body: &'a str, layout: &'a BodyLayout) -> Self {
        let code = layout.fences.iter().chain(&layout.inline_code);
        let mut functions: Vec<_> = code.flat_map(|range| functions_in(body, range.clone())).collect();
        functions.sort_by_key(|range| range.start);
        functions.dedup_by(|later, earlier| later.start < earlier.end);
        Self { body, layout, functions }
    }

    /// Whether the `$N` at `range` can be nothing but a price, or a shell function's own argument.
    pub fn is_surely_text(&self, range: &Range<usize>) -> bool {
        let follows_a_word =
            self.body[..range.start].ends_with(|c: char| c.is_ascii_alphanumeric() || "/_-.".contains(c));
        covers(&self.functions, range.start, |range| range)
            || (range.len() == 2 && !follows_a_word && ends_a_price(&self.body[range.end..]))
    }

    /// Whether it reads as a parameter of SQL, a group of a regular expression, a field of awk, or a script's argument.
    pub fn is_likely_code(&self, range: &Range<usize>) -> bool {
        let at = range.start;
        let fence = enclosing(&self.layout.fences, at);
        let code = enclosing(&self.layout.inline_code, at).or(fence);
        let earliest = self.body.floor_char_boundary(at.saturating_sub(REACH));
        let start = code.map_or(earliest, |code| code.start.max(earliest));
        let line = self.body[start..at].rsplit('\n').next().unwrap_or_default();

        // A statement may run over several lines of a fence. In prose, only capitals show that words are SQL.
        let statement = if fence.is_some() { &self.body[start..at] } else { line };
        let is_sql = |word: &str| {
            SQL_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known))
                && (code.is_some() || word.bytes().all(|byte| byte.is_ascii_uppercase()))
        };
        let is_operand = line.trim_end().ends_with(['=', '<', '>', '(', ','])
            || ["LIMIT ", "OFFSET ", "LIKE ", "AND ", "BETWEEN ", "SELECT "]
                .iter()
                .any(|word| line.to_uppercase().ends_with(word));
        if is_operand && statement.split(|c: char| !c.is_alphanumeric() && c != '-').any(is_sql) {
            return true;
        }

        let has_group =
            |after: &str| after.trim_start_matches(char::is_alphabetic).trim_start_matches('(').contains('(');
        let is_replacement =
            REPLACERS.iter().any(|mark| line.split_once(mark).is_some_and(|(_, after)| has_group(after)));
        let is_awk = line.rsplit_once("awk ").is_some_and(|(_, after)| after.matches('\'').count() == 1);
        let is_script = |fence: &Range<usize>| {
            self.body[fence.clone()].lines().nth(1).is_some_and(|line| line.trim().starts_with("#!"))
        };
        (code.is_some() && (is_replacement || is_awk)) || fence.is_some_and(is_script)
    }
}

fn enclosing(ranges: &[Range<usize>], at: usize) -> Option<&Range<usize>> {
    ranges.get(ranges.partition_point(|range| range.end <= at)).filter(|range| range.contains(&at))
}

/// Whether `after` goes on from `$1` as in `$1-4M`, `$1-$4k`, `$1/month` or `$1 million`.
fn ends_a_price(after: &str) -> bool {
    let starts_with_one_of = |text: &str, words: &[&str]| {
        let mut letters = text.split(|c: char| !c.is_ascii_alphabetic());
        let first = letters.next().unwrap_or_default();
        // `$1/user/a.md` and `$1/user.md` are paths.
        let goes_on = text[first.len()..]
            .strip_prefix(['/', '.', '_', '-'])
            .is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
        words.iter().any(|word| first.eq_ignore_ascii_case(word)) && !goes_on
    };
    if let Some(upper) = after.strip_prefix(['-', '–', '—', '~']) {
        let digits = upper.trim_start_matches('$');
        let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
        let has_unit = starts_with_one_of(rest, &["k", "m", "mm", "b", "bn"])
            || (rest.starts_with([' ', '/']) && ends_a_price(rest));
        // `$1-$2` may be two placeholders.
        let stands_alone =
            !upper.starts_with('$') && !rest.starts_with(|c: char| c.is_alphanumeric() || "-_/".contains(c));
        return digits.starts_with(|c: char| c.is_ascii_digit()) && (has_unit || stands_alone);
    }
    after.strip_prefix('/').is_some_and(|rest| starts_with_one_of(rest, &PER))
        || after.strip_prefix(" per ").is_some_and(|rest| starts_with_one_of(rest, &PER))
        || after.strip_prefix(' ').is_some_and(|rest| starts_with_one_of(rest, &MAGNITUDES))
}

/// From the `{` of each `name() {` or `function name {` to its `}`.
fn functions_in(body: &str, code: Range<usize>) -> Vec<Range<usize>> {
    let (mut functions, mut open, mut depth) = (Vec::new(), None, 0_usize);
    for (offset, brace) in body[code.clone()].match_indices(['{', '}']) {
        let at = code.start + offset;
        match (open, brace) {
            (None, "{") if defines_a_function(&body[code.start..at]) => (open, depth) = (Some(at), 1),
            (None, _) => {}
            (Some(_), "{") => depth += 1,
            (Some(start), _) if depth == 1 => {
                functions.push(start..at);
                open = None;
            }
            (Some(_), _) => depth -= 1,
        }
    }
    functions
}

fn defines_a_function(before: &str) -> bool {
    let before = before.trim_end();
    let head = before.strip_suffix("()").unwrap_or(before).trim_end();
    let lead = head.trim_end_matches(|c: char| c.is_alphanumeric() || "_-:".contains(c));
    let has_keyword = lead.trim_end().ends_with("function");
    let starts_a_command = lead.trim_end_matches([' ', '\t']).ends_with(['\n', '`', ';']);
    lead.len() < head.len() && (has_keyword || (starts_a_command && before.ends_with("()")))
}
