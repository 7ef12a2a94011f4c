//! The wasmtime engine and linker that all of a host's calls share.

use std::{path::PathBuf, sync::Arc};

use wasmtime::{
    Config, WasmBacktraceDetails,
    component::{HasSelf, Linker},
};

use super::{
    cache::Cache,
    clock::Ticker,
    compile::{Jobs, Linked},
    contract::Plugin,
    guest::Guest,
    unavailable, wasi,
};
use crate::{Limit, Result, discover::ModuleFile, disk, limits::Limits, watch::Watch};

pub(super) struct Engine {
    pub wasmtime: wasmtime::Engine,
    pub ticker: Ticker,
    linker: Linker<Guest>,
    cache: Cache,
    jobs: Jobs,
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
        Ok(Self { cache: Cache::new(cache, &wasmtime), wasmtime, ticker, linker, jobs: Jobs::default() })
    }

    /// The module, ready to instantiate: from memory, from the disk cache, or compiled now.
    pub fn load(self: &Arc<Self>, module: &Arc<ModuleFile>, watch: &Watch) -> Result<Arc<Linked>> {
        self.jobs.once(&module.path, watch, || {
            let (engine, module, limits) = (Arc::clone(self), Arc::clone(module), Arc::clone(&watch.limits));
            move || engine.prepare(&module, &limits)
        })
    }

    fn prepare(&self, module: &ModuleFile, limits: &Limits) -> Result<Linked> {
        let bytes = disk::read(&module.path, limits, Limit::ModuleFile)?;
        // `from_binary` takes WebAssembly alone, so a plugin cannot pass off native code as its module.
        let compile = || wasmtime::component::Component::from_binary(&self.wasmtime, &bytes);
        let component = self
            .cache
            .get_or_compile(&bytes, compile)
            .map_err(|cause| module.invalid(&format!("does not compile: {cause:#}")))?;
        let linked = self.linker.instantiate_pre(&component);
        linked.map_err(|cause| module.invalid(&format!("does not fit this host: {cause:#}")))
    }
}
