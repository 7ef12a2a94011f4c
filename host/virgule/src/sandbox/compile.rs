//! Preparing each module once, however many callers wait for it.

use std::{
    collections::HashMap,
    panic::{AssertUnwindSafe, catch_unwind},
    path::{Path, PathBuf},
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError},
    thread,
};

use super::{guest::Guest, unavailable};
use crate::{
    Error, ErrorCode, Event, Result,
    event::Listener,
    watch::{TICK, Watch},
};

pub(super) type Linked = wasmtime::component::InstancePre<Guest>;

#[derive(Default)]
struct Job {
    result: Mutex<Option<Result<Arc<Linked>>>>,
    finished: Condvar,
    /// The module's size, once it has turned out not to be in the cache.
    compiling: OnceLock<u64>,
}

#[derive(Default)]
pub(super) struct Jobs(Mutex<HashMap<PathBuf, Arc<Job>>>);

impl Jobs {
    /// The result of the work for `path`, which `plan` describes if it has not started.
    ///
    /// The work has a thread of its own. A compiler cannot be interrupted, but its callers can.
    pub fn once<W>(
        &self,
        path: &Path,
        watch: &Watch,
        listener: Option<&Listener>,
        plan: impl FnOnce() -> W,
    ) -> Result<Arc<Linked>>
    where
        W: FnOnce(&dyn Fn(u64)) -> Result<Linked> + Send + 'static,
    {
        let jobs = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let job = {
            let mut jobs = jobs();
            match jobs.get(path) {
                Some(job) => Arc::clone(job),
                None => Arc::clone(jobs.entry(path.to_owned()).insert_entry(start(path, plan())?).get()),
            }
        };
        let mut announced = false;
        let result = job.wait(watch, |size| {
            if let Some(listener) = listener.filter(|_| !std::mem::replace(&mut announced, true)) {
                listener(Event::Compiling { module: path, size });
            }
        });
        listener.filter(|_| announced).inspect(|listener| listener(Event::CompileEnded { module: path }));
        let result = result?;
        if result.is_err() {
            // The file may be readable, or mended, by the next call.
            jobs().retain(|_, other| !Arc::ptr_eq(other, &job));
        }
        result
    }
}

fn start(path: &Path, work: impl FnOnce(&dyn Fn(u64)) -> Result<Linked> + Send + 'static) -> Result<Arc<Job>> {
    let job = Arc::new(Job::default());
    let crashed = Error::new(ErrorCode::InvalidModule, format!("`{}` crashed the compiler", path.display()));
    let shared = Arc::clone(&job);
    let run = move || {
        let on_miss = |size| {
            shared.compiling.get_or_init(|| size);
        };
        let result = catch_unwind(AssertUnwindSafe(|| work(&on_miss))).unwrap_or(Err(crashed));
        *shared.result.lock().unwrap_or_else(PoisonError::into_inner) = Some(result.map(Arc::new));
        shared.finished.notify_all();
    };
    thread::Builder::new().name("virgule-compile".to_owned()).spawn(run).map_err(unavailable)?;
    Ok(job)
}

impl Job {
    /// The outer error is the watch's. `while_compiling` is called with no lock held.
    fn wait(&self, watch: &Watch, mut while_compiling: impl FnMut(u64)) -> Result<Result<Arc<Linked>>> {
        loop {
            let result = self.result.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(result) = &*result {
                return Ok(result.clone());
            }
            watch.check()?;
            drop(self.finished.wait_timeout(result, TICK));
            self.compiling.get().copied().into_iter().for_each(&mut while_compiling);
        }
    }
}
