//! What goes with a call through every stage: its cancellation, its deadline, and those who observe it.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError, atomic::AtomicU64},
    time::{Duration, Instant},
};

use super::{audit::AuditTrail, event::Listener, limits::Limits};
use crate::{AccessKind, CancelHandle, Error, ErrorCode, Event, Limit, Reach, Result};

/// How long running or waiting code may go without looking at its [`CallContext`].
pub(crate) const TICK: Duration = Duration::from_millis(10);

/// Who hears of one call.
#[derive(Default)]
pub(crate) struct Observers {
    pub of_host: Vec<Arc<Listener>>,
    pub of_request: Option<Arc<Listener>>,
    /// `None` if nobody wants an audit record.
    pub trail: Option<Mutex<AuditTrail>>,
}

impl Observers {
    pub fn listeners(&self) -> impl Iterator<Item = &Arc<Listener>> {
        self.of_host.iter().chain(&self.of_request)
    }
}

/// A panic elsewhere leaves none of this crate's locked data half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What long work asks, now and then, to learn whether it must stop.
#[derive(Clone)]
pub(crate) struct CallContext {
    /// What is being watched, as messages name it.
    pub subject: Arc<str>,
    pub limits: Arc<Limits>,
    pub observers: Arc<Observers>,
    /// The bytes that the call has written, with those that it calls.
    pub written: Arc<AtomicU64>,
    cancel: CancelHandle,
    deadline: Option<(Instant, Limit)>,
}

impl CallContext {
    /// A context with no deadline.
    pub fn new(subject: &str, limits: Arc<Limits>, cancel: CancelHandle, observers: Observers) -> Self {
        Self {
            subject: subject.into(),
            limits,
            observers: Arc::new(observers),
            written: Arc::default(),
            cancel,
            deadline: None,
        }
    }

    /// The same context, with the clock of `limit` running from now.
    pub fn timed(&self, limit: Limit) -> Self {
        let deadline = Instant::now().checked_add(self.limits.duration(limit));
        Self { deadline: deadline.map(|at| (at, limit)), ..self.clone() }
    }

    /// Like [`timed`](Self::timed), unless a clock is running already.
    pub fn within(self, limit: Limit) -> Self {
        if self.deadline.is_some() { self } else { self.timed(limit) }
    }

    /// The same context, for a command that has consent for the limits that it declares.
    pub fn raised_to(mut self, declared: &[(Limit, u64)]) -> Self {
        if !declared.is_empty() {
            self.limits = Arc::new(self.limits.raised_to(declared));
        }
        self
    }

    pub fn cancelled_by(&self, cancel: CancelHandle) -> Self {
        Self { cancel, ..self.clone() }
    }

    /// The same context over a part of the work.
    pub fn about(&self, subject: &str) -> Self {
        Self { subject: subject.into(), ..self.clone() }
    }

    pub fn tell(&self, event: Event<'_>) {
        self.observers.listeners().for_each(|listener| {
            // A listener's panic has been printed, and is no reason to end the work that it listens to.
            let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| listener(event)));
        });
    }

    pub fn cancel_handle(&self) -> &CancelHandle {
        &self.cancel
    }

    /// Notes that the subject did something, or was refused.
    pub fn record<T: Into<String>>(&self, kind: AccessKind, target: impl FnOnce() -> T) {
        if self.observers.trail.is_some() || tracing::enabled!(tracing::Level::DEBUG) {
            self.add_to_trail(kind, &target().into(), None);
        }
    }

    /// Notes that it ran shell or a program. With no `reach`, that had full access.
    pub fn record_shell(&self, text: &str, reach: Option<&Reach>) {
        self.add_to_trail(AccessKind::Shell, text, reach);
    }

    fn add_to_trail(&self, kind: AccessKind, target: &str, reach: Option<&Reach>) {
        tracing::debug!(command = &*self.subject, kind = kind.as_str(), target, "access");
        if let Some(trail) = &self.observers.trail {
            lock(trail).add(kind, &self.subject, target.to_owned(), reach);
        }
    }

    /// It may run the application's code, so hold no lock that a call takes.
    pub fn check(&self) -> Result<()> {
        self.cancel.poll();
        if self.cancel.is_cancelled() {
            return Err(Error::new(ErrorCode::Cancelled, format!("{} was cancelled", self.subject)));
        }
        match self.deadline {
            Some((at, limit)) if Instant::now() >= at => Err(self.limits.exceeded(limit, &self.subject)),
            _ => Ok(()),
        }
    }

    /// The error for passing `limit`; `what` completes "… of the subject".
    pub fn exceeded(&self, limit: Limit, what: &str) -> Error {
        self.limits.exceeded(limit, &format!("{what} of {}", self.subject))
    }
}
