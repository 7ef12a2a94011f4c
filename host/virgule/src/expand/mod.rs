//! Filling a template with a call's values. A value is copied into place once, and never read again.

mod attach;
mod attachment;
mod fill;
mod spelling;

pub(crate) use attach::{Attacher, Chooser, Choosers};
pub use attachment::Attachment;
pub(crate) use fill::{Filler, Values};

#[cfg(all(test, unix))]
mod against_bash;
