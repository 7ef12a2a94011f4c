//! From folders to command definitions.
//!
//! Finding the [`Source`]s reads manifests alone. A source's command files are read by
//! [`load`], when the catalog first needs them.

mod definition;
mod files;
mod load;
#[cfg(feature = "wasm")]
mod modules;
mod plugins;
mod source;
mod walk;

pub(crate) use definition::{Action, Definition};
pub(crate) use load::{Loaded, load};
#[cfg(feature = "wasm")]
pub(crate) use modules::ModuleFile;
pub(crate) use plugins::find_plugins;
pub(crate) use source::{Scope, Source};
