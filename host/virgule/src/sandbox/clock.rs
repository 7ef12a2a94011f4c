//! Stopping a guest on time, whether it computes or waits.
//!
//! A guest runs on a stack of its own, as a future. Epochs interrupt it while it computes.
//! While it waits, [`drive`] has control and can drop it. No async runtime is involved, so a
//! call behaves the same inside and outside the application's.

use std::{
    io,
    pin::pin,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    task::{Context, Poll, Waker},
    thread::{self, Thread},
    time::Instant,
};

use crate::{
    Result,
    watch::{TICK, Watch},
};

/// The earliest time at which a waiting guest has something to do.
#[derive(Clone, Default)]
pub(super) struct Alarm(Arc<Mutex<Option<Instant>>>);

impl Alarm {
    pub fn set(&self, at: Instant) {
        let mut earliest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *earliest = Some(earliest.map_or(at, |other| other.min(at)));
    }

    fn take(&self) -> Option<Instant> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// Runs `future` on this thread until it ends or `watch` says to stop.
///
/// Time is all that a guest can wait for, so nothing needs a waker.
pub(super) fn drive<T>(future: impl Future<Output = T>, watch: &Watch, alarm: &Alarm) -> Result<T> {
    let mut future = pin!(future);
    loop {
        watch.check()?;
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return Ok(output);
        }
        thread::sleep(alarm.take().map_or(TICK, |at| at.saturating_duration_since(Instant::now()).min(TICK)));
    }
}

#[derive(Default)]
struct Demand {
    calls: AtomicUsize,
    closed: AtomicBool,
}

/// A thread that advances the engine's epoch while any call runs, and otherwise sleeps.
pub(super) struct Ticker {
    demand: Arc<Demand>,
    thread: Thread,
}

pub(super) struct Ticking<'a>(&'a Demand);

impl Ticker {
    pub fn start(engine: wasmtime::Engine) -> io::Result<Self> {
        let demand = Arc::new(Demand::default());
        let shared = Arc::clone(&demand);
        let tick = move || {
            while !shared.closed.load(SeqCst) {
                if shared.calls.load(SeqCst) == 0 {
                    thread::park();
                }
                thread::sleep(TICK);
                engine.increment_epoch();
            }
        };
        let thread = thread::Builder::new().name("virgule-clock".to_owned()).spawn(tick)?.thread().clone();
        Ok(Self { demand, thread })
    }

    pub fn keep_ticking(&self) -> Ticking<'_> {
        if self.demand.calls.fetch_add(1, SeqCst) == 0 {
            self.thread.unpark();
        }
        Ticking(&self.demand)
    }
}

impl Drop for Ticking<'_> {
    fn drop(&mut self) {
        self.0.calls.fetch_sub(1, SeqCst);
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        self.demand.closed.store(true, SeqCst);
        self.thread.unpark();
    }
}
