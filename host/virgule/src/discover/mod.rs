//! From folders to command definitions.
//!
//! Finding the [`Source`]s reads manifests alone. A source's command files are read by
//! [`load`], when the catalog first needs them.

mod claude_plugins;
mod definition;
mod files;
mod formats;
mod installed;
mod listed;
mod load;
#[cfg(feature = "install")]
mod lock;
mod marketplaces;
#[cfg(feature = "wasm")]
mod modules;
#[cfg(feature = "wasm")]
mod packs;
mod plugins;
mod repository;
mod scopes;
#[cfg(feature = "wasm")]
mod scripts;
mod servers;
mod skills;
mod source;
mod supplied;
mod walk;

#[cfg(feature = "install")]
pub(crate) use claude_plugins::marketplace_place as claude_marketplace;
pub(crate) use claude_plugins::{Enabled, find as claude_plugins};
pub(crate) use definition::{Action, Definition, Flavor, Visibility};
pub(crate) use files::{is_blank, read_json, read_stored, read_text};
pub use formats::Layout;
#[cfg(any(feature = "install", feature = "author"))]
pub(crate) use formats::claude::MARKETPLACE;
#[cfg(any(feature = "install", feature = "watch"))]
pub(crate) use formats::marketplace_paths;
pub(crate) use formats::{FORMATS, FileKind, Format, ServerRules, codex, cursor, manifest_paths};
pub(crate) use installed::{MarketEntry, Record, Registry};
pub(crate) use load::{Loaded, load};
#[cfg(feature = "install")]
pub(crate) use lock::read_lock;
#[cfg(feature = "install")]
pub(crate) use marketplaces::Marketplace;
#[cfg(feature = "wasm")]
pub(crate) use modules::{Bytes, ModuleFile, OpenModules};
#[cfg(feature = "install")]
pub(crate) use plugins::WHAT_A_PLUGIN_IS;
#[cfg(feature = "author")]
pub(crate) use plugins::or_named;
pub(crate) use plugins::{Finder, has_manifest};
pub(crate) use repository::{Repository, linked_git_folder, path_written_in};
#[cfg(feature = "watch")]
pub(crate) use scopes::MANAGED_DROP_INS;
pub(crate) use scopes::{Layouts, MANAGED_SERVERS, SettingsFile, managed};
#[cfg(feature = "wasm")]
pub(crate) use scripts::{ScriptFile, start_of as start_of_script};
#[cfg(any(feature = "install", feature = "watch"))]
pub(crate) use servers::SERVERS_FILE;
pub(crate) use servers::{Server, ServerFinder};
pub(crate) use skills::skills_under;
pub(crate) use source::{Location, Provenance, Scope, Source, is_plugin_name, name_part};
pub(crate) use supplied::{Body, Callback, Handler, Predicate, Supplied, Supplier};
pub(crate) use walk::{skill_file, visible_entries};

pub(crate) use crate::format::LOCK_FILE;

#[cfg(not(feature = "wasm"))]
#[derive(Default)]
pub(crate) struct OpenModules;
