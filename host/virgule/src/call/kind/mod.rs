//! Each kind of command.

pub(crate) mod custom;
mod mcp;
#[cfg(feature = "wasm")]
mod module;
mod prompt;
