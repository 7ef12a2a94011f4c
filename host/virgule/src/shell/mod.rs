//! Judging shell spans by the rules, and running them, confined or with full access.

mod denials;
mod fit;
mod run;
mod verdict;

pub(crate) use run::{Runner, Way, path_with_programs_of, run};
pub use run::{ShellCall, ShellOutput};
pub(crate) use verdict::{Judge, SpanRefusal};

#[cfg(all(test, unix))]
pub(crate) mod tests;
