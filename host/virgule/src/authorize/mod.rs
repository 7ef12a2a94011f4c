//! Whether a call may go ahead: permission rules and consent.

mod consent;
mod declared;
mod request;
mod rules;
mod settings;
mod store;
mod switches;

pub(crate) use consent::{Ask, Consents};
pub(crate) use declared::{confined_by, confined_scope, declared_by};
pub(crate) use request::{ConfinedOffer, ConsentSubject};
pub use request::{Consent, ConsentRequest, ShellAccess};
pub use rules::Permissions;
pub(crate) use rules::Rules;
pub(crate) use store::{Grant, GrantStore, Withdrawn};
