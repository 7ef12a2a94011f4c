//! Bringing a plugin from its origin into the store. Nothing of the plugin is run.

mod fetch;
mod origin;
mod store;

pub(crate) use fetch::{Fetched, Fetcher, Name};
pub use origin::Origin;
pub(crate) use origin::Route;
pub(crate) use store::{Staging, Store};
