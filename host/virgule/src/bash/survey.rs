//! Whose each `$1` of a span is: the command's, or that of a function or a program inside it.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use super::{
    evaluation::Notation,
    markers::form_name,
    parameter::KnownValue,
    script::with_name,
    walk::{Findings, Part, analyse},
};

/// Each costs a reading of the span. Later quotes count as no program's, which at worst refuses the span.
const MAX_QUOTES_TRIED: usize = 32;
/// Without any of these, bash expands every parameter of a span, and the positions stay as they are.
const COMPLICATIONS: [&str; 9] = ["'", "<<", "(", "#", "function", "shift", "set", "for", "getopts"];

/// Where a parameter stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// Bash expands it, as the span's own.
    Live,
    /// Bash expands it in a function, where a number means the function's own argument.
    InFunction,
    /// Bash expands it in a function that is never given any argument.
    InFunctionWithoutArguments,
    /// It is in quotes that bash expands nothing in.
    Quoted,
    /// It is in such quotes, as the code of a program that gives it a meaning: `awk '$1 > 5'`.
    ProgramsOwn,
    Comment,
}

pub(crate) struct Survey {
    /// One for each parameter.
    pub standings: Vec<Standing>,
    /// It has `shift`, or sets the positional parameters.
    pub moves_positionals: bool,
    /// It reads them with no `$`, as `for x; do` does.
    pub loops_over_positionals: bool,
}

/// Each of `parameters` runs from its `$` to the end of its name. It gives `None` if `source` cannot be parsed.
pub(crate) fn survey(source: &str, parameters: &[Range<usize>]) -> Option<Survey> {
    let is_simple = !COMPLICATIONS.iter().any(|mark| source.contains(mark));
    let may_loop = source.contains("for") || source.contains("getopts");
    if is_simple || (parameters.is_empty() && !may_loop) {
        let standings = vec![Standing::Live; parameters.len()];
        return Some(Survey { standings, moves_positionals: false, loops_over_positionals: false });
    }

    let (mut marked, mut at) = (String::new(), 0);
    for (index, range) in parameters.iter().enumerate() {
        marked += &source[at..range.start];
        marked += &with_name(&source[range.clone()], &form_name(index));
        at = range.end;
    }
    marked += &source[at..];
    let found = analyse(&marked, &HashMap::new(), &HashSet::new());
    if found.unparsed.is_some() {
        return None;
    }

    let mut standings: Vec<_> = (0..parameters.len()).map(|index| standing_of(&form_name(index), &found)).collect();
    for group in quoted_together(source, parameters, &standings).into_iter().take(MAX_QUOTES_TRIED) {
        let names: Vec<_> = group.clone().map(form_name).collect();
        let language = evaluator_of_quoted(&marked, &names);
        for index in group {
            let is_own = match language {
                Some(Notation::Awk) => !ends_inside_awk_literal(&source[..parameters[index].start]),
                Some(Notation::Shell { has_operands }) => has_operands,
                Some(Notation::Groups) => true,
                Some(Notation::Other) | None => false,
            };
            if is_own {
                standings[index] = Standing::ProgramsOwn;
            }
        }
    }
    let Findings { moves_positionals, loops_over_positionals, .. } = found;
    Some(Survey { standings, moves_positionals, loops_over_positionals })
}

/// The language of the program that takes the quoted text with these variables for its code, if any does.
pub(super) fn evaluator_of_quoted(marked: &str, names: &[String]) -> Option<Notation> {
    let values = names.iter().map(|name| (name.clone(), KnownValue::Unknown)).collect();
    let found = analyse(marked, &values, &HashSet::new());
    let is_quoted = |name: &String| found.quoting.get(name).is_some_and(|quoting| !quoting.expands());
    Some(found.evaluator.as_ref().filter(|_| names.iter().all(is_quoted))?.language)
}

fn standing_of(name: &str, found: &Findings) -> Standing {
    let Some(quoting) = found.quoting.get(name) else { return Standing::Comment };
    if !quoting.expands() {
        return Standing::Quoted;
    }
    let Some(function) = found.functions.get(name) else { return Standing::Live };

    let (mut is_called, mut gets_arguments) = (false, false);
    for part in &found.parts {
        if let Part::Command { words, .. } | Part::Indirect(words) = part
            && words.first().is_some_and(|word| word.text == *function)
        {
            is_called = true;
            gets_arguments |= words.len() > 1;
        }
    }
    if is_called && !gets_arguments { Standing::InFunctionWithoutArguments } else { Standing::InFunction }
}

/// The runs of quoted parameters that have no end of a quote or here-document between them.
fn quoted_together(source: &str, parameters: &[Range<usize>], standings: &[Standing]) -> Vec<Range<usize>> {
    let mut groups: Vec<Range<usize>> = Vec::new();
    for index in (0..parameters.len()).filter(|&index| standings[index] == Standing::Quoted) {
        let goes_on = |group: &&mut Range<usize>| {
            group.end == index && !source[parameters[index - 1].end..parameters[index].start].contains('\'')
        };
        match groups.last_mut().filter(goes_on) {
            Some(group) => group.end += 1,
            None => groups.push(index..index + 1),
        }
    }
    groups
}

/// Whether the awk program at the end of `source` has a string or a regular expression open. `$1` is no field there.
fn ends_inside_awk_literal(source: &str) -> bool {
    let line = source.rsplit(['\'', '\n']).next().unwrap_or_default();
    let (mut open, mut follows_a_value, mut chars) = (None, false, line.chars());
    while let Some(c) = chars.next() {
        match (open, c) {
            (_, '\\') => drop(chars.next()),
            (Some(closer), _) if c == closer => (open, follows_a_value) = (None, true),
            (Some(_), _) | (None, ' ' | '\t') => {}
            (None, '"') => open = Some(c),
            // After a value, it divides.
            (None, '/') if !follows_a_value => open = Some(c),
            (None, _) => follows_a_value = c.is_alphanumeric() || matches!(c, ')' | ']'),
        }
    }
    open.is_some()
}
