//! From what a caller sent to a command's name and its checked arguments.

mod arguments;
mod request;

pub(crate) use arguments::{Bound, Slot, asks_for_help, bind, slot_after};
pub use request::Request;
pub(crate) use request::{Caller, Input, Reply, split_line};
