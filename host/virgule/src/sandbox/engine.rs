//! Making a module ready to run, on the engine that all of a host's calls share.

use std::{path::PathBuf, sync::Arc};

use super::{
    cache::Cache,
    clock::Ticker,
    code::Code,
    compile::{self, Work},
    features,
    link::Linked,
    prepared::Prepared,
    runtime, unavailable,
};
use crate::{Result, discover::ModuleFile, limits::Limits, watch::Watch};

pub(super) struct Engine {
    wasmtime: wasmtime::Engine,
    pub ticker: Ticker,
    cache: Cache,
}

impl Engine {
    pub fn new(cache: PathBuf) -> Result<Self> {
        let wasmtime = wasmtime::Engine::new(&runtime::settings()).map_err(unavailable)?;
        let ticker = Ticker::new().map_err(unavailable)?;
        ticker.add(&wasmtime);
        Ok(Self { cache: Cache::new(cache, &wasmtime), wasmtime, ticker })
    }

    /// The module, ready to instantiate: from memory, from the disk cache, or compiled now.
    pub fn load(self: &Arc<Self>, module: &Arc<ModuleFile>, watch: &Watch) -> Result<Arc<Prepared>> {
        compile::once(module, watch, || match module.stamp.as_ref().and_then(|stamp| self.cache.get(stamp)) {
            Some(code) => Work::Done(link(&code, module)),
            None => {
                let (engine, module, limits) = (Arc::clone(self), Arc::clone(module), Arc::clone(&watch.limits));
                Work::ToDo(move |on_miss: &dyn Fn(u64)| engine.prepare(&module, &limits, on_miss))
            }
        })
    }

    fn prepare(&self, module: &ModuleFile, limits: &Limits, on_miss: &dyn Fn(u64)) -> Result<Prepared> {
        let bytes = module.bytes(limits)?;
        features::refuse_shared_memory(&bytes).map_err(|problem| module.invalid(&problem))?;
        let compile = || Code::compile(&self.wasmtime, &bytes);
        let stamp = module.stamp.as_ref().filter(|_| module.is_settled);
        let code = self.cache.get_or_compile(&bytes, stamp, || on_miss(bytes.len() as u64), compile);
        let explain = |cause| features::missing_from(&bytes).unwrap_or_else(|| format!("does not compile: {cause:#}"));
        link(&code.map_err(|cause| module.invalid(&explain(cause)))?, module)
    }
}

fn link(code: &Code, module: &ModuleFile) -> Result<Prepared> {
    let linked = Linked::new(code, module.world()?);
    let linked = linked.map_err(|cause| module.invalid(&format!("does not fit this host: {cause:#}")))?;
    module.release();
    Ok(Prepared::new(linked))
}
