//! The wasmtime engine and linker that all of a host's calls share.

use std::{borrow::Cow, path::PathBuf, sync::Arc};

use wasi_preview1_component_adapter_provider::{
    WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME as ADAPTER_NAME, WASI_SNAPSHOT_PREVIEW1_COMMAND_ADAPTER as ADAPTER,
};
use wasmtime::{
    Config, WasmBacktraceDetails,
    component::{Component, HasSelf, Linker},
};
use wit_component::ComponentEncoder;

use super::{
    cache::Cache,
    clock::Ticker,
    compile::{self, Linked},
    contract::Plugin,
    guest::Guest,
    unavailable, wasi,
};
use crate::{Result, discover::ModuleFile, format::module::is_core_module, limits::Limits, watch::Watch};

pub(super) struct Engine {
    pub wasmtime: wasmtime::Engine,
    pub ticker: Ticker,
    linker: Linker<Guest>,
    cache: Cache,
}

impl Engine {
    pub fn new(cache: PathBuf) -> Result<Self> {
        let mut config = Config::new();
        config
            .epoch_interruption(true)
            .wasm_backtrace_max_frames(None)
            .wasm_backtrace_details(WasmBacktraceDetails::Disable);
        let wasmtime = wasmtime::Engine::new(&config).map_err(unavailable)?;

        let mut linker = Linker::new(&wasmtime);
        wasi::add_to_linker(&mut linker).map_err(unavailable)?;
        Plugin::add_to_linker::<_, HasSelf<_>>(&mut linker, |guest| guest).map_err(unavailable)?;

        let ticker = Ticker::start(wasmtime.clone()).map_err(unavailable)?;
        Ok(Self { cache: Cache::new(cache, &wasmtime), wasmtime, ticker, linker })
    }

    /// The module, ready to instantiate: from memory, from the disk cache, or compiled now.
    pub fn load(self: &Arc<Self>, module: &Arc<ModuleFile>, watch: &Watch) -> Result<Arc<Linked>> {
        compile::once(module, watch, || {
            let (engine, module, limits) = (Arc::clone(self), Arc::clone(module), Arc::clone(&watch.limits));
            move |on_miss: &dyn Fn(u64)| engine.prepare(&module, &limits, on_miss).inspect(|_| module.release())
        })
    }

    fn prepare(&self, module: &ModuleFile, limits: &Limits, on_miss: &dyn Fn(u64)) -> Result<Linked> {
        let bytes = module.bytes(limits)?;
        // `from_binary` takes WebAssembly alone, so a plugin cannot pass off native code as its module.
        let compile = || Component::from_binary(&self.wasmtime, &as_component(&bytes)?);
        let component = self.cache.get_or_compile(&bytes, || on_miss(bytes.len() as u64), compile);
        let component = component.map_err(|cause| module.invalid(&format!("does not compile: {cause:#}")))?;
        let linked = self.linker.instantiate_pre(&component);
        linked.map_err(|cause| module.invalid(&format!("does not fit this host: {cause:#}")))
    }
}

/// A preview 1 program is wrapped in the standard adapter, so that one WASI serves both kinds.
fn as_component(wasm: &[u8]) -> wasmtime::Result<Cow<'_, [u8]>> {
    if !is_core_module(wasm) {
        return Ok(wasm.into());
    }
    let encoder = ComponentEncoder::default().module(wasm).and_then(|encoder| encoder.adapter(ADAPTER_NAME, ADAPTER));
    encoder.and_then(|mut encoder| encoder.encode()).map(Cow::from).map_err(|cause| wasmtime::format_err!("{cause:#}"))
}
