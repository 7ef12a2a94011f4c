//! The whole host over JSON, for other languages and for the program's `--json`.
//!
//! A feature is bound here once, so that all of them give the same keys. Methods, parameters and keys are added over time,
//! and never changed or removed. `docs/reference/methods.md` lists them.
//!
//! [`dispatch`] calls one method of a [`Host`](crate::Host). A [`Binding`] adds what a language needs around that: settings,
//! callbacks, watching and closing.

mod binding;
mod callbacks;
mod calls;
mod dispatch;
mod inspecting;
#[cfg(feature = "install")]
mod installing;
mod params;
mod review;
mod running;
mod serialize;
mod settings;

pub use binding::Binding;
pub use callbacks::{Question, parse_answer};
pub use dispatch::dispatch;
pub use review::{Decision, Review, Reviewer};
