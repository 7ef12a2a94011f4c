//! Telling a `$N` outside spans that belongs to a price, or to code that the body only shows.

use std::ops::Range;

use super::{BodyLayout, covers};

const PER: [&str; 14] =
    ["mo", "month", "yr", "year", "week", "day", "hr", "hour", "min", "user", "seat", "gb", "tb", "unit"];
const MAGNITUDES: [&str; 3] = ["thousand", "million", "billion"];
/// A line with one of these is about money, and its `$0` is nothing to pay.
const MONEY_WORDS: [&str; 8] = ["budget", "cost", "costs", "fee", "free", "price", "pricing", "tier"];
const CURRENCIES: [&str; 6] = ["US", "AU", "CA", "NZ", "HK", "SG"];
/// `SELECT` and `UPDATE` are not among them, since `cargo update` and `xcode-select` are no SQL.
const SQL_WORDS: [&str; 3] = ["where", "values", "having"];
/// Each comes straight before a parameter.
const SQL_LEADS: [&str; 6] = ["LIMIT ", "OFFSET ", "LIKE ", "AND ", "BETWEEN ", "SELECT "];
const SQL_TYPES: [&str; 10] =
    ["bigint", "boolean", "date", "int", "integer", "jsonb", "numeric", "text", "timestamptz", "uuid"];
/// Each comes before a replacement text, in which `$1` is a group of the match.
const REPLACERS: [&str; 8] = [".replace", ".Replace", "preg_replace", "rewrite ", "RewriteRule ", "'s/", "\"s/", " s/"];
const SHELLS: [&str; 6] = ["", "bash", "console", "sh", "shell", "zsh"];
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
        // Markdown also takes what is indented for code.
        let is_indented = |function: &Range<usize>| {
            let line = body[..function.start].rsplit('\n').next().unwrap_or_default();
            line.starts_with("    ") || line.starts_with('\t')
        };
        functions.extend(functions_in(body, 0..body.len()).into_iter().filter(is_indented));
        functions.sort_by_key(|range| range.start);
        functions.dedup_by(|later, earlier| later.start < earlier.end);
        Self { body, layout, functions }
    }

    /// Whether the `$N` at `range` can be nothing but a price, a spreadsheet's cell, or a shell function's own argument.
    pub fn is_surely_text(&self, range: &Range<usize>) -> bool {
        let before = &self.body[..range.start];
        let lead = before.trim_end_matches(|c: char| c.is_ascii_uppercase());
        let capitals = &before[lead.len()..];
        let is_a_cell = lead.ends_with('$') && matches!(capitals.len(), 1..=2);
        covers(&self.functions, range.start, |range| range)
            || (range.len() == 2 && (is_a_cell || CURRENCIES.contains(&capitals)))
            || self.price_at(range) == Some(Price::Sure)
    }

    /// Whether it reads as a price or as another language's, and might yet be a placeholder.
    pub fn is_likely_text(&self, range: &Range<usize>) -> bool {
        self.price_at(range).is_some() || self.is_likely_code(range)
    }

    /// Whether it stands in a fence of another language than the shell's.
    pub fn is_in_foreign_fence(&self, at: usize) -> bool {
        enclosing(&self.layout.fences, at).is_some_and(|fence| {
            let opening = self.body[fence.clone()].lines().next().unwrap_or_default();
            let language = opening.trim().trim_start_matches(['`', '~']).split_whitespace().next();
            !SHELLS.contains(&language.unwrap_or_default())
        })
    }

    fn price_at(&self, range: &Range<usize>) -> Option<Price> {
        let (before, after) = (&self.body[..range.start], &self.body[range.end..]);
        if range.len() != 2 || before.ends_with(|c: char| c.is_ascii_alphanumeric() || "/_-.".contains(c)) {
            return None;
        }
        let earliest = self.body.floor_char_boundary(range.start.saturating_sub(REACH));
        let line = self.body[earliest..range.start].rsplit('\n').next().unwrap_or_default();
        let mut words = line.split(|c: char| !c.is_alphabetic());
        let is_about_money = words.any(|word| MONEY_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known)));
        let is_nothing_to_pay = &self.body[range.clone()] == "$0"
            && matches!(line.split_whitespace().next_back(), Some("|" | "is" | "are" | "at" | "costs" | "cost"));
        let is_a_rate = after.starts_with(" per ");
        price_before(after).or((is_about_money && (is_nothing_to_pay || is_a_rate)).then_some(Price::Likely))
    }

    /// Whether it reads as a parameter of SQL, a group of a regular expression, a field of awk, or a script's argument.
    fn is_likely_code(&self, range: &Range<usize>) -> bool {
        let at = range.start;
        let fence = enclosing(&self.layout.fences, at);
        let code = enclosing(&self.layout.inline_code, at).or(fence);
        let earliest = self.body.floor_char_boundary(at.saturating_sub(REACH));
        let start = code.map_or(earliest, |code| code.start.max(earliest));
        let line = self.body[start..at].rsplit('\n').next().unwrap_or_default();

        // A statement may run over several lines of a fence.
        let statement = if fence.is_some() { &self.body[start..at] } else { line };
        let is_cast =
            self.body[range.end..].strip_prefix("::").is_some_and(|rest| starts_with_one_of(rest, &SQL_TYPES));
        if is_cast || awaits_sql_parameter(statement, code.is_some()) {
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

/// In prose, only capitals show that words are SQL. `is_code` says that any letter case does.
fn awaits_sql_parameter(statement: &str, is_code: bool) -> bool {
    let uncommented = statement.lines().filter(|line| !line.trim_start().starts_with(['#', '/']));
    let words: Vec<_> = uncommented.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '-')).collect();
    let has = |known: &str| {
        let counts = |word: &str| is_code || word.bytes().all(|byte| byte.is_ascii_uppercase());
        words.iter().any(|word| word.eq_ignore_ascii_case(known) && counts(word))
    };
    let is_sql = SQL_WORDS.iter().any(|known| has(known))
        || (has("update") && has("set"))
        || (has("select") && (has("from") || statement.contains("SELECT ")))
        || statement.ends_with("LIMIT ")
        || statement.ends_with("OFFSET ");
    let is_operand = statement.trim_end_matches(' ').ends_with(['=', '<', '>', '(', ','])
        || SQL_LEADS.iter().any(|lead| statement.to_uppercase().ends_with(lead));
    is_sql && is_operand
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Price {
    Sure,
    /// `$1-100` may be lines, and `$1/user` a path.
    Likely,
}

/// Whether `after` goes on from `$1` as in `$1-4M`, `$1 to $4k`, `$1/month` or `$1 million`.
fn price_before(after: &str) -> Option<Price> {
    if let Some(upper) = after.strip_prefix(['-', '–', '—', '~']).or_else(|| after.strip_prefix(" to ")) {
        let digits = upper.trim_start_matches('$');
        let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
        if !digits.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        if starts_with_one_of(rest, &["k", "m", "mm", "b", "bn"]) || has_unit(rest) {
            return Some(Price::Sure);
        }
        // `$1-$2` may be two placeholders, and `$1 to 5` is anything.
        let stands_alone = !upper.starts_with('$')
            && !after.starts_with(' ')
            && !rest.starts_with(|c: char| c.is_alphanumeric() || "-_/".contains(c));
        return stands_alone.then_some(Price::Likely);
    }
    has_unit(after).then_some(if after.starts_with('/') { Price::Likely } else { Price::Sure })
}

fn has_unit(after: &str) -> bool {
    after.strip_prefix('/').or_else(|| after.strip_prefix(" per ")).is_some_and(|rest| starts_with_one_of(rest, &PER))
        || after.strip_prefix(' ').is_some_and(|rest| starts_with_one_of(rest, &MAGNITUDES))
}

fn starts_with_one_of(text: &str, words: &[&str]) -> bool {
    let first = text.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    // `$1/user/a.md` and `$1/user.md` are paths.
    let goes_on = text[first.len()..]
        .strip_prefix(['/', '.', '_', '-'])
        .is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
    words.iter().any(|word| first.eq_ignore_ascii_case(word)) && !goes_on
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
