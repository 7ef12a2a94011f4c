//! Deciding, for one body, which `$N` are arguments and where they start counting.
//!
//! Public files count from `$0` or from `$1`, and many more have a `$N` that is a price, SQL or awk.

use std::{collections::HashSet, ops::Range};

use super::{Base, BodyLayout, Dialect, Parsed, Placeholder, Slot, covers, examples::Examples, placeholders::Scanned};
use crate::bash::Parameter;

pub(super) fn settle(body: &str, dialect: &Dialect, layout: BodyLayout, found: Vec<(Range<usize>, Scanned)>) -> Parsed {
    let has = |wanted: fn(&Scanned) -> bool| found.iter().any(|(_, found)| wanted(found));
    let programs =
        if has(|found| matches!(found, Scanned::Position { .. })) { quoted_programs(body) } else { Vec::new() };
    let priced = has(|found| matches!(found, Scanned::Price));
    let shown = shown_only(body, dialect, &layout, &found);
    let is_candidate = |at: usize| {
        let in_example = layout.in_fence(at) && !layout.in_span(at);
        let doubtful = dialect.base == Base::Guess && !dialect.declares_arguments && (priced || in_example);
        dialect.base != Base::Off && !doubtful && !covers(&programs, at, |range| range) && !shown.contains(&at)
    };

    let (mut numbers, mut indexes) = (HashSet::new(), HashSet::new());
    for (range, found) in &found {
        match found {
            Scanned::Position { number, .. } if is_candidate(range.start) => numbers.insert(*number),
            // `${0##*/}` and `$0.50` do not show that a file counts from `$0`.
            Scanned::Expanded { number: 0, is_plain, .. } if !is_plain || starts_a_number(&body[range.end..]) => false,
            Scanned::Expanded { number, .. } if dialect.base != Base::Off => numbers.insert(*number),
            Scanned::Settled(Slot::Word { index, .. }) => indexes.insert(*index),
            _ => false,
        };
    }
    let counted = match dialect.base {
        Base::From(first) => first..10,
        _ => {
            let first = usize::from(indexes.is_empty() && !numbers.contains(&0));
            first..first + (first..).take_while(|number| numbers.contains(number) || indexes.contains(number)).count()
        }
    };
    let highest = numbers.iter().copied().filter(|number| counted.contains(number)).max();
    let takes_rest = counted.start == 1 && !has(|found| matches!(found, Scanned::Settled(Slot::All)));

    let (mut placeholders, mut passed_over) = (Vec::new(), Vec::new());
    for (range, found) in found {
        match found {
            Scanned::Settled(slot) => placeholders.push(Placeholder { range, slot }),
            Scanned::Position { number, default } if counted.contains(&number) && is_candidate(range.start) => {
                let rest = takes_rest && Some(number) == highest && !layout.in_span(range.start);
                placeholders
                    .push(Placeholder { range, slot: Slot::Word { index: number - counted.start, default, rest } });
            }
            // Bash would make it empty, so neither a gap nor a price elsewhere can make it text.
            Scanned::Expanded { number, is_plain, is_moved }
                if number >= counted.start && dialect.base != Base::Off =>
            {
                let index = number - counted.start;
                let slot = match (is_plain, is_moved) {
                    (_, true) => Slot::Form(Parameter::Positional { name: (index + 1).to_string(), is_moved }),
                    (true, false) => Slot::Word { index, default: None, rest: false },
                    (false, false) => Slot::Form(Parameter::Word(index)),
                };
                placeholders.push(Placeholder { range, slot });
            }
            _ => passed_over.push(range),
        }
    }
    let first_position = highest.map(|_| counted.start);
    Parsed {
        layout,
        placeholders,
        references: Vec::new(),
        first_position,
        passed_over,
        has_examples: !shown.is_empty(),
    }
}

/// Where a `$N` is a price, or part of code that the body only shows. An author who says how to count has seen to those.
fn shown_only(body: &str, dialect: &Dialect, layout: &BodyLayout, found: &[(Range<usize>, Scanned)]) -> HashSet<usize> {
    let mut positions = Vec::new();
    for (range, found) in found {
        if let Scanned::Position { number, .. } = found
            && !layout.in_span(range.start)
        {
            positions.push((range, *number));
        }
    }
    if positions.is_empty() || dialect.base != Base::Guess {
        return HashSet::new();
    }
    let examples = Examples::of(body, layout);
    let (mut shown, others): (Vec<_>, Vec<_>) =
        positions.into_iter().partition(|(range, _)| examples.is_surely_text(range));
    let (likely, real): (Vec<_>, Vec<_>) = others.into_iter().partition(|(range, _)| examples.is_likely_text(range));

    // A word that the file asks for, and has no other place for, was meant for the doubtful one.
    let has_all = found.iter().any(|(_, found)| matches!(found, Scanned::Settled(Slot::All)));
    let has_place = |wanted: usize| {
        real.iter().any(|&(_, number)| number == wanted)
            || found.iter().any(|(_, found)| match found {
                Scanned::Settled(slot) => slot.is_argument(),
                Scanned::Expanded { number, .. } => *number == wanted,
                Scanned::Position { .. } | Scanned::Price => false,
            })
    };
    let asked_for = dialect.hinted_words.max(usize::from(dialect.declares_arguments));
    let meant: Vec<_> = (0..=asked_for.min(9)).filter(|&number| asked_for > 0 && !has_place(number)).collect();
    // Counting from `$1`, no word is meant for a `$0`.
    let counts_from_one = real.iter().any(|&(_, number)| number == asked_for);
    shown.extend(likely.into_iter().filter(|(_, number)| !meant.contains(number) || (*number == 0 && counts_from_one)));

    // A file that takes `$ARGUMENTS`, and has `$N` only in fences of other languages, is showing code.
    let has_in_span = found.iter().any(|(_, found)| matches!(found, Scanned::Expanded { .. }));
    if has_all && !has_in_span && real.iter().all(|(range, _)| examples.is_in_foreign_fence(range.start)) {
        shown.extend(real);
    }
    shown.into_iter().map(|(range, _)| range.start).collect()
}

fn starts_a_number(text: &str) -> bool {
    text.strip_prefix(['.', ',']).unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
}

/// Single-quoted text with a `{…}` block in it, as awk programs are written.
fn quoted_programs(body: &str) -> Vec<Range<usize>> {
    let quotes: Vec<_> = body.match_indices('\'').map(|(at, _)| at).collect();
    let mut programs: Vec<Range<usize>> = Vec::new();
    for (index, pair) in quotes.windows(2).enumerate() {
        let (open, close) = (pair[0], pair[1]);
        let (before, inside) =
            (&body[index.checked_sub(1).map_or(0, |last| quotes[last])..open], &body[open + 1..close]);
        let apostrophe =
            before.ends_with(char::is_alphanumeric) || body[close + 1..].starts_with(char::is_alphanumeric);
        // `${1}` is a placeholder, and `{"` starts JSON.
        let opens_block =
            |&(at, _): &(usize, &str)| !inside[..at].ends_with('$') && !inside[at + 1..].trim_start().starts_with('"');
        let has_block = inside.match_indices('{').find(opens_block).is_some_and(|(at, _)| inside[at..].contains('}'));
        let fits = !inside.contains('\n')
            || inside.trim_start().starts_with('{')
            || before.lines().last().is_some_and(|line| line.contains("awk"));
        if has_block && fits && !apostrophe && programs.last().is_none_or(|last| last.end < open) {
            programs.push(open..close);
        }
    }
    programs
}
