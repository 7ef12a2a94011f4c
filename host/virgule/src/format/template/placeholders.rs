//! Reading each `$…` of a body on its own.

use std::{collections::BTreeMap, ops::Range};

use super::{
    Span, called_name,
    in_shell::{self, InShell},
};
use crate::{bash::Parameter, format::options::is_variable_name};

pub(super) const ARGUMENTS: &str = "ARGUMENTS";
/// The longest text between `${` and `}`.
const MAX_BRACED: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    /// `$ARGUMENTS`.
    All,
    /// `$ARGUMENTS[N]` or `$N`, with its index from 0. With `rest`, it takes the later words too.
    Word { index: usize, default: Option<String>, rest: bool },
    /// `$name`, which is empty when the word is missing.
    Named(usize),
    /// `${NAME}`, which stays as it is unless the host knows the name.
    Variable(String),
    /// The backslash of `\$1`.
    Escape,
    /// In a shell span, one of bash's forms up to the end of its parameter: `${1` of `${1%.md}`, or `$@`.
    Form(Parameter),
    /// It has no text, and starts a shell span that reads the words with no `$`, as `for x; do` does.
    Positionals,
}

impl Slot {
    /// Whether it is about the caller's words.
    pub fn is_argument(&self) -> bool {
        !matches!(self, Self::Variable(_) | Self::Escape)
    }
}

#[derive(Debug)]
pub(crate) struct Placeholder {
    pub range: Range<usize>,
    pub slot: Slot,
}

/// A `$…`, before the body as a whole decides what the numbers mean.
pub(super) enum Scanned {
    Settled(Slot),
    Position {
        number: usize,
        default: Option<String>,
    },
    /// A `$N` that bash would expand, and so is never text. Unless it is plain, it is only the start of a form.
    Expanded {
        number: usize,
        is_plain: bool,
        /// Its span has `shift`, or sets the positional parameters.
        is_moved: bool,
    },
    /// `$12` or `$1.50`.
    Price,
}

pub(super) fn only_arguments(body: &str) -> Vec<Placeholder> {
    body.match_indices("$ARGUMENTS")
        .map(|(at, text)| Placeholder { range: at..at + text.len(), slot: Slot::All })
        .collect()
}

pub(super) fn scan(body: &str, spans: &[Span], names: &[String]) -> Vec<(Range<usize>, Scanned)> {
    let (mut in_spans, mut without_text) = (BTreeMap::new(), Vec::new());
    for span in spans.iter().filter(|span| called_name(&body[span.source.clone()]).is_none()) {
        let (found, loops_over_positionals) = in_shell::scan(body, span.source.clone(), names);
        in_spans.extend(found);
        if loops_over_positionals {
            without_text.push((span.source.start..span.source.start, Scanned::Settled(Slot::Positionals)));
        }
    }

    let mut all: Vec<(Range<usize>, Scanned)> = Vec::new();
    for (at, _) in body.match_indices('$') {
        if all.last().is_some_and(|(range, _)| range.end > at) {
            continue;
        }
        match in_spans.remove(&at) {
            Some(InShell::Means(end, found)) => {
                all.push((at..end, found));
                continue;
            }
            Some(InShell::Nothing) => continue,
            Some(InShell::AsInProse) | None => {}
        }
        let after = &body[at + 1..];
        let found = read(after, names);
        let escaped = body[..at].ends_with('\\') && !body[..at].ends_with("\\\\");
        match found {
            Some((_, Scanned::Settled(Slot::Variable(_)))) if escaped => {}
            _ if escaped && (found.is_some() || after.starts_with(|c: char| c.is_ascii_digit())) => {
                all.push((at - 1..at, Scanned::Settled(Slot::Escape)));
            }
            _ => all.extend(found.map(|(length, found)| (at..at + 1 + length, found))),
        }
    }
    all.extend(without_text);
    all.sort_by_key(|(range, _)| (range.start, range.end));
    all
}

/// What the text after a `$` starts with, and its length.
fn read(after: &str, names: &[String]) -> Option<(usize, Scanned)> {
    let named =
        |name: &str| names.iter().position(|known| known == name).map(|index| Scanned::Settled(Slot::Named(index)));
    if let Some(rest) = after.strip_prefix(ARGUMENTS) {
        return Some(match index_of(rest) {
            Some((length, slot)) => (ARGUMENTS.len() + length, Scanned::Settled(slot)),
            None => (ARGUMENTS.len(), Scanned::Settled(Slot::All)),
        });
    }
    if let Some(inner) = braced(after) {
        let (name, default) =
            inner.split_once(":-").map_or((inner, None), |(name, default)| (name, Some(default.to_owned())));
        let found = match (name.as_bytes(), name.strip_prefix(ARGUMENTS)) {
            (&[digit @ b'0'..=b'9'], _) => Scanned::Position { number: (digit - b'0').into(), default },
            _ if default.is_some() => return None,
            (_, Some("")) => Scanned::Settled(Slot::All),
            (_, Some(rest)) if rest.starts_with('[') => {
                Scanned::Settled(index_of(rest).filter(|(length, _)| *length == rest.len())?.1)
            }
            _ => named(name)
                .or_else(|| is_variable_name(name).then(|| Scanned::Settled(Slot::Variable(name.to_owned()))))?,
        };
        return Some((inner.len() + 2, found));
    }
    match *after.as_bytes() {
        [b'0'..=b'9', b'0'..=b'9', ..] => Some((2, Scanned::Price)),
        [b'0'..=b'9', b'.' | b',', b'0'..=b'9', ..] => Some((1, Scanned::Price)),
        [b'0'..=b'9', next, ..] if is_word(next.into()) => None,
        [digit @ b'0'..=b'9', ..] => Some((1, Scanned::Position { number: (digit - b'0').into(), default: None })),
        _ => {
            let whole =
                |name: &&String| after.strip_prefix(name.as_str()).is_some_and(|rest| !rest.starts_with(is_word));
            let name = names.iter().filter(whole).max_by_key(|name| name.len())?;
            Some((name.len(), named(name)?))
        }
    }
}

/// ASCII only, because scripts that write no spaces put their letters right after a placeholder.
pub(super) fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// `[3]`, and its length.
pub(super) fn index_of(text: &str) -> Option<(usize, Slot)> {
    let inner = text.strip_prefix('[')?;
    let digits = inner.bytes().take(6).take_while(u8::is_ascii_digit).count();
    let index = inner[..digits].parse().ok().filter(|_| inner[digits..].starts_with(']'))?;
    Some((digits + 2, Slot::Word { index, default: None, rest: false }))
}

/// The text inside the braces that `text` starts with. It never crosses the edge of a span.
fn braced(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('{')?;
    let mut depth = 0_usize;
    for (at, byte) in inner.bytes().take(MAX_BRACED).enumerate() {
        match byte {
            b'\n' | b'`' => break,
            b'{' => depth += 1,
            b'}' if depth == 0 => return Some(&inner[..at]),
            b'}' => depth -= 1,
            _ => {}
        }
    }
    None
}
