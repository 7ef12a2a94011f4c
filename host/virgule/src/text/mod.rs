//! Text on its way in (bytes, words) and out (terminals).

mod decode;
mod near;
mod terminal;
mod words;

pub(crate) use decode::decode;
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
