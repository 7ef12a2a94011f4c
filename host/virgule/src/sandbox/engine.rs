//! Making a module ready to run, on the engine that all of a host's calls share.

use std::{borrow::Cow, path::PathBuf, sync::Arc};

use wasi_preview1_component_adapter_provider::{
    WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME as ADAPTER_NAME, WASI_SNAPSHOT_PREVIEW1_COMMAND_ADAPTER as ADAPTER,
};
use wasmtime::component::Component;
use wit_component::ComponentEncoder;

use super::{
    cache::Cache,
    clock::Ticker,
    compile::{self, Work},
    pool::{self, Prepared},
    runtime::{self, Linked},
    unavailable,
};
use crate::{Result, discover::ModuleFile, format::module::is_core_module, limits::Limits, watch::Watch};

pub(super) struct Engine {
    wasmtime: wasmtime::Engine,
    pub ticker: Ticker,
    cache: Cache,
}

impl Engine {
    pub fn new(cache: PathBuf) -> Result<Self> {
        let wasmtime = wasmtime::Engine::new(&runtime::settings()).map_err(unavailable)?;
        let ticked = wasmtime.clone();
        let ticker = Ticker::new(move || {
            ticked.increment_epoch();
            pool::tick();
        });
        Ok(Self { cache: Cache::new(cache, &wasmtime), wasmtime, ticker: ticker.map_err(unavailable)? })
    }

    /// The module, ready to instantiate: from memory, from the disk cache, or compiled now.
    pub fn load(self: &Arc<Self>, module: &Arc<ModuleFile>, watch: &Watch) -> Result<Arc<Prepared>> {
        compile::once(module, watch, || match module.stamp.as_ref().and_then(|stamp| self.cache.get(stamp)) {
            Some(component) => Work::Done(link(&component, module)),
            None => {
                let (engine, module, limits) = (Arc::clone(self), Arc::clone(module), Arc::clone(&watch.limits));
                Work::ToDo(move |on_miss: &dyn Fn(u64)| engine.prepare(&module, &limits, on_miss))
            }
        })
    }

    fn prepare(&self, module: &ModuleFile, limits: &Limits, on_miss: &dyn Fn(u64)) -> Result<Prepared> {
        let bytes = module.bytes(limits)?;
        // `from_binary` takes WebAssembly alone, so a plugin cannot pass off native code as its module.
        let compile = || Component::from_binary(&self.wasmtime, &as_component(&bytes)?);
        let stamp = module.stamp.as_ref().filter(|_| module.is_settled);
        let component = self.cache.get_or_compile(&bytes, stamp, || on_miss(bytes.len() as u64), compile);
        link(&component.map_err(|cause| module.invalid(&format!("does not compile: {cause:#}")))?, module)
    }
}

fn link(component: &Component, module: &ModuleFile) -> Result<Prepared> {
    let linked = Linked::new(component, module.world()?);
    let linked = linked.map_err(|cause| module.invalid(&format!("does not fit this host: {cause:#}")))?;
    module.release();
    Ok(Prepared::new(linked))
}

/// A preview 1 program is wrapped in the standard adapter, so that one WASI serves both kinds.
fn as_component(wasm: &[u8]) -> wasmtime::Result<Cow<'_, [u8]>> {
    if !is_core_module(wasm) {
        return Ok(wasm.into());
    }
    let encoder = ComponentEncoder::default().module(wasm).and_then(|encoder| encoder.adapter(ADAPTER_NAME, ADAPTER));
    encoder.and_then(|mut encoder| encoder.encode()).map(Cow::from).map_err(|cause| wasmtime::format_err!("{cause:#}"))
}
