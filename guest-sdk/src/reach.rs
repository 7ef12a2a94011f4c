//! The error of what reaches beyond files: a program, or an HTTP request.

use std::fmt;

/// Why a [`ReachError`] happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReachErrorKind {
    /// The command does not declare it, or the host forbids it.
    Denied,
    /// The system has no such program.
    NotFound,
    /// The words, the URL or a header are malformed.
    Invalid,
    /// The request's own time has passed.
    TimedOut,
    /// It is past one of the host's limits.
    TooLarge,
    /// Anything else, such as a refused connection.
    Other,
}

/// A program that could not be run, or a request that got no response. Its message names that.
#[derive(Clone, Debug)]
pub struct ReachError {
    pub(crate) kind: ReachErrorKind,
    pub(crate) message: String,
}

impl ReachError {
    /// Why it happened.
    pub fn kind(&self) -> ReachErrorKind {
        self.kind
    }
}

impl fmt::Display for ReachError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ReachError {}
