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
mod scopes;
mod source;
mod walk;

pub(crate) use definition::{Action, Definition, Flavor};
pub(crate) use files::{read_json, read_text};
pub(crate) use load::{Loaded, load};
#[cfg(feature = "wasm")]
pub(crate) use modules::ModuleFile;
pub(crate) use plugins::{find_plugins, has_manifest};
pub use scopes::Layout;
pub(crate) use scopes::{Layouts, managed};
pub(crate) use source::{Location, Scope, Source, name_part};
