//! Telling the application's listeners and its auditor of one call.

use std::{
    sync::{Arc, Mutex},
    time::{Instant, SystemTime},
};

use tracing::span::EnteredSpan;

use crate::{
    AccessKind, Audit, Caller, CancelHandle, Error, ErrorCode, Result,
    base::{
        context::{CallContext, Observers, lock},
        error::guarded,
        event::Listener,
    },
    snapshot::{Auditor, Config},
};

/// A call from its start to its end.
pub(super) struct ObservedCall<'a> {
    pub context: CallContext,
    caller: Caller,
    /// `None` if nobody wants an audit record.
    audited: Option<(&'a Auditor, AuditStart)>,
    _span: EnteredSpan,
}

/// What an audit record takes from the start of its call.
struct AuditStart {
    arguments: String,
    time: SystemTime,
    clock: Instant,
}

impl<'a> ObservedCall<'a> {
    /// `listener` is the request's own.
    pub fn start(
        config: &'a Config,
        name: &str,
        arguments: &str,
        caller: Caller,
        cancel: CancelHandle,
        listener: Option<Arc<Listener>>,
    ) -> Self {
        let span = tracing::info_span!("call", command = name, caller = caller.as_str()).entered();
        let start = || AuditStart { arguments: arguments.to_owned(), time: SystemTime::now(), clock: Instant::now() };
        let audited = config.auditor.as_deref().map(|auditor| (auditor, start()));
        let trail = audited.is_some().then(Mutex::default);
        let observers = Observers { of_host: config.listeners.clone(), of_request: listener, trail };
        // A context is cloned often, and threads that shared its limits would fight over their count.
        let context = CallContext::new(name, Arc::new((*config.limits).clone()), cancel, observers);
        Self { context, caller, audited, _span: span }
    }

    /// Tells the observers how it ended, and gives `result` back.
    pub fn finish<T>(self, result: Result<T>) -> Result<T> {
        let (context, error) = (&self.context, result.as_ref().err());
        if let Some(error) = error
            && matches!(error.code(), ErrorCode::Denied | ErrorCode::NeedsConsent | ErrorCode::NotInvocable)
        {
            context.record(AccessKind::Denied, || error.message());
        }
        tracing::info!(error = error.map(|error| error.code().as_str()), "ended");

        if let Some((auditor, start)) = self.audited {
            let trail = context.observers.trail.as_ref().map(|trail| std::mem::take(&mut *lock(trail)));
            let record = Audit {
                command: context.subject.to_string(),
                arguments: start.arguments,
                caller: self.caller,
                started: start.time,
                duration: start.clock.elapsed(),
                error: error.map(Error::code),
                trail: trail.unwrap_or_default(),
            };
            // The call is over, and its result stands whatever the auditor does.
            let _ = guarded("the auditor", || {
                auditor(&record);
                Ok(())
            });
        }
        result
    }
}
