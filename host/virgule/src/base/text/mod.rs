//! Text on its way in (bytes, words) and out (terminals).

mod decode;
mod letters;
mod near;
mod terminal;
mod words;

pub(crate) use decode::decode;
pub(crate) use letters::Letters;
pub(crate) use near::nearest;
pub use terminal::{printable, printable_line};
pub(crate) use words::Words;

/// `` `a`, `b` ``: names for a message.
pub(crate) fn quoted_list<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// `é` as one character, since macOS and some editors save it as two.
pub(crate) fn composed(text: &str) -> std::borrow::Cow<'_, str> {
    use unicode_normalization::UnicodeNormalization;
    if text.is_ascii() { text.into() } else { text.nfc().collect() }
}

/// A URL for people to see. A token may stand before the host, or in the query of a signed URL.
pub(crate) fn without_secrets(address: &str) -> String {
    let Some((scheme, rest)) = address.split_once("://") else { return address.to_owned() };
    let rest = rest.split('?').next().unwrap_or(rest);
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    format!("{scheme}://{}{path}", authority.rsplit('@').next().unwrap_or(authority))
}

/// The name and the rest of a line that is a command. `/usr/bin/env` and `// note` are none.
pub(crate) fn split_line(line: &str) -> Option<(&str, &str)> {
    let after_slash = line.strip_prefix('/')?;
    let (name, rest) = after_slash.split_at(after_slash.find(char::is_whitespace).unwrap_or(after_slash.len()));
    let starts_like_a_name = name.starts_with(|c: char| !c.is_ascii_punctuation() || c == '_');
    (starts_like_a_name && !name.contains(['/', '\\'])).then_some((name, rest))
}
