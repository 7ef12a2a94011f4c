//! Preparing each module once, however many callers wait for it.

use std::{
    collections::HashMap,
    panic::{AssertUnwindSafe, catch_unwind},
    path::{Path, PathBuf},
    sync::{Arc, Condvar, Mutex, PoisonError},
    thread,
};

use super::{guest::Guest, unavailable};
use crate::{
    Error, ErrorCode, Result,
    watch::{TICK, Watch},
};

pub(super) type Linked = wasmtime::component::InstancePre<Guest>;

#[derive(Default)]
struct Job {
    result: Mutex<Option<Result<Arc<Linked>>>>,
    finished: Condvar,
}

#[derive(Default)]
pub(super) struct Jobs(Mutex<HashMap<PathBuf, Arc<Job>>>);

impl Jobs {
    /// The result of the work for `path`, which `plan` describes if it has not started.
    ///
    /// The work has a thread of its own. A compiler cannot be interrupted, but its callers can.
    pub fn once<W>(&self, path: &Path, watch: &Watch, plan: impl FnOnce() -> W) -> Result<Arc<Linked>>
    where
        W: FnOnce() -> Result<Linked> + Send + 'static,
    {
        let jobs = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let job = {
            let mut jobs = jobs();
            match jobs.get(path) {
                Some(job) => Arc::clone(job),
                None => Arc::clone(jobs.entry(path.to_owned()).insert_entry(start(path, plan())?).get()),
            }
        };
        let result = job.wait(watch)?;
        if result.is_err() {
            // The file may be readable, or mended, by the next call.
            jobs().retain(|_, other| !Arc::ptr_eq(other, &job));
        }
        result
    }
}

fn start(path: &Path, work: impl FnOnce() -> Result<Linked> + Send + 'static) -> Result<Arc<Job>> {
    let job = Arc::new(Job::default());
    let crashed = Error::new(ErrorCode::InvalidModule, format!("`{}` crashed the compiler", path.display()));
    let shared = Arc::clone(&job);
    let run = move || {
        let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(crashed));
        *shared.result.lock().unwrap_or_else(PoisonError::into_inner) = Some(result.map(Arc::new));
        shared.finished.notify_all();
    };
    thread::Builder::new().name("virgule-compile".to_owned()).spawn(run).map_err(unavailable)?;
    Ok(job)
}

impl Job {
    /// The outer error is the watch's.
    fn wait(&self, watch: &Watch) -> Result<Result<Arc<Linked>>> {
        let mut result = self.result.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            if let Some(result) = &*result {
                return Ok(result.clone());
            }
            watch.check()?;
            result = self.finished.wait_timeout(result, TICK).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}
