//! Whether a call may go ahead: permission rules and consent.

mod consent;
mod declared;
mod rules;
mod settings;
mod store;
mod switches;

pub(crate) use consent::{Ask, Consents};
pub use consent::{Consent, ConsentRequest};
pub(crate) use declared::declared_by;
pub use rules::Permissions;
pub(crate) use rules::Rules;
pub(crate) use store::GrantStore;
