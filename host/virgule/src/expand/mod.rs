//! Filling a template with a call's values. A value is copied into place once, and never read again.

mod attach;
mod fill;

pub use attach::Attachment;
pub(crate) use attach::{Attacher, Choosers};
pub(crate) use fill::{Filler, Values};
