//! Giving compiled code its imports.

use wasmtime::{Engine, FuncType, Result, component};
use wasmtime_wasi::p2::bindings::CommandIndices;

use super::{
    code::Code,
    contract::{self, PluginIndices},
    guest::Guest,
    interpreter,
    wasi::{preview1, preview2},
};
use crate::format::module::World;

/// A module that is ready to instantiate, with its exports found.
pub(super) enum Linked {
    Plugin(component::InstancePre<Guest>, PluginIndices),
    Program(component::InstancePre<Guest>, CommandIndices),
    Preview1(wasmtime::InstancePre<Guest>),
}

impl Linked {
    pub fn new(code: &Code, world: World) -> Result<Self> {
        match code {
            Code::Component(component) => Self::component(component, world),
            Code::Core(module) => {
                let is_plain = |start: &FuncType| start.params().len() + start.results().len() == 0;
                if !module.get_export("_start").is_some_and(|start| start.func().is_some_and(is_plain)) {
                    wasmtime::bail!("its `_start` must be a function with no parameters and no result");
                }
                let mut linker = wasmtime::Linker::new(module.engine());
                preview1::add_to_linker(&mut linker)?;
                linker.instantiate_pre(module).map(Self::Preview1)
            }
        }
    }

    /// A linker of its own defines only what it may import, which is a fraction of the work of all WASI.
    fn component(component: &component::Component, world: World) -> Result<Self> {
        let (engine, shape) = (component.engine(), component.component_type());
        let mut linker = component::Linker::new(engine);
        preview2::add_to_linker(&mut linker, &|start| shape.imports(engine).any(|(name, _)| name.starts_with(start)))?;
        contract::add_to_linker(&mut linker)?;
        if shape.get_import(engine, interpreter::INTERFACE).is_some() {
            interpreter::add_to_linker(&mut linker)?;
        }

        let instance = linker.instantiate_pre(component)?;
        Ok(match world {
            World::Plugin => Self::Plugin(instance.clone(), PluginIndices::new(&instance)?),
            World::Program => Self::Program(instance.clone(), CommandIndices::new(&instance)?),
        })
    }

    pub fn engine(&self) -> &Engine {
        match self {
            Self::Plugin(instance, _) | Self::Program(instance, _) => instance.engine(),
            Self::Preview1(instance) => instance.module().engine(),
        }
    }

    /// The same module for an engine that allocates in another way. Nothing is compiled again.
    #[allow(unsafe_code)]
    pub fn copy_to(&self, engine: &Engine) -> Result<Self> {
        let (code, world) = match self {
            Self::Plugin(instance, _) => (Code::Component(instance.component().clone()), World::Plugin),
            Self::Program(instance, _) => (Code::Component(instance.component().clone()), World::Program),
            Self::Preview1(instance) => (Code::Core(instance.module().clone()), World::Program),
        };
        let bytes = code.serialize()?;
        // SAFETY: `serialize` has just made the bytes, and wasmtime checks that the two engines' settings agree.
        Self::new(&unsafe { Code::deserialize(engine, &bytes) }?, world)
    }
}
