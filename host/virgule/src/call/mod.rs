//! One call, from a typed line to its outcome. Start reading at [`run`].

mod callers;
pub(crate) mod consent;
mod explain;
pub(crate) mod kind;
pub(crate) mod model;
mod options;
mod outcome;
mod plan;
mod resolve;
mod spans;

use std::{
    sync::{Arc, Mutex},
    time::{Instant, SystemTime},
};

pub(crate) use explain::explain;
pub use explain::{Explanation, SpanReport, SpanStatus};
use kind::Execution;
pub use outcome::{Outcome, Prompt, Text};
use plan::Invocation;
use resolve::Resolved;
pub(crate) use spans::judge_for;

use crate::{
    AccessKind, Audit, Caller, Error, ErrorCode, Host, Request, Result,
    base::{
        context::{CallContext, Observers, lock},
        error::guarded,
    },
    route::Input,
    snapshot::Snapshot,
};

/// Finds the command, runs it, and tells the observers how it ended. `host` is only handed to the application's commands.
pub(crate) fn run(snapshot: &Snapshot, host: &Host, request: Request) -> Result<Outcome> {
    let Request { input, caller, stdin, cancel, listener } = request;
    let config = &snapshot.config;
    let (typed_name, words, line) = match input {
        Input::Command { name, words, line } => (name, words, line),
        Input::Other(line) => return Ok(Outcome::Passthrough(line)),
    };

    // An application may want `/usr is full` to reach its model. A model's own mistake is still an error.
    let resolved = resolve::by_name(snapshot, &typed_name, caller);
    let is_unknown = matches!(&resolved, Err(error) if error.code() == ErrorCode::UnknownCommand);
    if is_unknown
        && config.passes_unknown
        && caller == Caller::Person
        && let Some(line) = line
    {
        return Ok(Outcome::Passthrough(line));
    }

    // From here on it is a call, and is observed also if it fails.
    let name = match &resolved {
        Ok(Resolved::Command(command)) => command.name(),
        Ok(Resolved::Server(_)) | Err(_) => &typed_name,
    };
    let _span = tracing::info_span!("call", command = name, caller = caller.as_str()).entered();
    let audited = config.auditor.as_ref().map(|auditor| (auditor, AuditStart::now(words.raw())));
    let observers = Observers {
        of_host: config.listeners.clone(),
        of_request: listener.map(|listener| listener.0),
        trail: audited.is_some().then(Mutex::default),
    };
    // A context is cloned often, and threads that shared its limits would fight over their count.
    let context = CallContext::new(name, Arc::new((*config.limits).clone()), cancel, observers);

    let command = match resolved {
        Ok(Resolved::Command(command)) => Ok(command),
        Ok(Resolved::Server(server)) => kind::mcp::find_prompt(snapshot, server, &typed_name, &words, caller, &context),
        Err(error) => Err(error),
    };
    let result = command.and_then(|command| {
        let call = Invocation { command, words, caller, depth: 0, context: context.clone() };
        plan_and_run(snapshot, host, call, stdin)
    });

    let error = result.as_ref().err();
    if let Some(error) = error
        && matches!(error.code(), ErrorCode::Denied | ErrorCode::NeedsConsent | ErrorCode::NotInvocable)
    {
        context.record(AccessKind::Denied, || error.message());
    }
    tracing::info!(error = error.map(|error| error.code().as_str()), "ended");
    if let Some((auditor, start)) = audited {
        let record = start.finish(&context, caller, error);
        // The call is over, and its result stands whatever the auditor does.
        let _ = guarded("the auditor", || {
            auditor(&record);
            Ok(())
        });
    }
    result
}

/// Nothing runs until every word and span has been checked, and has consent. Paths are checked later, as each module
/// starts, because an earlier span may have made them.
fn plan_and_run(snapshot: &Snapshot, host: &Host, call: Invocation, stdin: Vec<u8>) -> Result<Outcome> {
    let mut execution = Execution::new(snapshot, host, &call.command);
    let ended = plan::make(snapshot, call).and_then(|(plan, needs)| {
        consent::obtain(snapshot, needs, &plan.call)?;
        let result = kind::run(&mut execution, &plan, stdin)?;
        Ok((plan, result))
    });
    match ended {
        Ok((plan, result)) => Ok(execution.into_outcome(plan, result)),
        Err(error) => Err(execution.into_error(error)),
    }
}

/// What an audit record takes from the start of its call.
struct AuditStart {
    arguments: String,
    time: SystemTime,
    clock: Instant,
}

impl AuditStart {
    fn now(arguments: &str) -> Self {
        Self { arguments: arguments.to_owned(), time: SystemTime::now(), clock: Instant::now() }
    }

    fn finish(self, context: &CallContext, caller: Caller, error: Option<&Error>) -> Audit {
        let trail = context.observers.trail.as_ref().map(|trail| std::mem::take(&mut *lock(trail)));
        Audit {
            command: context.subject.to_string(),
            arguments: self.arguments,
            caller,
            started: self.time,
            duration: self.clock.elapsed(),
            error: error.map(Error::code),
            trail: trail.unwrap_or_default(),
        }
    }
}
