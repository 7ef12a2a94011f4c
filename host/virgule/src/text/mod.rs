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
