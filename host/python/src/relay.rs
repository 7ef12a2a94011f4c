//! Running the host without the GIL, so that Ctrl-C still works and callbacks stay on the caller's thread.
//!
//! Python handles signals only on its main thread, and only when asked. So the work has a thread of its own,
//! while the caller waits, asks, and runs the callbacks that the work sends it.

use std::{
    cell::RefCell,
    sync::{
        Mutex, PoisonError,
        mpsc::{self, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use pyo3::{exceptions::PyRuntimeError, prelude::*};
use virgule::{BoxError, CancelHandle};

const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);

type Errand = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

thread_local! {
    /// On a worker's thread, the way to the caller that waits for it.
    static CALLER: RefCell<Option<Sender<Errand>>> = const { RefCell::new(None) };
}

/// An exception from a signal handler or a callback cancels `cancel`, and is raised once the work has ended.
pub fn interruptibly(
    py: Python<'_>,
    cancel: &CancelHandle,
    work: impl FnOnce() -> String + Send + 'static,
) -> PyResult<String> {
    let (sender, errands) = mpsc::channel::<Errand>();
    let worker = thread::Builder::new().name("virgule-python".to_owned()).spawn(move || {
        CALLER.set(Some(sender));
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        CALLER.take();
        result
    })?;
    let (errands, mut raised) = (Mutex::new(errands), None);
    loop {
        let outcome =
            match py.detach(|| errands.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(BETWEEN_SIGNALS)) {
                // Dropping an errand fails it, and no more of the application's code should run now.
                Ok(_) if raised.is_some() => Ok(()),
                Ok(errand) => errand(py),
                Err(RecvTimeoutError::Timeout) => py.check_signals(),
                Err(RecvTimeoutError::Disconnected) => break,
            };
        if let Err(exception) = outcome {
            cancel.cancel();
            raised.get_or_insert(exception);
        }
    }
    let result = py.detach(|| worker.join()).and_then(|result| result);
    raised.map_or_else(|| result.map_err(|_| PyRuntimeError::new_err("Virgule panicked")), Err)
}

/// Runs `callback` on the thread that called into the host.
pub fn on_caller(callback: impl FnOnce(Python<'_>) -> PyResult<String> + Send + 'static) -> Result<String, BoxError> {
    let (sender, answer) = mpsc::channel();
    let errand: Errand = Box::new(move |py| callback(py).map(|output| drop(sender.send(output))));
    // If it cannot be sent it is dropped, and the wait below fails.
    CALLER.with_borrow(|caller| drop(caller.as_ref().map(|caller| caller.send(errand))));
    answer.recv().map_err(|_| "the callback was interrupted".into())
}
