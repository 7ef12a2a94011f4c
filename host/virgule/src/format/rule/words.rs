//! The words of a `Bash` or `SlashCommand` rule, in which `*` stands for anything.

use crate::base::text::composed;

/// Joins words. No word can hold it, so a space inside one is never taken for a gap.
const GAP: &str = "\0";

#[derive(Clone, Debug)]
pub(super) struct WordPattern {
    /// The text between the stars.
    literals: Vec<String>,
    /// It ends with `:*` or ` *`: any more words may follow, or none.
    open: bool,
}

impl WordPattern {
    /// `fill` gets the text between gaps and stars, so what it inserts is neither.
    pub fn parse(text: &str, fill: impl Fn(&str) -> String) -> Self {
        let closed = text.strip_suffix(":*").or_else(|| text.strip_suffix(" *"));
        let (mut joined, mut quote) = (String::new(), None);
        let mut chars = closed.unwrap_or(text).trim().chars();
        while let Some(c) = chars.next() {
            match (quote, c) {
                (None, '\'' | '"') => quote = Some(c),
                (Some(open), _) if c == open => quote = None,
                (None, '\\') => joined.extend(chars.next()),
                (None, _) if c.is_whitespace() => joined.extend((!joined.ends_with(GAP)).then_some(GAP)),
                _ => joined.push(c),
            }
        }
        Self {
            literals: joined.split('*').map(|literal| composed(&fill(literal)).into_owned()).collect(),
            open: closed.is_some(),
        }
    }

    pub fn matches(&self, words: &[&str]) -> bool {
        let text = join(words);
        let Some((last, earlier)) = self.literals.split_last() else { return false };
        let Some((first, middle)) = earlier.split_first() else {
            return text.strip_prefix(last).is_some_and(|rest| rest.is_empty() || (self.open && rest.starts_with(GAP)));
        };
        let rest = text
            .strip_prefix(first)
            .and_then(|rest| middle.iter().try_fold(rest, |rest, literal| Some(rest.split_once(literal)?.1)));
        rest.is_some_and(|rest| rest.ends_with(last) || (self.open && rest.contains(&format!("{last}{GAP}"))))
    }

    /// Whether some words that start with `start` would match.
    pub fn may_match(&self, start: &[&str]) -> bool {
        let (text, first) = (join(start), self.literals.first().map_or("", String::as_str));
        first.starts_with(&text) || (self.literals.len() > 1 && text.starts_with(first)) || self.matches(start)
    }
}

fn join(words: &[&str]) -> String {
    composed(&words.join(GAP)).into_owned()
}
