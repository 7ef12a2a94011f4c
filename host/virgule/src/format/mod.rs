//! What files say. Each parser here turns text or bytes into a type.

pub(crate) mod endpoint;
pub(crate) mod frontmatter;
mod header;
mod hooks;
#[cfg(feature = "install")]
pub(crate) mod lock;
pub(crate) mod manifest;
#[cfg(any(feature = "wasm", fuzzing))]
pub(crate) mod module;
pub(crate) mod options;
pub(crate) mod portable;
mod program;
pub(crate) mod rule;
pub(crate) mod script;
mod signature;
pub(crate) mod template;
pub(crate) mod usage;
pub(crate) mod yaml;

pub use endpoint::McpEndpoint;
pub(crate) use header::{Header, KEYS, MODULE_KEYS};
pub use hooks::Hook;
pub(crate) use program::{PROGRAM_KEYS, ProgramKeys};
pub(crate) use rule::{Anchors, Rule};
pub use signature::{Argument, ArgumentType};
pub(crate) use signature::{Signature, Value};
pub(crate) use template::Template;

/// In a project, the plugins that its team shares. A build that cannot read it still seals it.
pub(crate) const LOCK_FILE: &str = "virgule.lock";
