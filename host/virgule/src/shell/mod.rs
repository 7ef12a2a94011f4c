//! Judging shell spans by the rules, and running them. They run outside the sandbox.

mod denials;
mod run;
mod verdict;

pub(crate) use run::{Runner, path_with_programs_of, run};
pub use run::{ShellCall, ShellOutput};
pub(crate) use verdict::{Judge, SpanRefusal};

#[cfg(all(test, unix))]
pub(crate) mod tests;
