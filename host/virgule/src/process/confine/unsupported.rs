//! The systems on which no process can be confined.

use std::{io, process::Command};

use super::{Confinement, Refused};

const REASON: &str = "processes are confined only on Linux, on x86-64 and AArch64";

pub(crate) fn support() -> Result<(), String> {
    Err(REASON.to_owned())
}

pub(crate) fn prepare(_: &mut Command, _: &Confinement) -> io::Result<Unreachable> {
    Err(io::Error::new(io::ErrorKind::Unsupported, REASON))
}

/// Stands for both stages of a confined process, of which there is none.
pub(crate) enum Unreachable {}

impl Unreachable {
    pub fn supervise(self, _: u32) -> io::Result<Self> {
        match self {}
    }

    pub fn end(self) -> Refused {
        match self {}
    }
}
