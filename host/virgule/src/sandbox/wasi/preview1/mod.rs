//! WASI preview 1, for core modules. All of its state is the host's, so a guest's memory is wholly its own.
//!
//! `wasmtime-wasi` has the bindings, made from the specification. They trap on a pointer that is misaligned or out of
//! bounds, and on a flag that does not exist.

mod calls;
mod descriptors;
mod entries;
mod memory;
mod poll;
mod status;
mod time;

pub(in crate::sandbox) use descriptors::Descriptors;
use wasmtime::{Caller, Extern, Linker};
use wasmtime_wasi::p1::{types, wasi_snapshot_preview1};
use wiggle::GuestMemory;

use crate::sandbox::guest::Guest;

/// The error is a number for the guest, or a trap.
type Answer<T> = Result<T, types::Error>;

pub(in crate::sandbox) fn add_to_linker(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    wasi_snapshot_preview1::add_to_linker(linker, |guest| guest)?;
    linker.allow_shadowing(true).func_wrap_async("wasi_snapshot_preview1", "path_open", |caller, parameters| {
        Box::new(path_open_with_any_rights(caller, parameters))
    })?;
    Ok(())
}

/// Programs ask for all rights by setting every bit, on which the binding would trap.
async fn path_open_with_any_rights(
    mut caller: Caller<'_, Guest>,
    (fd, lookup, path, length, how, rights, _inheriting, flags, result): (i32, i32, i32, i32, i32, u64, u64, i32, i32),
) -> wasmtime::Result<i32> {
    let Some(Extern::Memory(memory)) = caller.get_export("memory") else {
        wasmtime::bail!("it exports no `memory`");
    };
    let (memory, guest) = memory.data_and_store_mut(&mut caller);
    let memory = &mut GuestMemory::Unshared(memory);
    let rights = types::Rights::from_bits_truncate(rights).bits().cast_signed();
    wasi_snapshot_preview1::path_open(guest, memory, fd, lookup, path, length, how, rights, 0, flags, result).await
}

/// For a limit, which ends the call.
fn fatal(error: crate::Error) -> types::Error {
    types::Error::trap(error.into())
}
