//! A wasmtime engine with its settings, and modules that are linked for it.

use wasmtime::{
    Config, Result, WasmBacktraceDetails,
    component::{Component, InstancePre, Linker},
};
use wasmtime_wasi::p2::bindings::CommandIndices;

use super::{
    contract::{self, PluginIndices},
    guest::Guest,
    wasi,
};
use crate::format::module::World;

/// What a memory reserves beyond its size where address space is short. Growing past that moves it.
const ROOM_TO_GROW: u64 = 16 << 20;

/// A module that is ready to instantiate, with its exports found.
pub(super) struct Linked {
    pub instance: InstancePre<Guest>,
    pub exports: Exports,
}

pub(super) enum Exports {
    Plugin(PluginIndices),
    Program(CommandIndices),
}

/// Code that is compiled with these runs on any engine that has them, however that allocates.
pub(super) fn settings() -> Config {
    let mut config = Config::new();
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

impl Linked {
    /// A linker of its own defines only what it may import, which is a fraction of the work of all WASI.
    pub fn new(component: &Component, world: World) -> Result<Self> {
        let (engine, shape) = (component.engine(), component.component_type());
        let mut linker = Linker::new(engine);
        wasi::add_to_linker(&mut linker, &|start| shape.imports(engine).any(|(name, _)| name.starts_with(start)))?;
        contract::add_to_linker(&mut linker)?;
        let instance = linker.instantiate_pre(component)?;
        let exports = match world {
            World::Plugin => Exports::Plugin(PluginIndices::new(&instance)?),
            World::Program => Exports::Program(CommandIndices::new(&instance)?),
        };
        Ok(Self { instance, exports })
    }

    pub fn world(&self) -> World {
        if matches!(self.exports, Exports::Plugin(_)) { World::Plugin } else { World::Program }
    }
}
