//! Ctrl-C: the first stops the command, and the second stops the program. At the prompt, it stops only commands.

use std::{
    process,
    sync::{
        Arc, LazyLock, Mutex, Once, PoisonError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use virgule::CancelHandle;

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static CURRENT: LazyLock<Mutex<CancelHandle>> = LazyLock::new(Mutex::default);
static WAITING_FOR_INPUT: AtomicBool = AtomicBool::new(false);
static AT_PROMPT: AtomicBool = AtomicBool::new(false);
static LEAVING: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A new handle, which Ctrl-C or a request to terminate cancels.
pub fn cancel_handle() -> CancelHandle {
    static HANDLER: Once = Once::new();
    let current = || CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
    let handle = CancelHandle::new();
    *current() = handle.clone();
    // If no handler can be set, the signal ends the whole process, which stops the guest too.
    HANDLER.call_once(|| {
        drop(ctrlc::set_handler(move || {
            if !is_at_prompt() && (current().is_cancelled() || WAITING_FOR_INPUT.load(SeqCst)) {
                process::exit(INTERRUPTED);
            }
            current().cancel();
            if is_at_prompt() {
                leave_in_time();
            }
        }));
    });
    handle
}

/// The editor spins on a terminal that has gone, and never sees that it should leave.
fn leave_in_time() {
    thread::sleep(Duration::from_millis(50));
    if is_leaving() {
        thread::sleep(Duration::from_secs(1));
        process::exit(INTERRUPTED);
    }
}

/// Runs a wait that no handle can cancel, during which Ctrl-C ends the program at once.
pub fn while_blocked<T>(wait: impl FnOnce() -> T) -> T {
    WAITING_FOR_INPUT.store(true, SeqCst);
    let result = wait();
    WAITING_FOR_INPUT.store(false, SeqCst);
    result
}

/// From now on no signal ends the program by itself. A request to terminate asks the prompt to leave.
pub fn stay() {
    AT_PROMPT.store(true, SeqCst);
    cancel_handle();
    #[cfg(unix)]
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGHUP] {
        // This adds to the handler above. It fails only for signals that cannot be caught.
        let _ = signal_hook::flag::register(signal, leaving());
    }
}

pub fn is_at_prompt() -> bool {
    AT_PROMPT.load(SeqCst)
}

pub fn leaving() -> Arc<AtomicBool> {
    Arc::clone(&LEAVING)
}

pub fn leave() {
    LEAVING.store(true, SeqCst);
}

pub fn is_leaving() -> bool {
    LEAVING.load(SeqCst)
}
