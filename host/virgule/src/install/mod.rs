//! Bringing a plugin from its origin into the store. Nothing of the plugin is run.

mod bare_skills;
mod dependencies;
mod fetch;
mod installer;
mod origin;
mod project;
mod requested;
mod restore;
mod review;
mod staged;
mod store;
mod sync;

pub(crate) use fetch::{Fetched, Fetcher, Name};
pub use installer::Installer;
pub use origin::Origin;
pub(crate) use origin::ResolvedOrigin;
pub use staged::Staged;
pub(crate) use store::{Staging, Store};
pub use sync::StagedSync;
