//! Preparing each module once, however many callers wait for it.

use std::{
    collections::HashMap,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError, RwLock, Weak},
    thread,
};

use crate::{
    Error, ErrorCode, Event, Result,
    base::context::{CallContext, TICK, lock},
    discover::ModuleFile,
    sandbox::{prepared::Prepared, unavailable},
};

#[derive(Default)]
struct Job {
    result: Mutex<Option<Result<Arc<Prepared>>>>,
    finished: Condvar,
    /// The module's size, once it has turned out not to be in the cache, and a compiler has it.
    compiling: OnceLock<u64>,
}

pub(in crate::sandbox) enum Work<W> {
    Done(Result<Prepared>),
    ToDo(W),
}

/// The job of each module that has been called, by the module's address.
#[derive(Default)]
pub(in crate::sandbox) struct Jobs(RwLock<HashMap<usize, Arc<JobOfModule>>>);

struct JobOfModule {
    /// It also keeps the address from being given to another module.
    module: Weak<ModuleFile>,
    job: Mutex<Option<Arc<Job>>>,
}

impl Jobs {
    /// The result of the work for `module`, which `plan` describes if it has not started.
    ///
    /// What is still to do has a thread of its own. A compiler cannot be interrupted, but its callers can.
    pub fn once<W>(
        &self,
        module: &Arc<ModuleFile>,
        context: &CallContext,
        plan: impl FnOnce() -> Work<W>,
    ) -> Result<Arc<Prepared>>
    where
        W: FnOnce(&dyn Fn(u64)) -> Result<Prepared> + Send + 'static,
    {
        let (path, entry) = (&module.path, self.entry_of(module));
        let job = {
            let mut current = lock(&entry.job);
            match &*current {
                Some(job) => Arc::clone(job),
                None => {
                    let job = match plan() {
                        Work::Done(prepared) => Arc::new(Job::finished(prepared?)),
                        Work::ToDo(work) => start(path, work)?,
                    };
                    Arc::clone(current.insert(job))
                }
            }
        };

        let mut announced = false;
        let result = job.wait(context, |size| {
            if !announced {
                announced = true;
                tracing::info!(module = %path.display(), size, "compiling");
                context.tell(Event::Compiling { module: path, size });
            }
        });
        if announced {
            context.tell(Event::CompileEnded { module: path });
        }

        let result = result?;
        // The file may be readable, or mended, by the next call.
        if result.is_err() {
            lock(&entry.job).take_if(|current| Arc::ptr_eq(current, &job));
        }
        result
    }

    /// Drops the code of the versions that no command uses any more.
    pub fn drop_unused(&self) {
        self.0.write().unwrap_or_else(PoisonError::into_inner).retain(|_, entry| entry.module.strong_count() > 0);
    }

    fn entry_of(&self, module: &Arc<ModuleFile>) -> Arc<JobOfModule> {
        let address = Arc::as_ptr(module).addr();
        if let Some(entry) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&address) {
            return Arc::clone(entry);
        }
        self.drop_unused();
        let mut entries = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let new = || Arc::new(JobOfModule { module: Arc::downgrade(module), job: Mutex::new(None) });
        Arc::clone(entries.entry(address).or_insert_with(new))
    }
}

fn start(path: &Path, work: impl FnOnce(&dyn Fn(u64)) -> Result<Prepared> + Send + 'static) -> Result<Arc<Job>> {
    let job = Arc::new(Job::default());
    let crashed = Error::new(ErrorCode::InvalidModule, format!("`{}` crashed the compiler", path.display()));
    let shared = Arc::clone(&job);
    let run = move || {
        let on_miss = |size| {
            shared.compiling.get_or_init(|| size);
        };
        let result = catch_unwind(AssertUnwindSafe(|| work(&on_miss))).unwrap_or(Err(crashed));
        *lock(&shared.result) = Some(result.map(Arc::new));
        shared.finished.notify_all();
    };
    thread::Builder::new().name("virgule-compile".to_owned()).spawn(run).map_err(unavailable)?;
    Ok(job)
}

impl Job {
    fn finished(prepared: Prepared) -> Self {
        Self { result: Mutex::new(Some(Ok(Arc::new(prepared)))), ..Self::default() }
    }

    /// The outer error is the context's. `while_compiling` is called with no lock held.
    fn wait(&self, context: &CallContext, mut while_compiling: impl FnMut(u64)) -> Result<Result<Arc<Prepared>>> {
        loop {
            let result = lock(&self.result);
            if let Some(result) = &*result {
                return Ok(result.clone());
            }
            drop(self.finished.wait_timeout(result, TICK));
            if let Some(&size) = self.compiling.get() {
                while_compiling(size);
            }
            // To give up before a compiler has the module would leave nothing for the next try.
            let may_give_up = self.compiling.get().is_some() || context.cancel_handle().is_cancelled();
            if may_give_up && lock(&self.result).is_none() {
                context.check()?;
            }
        }
    }
}
