//! A compiled module of either kind.

use std::path::Path;

use wasmtime::{Engine, Module, Precompiled, Result, component::Component};

use crate::format::module::is_core_module;

#[derive(Clone)]
pub(super) enum Code {
    Component(Component),
    /// A preview 1 program.
    Core(Module),
}

#[allow(unsafe_code)]
impl Code {
    /// Gives what [`serialize`](Self::serialize) would. It takes WebAssembly alone, so a plugin cannot pass off native
    /// code as its module.
    pub fn precompile(engine: &Engine, wasm: &[u8]) -> Result<Vec<u8>> {
        if is_core_module(wasm) { engine.precompile_module(wasm) } else { engine.precompile_component(wasm) }
    }

    pub fn serialize(&self) -> Result<Vec<u8>> {
        match self {
            Self::Component(component) => component.serialize(),
            Self::Core(module) => module.serialize(),
        }
    }

    /// # Safety
    ///
    /// `bytes` are run as native code, so they must be what wasmtime made.
    pub unsafe fn deserialize(engine: &Engine, bytes: &[u8]) -> Result<Self> {
        // SAFETY: the caller vouches for the bytes.
        unsafe {
            match Engine::detect_precompiled(bytes) {
                Some(Precompiled::Module) => Module::deserialize(engine, bytes).map(Self::Core),
                _ => Component::deserialize(engine, bytes).map(Self::Component),
            }
        }
    }

    /// Maps the file, and so takes a time that does not grow with its size.
    ///
    /// # Safety
    ///
    /// The file must hold what wasmtime made, for as long as the result lives.
    pub unsafe fn deserialize_file(engine: &Engine, path: &Path) -> Result<Self> {
        // SAFETY: the caller vouches for the file. Wasmtime refuses one of the other kind.
        unsafe {
            let component = Component::deserialize_file(engine, path).map(Self::Component);
            component.or_else(|_| Module::deserialize_file(engine, path).map(Self::Core))
        }
    }
}
