//! Stopping a guest on time, whether it computes or waits.
//!
//! A guest runs on a stack of its own, as a future. Epochs interrupt it while it computes.
//! While it waits, [`drive`] has control and can drop it. No async runtime drives it, so a
//! call behaves the same inside and outside the application's.

use std::{
    io,
    pin::pin,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    task::{Context, Poll, Wake, Waker},
    thread::{self, Thread},
    time::Instant,
};

use wasmtime::{Engine, EngineWeak};

use super::pool;
use crate::{
    Result,
    base::cancel::on_guest_stack,
    base::context::{CallContext, TICK, lock},
};

/// What a waiting guest needs of the thread that drives it.
#[derive(Clone, Default)]
pub(super) struct DriverHandle(Arc<Mutex<PendingRequests>>);

#[derive(Default)]
struct PendingRequests {
    /// The earliest time at which it has something to do.
    wake: Option<Instant>,
    callback: Option<Box<dyn FnOnce() + Send>>,
}

impl DriverHandle {
    /// `None` is further off than the clock can count.
    pub async fn sleep_until(&self, until: Option<Instant>) {
        let poll = |_: &mut Context<'_>| {
            let Some(until) = until else { return Poll::Pending };
            if until <= Instant::now() {
                return Poll::Ready(());
            }
            let earliest = &mut lock(&self.0).wake;
            *earliest = Some(earliest.map_or(until, |other| other.min(until)));
            Poll::Pending
        };
        std::future::poll_fn(poll).await;
    }

    /// Runs the application's code on the thread's own stack. The guest's is small, and interpreters do not expect it.
    pub async fn off_stack<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> T {
        let result = Arc::new(Mutex::new(None));
        let shared = Arc::clone(&result);
        lock(&self.0).callback = Some(Box::new(move || *lock(&shared) = Some(work())));
        std::future::poll_fn(|_| lock(&result).take().map_or(Poll::Pending, Poll::Ready)).await
    }
}

/// Runs `future` on this thread until it ends or `context` says to stop.
pub(super) fn drive<T>(future: impl Future<Output = T>, context: &CallContext, driver: &DriverHandle) -> Result<T> {
    thread_local! {
        static WAKER: Waker = Arc::new(Unparker(thread::current())).into();
    }
    // Inside a task of the application's, tokio would soon answer every poll with "wait", until that task yields.
    #[cfg(feature = "http")]
    let future = tokio::task::coop::unconstrained(future);

    let (mut future, waker) = (pin!(future), WAKER.with(Waker::clone));
    loop {
        context.check()?;
        if let Poll::Ready(output) = on_guest_stack(|| future.as_mut().poll(&mut Context::from_waker(&waker))) {
            return Ok(output);
        }
        let PendingRequests { wake, callback } = std::mem::take(&mut *lock(&driver.0));
        match callback {
            Some(callback) => callback(),
            None => {
                thread::park_timeout(wake.map_or(TICK, |at| at.saturating_duration_since(Instant::now()).min(TICK)))
            }
        }
    }
}

/// Wakes the driving thread when a response has come.
struct Unparker(Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

#[derive(Default)]
struct TickerState {
    calls: AtomicUsize,
    closed: AtomicBool,
    engines: Mutex<Vec<EngineWeak>>,
}

/// A thread that advances the engines' epochs while any call runs, and otherwise sleeps.
pub(super) struct Ticker {
    demand: Arc<TickerState>,
    thread: Thread,
}

pub(super) struct Ticking<'a>(&'a TickerState);

impl Ticker {
    pub fn new() -> io::Result<Self> {
        let demand = Arc::new(TickerState::default());
        let shared = Arc::clone(&demand);
        let tick = move || {
            while !shared.closed.load(SeqCst) {
                if shared.calls.load(SeqCst) == 0 {
                    thread::park();
                }
                thread::sleep(TICK);
                pool::tick();
                lock(&shared.engines).retain(|engine| engine.upgrade().inspect(Engine::increment_epoch).is_some());
            }
        };
        let thread = thread::Builder::new().name("virgule-clock".to_owned()).spawn(tick)?.thread().clone();
        Ok(Self { demand, thread })
    }

    /// Ticks for `engine` too, for as long as that lives.
    pub fn add(&self, engine: &Engine) {
        lock(&self.demand.engines).push(engine.weak());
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
