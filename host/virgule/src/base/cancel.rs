//! Ending a call from outside it.

use std::{
    cell::Cell,
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, ThreadId},
};

thread_local! {
    static IS_ON_GUEST_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Ends the calls that it was given to, from any thread. Clones share one state.
#[derive(Clone, Default)]
pub struct CancelHandle(Arc<CancelState>);

#[derive(Default)]
struct CancelState {
    is_cancelled: AtomicBool,
    parent: Option<CancelHandle>,
    /// With the one thread that may ask it. A panic in it changes nothing here.
    should_cancel: Option<(ThreadId, std::panic::AssertUnwindSafe<Box<ShouldCancel>>)>,
}

type ShouldCancel = dyn Fn() -> bool + Send + Sync;

impl CancelHandle {
    /// A handle that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes those calls fail with [`ErrorCode::Cancelled`](crate::ErrorCode::Cancelled), now or when they start.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.lineage().any(|state| state.is_cancelled.load(Ordering::Relaxed))
    }

    /// A handle that this one cancels, and that can be cancelled alone.
    #[must_use]
    pub fn child(&self) -> Self {
        Self(Arc::new(CancelState { parent: Some(self.clone()), ..CancelState::default() }))
    }

    /// A [`child`](Self::child) that also cancels itself once `should_cancel` says so.
    ///
    /// A call that runs on this thread asks it every 10 ms or more often, and never on a guest's stack. That suits an
    /// interpreter that learns of Ctrl-C only when its own thread asks. No other thread asks it.
    #[must_use]
    pub fn child_until(&self, should_cancel: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let should_cancel: Box<ShouldCancel> = Box::new(should_cancel);
        Self(Arc::new(CancelState {
            is_cancelled: AtomicBool::new(false),
            parent: Some(self.clone()),
            should_cancel: Some((thread::current().id(), std::panic::AssertUnwindSafe(should_cancel))),
        }))
    }

    /// Gives each [`child_until`](Self::child_until) above this handle its turn.
    pub(crate) fn poll(&self) {
        for state in self.lineage() {
            if let Some((owner, should_cancel)) = &state.should_cancel
                && !IS_ON_GUEST_STACK.get()
                && *owner == thread::current().id()
                && !state.is_cancelled.load(Ordering::Relaxed)
                && (should_cancel.0)()
            {
                state.is_cancelled.store(true, Ordering::Relaxed);
            }
        }
    }

    fn lineage(&self) -> impl Iterator<Item = &CancelState> {
        std::iter::successors(Some(&*self.0), |state| state.parent.as_ref().map(|parent| &*parent.0))
    }
}

impl fmt::Debug for CancelHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelHandle").field("is_cancelled", &self.is_cancelled()).finish()
    }
}

/// Runs `work`, which switches to a guest's stack. An interpreter measures its own stack, and must not run on that one.
pub(crate) fn on_guest_stack<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ON_GUEST_STACK.set(self.0);
        }
    }
    let _restore = Restore(IS_ON_GUEST_STACK.replace(true));
    work()
}
