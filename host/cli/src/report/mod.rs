//! Results as text for people. All that a plugin wrote is made printable here.

mod cases;
mod commands;
mod diff;
mod plugins;
mod prompt;
mod style;

pub use cases::case;
pub use commands::{explanation, listing, outcome, source, with_attachments};
pub use diff::{changed_files, diff};
pub use plugins::{plugins, powers, staged};
pub use prompt::{changes, heading, permissions, picker, welcome};
pub use style::{bullets, count, faint, strong, unstyled};
