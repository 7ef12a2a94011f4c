//! Reading the `$…` of a shell span, where bash's own syntax says what each is.

use std::ops::Range;

use super::{
    Slot,
    placeholders::{ARGUMENTS, Scanned, index_of, is_word},
};
use crate::bash::{self, Parameter, Standing};

/// What a `$` in a span is.
pub(super) enum InShell {
    /// It and the text up to this end mean that.
    Means(usize, Scanned),
    /// It is read as it would be in prose.
    AsInProse,
    /// It is no business of the template's.
    Nothing,
}

/// A parameter that may be about the caller's words.
struct SpanParameter {
    /// From its `$` to the end of its name.
    head: Range<usize>,
    name: ParameterName,
    /// Where it ends, if it has no operator: `$1` or `${1}`.
    plain_end: Option<usize>,
}

enum ParameterName {
    Number(usize),
    /// `ARGUMENTS`, or one word by its index or its declared name.
    Ours(Slot),
    /// `@`, `*` or `#`.
    Special(char),
}

/// What each `$` of the span at `range` is, by its place in the body. A `$` that is not listed is read as in prose.
///
/// It also says whether the span reads the words with no `$`.
pub(super) fn scan(body: &str, range: Range<usize>, names: &[String]) -> (Vec<(usize, InShell)>, bool) {
    let source = &body[range.clone()];
    let mut candidates = Vec::new();
    let mut chars = source.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        // Neither `\$` nor the second half of `$$` starts a parameter.
        if c == '\\' || (c == '$' && matches!(chars.peek(), Some((_, '$')))) {
            chars.next();
        } else if c == '$' {
            candidates.extend(candidate_at(source, at, names));
        }
    }
    let heads: Vec<_> = candidates.iter().map(|candidate| candidate.head.clone()).collect();
    let survey = bash::survey(source, &heads);

    let mut found = Vec::new();
    for (index, candidate) in candidates.into_iter().enumerate() {
        let at = range.start + candidate.head.start;
        let meaning = match &survey {
            Some(survey) => meaning_of(candidate, survey.standings[index], survey.moves_positionals, range.start),
            // As a placeholder it gets the span refused, which is better than a form that silently gives nothing.
            None if candidate.plain_end.is_none() && !matches!(candidate.name, ParameterName::Special(_)) => {
                meaning_of(candidate, Standing::Live, false, range.start)
            }
            None => InShell::AsInProse,
        };
        found.push((at, meaning));
    }
    (found, survey.is_some_and(|survey| survey.loops_over_positionals))
}

/// `offset` is where the span starts in the body.
fn meaning_of(candidate: SpanParameter, standing: Standing, is_moved: bool, offset: usize) -> InShell {
    let SpanParameter { head, name, plain_end } = candidate;
    let (head_end, plain_end) = (offset + head.end, plain_end.map(|end| offset + end));
    let form = |parameter| InShell::Means(head_end, Scanned::Settled(Slot::Form(parameter)));
    match (name, standing) {
        (_, Standing::Comment) => InShell::Nothing,
        (ParameterName::Ours(_), Standing::Quoted | Standing::ProgramsOwn) => InShell::AsInProse,
        (ParameterName::Ours(slot), _) => match (plain_end, slot) {
            (Some(end), slot) => InShell::Means(end, Scanned::Settled(slot)),
            (None, Slot::Word { index, .. } | Slot::Named(index)) => form(Parameter::Word(index)),
            (None, _) => form(Parameter::All),
        },

        (ParameterName::Special(name), Standing::Live) => form(Parameter::Positional { name: name.into(), is_moved }),
        (ParameterName::Special(_), _) => InShell::Nothing,

        (ParameterName::Number(_), Standing::Quoted) => InShell::AsInProse,
        // A function has no `$0` of its own.
        (ParameterName::Number(_), Standing::ProgramsOwn) | (ParameterName::Number(1..), Standing::InFunction) => {
            InShell::Nothing
        }
        (ParameterName::Number(number), _) => {
            let is_moved = is_moved && standing == Standing::Live;
            let plain_end = plain_end.filter(|_| !is_moved);
            let is_plain = plain_end.is_some();
            InShell::Means(plain_end.unwrap_or(head_end), Scanned::Expanded { number, is_plain, is_moved })
        }
    }
}

fn candidate_at(source: &str, at: usize, names: &[String]) -> Option<SpanParameter> {
    let after = &source[at + 1..];
    let Some(inside) = after.strip_prefix('{') else {
        let (length, name) = name_at(after, names, false)?;
        let end = at + 1 + length;
        return Some(SpanParameter { head: at..end, name, plain_end: Some(end) });
    };

    // `#` asks for a length and `!` for another variable, unless `#` is the parameter itself.
    let after_sign = inside.strip_prefix(['#', '!']).and_then(|rest| Some((rest, name_at(rest, names, true)?)));
    let is_longer_name = inside.starts_with('#') && inside[1..].starts_with(is_word);
    let (rest, (length, name)) = match after_sign {
        Some(found) => found,
        None if is_longer_name => return None,
        None => (inside, name_at(inside, names, true)?),
    };
    let end = source.len() - rest.len() + length;
    let is_plain = rest.len() == inside.len() && source[end..].starts_with('}');
    Some(SpanParameter { head: at..end, name, plain_end: is_plain.then_some(end + 1) })
}

/// The name that `text` starts with, and its length.
fn name_at(text: &str, names: &[String], is_braced: bool) -> Option<(usize, ParameterName)> {
    let first = text.chars().next()?;
    if matches!(first, '@' | '*' | '#') {
        return Some((1, ParameterName::Special(first)));
    }
    if first.is_ascii_digit() {
        // To bash, `$12` is `$1` and then a `2`.
        let length = if is_braced { text.bytes().take_while(u8::is_ascii_digit).count() } else { 1 };
        return Some((length, ParameterName::Number(text[..length].parse::<u16>().ok()?.into())));
    }

    let is_whole = |length: usize| !text[length..].starts_with(is_word);
    if let Some(rest) = text.strip_prefix(ARGUMENTS).filter(|_| is_whole(ARGUMENTS.len())) {
        let (length, slot) = index_of(rest).unwrap_or((0, Slot::All));
        return Some((ARGUMENTS.len() + length, ParameterName::Ours(slot)));
    }
    let fitting = names.iter().enumerate().filter(|(_, name)| text.starts_with(*name) && is_whole(name.len()));
    let (index, name) = fitting.rev().max_by_key(|(_, name)| name.len())?;
    Some((name.len(), ParameterName::Ours(Slot::Named(index))))
}
