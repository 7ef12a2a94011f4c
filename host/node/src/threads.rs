//! The threads that calls run on.
//!
//! Node's own pool has four, which `fs` needs too, and a call may hold one for minutes. A call that waits for JavaScript
//! does not count against the limit here, because that JavaScript may be waiting for another call.

use std::{
    collections::VecDeque,
    io,
    sync::Mutex,
    thread::{self, Thread},
    time::{Duration, Instant},
};

use crate::lock;

/// More calls than this wait their turn.
const MAX_WORKING: usize = 256;
/// A thread ends after this long with nothing to do.
const LINGER: Duration = Duration::from_secs(1);

type Job = Box<dyn FnOnce() + Send>;

static POOL: Mutex<Pool> = Mutex::new(Pool { queue: VecDeque::new(), idle: Vec::new(), working: 0 });

struct Pool {
    queue: VecDeque<Job>,
    /// The last one is woken first, so that those that a burst has left over can end.
    idle: Vec<Thread>,
    /// The threads that are neither idle nor waiting for JavaScript.
    working: usize,
}

impl Pool {
    /// Finds a thread for one job of the queue, if the limit allows.
    fn recruit(&mut self) -> io::Result<()> {
        if self.queue.is_empty() || self.working >= MAX_WORKING {
            return Ok(());
        }
        match self.idle.pop() {
            Some(thread) => thread.unpark(),
            None => drop(thread::Builder::new().name("virgule-node".to_owned()).spawn(work)?),
        }
        self.working += 1;
        Ok(())
    }
}

/// It fails only if no thread can be started, and none is at work that would come to the job later.
pub fn run(job: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let mut pool = lock(&POOL);
    pool.queue.push_back(Box::new(job));
    match pool.recruit() {
        Err(cause) if pool.working == 0 => {
            pool.queue.pop_back();
            Err(cause)
        }
        _ => Ok(()),
    }
}

/// Lets another job have this one's turn during `wait`.
pub fn stand_aside<T>(wait: impl FnOnce() -> T) -> T {
    let mut pool = lock(&POOL);
    pool.working -= 1;
    // With no thread to be had, the queue waits for one that is running.
    let _ = pool.recruit();
    drop(pool);

    let result = wait();
    lock(&POOL).working += 1;
    result
}

fn work() {
    let own = thread::current();
    loop {
        let mut pool = lock(&POOL);
        if let Some(job) = pool.queue.pop_front() {
            drop(pool);
            job();
            continue;
        }
        pool.working -= 1;
        pool.idle.push(own.clone());
        drop(pool);
        if !is_recruited(&own) {
            return;
        }
    }
}

/// Waits until [`Pool::recruit`] has taken this thread off the idle list, or takes it off itself.
fn is_recruited(own: &Thread) -> bool {
    let deadline = Instant::now() + LINGER;
    loop {
        thread::park_timeout(deadline.saturating_duration_since(Instant::now()));
        let mut pool = lock(&POOL);
        let Some(at) = pool.idle.iter().position(|thread| thread.id() == own.id()) else { return true };
        if Instant::now() >= deadline {
            pool.idle.remove(at);
            return false;
        }
    }
}
