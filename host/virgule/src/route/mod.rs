//! From what a caller sent to a command's name and its checked arguments.

mod arguments;
mod named;
mod request;

pub(crate) use arguments::{Bound, asks_for_help, bind, next_word_after};
pub(crate) use named::given_so_far;
pub(crate) use request::{ChangeMode, CommandResult, Input};
pub use request::{Reply, Request};
