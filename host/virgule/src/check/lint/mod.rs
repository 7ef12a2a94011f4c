//! What `check` finds beyond the diagnostics of loading. Each finding has a code and a fix.
//!
//! A lint earns its place by being right nearly every time, so each is narrow.

mod body;
mod capabilities;
mod header;
mod layout;
mod names;
mod paths;
#[cfg(feature = "wasm")]
mod script_header;
mod shell_scripts;

use std::path::Path;

pub(crate) use layout::of_source as layout;
pub(crate) use names::{ambiguous_names, manifest};
#[cfg(feature = "wasm")]
pub(crate) use script_header::of_script as script_header;
pub(crate) use shell_scripts::of_command as shell_scripts;

use crate::{Diagnostic, discover::Definition, gate::ProtectedPaths};

/// What the lints of one command can see.
pub(crate) struct Subject<'a> {
    pub definition: &'a Definition,
    pub variables: &'a [(String, String)],
    pub workspace: &'a Path,
    pub protected_paths: &'a ProtectedPaths,
}

pub(crate) fn command(subject: &Subject<'_>) -> Vec<Diagnostic> {
    let mut found = header::lint(subject.definition);
    found.extend(capabilities::lint(subject));
    if let Some(template) = subject.definition.template.as_ref().filter(|template| !template.dialect.plain) {
        found.extend(body::lint(template, &subject.definition.header.signature.arguments));
        found.extend(paths::lint(subject, template));
    }
    found
}
