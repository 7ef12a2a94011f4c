//! Opening a `.wasm` file far enough to list its commands.

use std::path::{Path, PathBuf};

use crate::{
    Error, ErrorCode, Limit, Result, disk,
    format::module::{Description, World},
    limits::Limits,
};

#[derive(Debug)]
pub(crate) struct ModuleFile {
    pub path: PathBuf,
    pub description: Description,
}

impl ModuleFile {
    pub(super) fn open(path: &Path, limits: &Limits) -> Result<Self> {
        let (file, length) = disk::open(path, limits, Limit::ModuleFile)?;
        let description = Description::read(file, length).map_err(|problem| invalid(path, &problem))?;
        Ok(Self { path: path.to_owned(), description })
    }

    /// How this host can run it.
    pub fn world(&self) -> Result<World> {
        self.description.world().map_err(|problem| self.invalid(&problem))
    }

    /// `problem` completes "the file …".
    pub fn invalid(&self, problem: &str) -> Error {
        invalid(&self.path, problem)
    }
}

fn invalid(path: &Path, problem: &str) -> Error {
    Error::new(ErrorCode::InvalidModule, format!("`{}` {problem}", path.display()))
}
