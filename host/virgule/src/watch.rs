//! Ending a call early: cancellation and the deadline.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use crate::{Error, ErrorCode, Limit, Result, limits::Limits};

/// How long running or waiting code may go without looking at its [`Watch`].
pub(crate) const TICK: Duration = Duration::from_millis(10);

/// Ends the calls that it was given to, from any thread. Clones share one state.
#[derive(Clone, Debug, Default)]
pub struct CancelHandle(Arc<AtomicBool>);

impl CancelHandle {
    /// A handle that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes those calls fail with [`ErrorCode::Cancelled`], now or when they start.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What long work asks, now and then, to learn whether it must stop.
#[derive(Clone)]
pub(crate) struct Watch {
    /// What is being watched, as messages name it.
    pub subject: Arc<str>,
    pub limits: Arc<Limits>,
    cancel: CancelHandle,
    deadline: Option<(Instant, Limit)>,
}

impl Watch {
    /// A watch with no deadline.
    pub fn new(subject: &str, limits: Arc<Limits>, cancel: CancelHandle) -> Self {
        Self { subject: subject.into(), limits, cancel, deadline: None }
    }

    /// The same watch, with the clock of `limit` running from now.
    pub fn timed(&self, limit: Limit) -> Self {
        let deadline = Instant::now().checked_add(self.limits.duration(limit));
        Self { deadline: deadline.map(|at| (at, limit)), ..self.clone() }
    }

    /// The same watch over a part of the work.
    pub fn about(&self, subject: &str) -> Self {
        Self { subject: subject.into(), ..self.clone() }
    }

    pub fn check(&self) -> Result<()> {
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
