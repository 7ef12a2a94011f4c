//! Extism and bare wasmtime, ready to call.

use anyhow::Result;
use wasmtime::component::{Component, ComponentExportIndex, InstancePre, Linker, ResourceTable};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

/// The settings of Virgule's own pool, for either version of wasmtime.
macro_rules! tuned_pool {
    ($wasmtime:ident) => {{
        let mut pool = $wasmtime::PoolingAllocationConfig::new();
        pool.total_memories(32).total_tables(128).pagemap_scan($wasmtime::Enabled::Auto);
        pool.linear_memory_keep_resident(2 << 20).table_keep_resident(64 << 10);
        pool
    }};
}

/// With no WASI, limit or time-out: once with Extism's own allocator, and once with a tuned pool.
pub fn extism(wasm: &[u8]) -> Result<[extism::CompiledPlugin; 2]> {
    let mut pooled = wasmtime_of_extism::Config::new();
    pooled.allocation_strategy(tuned_pool!(wasmtime_of_extism));
    let builder = || extism::PluginBuilder::new(wasm).with_cache_disabled();
    Ok([builder().compile()?, builder().with_wasmtime_config(pooled).compile()?])
}

pub struct State(WasiCtx, ResourceTable);

impl WasiView for State {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.0, table: &mut self.1 }
    }
}

/// A component linked to stock WASI, and called synchronously with no limit or clock.
pub struct Bare(InstancePre<State>, ComponentExportIndex);

impl Bare {
    /// With wasmtime's default pool, and with a tuned one.
    pub fn both(wasm: &[u8]) -> wasmtime::Result<[Self; 2]> {
        Ok([Self::new(wasm, <_>::default())?, Self::new(wasm, tuned_pool!(wasmtime))?])
    }

    fn new(wasm: &[u8], pool: wasmtime::PoolingAllocationConfig) -> wasmtime::Result<Self> {
        let engine = wasmtime::Engine::new(wasmtime::Config::new().allocation_strategy(pool))?;
        let (component, mut linker) = (Component::from_binary(&engine, wasm)?, Linker::new(&engine));
        wasmtime_wasi::p2::add_to_linker_sync(&mut linker)?;
        let export = component.get_export_index(None, "vowels").ok_or(wasmtime::format_err!("no such export"))?;
        Ok(Self(linker.instantiate_pre(&component)?, export))
    }

    pub fn vowels(&self, text: &str) -> wasmtime::Result<String> {
        let mut store = wasmtime::Store::new(self.0.engine(), State(WasiCtx::builder().build(), ResourceTable::new()));
        let function = self.0.instantiate(&mut store)?.get_typed_func::<(&str,), (String,)>(&mut store, self.1)?;
        Ok(function.call(&mut store, (text,))?.0)
    }
}
