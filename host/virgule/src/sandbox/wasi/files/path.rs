//! What POSIX reads into the spelling of a path, before any file is looked at.

use wasmtime_wasi::p2::{FsResult, bindings::filesystem::types::ErrorCode};

use crate::gate::MAX_PATH;

/// The gate drops a final `/` or `.` from a path, so what they mean is kept here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Name,
    /// `name/`, which must be a folder.
    Slash,
    /// `.`, a folder that cannot be removed or renamed by that name.
    Dot,
}

impl Ending {
    pub fn of(path: &str) -> Self {
        let trimmed = path.trim_end_matches('/');
        match trimmed.rsplit('/').next() {
            Some(".") => Self::Dot,
            _ if trimmed.len() < path.len() => Self::Slash,
            _ => Self::Name,
        }
    }

    pub fn names_folder(self) -> bool {
        self != Self::Name
    }
}

/// Refuses what can name no file on any system.
pub(super) fn check(path: &str) -> FsResult<()> {
    if path.is_empty() {
        Err(ErrorCode::NoEntry.into())
    } else if path.len() > MAX_PATH {
        Err(ErrorCode::NameTooLong.into())
    } else if path.contains('\0') {
        Err(ErrorCode::Invalid.into())
    } else {
        Ok(())
    }
}
