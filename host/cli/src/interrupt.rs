//! Ctrl-C: the first stops the command, and the second stops the program.

use std::{
    process,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use virgule::CancelHandle;

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static WAITING_FOR_INPUT: AtomicBool = AtomicBool::new(false);

/// A handle that Ctrl-C, or a request to terminate, cancels.
pub fn cancel_handle() -> CancelHandle {
    let handle = CancelHandle::new();
    let shared = handle.clone();
    // If no handler can be set, the signal ends the whole process, which stops the guest too.
    let _ = ctrlc::set_handler(move || {
        if shared.is_cancelled() || WAITING_FOR_INPUT.load(SeqCst) {
            process::exit(INTERRUPTED);
        }
        shared.cancel();
    });
    handle
}

/// Runs a wait that no handle can cancel, during which Ctrl-C ends the program at once.
pub fn while_blocked<T>(wait: impl FnOnce() -> T) -> T {
    WAITING_FOR_INPUT.store(true, SeqCst);
    let result = wait();
    WAITING_FOR_INPUT.store(false, SeqCst);
    result
}
