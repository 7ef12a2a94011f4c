//! The linter.

pub(crate) mod lint;
