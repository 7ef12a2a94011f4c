//! The settings of a wasmtime engine.

use wasmtime::{Config, WasmBacktraceDetails, WasmFeatures};

use super::compile::features;
use crate::Limit;

/// The host's functions run on the guest's stack, and have this much of it however deep the guest is.
const HOST_STACK: usize = 1536 << 10;
/// What a memory reserves beyond its size where address space is short. Growing past that moves it.
const ROOM_TO_GROW: u64 = 16 << 20;

/// Code that is compiled with these runs on any engine that has them, however that allocates.
pub(super) fn settings() -> Config {
    settings_with_stack(Limit::Stack.default_value() as usize)
}

pub(super) fn settings_with_stack(size: usize) -> Config {
    let mut config = Config::new();
    config.max_wasm_stack(size).async_stack_size(size.saturating_add(HOST_STACK));
    config.wasm_features(WasmFeatures::all() - features::ENABLED, false).wasm_features(features::ENABLED, true);
    config
        .epoch_interruption(true)
        .wasm_backtrace_max_frames(None)
        .wasm_backtrace_details(WasmBacktraceDetails::Disable);
    // Nothing reads these tables, since no backtrace is taken and no panic unwinds through a guest.
    config.generate_address_map(false);
    #[cfg(not(windows))]
    config.native_unwind_info(false);
    if is_cramped() {
        // Each memory would reserve over 4 GiB. Without that, the code checks each access itself.
        config.memory_reservation(0).memory_reservation_for_growth(ROOM_TO_GROW).memory_guard_size(64 << 10);
    }
    config
}

/// Whether the process's address space is limited, as by `ulimit -v`.
pub(super) fn is_cramped() -> bool {
    #[cfg(all(unix, not(target_os = "openbsd")))]
    return rustix::process::getrlimit(rustix::process::Resource::As).current.is_some_and(|bytes| bytes < 1 << 44);
    #[cfg(not(all(unix, not(target_os = "openbsd"))))]
    false
}
