//! One call, from a typed line to its outcome. Start reading at [`run`].

pub(crate) mod access;
mod callers;
pub(crate) mod consent;
mod exec;
mod explain;
pub(crate) mod kind;
pub(crate) mod model;
mod needs;
mod observed;
mod options;
mod outcome;
mod plan;
mod resolve;
mod spans;

use std::sync::Arc;

pub(crate) use exec::exec;
pub use exec::{Exec, ExecOutput};
pub(crate) use explain::explain;
pub use explain::{Explanation, SpanReport, SpanStatus};
use kind::Execution;
#[cfg(feature = "install")]
pub(crate) use needs::spans_of;
use observed::ObservedCall;
pub use outcome::{Outcome, Prompt, Text};
use plan::Invocation;
use resolve::Resolved;
pub(crate) use spans::judge_for;

use crate::{Caller, ErrorCode, Host, Request, Result, route::Input, snapshot::Snapshot};

/// Finds the command, runs it, and tells the observers how it ended. `host` is only handed to the application's commands.
pub(crate) fn run(snapshot: &Arc<Snapshot>, host: &Host, request: Request) -> Result<Outcome> {
    let Request { input, caller, stdin, change_mode, cancel, listener } = request;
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
    let observed = ObservedCall::start(config, name, words.raw(), caller, cancel, listener.map(|listener| listener.0));
    let context = observed.context.clone();

    let command = match resolved {
        Ok(Resolved::Command(command)) => Ok(command),
        Ok(Resolved::Server(server)) => kind::mcp::find_prompt(snapshot, server, &typed_name, &words, caller, &context),
        Err(error) => Err(error),
    };
    let result = command.and_then(|command| {
        let call = Invocation { command, words, caller, depth: 0, change_mode, context };
        plan_and_run(snapshot, host, call, stdin)
    });
    observed.finish(result)
}

/// Nothing runs until every word and span has been checked, and has consent. Paths are checked later, as each module
/// starts, because an earlier span may have made them.
fn plan_and_run(snapshot: &Arc<Snapshot>, host: &Host, call: Invocation, stdin: Vec<u8>) -> Result<Outcome> {
    let mut execution = Execution::new(snapshot, host, &call);
    let ended = plan::make(snapshot, call).and_then(|(plan, needs)| {
        execution.confined_by_answer = consent::obtain(snapshot, needs, &plan.call)?;
        let result = kind::run(&mut execution, &plan, stdin)?;
        Ok((plan, result))
    });
    match ended {
        Ok((plan, result)) => Ok(execution.into_outcome(plan, result)),
        Err(error) => Err(execution.into_error(error)),
    }
}
