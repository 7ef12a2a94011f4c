//! Where a call enters and leaves: finding its command, and telling its observers how it ended.

pub(crate) mod callers;
pub(crate) mod consent;
pub(crate) mod explain;
pub(crate) mod kind;
pub(crate) mod model;
pub(crate) mod outcome;
pub(crate) mod plan;

use std::{
    sync::Arc,
    time::{Instant, SystemTime},
};

use crate::{
    AccessKind, Audit, Caller, Command, Error, ErrorCode, Host, Outcome, Request, Result,
    base::{
        context::{CallContext, Observers, lock},
        error::guarded,
    },
    call::plan::Invocation,
    catalog,
    mcp::PREFIX,
    route::Input,
    snapshot::Snapshot,
};

impl Host {
    /// Runs a typed line or a [`Request`], and blocks until it ends.
    ///
    /// Every span is checked, and all consent is obtained, before anything runs. It needs no async runtime and
    /// disturbs none, but it does hold its thread; an async task should use [`run_async`](Self::run_async).
    pub fn run(&self, request: impl Into<Request>) -> Result<Outcome> {
        let (now, Request { input, caller, stdin, cancel, listener }) = (self.snapshot(), request.into());
        let (name, words, line) = match input {
            Input::Command { name, words, line } => (name, words, line),
            Input::Other(line) => return Ok(Outcome::Passthrough(line)),
        };
        // A server's prompt is found later, since that takes a start, which belongs to the call.
        let is_prompt = now.link_for(&name).is_some();
        let found = match (
            (!is_prompt).then(|| now.resolve(&name, caller)),
            line.filter(|_| now.passes_unknown && caller == Caller::Person),
        ) {
            (Some(Err(error)), Some(line)) if error.code() == ErrorCode::UnknownCommand => {
                return Ok(Outcome::Passthrough(line));
            }
            (found, _) => found,
        };
        let name = found.iter().flatten().next().map_or(name, |command| command.name().to_owned());
        let _span = tracing::info_span!("call", command = name, caller = caller.as_str()).entered();
        let audited =
            now.auditor.as_ref().map(|auditor| (auditor, words.raw().to_owned(), SystemTime::now(), Instant::now()));
        let observers = Observers {
            of_host: now.listeners.clone(),
            of_request: listener.map(|listener| listener.0),
            trail: audited.as_ref().map(|_| <_>::default()),
        };
        // A context is cloned often, and threads that shared its limits would fight over their count.
        let context = CallContext::new(&name, Arc::new((*now.limits).clone()), cancel, observers);

        let result = found.unwrap_or_else(|| now.resolve_prompt(&name, &words, caller, &context)).and_then(|command| {
            now.call(self, Invocation { command, words, caller, depth: 0, context: context.clone() }, stdin)
        });
        let error = result.as_ref().err();
        if let Some(refusal) = error.filter(|error| {
            matches!(error.code(), ErrorCode::Denied | ErrorCode::NeedsConsent | ErrorCode::NotInvocable)
        }) {
            context.record(AccessKind::Denied, || refusal.message());
        }
        let error = error.map(Error::code);
        tracing::info!(error = error.map(ErrorCode::as_str), "ended");
        if let Some(((auditor, arguments, started, clock), trail)) = audited.zip(context.observers.trail.as_ref()) {
            let trail = std::mem::take(&mut *lock(trail));
            let (command, duration) = (context.subject.to_string(), clock.elapsed());
            let record = Audit { command, arguments, caller, started, duration, error, trail };
            // The call is over, and its result stands whatever the auditor does.
            let _ = guarded("the auditor", || {
                auditor(&record);
                Ok(())
            });
        }
        result
    }
}

impl Snapshot {
    /// A model hears of no command that it may not call.
    fn resolve(&self, name: &str, caller: Caller) -> Result<Command> {
        self.catalog.resolve(name).map_err(|error| {
            if caller != Caller::Model && name.starts_with(PREFIX) {
                return catalog::unknown(name, self.commands().iter().filter(|command| command.is_offered()));
            } else if caller != Caller::Model {
                return error;
            }
            let commands = self.commands();
            let known = commands.iter().filter(|command| self.is_for_models(command));
            let fitting: Vec<_> = known
                .clone()
                .filter(|command| command.definition().short_names().iter().any(|short| short == name))
                .collect();
            match fitting[..] {
                [] => Error::new(
                    ErrorCode::UnknownCommand,
                    catalog::unknown(name, known).message().replace("`/help` lists", "the tool's description lists"),
                ),
                _ => catalog::ambiguous(name, fitting),
            }
        })
    }
}
