//! Whether a call may go ahead: permission rules and consent.

mod consent;
mod rules;
mod store;

pub(crate) use crate::capability::declared_by;
pub(crate) use consent::{Ask, Consents};
pub use consent::{Consent, ConsentRequest};
pub use rules::Permissions;
pub(crate) use rules::Rules;
pub(crate) use store::GrantStore;
