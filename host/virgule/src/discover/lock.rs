//! Reading a project's lock.

use std::path::Path;

use super::{LOCK_FILE, is_plugin_name, read_text};
use crate::{
    Error, ErrorCode, Result,
    base::{limits::Limits, problem::Problem},
    format::lock::Lock,
};

/// The lock in `folder`, if there is one.
pub(crate) fn read_lock(folder: &Path, limits: &Limits) -> Result<Option<Lock>> {
    let path = folder.join(LOCK_FILE);
    let invalid = |problem: Problem, line: Option<usize>| {
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        Error::of(ErrorCode::InvalidFile, problem).after(format!("`{}{line}` ", path.display()))
    };
    match path.symlink_metadata() {
        Err(_) => return Ok(None),
        // An error would quote what the link leads to.
        Ok(metadata) if metadata.is_symlink() => {
            return Err(invalid(Problem::new("is a link", "put the file itself there"), None));
        }
        Ok(_) => {}
    }

    let text = read_text(&path, limits, &mut Vec::new())?;
    let lock = Lock::parse(&text).map_err(|(problem, line)| invalid(problem, line))?;
    match lock.pins.keys().find(|name| !is_plugin_name(name)) {
        Some(name) => {
            Err(invalid(Problem::new(format!("has `{name}`, which cannot name a plugin"), "remove it"), None))
        }
        None => Ok(Some(lock)),
    }
}
