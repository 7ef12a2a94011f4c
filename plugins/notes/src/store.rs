//! The notes on disk: one file each, so that two calls at once cannot lose one.

use std::{
    hash::{BuildHasher, RandomState},
    time::SystemTime,
};

use virgule_guest::{Place, Result, data};

/// The folder's name is the version of this layout.
fn folder() -> Place {
    data().join("v1")
}

pub struct Note {
    /// Its place in the list, from 1.
    pub number: usize,
    pub text: String,
    pub file: Place,
}

pub fn add(text: &str) -> Result<()> {
    let now = SystemTime::UNIX_EPOCH.elapsed()?.as_nanos();
    Ok(folder().join(format!("{now:020}-{:016x}.txt", RandomState::new().hash_one(text))).write(text)?)
}

/// Oldest first.
pub fn all() -> Result<Vec<Note>> {
    let files = if folder().exists()? { folder().glob_with_ignored("*.txt")? } else { Vec::new() };
    files.into_iter().zip(1..).map(|(file, number)| Ok(Note { number, text: file.read_text()?, file })).collect()
}
