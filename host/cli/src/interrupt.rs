//! Ctrl-C: the first stops the command, and the second stops the program. At the prompt, it stops only commands.

use std::{
    ffi::c_int,
    io, process,
    sync::{
        Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use signal_hook::consts::SIGINT;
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
    let handle = CancelHandle::new();
    *current() = handle.clone();
    // If no handler can be set, the signal ends the whole process, which stops the guest too.
    HANDLER.call_once(|| drop(listen()));
    handle
}

fn current() -> MutexGuard<'static, CancelHandle> {
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
fn listen() -> io::Result<JoinHandle<()>> {
    use signal_hook::consts::{SIGHUP, SIGTERM};
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    thread::Builder::new().spawn(move || signals.forever().for_each(on_signal))
}

/// Windows has no way to wait for a signal. Ctrl-Break ends the program at once there, as it does any other.
#[cfg(not(unix))]
fn listen() -> io::Result<JoinHandle<()>> {
    let pressed = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGINT, Arc::clone(&pressed))?;
    thread::Builder::new().spawn(move || {
        loop {
            thread::sleep(Duration::from_millis(20));
            if pressed.swap(false, SeqCst) {
                on_signal(SIGINT);
            }
        }
    })
}

fn on_signal(signal: c_int) {
    if !is_at_prompt() {
        if current().is_cancelled() || WAITING_FOR_INPUT.load(SeqCst) {
            process::exit(INTERRUPTED);
        }
        return current().cancel();
    }
    if signal == SIGINT {
        return current().cancel();
    }
    leave();
    current().cancel();
    // The editor spins on a terminal that has gone, and never sees that it should leave.
    thread::sleep(Duration::from_secs(1));
    process::exit(INTERRUPTED);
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
