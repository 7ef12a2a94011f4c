//! WASI 0.2 with no authority: no preopened folder, no socket, and only the declared environment.

mod sleep;
mod stdio;

use wasmtime::component::{HasSelf, Linker};
use wasmtime_wasi::p2::bindings::{cli, clocks};

use super::guest::Guest;

/// Links the stock implementation, then replaces the parts that must obey a call's limits.
pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_async(linker)?;
    linker.allow_shadowing(true);
    clocks::monotonic_clock::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    cli::stdout::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    cli::stderr::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    linker.allow_shadowing(false);
    Ok(())
}
