//! Matching words to an MCP prompt's arguments, each of which can be given by position or as `--name=value`.

use super::arguments::{Binding, Bound};
use crate::{Argument, base::text::nearest, format::Value};

/// The error says what is wrong with the words.
pub(super) fn bind(arguments: &[Argument], words: &[String]) -> Result<Bound, String> {
    let (mut values, loose) = sort(arguments, words)?;
    let open: Vec<_> = (0..arguments.len()).filter(|&at| values[at].is_none()).collect();
    // With too few words, the required arguments get them.
    let mut spare = loose.len().saturating_sub(open.iter().filter(|&&at| arguments[at].required).count());
    let filled = open
        .into_iter()
        .filter(|&at| arguments[at].required || spare.checked_sub(1).map(|left| spare = left).is_some());
    let (filled, mut loose): (Vec<_>, _) = (filled.collect(), loose.into_iter());
    for &at in &filled {
        let count = if Some(&at) == filled.last() { usize::MAX } else { 1 };
        values[at] = loose.by_ref().take(count).map(str::to_owned).reduce(|text, word| text + " " + &word);
    }
    if let Some(word) = loose.next() {
        return Err(format!("`{word}` is one word too many"));
    }
    let binding = |(argument, value): (&Argument, Option<String>)| match value {
        None if argument.required => Err(format!("`{}` is missing", argument.name)),
        value => Ok(Binding { values: value.map(Value::Text).into_iter().collect(), words: Vec::new() }),
    };
    arguments.iter().zip(values).map(binding).collect()
}

/// The arguments that `words` have given so far, and the one that the next word would give.
pub(crate) fn given_so_far<'a>(
    arguments: &'a [Argument],
    words: &[String],
) -> (Vec<(&'a str, String)>, Option<&'a Argument>) {
    let (values, loose) = sort(arguments, words).unwrap_or_else(|_| (vec![None; arguments.len()], Vec::new()));
    let mut loose = loose.into_iter().map(str::to_owned);
    let values: Vec<_> =
        arguments.iter().zip(values).map(|(argument, value)| (argument, value.or_else(|| loose.next()))).collect();
    let next = values.iter().find(|(_, value)| value.is_none()).map(|&(argument, _)| argument);
    (values.into_iter().filter_map(|(argument, value)| Some((argument.name(), value?))).collect(), next)
}

/// The value of each argument that is named, and the other words. After `--`, none is named.
fn sort<'a>(arguments: &[Argument], words: &'a [String]) -> Result<(Vec<Option<String>>, Vec<&'a str>), String> {
    let (mut values, mut loose, mut words) =
        (vec![None; arguments.len()], Vec::new(), words.iter().map(String::as_str));
    while let Some(word) = words.next().filter(|&word| word != "--") {
        let flag = word.strip_prefix("--").unwrap_or_default();
        let (name, value) = flag.split_once('=').map_or((flag, None), |(name, value)| (name, Some(value)));
        match arguments.iter().position(|argument| !name.is_empty() && argument.name == name) {
            Some(at) if values[at].is_some() => return Err(format!("`--{name}` is given twice")),
            Some(at) => {
                values[at] = Some(value.or_else(|| words.next()).ok_or(format!("`--{name}` needs a value"))?.to_owned())
            }
            // Any other may be part of the text that the last argument takes.
            None => match nearest(name, arguments.iter().map(Argument::name)).first().filter(|_| name.len() > 2) {
                Some(near) => return Err(format!("there is no `--{name}`; did you mean `--{near}`?")),
                None => loose.push(word),
            },
        }
    }
    loose.extend(words);
    Ok((values, loose))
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
            if let Ok(bound) = bind(&arguments, &words) {
                prop_assert_eq!(format!("{bound:?}").matches('w').count() - bound.len(), words.len());
                prop_assert!(bound.iter().zip(required).all(|(binding, required)| !required || binding.values.len() == 1));
            }
        }
    }
}
