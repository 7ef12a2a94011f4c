//! Preparing each module once, however many callers wait for it.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::{Arc, Condvar, Mutex, OnceLock},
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

/// The result of the work for `module`, which `plan` describes if it has not started.
///
/// What is still to do has a thread of its own. A compiler cannot be interrupted, but its callers can.
pub(in crate::sandbox) fn once<W>(
    module: &ModuleFile,
    context: &CallContext,
    plan: impl FnOnce() -> Work<W>,
) -> Result<Arc<Prepared>>
where
    W: FnOnce(&dyn Fn(u64)) -> Result<Prepared> + Send + 'static,
{
    let path = &module.path;
    let job = {
        let mut slot = lock(&module.prepared);
        match slot.clone().and_then(|job| job.downcast::<Job>().ok()) {
            Some(job) => job,
            None => {
                let job = match plan() {
                    Work::Done(prepared) => {
                        Arc::new(Job { result: Some(Ok(prepared?.into())).into(), ..Job::default() })
                    }
                    Work::ToDo(work) => start(path, work)?,
                };
                *slot = Some(Arc::clone(&job) as _);
                job
            }
        }
    };
    let mut announced = false;
    let result = job.wait(context, |size| {
        if !std::mem::replace(&mut announced, true) {
            tracing::info!(module = %path.display(), size, "compiling");
            context.tell(Event::Compiling { module: path, size });
        }
    });
    if announced {
        context.tell(Event::CompileEnded { module: path });
    }
    // The file may be readable, or mended, by the next call.
    result?.inspect_err(|_| {
        drop(lock(&module.prepared).take_if(|other| std::ptr::addr_eq(Arc::as_ptr(other), Arc::as_ptr(&job))))
    })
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
    /// The outer error is the context's. `while_compiling` is called with no lock held.
    fn wait(&self, context: &CallContext, mut while_compiling: impl FnMut(u64)) -> Result<Result<Arc<Prepared>>> {
        loop {
            let result = lock(&self.result);
            if let Some(result) = &*result {
                return Ok(result.clone());
            }
            // To give up before a compiler has the module would leave nothing for the next try.
            if self.compiling.get().is_some() || context.cancel_handle().is_cancelled() {
                context.check()?;
            }
            drop(self.finished.wait_timeout(result, TICK));
            self.compiling.get().copied().into_iter().for_each(&mut while_compiling);
        }
    }
}
