//! Calling and completing an MCP server's prompt.

use serde_json::{Map, Value as Json, json};

use super::{Execution, PartialArgument, Suggestions};
use crate::{
    AccessKind, Caller, Command, Error, ErrorCode, Limit, McpState, Reply, Result,
    base::{context::CallContext, text::Words},
    call::{callers::confirmation, model, plan::Invocation},
    catalog,
    format::{Rule, Value},
    mcp::{self, ServerHandle},
    route::{self, Bound},
    snapshot::Snapshot,
};

/// Starts the server, since only it knows its prompts.
pub(in crate::call) fn find_prompt(
    snapshot: &Snapshot,
    server: &ServerHandle,
    name: &str,
    words: &Words,
    caller: Caller,
    context: &CallContext,
) -> Result<Command> {
    let name = name.to_lowercase();
    start(snapshot, server, &name, words, caller, context)?;

    let prompts = server.commands().unwrap_or_default();
    if let Some(prompt) = prompts.iter().find(|prompt| prompt.name() == name) {
        return Ok(prompt.clone());
    }
    let known = prompts.iter().filter(|prompt| caller != Caller::Model || model::may_call(snapshot, prompt));
    Err(catalog::unknown(&name, known))
}

/// Holds a call of `name` to the rules, asks for any consent, and waits until the server has listed its prompts.
///
/// A server is a process outside the sandbox, and it starts before the call is planned. So it has checks of its own.
pub(crate) fn start(
    snapshot: &Snapshot,
    server: &ServerHandle,
    name: &str,
    words: &Words,
    caller: Caller,
    context: &CallContext,
) -> Result<()> {
    let consents = &snapshot.config.consents;
    if let Some(setting) = snapshot.servers().forbidden.get(&server.server.name) {
        return Err(Error::new(ErrorCode::Denied, format!("`{setting}` in settings forbids the server of `/{name}`")));
    }
    if let Some(rule) = rule_on_call(snapshot, &snapshot.rules.deny, name, words, caller) {
        return Err(Error::new(ErrorCode::Denied, format!("the rule `{rule}` forbids `/{name}`")));
    }
    consents.require(&mcp::consent_for(server, consents)?, caller)?;
    if rule_on_call(snapshot, &snapshot.rules.ask, name, words, caller).is_some() {
        consents.confirm(&server.server.source, name, vec![confirmation(name, words)], caller)?;
    }

    server.ready(context)
}

/// A rule on the server or the prompt holds for any caller, and one on calls for a model.
fn rule_on_call<'a>(
    snapshot: &Snapshot,
    rules: &'a [Rule],
    name: &str,
    words: &Words,
    caller: Caller,
) -> Option<&'a Rule> {
    let of_server = snapshot.servers().rule_on(rules, name);
    if of_server.is_some() || caller != Caller::Model {
        return of_server;
    }
    let call: Vec<_> = [name].into_iter().chain(words.all().iter().map(String::as_str)).collect();
    rules.iter().find(|rule| rule.covers_call(&call))
}

/// `prompt` is the server's own name for it.
pub(super) fn run(execution: &mut Execution<'_>, call: &Invocation, bound: &Bound, prompt: &str) -> Result<Reply> {
    let Invocation { command, context, .. } = call;
    let Some(server) = execution.snapshot.servers().of_command(command) else {
        return Err(catalog::unknown(command.name(), [].iter()));
    };

    let mut arguments = Map::new();
    for (argument, binding) in command.arguments().iter().zip(bound) {
        if let Some(Value::Text(text)) = binding.values.first() {
            arguments.insert(argument.name.clone(), text.as_str().into());
        }
    }
    context.record(AccessKind::Server, || &*server.server.name);
    execution.messages = server.get(prompt, arguments.into(), context)?;
    Ok(Reply::Prompt(mcp::as_text(&execution.messages)))
}

/// It gives nothing if the server is slow.
pub(super) fn suggest(snapshot: &Snapshot, partial: &PartialArgument<'_>, prompt: &str) -> Option<Suggestions> {
    let PartialArgument { command, finished, argument, typed, .. } = partial;
    let (servers, config) = (snapshot.servers(), &snapshot.config);
    let server = servers.of_command(command).filter(|server| !servers.is_denied(server, &snapshot.rules))?;

    // Completion runs while a person types, so it must never ask for consent.
    let has_ask_rule = servers.rule_on(&snapshot.rules.ask, command.name()).is_some();
    let is_running = server.state() == McpState::Running;
    if has_ask_rule || !(is_running || servers.may_start(server, &snapshot.rules, &config.consents)) {
        return None;
    }

    let (given, _) = route::given_so_far(command.arguments(), finished);
    let params = json!({
        "ref": {"type": "ref/prompt", "name": prompt},
        "argument": {"name": argument.name(), "value": typed},
        "context": {"arguments": given.into_iter().collect::<Json>()},
    });
    let context = config.context(command.name(), <_>::default()).timed(Limit::CompletionTime);
    let answer = server.request("completion/complete", params, &context).ok()?;

    let values = answer["completion"]["values"].as_array()?.iter().filter_map(Json::as_str);
    Some(Suggestions::Ranked(values.map(|value| (value.to_owned(), None)).collect()))
}
