//! The variables of a confined process.

use std::{env, ffi::OsString};

/// The locale and the terminal. So are those that start with `LC_`.
const PRESENTATION: [&str; 8] = ["COLORTERM", "COLUMNS", "LANG", "LANGUAGE", "LINES", "NO_COLOR", "TERM", "TZ"];
/// With `PATH`, they say which toolchain a name means. Each is a folder or a version.
#[rustfmt::skip]
const TOOLCHAINS: &[&str] = &[
    "ASDF_DATA_DIR", "ASDF_DIR", "CARGO_HOME", "GOROOT", "JAVA_HOME", "LOCALE_ARCHIVE", "MISE_DATA_DIR", "NODENV_VERSION",
    "PATH", "PYENV_VERSION", "RBENV_VERSION", "RUSTUP_HOME", "RUSTUP_TOOLCHAIN", "VIRTUAL_ENV", "VOLTA_HOME",
];

/// Whether a confined process gets this variable of the host's with no declaration.
pub(crate) fn is_always_given(name: &str) -> bool {
    PRESENTATION.contains(&name) || TOOLCHAINS.contains(&name) || name.starts_with("LC_")
}

pub(super) fn inherited() -> Vec<(OsString, OsString)> {
    env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_always_given)).collect()
}
