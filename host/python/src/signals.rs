//! Letting Ctrl-C end a call that runs without the GIL.
//!
//! Python runs signal handlers only on its main thread, and only when that asks. So a call asks now and then.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use pyo3::prelude::*;
use virgule::CancelHandle;

/// Each look takes the GIL, and may have to wait for it.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

struct Watch {
    last_look: Instant,
    raised: Option<PyErr>,
}

/// Runs `work` without the GIL. An exception from a signal handler cancels it, and is raised once it has ended.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    cancel: &CancelHandle,
    work: impl FnOnce(&CancelHandle) -> T + Send,
) -> PyResult<T> {
    let watch = Arc::new(Mutex::new(Watch { last_look: Instant::now(), raised: None }));
    let shared = Arc::clone(&watch);
    let cancel = cancel.child_until(move || {
        if lock(&shared).last_look.elapsed() < BETWEEN_LOOKS {
            return false;
        }
        let raised = Python::try_attach(|py| py.check_signals()).and_then(Result::err);
        let mut watch = lock(&shared);
        *watch = Watch { last_look: Instant::now(), raised };
        watch.raised.is_some()
    });

    let result = py.detach(|| work(&cancel));
    let raised = lock(&watch).raised.take();
    raised.map_or(Ok(result), Err)
}

fn lock(watch: &Mutex<Watch>) -> MutexGuard<'_, Watch> {
    watch.lock().unwrap_or_else(PoisonError::into_inner)
}
