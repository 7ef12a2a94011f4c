//! What every other folder stands on: errors, limits, text, and the host's own use of the disk.

pub(crate) mod audit;
pub(crate) mod caller;
pub(crate) mod cancel;
pub(crate) mod context;
pub(crate) mod diagnostic;
pub(crate) mod disk;
pub(crate) mod error;
pub(crate) mod event;
pub(crate) mod limits;
pub(crate) mod output;
pub(crate) mod pattern;
pub(crate) mod problem;
pub(crate) mod reach;
pub(crate) mod text;
pub(crate) mod values;
