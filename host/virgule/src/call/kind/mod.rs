//! Running and completing each kind of command.
//!
//! The matches here have no `_` arm, so that a new [`Action`] does not compile until it has been given its meaning.

pub(crate) mod custom;
pub(crate) mod mcp;
#[cfg(feature = "wasm")]
mod module;
mod prompt;
mod shell_span;

use std::collections::HashSet;

#[cfg(feature = "wasm")]
use self::module::Callee;
use super::{
    Outcome, Prompt, Text,
    plan::{Goal, Plan},
};
use crate::{
    Argument, Attachment, Command, Diagnostic, Error, Host, Limit, Message, Reply, Result, base::text::Words,
    discover::Action, format::Anchors, route::CommandResult, snapshot::Snapshot,
};

/// A call that is being carried out, with what it and the calls inside it gather beside their text.
pub(super) struct Execution<'a> {
    snapshot: &'a Snapshot,
    /// For the application's own commands.
    host: &'a Host,
    /// The names of the commands for which the person answered "confined".
    pub confined_by_answer: HashSet<String>,
    diagnostics: Vec<Diagnostic>,
    attachments: Vec<Attachment>,
    messages: Vec<Message>,
}

/// Carries out a plan that has consent.
pub(super) fn run(execution: &mut Execution<'_>, plan: &Plan, stdin: Vec<u8>) -> Result<CommandResult> {
    let call = &plan.call;
    let bound = match &plan.goal {
        Goal::ShowHelp => return Ok(Reply::Text(call.command.help()).into()),
        Goal::Run(bound) => bound,
    };
    if stdin.len() > call.context.limits.size(Limit::Read) {
        return Err(call.context.exceeded(Limit::Read, "the standard input"));
    }

    match &call.command.definition().action {
        Action::Prompt => Ok(Reply::Prompt(prompt::expand(execution, plan)?.unwrap_or_default()).into()),
        #[cfg(feature = "wasm")]
        Action::Module { file, export, .. } => module::run(execution, plan, bound, Callee::module(file, export), stdin),
        #[cfg(feature = "wasm")]
        Action::Script(script) => {
            let callee = Callee::script(&execution.snapshot.config, &call.command, script)?;
            module::run(execution, plan, bound, callee, stdin)
        }
        Action::Mcp { prompt, .. } => mcp::run(execution, call, bound, prompt).map(CommandResult::from),
        Action::Custom(handler) => custom::run(execution.host, call, bound, handler, &stdin).map(CommandResult::from),
        Action::Broken(error) => Err(error.clone()),
    }
}

/// An argument that a person is typing.
pub(crate) struct PartialArgument<'a> {
    pub command: &'a Command,
    /// All of the line's words, and those of them that are finished.
    #[cfg_attr(not(feature = "wasm"), expect(dead_code, reason = "only a module asks for them"))]
    pub words: &'a Words,
    pub finished: &'a [String],
    pub argument: &'a Argument,
    pub typed: &'a str,
}

/// What a command's own completer gives.
pub(crate) enum Suggestions {
    /// The best first, each with any note on it.
    Ranked(Vec<(String, Option<String>)>),
    /// For the host to rank.
    Unranked(Vec<String>),
}

/// `None` if the command has no completer for the argument. This raises no question, and changes nothing.
pub(crate) fn suggest(snapshot: &Snapshot, host: &Host, partial: &PartialArgument<'_>) -> Option<Suggestions> {
    match &partial.command.definition().action {
        Action::Prompt | Action::Broken(_) => None,
        #[cfg(feature = "wasm")]
        Action::Module { file, export, .. } => module::suggest(snapshot, partial, Callee::module(file, export)),
        #[cfg(feature = "wasm")]
        Action::Script(script) => {
            module::suggest(snapshot, partial, Callee::script(&snapshot.config, partial.command, script).ok()?)
        }
        Action::Mcp { prompt, .. } => mcp::suggest(snapshot, partial, prompt),
        Action::Custom(handler) => custom::suggest(host, partial, handler),
    }
}

impl<'a> Execution<'a> {
    pub fn new(snapshot: &'a Snapshot, host: &'a Host, command: &Command) -> Self {
        // A deny rule may be missing from broken settings, so every call repeats what is wrong with those.
        let of_source = &command.definition().source.diagnostics;
        let diagnostics = [&snapshot.rules.diagnostics[..], of_source, command.diagnostics()].concat();
        Self {
            snapshot,
            host,
            confined_by_answer: HashSet::new(),
            diagnostics,
            attachments: Vec::new(),
            messages: Vec::new(),
        }
    }

    pub fn into_outcome(self, Plan { call, variables, .. }: Plan, result: CommandResult) -> Outcome {
        let Self { snapshot, diagnostics, attachments, messages, .. } = self;
        if !matches!(result, CommandResult::Reply(Reply::Prompt(_))) {
            return Outcome::Text(Text::new(call.command, result, diagnostics));
        }

        let anchors = Anchors { workspace: &snapshot.config.folders.workspace, home: None, variables: &variables };
        let fill = |tools: &[String]| tools.iter().map(|tool| anchors.fill(tool)).collect();
        let allowed_tools = fill(call.command.allowed_tools());
        let disallowed_tools = fill(call.command.disallowed_tools());
        let text = Text::new(call.command, result, diagnostics);
        Outcome::Prompt(Prompt { text, attachments, messages, allowed_tools, disallowed_tools, variables })
    }

    pub fn into_error(mut self, error: Error) -> Error {
        // A guest often gives up with the words of a denial, which a person need not read twice.
        self.diagnostics.retain(|diagnostic| !error.message().ends_with(diagnostic.message()));
        error.with_diagnostics(self.diagnostics)
    }
}
