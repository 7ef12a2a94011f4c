//! WASI 0.2 with no authority of its own: files through the gate, no network, and only the declared environment.

mod filesystem;
mod network;
mod sleep;
mod stdio;

pub(super) use network::Http;
use wasmtime::component::{HasSelf, Linker};
use wasmtime_wasi::p2::bindings::{
    cli, clocks,
    filesystem::{preopens, types},
};

use super::guest::Guest;

/// Links the stock implementation, then replaces the parts that must obey a call's grants and limits.
pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_async(linker)?;
    linker.allow_shadowing(true);
    clocks::monotonic_clock::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    cli::stdout::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    cli::stderr::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    preopens::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    types::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    network::add_to_linker(linker)?;
    linker.allow_shadowing(false);
    Ok(())
}
