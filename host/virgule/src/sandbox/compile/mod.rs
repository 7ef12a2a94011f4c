//! From WebAssembly to native code in the cache, in this process or in another.

pub(super) mod features;
pub(super) mod job;
mod process;

pub(crate) use process::Compiler;
pub(super) use process::in_other_process;
pub use process::run_compiler;
use serde::{Deserialize, Serialize};

use super::cache::{Cache, Filled};
use crate::base::problem::Problem;

/// Why there is no code.
#[derive(Serialize, Deserialize)]
pub(super) enum CompileFailure {
    /// It completes "the file …".
    Invalid(Problem),
    OutOfMemory,
    /// The compiler's process ended in this way.
    Ended(String),
}

/// Compiles `wasm` into the cache, unless another process does that first.
pub(super) fn in_this_process(cache: &Cache, wasm: &[u8]) -> Result<Filled, CompileFailure> {
    features::refuse_shared_memory(wasm).map_err(CompileFailure::Invalid)?;
    cache.fill(wasm, || cache.precompile(wasm)).map_err(|cause| {
        if cause.is::<wasmtime::OutOfMemory>() {
            return CompileFailure::OutOfMemory;
        }
        CompileFailure::Invalid(
            features::missing_from(wasm).unwrap_or_else(|| format!("does not compile: {cause:#}").into()),
        )
    })
}
