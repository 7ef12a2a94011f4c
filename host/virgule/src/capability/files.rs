//! `read` and `write`: globs of the workspace, and path arguments that a command may change.
//!
//! The gate enforces them.

use std::fmt;

use crate::base::pattern::Pattern;

/// A path argument whose file a command may change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WrittenArgument {
    /// The command's full name.
    pub command: String,
    pub name: String,
    /// It is the plugin's own choice of what to write, so the person must see it.
    pub default: Option<String>,
}

impl fmt::Display for WrittenArgument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` of /{}", self.name, self.command)?;
        match &self.default {
            Some(path) => write!(f, ", by default `{path}`"),
            None => Ok(()),
        }
    }
}

pub(super) fn parse_globs(items: &[&str]) -> Result<Vec<Pattern>, String> {
    items.iter().map(|item| Pattern::parse(item)).collect()
}

pub(super) fn describe_read(glob: &str) -> String {
    format!("read `{glob}` in the workspace")
}

pub(super) fn describe_read_default(path: &str) -> String {
    match path {
        "." => "read the workspace, but no protected file, when a call names no other path".to_owned(),
        _ => format!("read `{path}` in the workspace, when a call names no other path"),
    }
}

pub(super) fn describe_write(glob: &str) -> String {
    format!("read, change and delete `{glob}` in the workspace")
}

pub(super) fn describe_write_argument(argument: &str) -> String {
    format!("change and delete whatever a call names for {argument}")
}
