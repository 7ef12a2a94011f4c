//! Making a module ready to run, on the engine that all of a host's calls share.

use std::{
    path::PathBuf,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use super::{
    cache::{Cache, Filled, Miss, NotStored},
    clock::Ticker,
    code::Code,
    compile::{
        self, CompileFailure, Compiler,
        job::{Jobs, Work},
    },
    link::Linked,
    prepared::Prepared,
    runtime, unavailable,
};
use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result,
    base::{
        context::{CallContext, lock},
        diagnostic::DiagnosticCode,
        limits::Limits,
        problem::Problem,
    },
    discover::ModuleFile,
};

pub(super) struct Engine {
    pub ticker: Ticker,
    pub jobs: Jobs,
    cache: Cache,
    /// `None` to compile on a thread of this process.
    compiler: Option<Arc<Compiler>>,
    /// How many times the `stack` limit its guests get.
    stack_factor: usize,
    /// What is wrong with the cache, until a call has passed it on.
    cache_warning: Mutex<Option<Diagnostic>>,
    has_warned: AtomicBool,
}

impl Engine {
    pub fn new(cache: PathBuf, compiler: Option<Arc<Compiler>>, stack_factor: usize) -> Result<Self> {
        let stack = Limit::Stack.default_value() as usize * stack_factor;
        let wasmtime = wasmtime::Engine::new(&runtime::settings_with_stack(stack)).map_err(unavailable)?;
        let ticker = Ticker::new().map_err(unavailable)?;
        ticker.add(&wasmtime);
        let cache = Cache::new(cache, &wasmtime);
        Ok(Self {
            ticker,
            jobs: Jobs::default(),
            cache,
            compiler,
            stack_factor,
            cache_warning: Mutex::new(None),
            has_warned: AtomicBool::new(false),
        })
    }

    /// The module, ready to instantiate: from memory, from the disk cache, or compiled now.
    pub fn load(self: &Arc<Self>, module: &Arc<ModuleFile>, context: &CallContext) -> Result<Arc<Prepared>> {
        let context = context.timed(Limit::CompileTime);
        let plan = || match module.stamp.as_ref().and_then(|stamp| self.cache.get(stamp)) {
            Some(code) => Work::Done(self.link(&code, module)),
            None => {
                let (engine, module, limits) = (Arc::clone(self), Arc::clone(module), Arc::clone(&context.limits));
                Work::ToDo(move |on_miss: &dyn Fn(u64)| {
                    engine.link(&engine.code_of(&module, &limits, on_miss)?, &module)
                })
            }
        };
        self.jobs.once(module, &context, plan).map_err(|error| match error.code() {
            ErrorCode::TimedOut => self.still_compiling(module, &context),
            _ => error,
        })
    }

    /// It is given once for a host, however many modules it holds for.
    pub fn take_cache_warning(&self) -> Option<Diagnostic> {
        // Calls on many threads should not meet at a lock for nothing.
        if !self.has_warned.load(Ordering::Relaxed) {
            return None;
        }
        lock(&self.cache_warning).take()
    }

    fn code_of(&self, module: &ModuleFile, limits: &Limits, on_miss: &dyn Fn(u64)) -> Result<Code> {
        let wasm = module.bytes(limits)?;
        let stamp = module.stamp.as_ref().filter(|_| module.is_settled);
        let miss = match self.cache.find(&wasm, stamp) {
            Ok(code) => return Ok(code),
            Err(miss) => miss,
        };

        let announce = || on_miss(wasm.len() as u64);
        let filled = match &self.compiler {
            Some(compiler) => compile::in_other_process(&**compiler, &self.cache, &wasm, limits, &announce),
            None => {
                announce();
                compile::in_this_process(&self.cache, &wasm)
            }
        };

        let (folder, path) = (self.cache.folder().display(), module.path.display());
        let code = match filled.map_err(|failure| error_of(failure, module, limits))? {
            Filled::Stored => match self.cache.find(&wasm, stamp) {
                Ok(code) if miss == Miss::Absent => return Ok(code),
                Ok(code) => {
                    self.warn(format!(
                        "`{path}` was compiled again, since its code in `{folder}` was copied from elsewhere or changed; \
                         a cache works only where it was filled, so keep that folder on a disk that lasts"
                    ));
                    return Ok(code);
                }
                // The cache was emptied a moment ago, or its disk does not keep a file's identity.
                Err(_) => {
                    self.warn_of_cache("what is stored there cannot be read back", limits);
                    Code::precompile(self.cache.engine(), &wasm).map_err(unavailable)?
                }
            },
            Filled::NotStored(code, NotStored::CannotWrite(cause)) => {
                self.warn_of_cache(&cause, limits);
                code
            }
            Filled::NotStored(code, NotStored::TooLarge) => {
                self.warn(format!(
                    "the code of `{path}` is too large to cache, so each new process compiles it; \
                     build it with less static data"
                ));
                code
            }
        };
        // SAFETY: wasmtime has just made these bytes, here or in the application's own compiler process.
        #[allow(unsafe_code)]
        unsafe { Code::deserialize(self.cache.engine(), &code) }.map_err(unavailable)
    }

    fn link(&self, code: &Code, module: &ModuleFile) -> Result<Prepared> {
        let linked = Linked::new(code, module.world()?);
        let linked = linked.map_err(|cause| module.invalid(format!("does not fit this host: {cause:#}")))?;
        module.release();
        Ok(Prepared::new(linked, self.stack_factor))
    }

    fn warn_of_cache(&self, cause: &str, limits: &Limits) {
        let setting =
            if limits.set_by_flags { "`XDG_CACHE_HOME` or `VIRGULE_HOME`" } else { "`HostBuilder::cache_dir`" };
        self.warn(format!(
            "the cache `{}` cannot be used ({cause}), so each new process compiles its modules again; \
             make that folder writable, or choose another with {setting}",
            self.cache.folder().display()
        ));
    }

    fn warn(&self, message: String) {
        if !self.has_warned.swap(true, Ordering::Relaxed) {
            *lock(&self.cache_warning) = Some(Diagnostic::warning(DiagnosticCode::CacheUnusable, message));
        }
    }

    fn still_compiling(&self, module: &ModuleFile, context: &CallContext) -> Error {
        let error = context.limits.exceeded(Limit::CompileTime, &format!("compiling `{}`", module.path.display()));
        let how = if self.compiler.is_some() { "in the background" } else { "for as long as this process runs" };
        let raise = error.problem().fix().unwrap_or_default();
        let fix = format!("{raise}, or try again later: the compile goes on {how}");
        Error::of(error.code(), Problem::new(error.problem().cause(), fix))
    }
}

fn error_of(failure: CompileFailure, module: &ModuleFile, limits: &Limits) -> Error {
    let path = module.path.display();
    match failure {
        CompileFailure::Invalid(problem) => module.invalid(problem),
        CompileFailure::OutOfMemory => limits.exceeded(Limit::CompileMemory, &format!("compiling `{path}`")),
        CompileFailure::Ended(how) => Error::new(ErrorCode::Io, format!("cannot compile `{path}`: the compiler {how}")),
    }
}
