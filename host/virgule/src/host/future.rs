//! Calls as futures, for any async runtime.

use crate::{CancelHandle, Host, Outcome, Request, Result};

struct CancelOnDrop(CancelHandle);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Host {
    /// Like [`run`](Self::run), on a thread of a shared pool, so that it blocks no async task.
    ///
    /// The call starts when the future is first polled, and is cancelled if the future is dropped. Callbacks run on the
    /// pool's thread, where they may block, also on a runtime's handle.
    pub fn run_async<R: Into<Request>>(&self, request: R) -> impl Future<Output = Result<Outcome>> + Send + use<R> {
        let (host, mut request, span) = (self.clone(), request.into(), tracing::Span::current());
        // The caller's handle may serve other calls too, and dropping this one must not end those.
        request.cancel = request.cancel.child();
        let guard = CancelOnDrop(request.cancel.clone());
        async move {
            let _guard = guard;
            blocking::unblock(move || span.in_scope(|| host.run(request))).await
        }
    }
}
