//! Running and completing each kind of command.
//!
//! The matches here have no `_` arm, so that a new [`Action`] does not compile until it has been given its meaning.

pub(crate) mod custom;
pub(crate) mod mcp;
#[cfg(feature = "wasm")]
mod module;
mod prompt;
mod shell_span;

use std::{collections::HashSet, sync::Arc};

#[cfg(feature = "wasm")]
use self::module::Callee;
use super::{
    Outcome, Prompt, Text,
    plan::{Goal, Invocation, Plan},
};
use crate::{
    Argument, Attachment, Command, Diagnostic, Error, FileChange, Host, Limit, Message, PendingChanges, Reply, Result,
    base::text::Words,
    discover::Action,
    format::Anchors,
    gate::Overlay,
    route::{ChangeMode, CommandResult},
    snapshot::Snapshot,
};

/// A call that is being carried out, with what it and the calls inside it gather beside their text.
pub(super) struct Execution<'a> {
    snapshot: &'a Arc<Snapshot>,
    /// For the application's own commands.
    host: &'a Host,
    /// The names of the commands for which the person answered "confined".
    pub confined_by_answer: HashSet<String>,
    diagnostics: Vec<Diagnostic>,
    attachments: Vec<Attachment>,
    messages: Vec<Message>,
    /// Holds back the changes of the modules that run now.
    overlay: Option<Arc<Overlay>>,
    /// Those that atomic commands have made.
    changes: Vec<FileChange>,
}

/// Carries out a plan that has consent.
pub(super) fn run(execution: &mut Execution<'_>, plan: &Plan, stdin: Vec<u8>) -> Result<CommandResult> {
    // Inside a call that holds changes back already, an atomic command's go with the rest.
    if !plan.call.command.is_atomic() || execution.overlay.is_some() {
        return run_action(execution, plan, stdin);
    }

    let folders = &execution.snapshot.config.folders;
    let overlay = Arc::new(Overlay::new(folders.new_temporary(), &plan.call.context.limits, false));
    execution.overlay = Some(Arc::clone(&overlay));
    let result = run_action(execution, plan, stdin);
    execution.overlay = None;
    let result = result?;

    let changes = overlay.changes(&folders.workspace);
    plan.call.context.check()?;
    PendingChanges::new(overlay, folders.journals()).commit()?;
    execution.changes.extend(changes);
    Ok(result)
}

fn run_action(execution: &mut Execution<'_>, plan: &Plan, stdin: Vec<u8>) -> Result<CommandResult> {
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
    pub fn new(
        snapshot: &'a Arc<Snapshot>,
        host: &'a Host,
        Invocation { command, change_mode, context, .. }: &Invocation,
    ) -> Self {
        // A deny rule may be missing from broken settings, so every call repeats what is wrong with those.
        let of_source = &command.definition().source.diagnostics;
        let diagnostics =
            [&snapshot.rules.diagnostics[..], of_source, command.diagnostics(), &snapshot.config.recovery_notes]
                .concat();
        let new_overlay = || {
            Overlay::new(snapshot.config.folders.new_temporary(), &context.limits, *change_mode == ChangeMode::DryRun)
        };
        Self {
            snapshot,
            host,
            confined_by_answer: HashSet::new(),
            diagnostics,
            attachments: Vec::new(),
            messages: Vec::new(),
            overlay: (*change_mode != ChangeMode::Make).then(|| Arc::new(new_overlay())),
            changes: Vec::new(),
        }
    }

    pub fn into_outcome(self, Plan { call, variables, .. }: Plan, result: CommandResult) -> Outcome {
        let Self { snapshot, diagnostics, attachments, messages, overlay, changes, .. } = self;
        let folders = &snapshot.config.folders;
        let changes = overlay.as_ref().map_or(changes, |overlay| overlay.changes(&folders.workspace));
        let waiting = overlay.filter(|overlay| !overlay.is_dry && !changes.is_empty());
        let pending = waiting.map(|overlay| PendingChanges::new(overlay, folders.journals()));

        let is_prompt = matches!(result, CommandResult::Reply(Reply::Prompt(_)));
        let text = Text { command: call.command, result, diagnostics, changes, pending };
        if !is_prompt {
            return Outcome::Text(text);
        }

        let anchors = Anchors { workspace: &snapshot.config.folders.workspace, home: None, variables: &variables };
        let fill = |tools: &[String]| tools.iter().map(|tool| anchors.fill(tool)).collect();
        let allowed_tools = fill(text.command.allowed_tools());
        let disallowed_tools = fill(text.command.disallowed_tools());
        Outcome::Prompt(Prompt { text, attachments, messages, allowed_tools, disallowed_tools, variables })
    }

    pub fn into_error(mut self, error: Error) -> Error {
        // A guest often gives up with the words of a denial, which a person need not read twice.
        self.diagnostics.retain(|diagnostic| !error.message().ends_with(diagnostic.message()));
        error.with_diagnostics(self.diagnostics)
    }
}
