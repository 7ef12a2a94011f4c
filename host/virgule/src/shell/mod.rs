//! Shell spans, which run outside the sandbox.
//!
//! A span's placeholders become shell variables, and their values travel beside the script as
//! arguments of bash. So the [`Script`] that is parsed and judged is the very one that runs, and
//! it holds nothing that a caller typed.

mod evaluation;
mod field;
mod interpreters;
mod parse;
mod read_only;
mod run;
mod script;
mod simple;
mod verdict;
mod walk;
mod word;

pub(crate) use run::{Runner, run};
pub use run::{ShellCall, ShellOutput};
pub(crate) use script::{Fragment, Script};
pub(crate) use verdict::{Judge, SpanRefusal};

#[cfg(all(test, unix))]
mod tests;
