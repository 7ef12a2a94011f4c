//! The calls that a binding has under way, so that closing it can end them and wait for them.

use std::{
    sync::{Condvar, Mutex, PoisonError},
    thread::{self, ThreadId},
    time::Duration,
};

use crate::{CancelHandle, base::context::lock};

#[derive(Default)]
pub(super) struct RunningCalls {
    state: Mutex<RunningState>,
    ended: Condvar,
}

#[derive(Default)]
struct RunningState {
    /// A thread has several if a callback calls the host. The innermost is the last.
    calls: Vec<(ThreadId, CancelHandle)>,
    is_closed: bool,
}

/// A call counts as under way until this is dropped, on the thread that made it.
pub(super) struct RunningCall<'a>(&'a RunningCalls, ThreadId);

impl RunningCalls {
    /// `None` once they are closed.
    pub fn enter(&self, cancel: &CancelHandle) -> Option<RunningCall<'_>> {
        let (mut state, thread) = (lock(&self.state), thread::current().id());
        if state.is_closed {
            return None;
        }
        state.calls.push((thread, cancel.clone()));
        Some(RunningCall(self, thread))
    }

    /// Whether this thread's call is cancelled. A watcher's or a server's thread has none, and stops at the close.
    pub fn should_stop(&self) -> bool {
        let (state, own) = (lock(&self.state), thread::current().id());
        state.is_closed || state.calls.iter().any(|(thread, cancel)| *thread == own && cancel.is_cancelled())
    }

    pub fn is_closed(&self) -> bool {
        lock(&self.state).is_closed
    }

    /// Cancels every call, lets no other start, and waits for those of other threads.
    ///
    /// One of this thread's is in the callback that closes, and cannot end yet.
    pub fn close(&self, patience: Duration) {
        let (mut state, own) = (lock(&self.state), thread::current().id());
        state.calls.iter().for_each(|(_, cancel)| cancel.cancel());
        let was_closed = std::mem::replace(&mut state.is_closed, true);
        // Whoever closed first is waiting for this very callback.
        if was_closed && state.calls.iter().any(|(thread, _)| *thread == own) {
            return;
        }
        let has_others = |state: &mut RunningState| state.calls.iter().any(|(thread, _)| *thread != own);
        drop(self.ended.wait_timeout_while(state, patience, has_others).unwrap_or_else(PoisonError::into_inner));
    }
}

impl Drop for RunningCall<'_> {
    fn drop(&mut self) {
        let Self(calls, own) = self;
        let mut state = lock(&calls.state);
        if let Some(at) = state.calls.iter().rposition(|(thread, _)| thread == own) {
            state.calls.remove(at);
        }
        // A notice is a system call, even with nobody to hear it.
        if state.is_closed {
            calls.ended.notify_all();
        }
    }
}
