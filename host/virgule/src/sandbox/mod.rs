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
mod fetch;
mod guest;
#[cfg(feature = "http")]
mod http;
mod interpreter;
mod link;
mod memory;
mod pool;
mod prepared;
mod programs;
mod runtime;
mod transcript;
mod wasi;

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock},
};

#[cfg(feature = "http")]
pub(crate) use self::http::{HttpClients, NetworkGrant, Resolver, SecretValue};
pub(crate) use compile::Compiler;
pub use compile::run_compiler;
use engine::Engine;
pub(crate) use exports::Suggestion;
use guest::Guest;
pub(crate) use guest::{Given, GuestInput};
pub(crate) use interpreter::{ScriptArgument, ScriptFault, ScriptJob};
use link::Linked;
pub(crate) use programs::{ProgramEnd, ProgramFailure, ProgramStart};
pub(crate) use wasi::files::Tree;
use wasmtime::{Store, ThrownException, UpdateDeadline};

use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, base::context::CallContext, discover::ModuleFile, gate::Gate,
    route::CommandResult,
};

pub(crate) struct Sandbox {
    cache: PathBuf,
    pub compiler: Option<Arc<Compiler>>,
    /// Made at the first call, so that listing and Markdown commands never pay for it.
    engine: OnceLock<Result<Arc<Engine>>>,
    /// The interpreter needs a larger stack, and that is a setting of a whole engine.
    script_engine: OnceLock<Result<Arc<Engine>>>,
    interpreter: OnceLock<Result<Arc<ModuleFile>>>,
}

impl Sandbox {
    pub fn new(cache: PathBuf, compiler: Option<Arc<Compiler>>) -> Self {
        Self { cache, compiler, engine: OnceLock::new(), script_engine: OnceLock::new(), interpreter: OnceLock::new() }
    }

    /// The module that runs every script. Its input needs a [`ScriptJob`].
    pub fn interpreter(&self) -> Result<Arc<ModuleFile>> {
        self.interpreter.get_or_init(|| interpreter::module().map(Arc::new)).clone()
    }

    /// Runs a command. Logs and denials go to `diagnostics`, also when it fails.
    pub fn run(
        &self,
        module: &Arc<ModuleFile>,
        input: GuestInput,
        gate: Gate,
        context: &CallContext,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<CommandResult> {
        let work = async |store: &mut _, linked: &_| exports::run(store, linked, module).await;
        let result = self.enter(module, (input, gate), (context, Limit::CallTime), diagnostics, work);
        diagnostics.extend(self.engine_for(module)?.take_cache_warning());
        result
    }

    /// Asks a command's completer for values of `argument`.
    pub fn complete(
        &self,
        module: &Arc<ModuleFile>,
        input: GuestInput,
        gate: Gate,
        context: &CallContext,
        argument: &str,
        prefix: &str,
    ) -> Result<Vec<Suggestion>> {
        let work = async |store: &mut _, linked: &_| exports::complete(store, linked, module, argument, prefix).await;
        self.enter(module, (input, gate), (context, Limit::CompletionTime), &mut Vec::new(), work)
    }

    /// Compiles and links a module, and runs none of it.
    pub fn prepare(&self, module: &Arc<ModuleFile>, context: &CallContext) -> Result<()> {
        self.engine_for(module)?.load(module, context).map(drop)
    }

    /// `wasm` was just built here, so more builds of it are likely. This makes those compile sooner.
    #[cfg(feature = "author")]
    pub fn expect_rebuilds(&self, wasm: &[u8]) {
        let Some(interpreter) = cache::functions::interpreter_in(wasm) else { return };
        let mark = cache::functions::rebuild_mark(&self.cache, interpreter);
        // Without it, they are only slower.
        let _ = mark.parent().map(crate::base::disk::create_private_folder);
        let _ = std::fs::write(mark, "");
    }

    /// Frees the code of modules that a reload has replaced or removed.
    pub fn drop_unused(&self) {
        if let Some(Ok(engine)) = self.engine.get() {
            engine.jobs.drop_unused();
        }
    }

    fn engine_for(&self, module: &Arc<ModuleFile>) -> Result<&Arc<Engine>> {
        let (engine, stack_factor) = match self.interpreter.get() {
            Some(Ok(own)) if Arc::ptr_eq(own, module) => (&self.script_engine, interpreter::STACK_FACTOR),
            _ => (&self.engine, 1),
        };
        let make = || Engine::new(self.cache.clone(), self.compiler.clone(), stack_factor).map(Arc::new);
        engine.get_or_init(make).as_ref().map_err(Error::clone)
    }

    /// Gives `work` a fresh store, with `time_limit` and every other limit in force, and drives it on this thread.
    fn enter<T>(
        &self,
        module: &Arc<ModuleFile>,
        (input, gate): (GuestInput, Gate),
        (context, time_limit): (&CallContext, Limit),
        diagnostics: &mut Vec<Diagnostic>,
        work: impl AsyncFnOnce(&mut Store<Guest>, &Linked) -> wasmtime::Result<T>,
    ) -> Result<T> {
        let engine = self.engine_for(module)?;
        let prepared = engine.load(module, context)?;
        let form = prepared.for_call(context, &engine.ticker)?;
        let linked = form.linked();

        // The clock starts here: compiling and waiting for a slot are the host's work, and all that follows is the guest's.
        let context = context.timed(time_limit);
        let gate = gate.with_context(context.clone());
        let guest = Guest::new(input, gate, context.clone(), module.description.instance_size);
        let driver = guest.driver.clone();
        let mut store = limited_store(linked.engine(), guest, &context);

        let _ticking = engine.ticker.keep_ticking();
        let ended = clock::drive(work(&mut store, linked), &context, &driver);
        let threw = matches!(&ended, Ok(Err(cause)) if cause.is::<ThrownException>());
        let result = match ended {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(cause)) => Err(failure::explain(&cause, store.data())),
            // It was stopped while it waited.
            Err(error) => Err(error),
        };

        let guest = store.data();
        // C++ gives up by throwing. Other traps do not count: Python looks for files just to print its traceback.
        let failed_with = |code| matches!(&result, Err(error) if error.code() == code);
        // A script's `EACCES` does not say what to declare.
        let is_denied_script = guest.call.script.is_some() && failed_with(ErrorCode::Denied);
        let gave_up = threw || is_denied_script || failed_with(ErrorCode::CommandFailed);
        diagnostics.extend(guest.gate.take_diagnostics(gave_up));
        diagnostics.extend(guest.transcript.take_diagnostics());
        result
    }
}

fn limited_store(engine: &wasmtime::Engine, guest: Guest, context: &CallContext) -> Store<Guest> {
    let mut store = Store::new(engine, guest);
    store.limiter(|guest| &mut guest.memory);
    // A list can name the same bytes many times, so what one call of the host copies out is bounded too.
    store.set_hostcall_fuel(context.limits.size(Limit::Memory));
    store.set_max_component_handles(context.limits.size(Limit::Handles).saturating_mul(2));

    // At each tick, a guest that computes looks at its deadline and its cancellation. It also yields, since a handle can
    // ask the application only from the thread's own stack.
    store.set_epoch_deadline(1);
    store.epoch_deadline_callback(|store| {
        store.data().context.check()?;
        Ok(UpdateDeadline::Yield(1))
    });
    store.call_hook(|mut store, hook| store.data_mut().on_crossing(hook));
    store
}

/// For a failure of the runtime itself, such as a lack of memory or threads.
fn unavailable(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Io, format!("cannot start the WebAssembly runtime: {cause:#}"))
}
