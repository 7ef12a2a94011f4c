//! Write a Virgule plugin in Rust.
//!
//! ```
//! /// Greets someone.
//! #[virgule_guest::command]
//! fn hello(name: String) -> String {
//!     format!("Hello, {name}!")
//! }
//! # assert_eq!(hello("Ada".into()), "Hello, Ada!");
//! ```
//!
//! Put that in a `cdylib` crate and build it for `wasm32-wasip2`. The `.wasm` file is a plugin
//! named after the crate. [`command`] lists what a function may take and return.
//!
//! ```
//! use virgule_guest::{Place, Prompt, Result, command};
//!
//! /// Asks for a review of a file.
//! #[command]
//! fn review(
//!     /// The file to review.
//!     file: Place,
//!     #[arg(flag, choices = ["bugs", "style"], default = "bugs")] focus: String,
//! ) -> Result<Prompt> {
//!     Ok(Prompt(format!("Review {file} for {focus}:\n\n{}", file.read_text()?)))
//! }
//! ```
//!
//! A function that returns anything else does not compile:
//!
//! ```compile_fail,E0277
//! #[virgule_guest::command]
//! fn answer() -> u32 {
//!     42
//! }
//! ```

mod arguments;
mod bindings;
mod call;
mod dispatch;
#[cfg(feature = "host")]
mod host;
pub mod http;
#[cfg(not(target_family = "wasm"))]
mod native;
mod output;
mod place;
mod program;
mod reach;
#[cfg(not(target_family = "wasm"))]
pub mod testing;

pub use anyhow::{Context, Error, Result, anyhow, bail, ensure};
pub use call::{assets, data, env, input, progress, raw_arguments, template, words, workspace};
#[cfg(feature = "host")]
pub use host::{HostError, HostErrorKind, call_host};
pub use output::{Completion, InvalidArguments, Output, Prompt};
pub use place::{FileError, FileErrorKind, Place};
pub use program::{ProgramOutput, run};
pub use reach::{ReachError, ReachErrorKind};
pub use virgule_guest_macros::command;

/// What the macros expand to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::{
        arguments::{many, one, optional},
        bindings::Level,
        call::log,
        dispatch::{Command, register},
        output::{IntoCompletions, IntoOutput},
    };
}
