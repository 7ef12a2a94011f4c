//! Running modules: compiled once, linked once, and instantiated afresh for each call.

mod application;
mod cache;
mod clock;
mod code;
mod compile;
mod contract;
mod engine;
mod exports;
mod failure;
mod guest;
mod link;
mod memory;
mod pool;
mod prepared;
mod runtime;
mod transcript;
mod wasi;

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock},
};

pub(crate) use compile::Compiler;
pub use compile::run_compiler;
use engine::Engine;
pub(crate) use exports::Suggestion;
use guest::Guest;
pub(crate) use guest::{Given, GuestInput};
use link::Linked;
pub(crate) use wasi::files::Tree;
use wasmtime::{Store, UpdateDeadline};

use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, base::context::CallContext, discover::ModuleFile, gate::Gate,
    route::CommandResult,
};

pub(crate) struct Sandbox {
    cache: PathBuf,
    pub compiler: Option<Arc<Compiler>>,
    /// Made at the first call, so that listing and Markdown commands never pay for it.
    engine: OnceLock<Result<Arc<Engine>>>,
}

impl Sandbox {
    pub fn new(cache: PathBuf, compiler: Option<Arc<Compiler>>) -> Self {
        Self { cache, compiler, engine: OnceLock::new() }
    }

    /// Runs a command. Logs and denials go to `diagnostics`, also when it fails.
    pub fn run(
        &self,
        module: &Arc<ModuleFile>,
        call: GuestInput,
        gate: Gate,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<CommandResult> {
        let result = self.enter(module, call, gate, Limit::CallTime, diagnostics, async |store, linked| {
            exports::run(store, linked, module).await
        });
        diagnostics.extend(self.engine()?.take_cache_warning());
        result
    }

    /// Asks a command's completer for values of `argument`.
    pub fn complete(
        &self,
        module: &Arc<ModuleFile>,
        call: GuestInput,
        gate: Gate,
        argument: &str,
        prefix: &str,
    ) -> Result<Vec<Suggestion>> {
        self.enter(module, call, gate, Limit::CompletionTime, &mut Vec::new(), async |store, linked| {
            exports::complete(store, linked, module, argument, prefix).await
        })
    }

    /// Compiles and links a module, and runs none of it.
    pub fn prepare(&self, module: &Arc<ModuleFile>, context: &CallContext) -> Result<()> {
        self.engine()?.load(module, context).map(drop)
    }

    fn engine(&self) -> Result<&Arc<Engine>> {
        self.engine
            .get_or_init(|| Engine::new(self.cache.clone(), self.compiler.clone()).map(Arc::new))
            .as_ref()
            .map_err(Error::clone)
    }

    /// Gives `work` a fresh store under every limit, and drives it on this thread.
    fn enter<T>(
        &self,
        module: &Arc<ModuleFile>,
        call: GuestInput,
        mut gate: Gate,
        clock: Limit,
        diagnostics: &mut Vec<Diagnostic>,
        work: impl AsyncFnOnce(&mut Store<Guest>, &Linked) -> wasmtime::Result<T>,
    ) -> Result<T> {
        let engine = self.engine()?;
        let prepared = engine.load(module, &gate.context)?;
        let form = prepared.for_call(&gate.context, &engine.ticker)?;
        let linked = form.linked();

        // The clock starts here: compiling and waiting for a slot are the host's work, and all that follows is the guest's.
        gate.context = gate.context.timed(clock);
        let context = gate.context.clone();
        let mut store = Store::new(linked.engine(), Guest::new(call, gate, module.description.instance_size));
        store.limiter(|guest| &mut guest.memory);
        store.set_hostcall_fuel(context.limits.size(Limit::Memory));
        store.set_max_component_handles(context.limits.size(Limit::Handles).saturating_mul(2));
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|store| {
            Ok(store.data().gate.context.check().map(|()| UpdateDeadline::Continue(1))?)
        });
        store.call_hook(|mut store, hook| store.data_mut().on_crossing(hook));

        let driver = store.data().driver.clone();
        let _ticking = engine.ticker.keep_ticking();
        let result = clock::drive(work(&mut store, linked), &context, &driver);
        let guest = store.data();
        let result = result.and_then(|result| result.map_err(|cause| failure::explain(&cause, guest)));
        diagnostics.extend(
            guest.gate.take_diagnostics(result.as_ref().is_err_and(|error| error.code() == ErrorCode::CommandFailed)),
        );
        diagnostics.extend(guest.transcript.take_diagnostics());
        result
    }
}

/// For a failure of the runtime itself, such as a lack of memory or threads.
fn unavailable(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Io, format!("cannot start the WebAssembly runtime: {cause:#}"))
}
