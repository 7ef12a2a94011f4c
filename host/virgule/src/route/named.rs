//! Matching words to an MCP prompt's arguments, each of which can be given by position or as `--name=value`.

use super::arguments::{Bound, BoundArgument, name_and_value};
use crate::{Argument, base::text::nearest, format::Value};

/// The error says what is wrong with the words.
pub(super) fn bind(arguments: &[Argument], words: &[String]) -> Result<Bound, String> {
    let Sorted { mut values, loose } = sort(arguments, words)?;

    let takers = takers_of(loose.len(), arguments, &values);
    let mut loose = loose.into_iter();
    for &at in &takers {
        // The last one takes all that is left, so that free text needs no quotes.
        let count = if Some(&at) == takers.last() { usize::MAX } else { 1 };
        let taken: Vec<_> = loose.by_ref().take(count).collect();
        if !taken.is_empty() {
            values[at] = Some(taken.join(" "));
        }
    }
    if let Some(word) = loose.next() {
        return Err(format!("`{word}` is one word too many"));
    }

    let mut bound = Bound::new();
    for (argument, value) in arguments.iter().zip(values) {
        if argument.required && value.is_none() {
            return Err(format!("`{}` is missing", argument.name));
        }
        bound.push(BoundArgument { values: Vec::from_iter(value.map(Value::Text)), words: Vec::new() });
    }
    Ok(bound)
}

/// The indices of the arguments that share `count` loose words. With too few words, the required ones get them.
fn takers_of(count: usize, arguments: &[Argument], values: &[Option<String>]) -> Vec<usize> {
    let open: Vec<_> = (0..arguments.len()).filter(|&at| values[at].is_none()).collect();
    let required = open.iter().filter(|&&at| arguments[at].required).count();
    let mut spare = count.saturating_sub(required);

    let mut takers = Vec::new();
    for at in open {
        if arguments[at].required {
            takers.push(at);
        } else if spare > 0 {
            spare -= 1;
            takers.push(at);
        }
    }
    takers
}

/// The arguments that `words` have given so far, and the one that the next word would give.
pub(crate) fn given_so_far<'a>(
    arguments: &'a [Argument],
    words: &[String],
) -> (Vec<(&'a str, String)>, Option<&'a Argument>) {
    // A mistake earlier in the line should not stop help with this word.
    let Ok(Sorted { values, loose }) = sort(arguments, words) else { return (Vec::new(), arguments.first()) };
    let mut loose = loose.into_iter().map(str::to_owned);

    let (mut given, mut next) = (Vec::new(), None);
    for (argument, value) in arguments.iter().zip(values) {
        match value.or_else(|| loose.next()) {
            Some(value) => given.push((argument.name(), value)),
            None => next = next.or(Some(argument)),
        }
    }
    (given, next)
}

struct Sorted<'a> {
    /// For each argument, the value that was given with its name.
    values: Vec<Option<String>>,
    /// The other words.
    loose: Vec<&'a str>,
}

fn sort<'a>(arguments: &[Argument], words: &'a [String]) -> Result<Sorted<'a>, String> {
    let mut sorted = Sorted { values: vec![None; arguments.len()], loose: Vec::new() };
    let mut words = words.iter().map(String::as_str);
    while let Some(word) = words.next() {
        if word == "--" {
            break;
        }
        let (name, value) = name_and_value(word.strip_prefix("--").unwrap_or_default());
        let Some(at) = arguments.iter().position(|argument| !name.is_empty() && argument.name == name) else {
            // Unless it looks like a slip, it may be part of the text that the last argument takes.
            if name.len() > 2
                && let Some(near) = nearest(name, arguments.iter().map(Argument::name)).first()
            {
                return Err(format!("there is no `--{name}`; did you mean `--{near}`?"));
            }
            sorted.loose.push(word);
            continue;
        };

        if sorted.values[at].is_some() {
            return Err(format!("`--{name}` is given twice"));
        }
        let Some(value) = value.or_else(|| words.next()) else { return Err(format!("`--{name}` needs a value")) };
        sorted.values[at] = Some(value.to_owned());
    }
    // After `--`, no word is a name.
    sorted.loose.extend(words);
    Ok(sorted)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_word_is_lost_and_no_required_argument_is_left_out(
            required in prop::collection::vec(any::<bool>(), 0..4),
            words in prop::collection::vec("(--[0-4]=)?w", 0..6),
        ) {
            let argument = |(at, &required): (usize, _)| Argument { required, ..Argument::named(at.to_string()) };
            let arguments: Vec<_> = required.iter().enumerate().map(argument).collect();
            let bound = bind(&arguments, &words);

            // Each word names an argument, once at most, or is loose.
            let is_named = |at: usize| words.iter().filter(|word| **word == format!("--{at}=w")).count();
            let loose = words.len() - (0..arguments.len()).map(is_named).sum::<usize>();
            let open: Vec<_> = (0..arguments.len()).filter(|&at| is_named(at) == 0).collect();
            let should_bind = (0..arguments.len()).all(|at| is_named(at) <= 1)
                && loose >= open.iter().filter(|&&at| required[at]).count()
                && (loose == 0 || !open.is_empty());
            prop_assert_eq!(bound.is_ok(), should_bind, "{:?}", bound);

            if let Ok(bound) = bound {
                prop_assert_eq!(format!("{bound:?}").matches('w').count() - bound.len(), words.len());
                prop_assert!(bound.iter().zip(required).all(|(binding, required)| !required || binding.values.len() == 1));
            }
        }
    }
}
