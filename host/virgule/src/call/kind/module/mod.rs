//! Calling a module: giving it a gate, the paths that were named, and the environment that it declared.

mod command_line;
#[cfg(feature = "http")]
mod network;
mod paths;
mod programs;

use std::sync::Arc;

use super::{Execution, PartialArgument, Suggestions, prompt};
use crate::{
    AccessKind, Command, Result,
    base::text::Words,
    call::access::declared_variables,
    call::{consent, plan::Plan},
    capability::Capabilities,
    discover::{ModuleFile, ScriptFile},
    route::{Bound, ChangeMode, CommandResult},
    sandbox::{GuestInput, ScriptArgument, ScriptJob},
    snapshot::{Config, Snapshot},
};

/// The code that a command runs.
pub(super) struct Callee {
    file: Arc<ModuleFile>,
    /// The module's own name for the command.
    export: String,
    script: Option<ScriptJob>,
}

impl Callee {
    pub fn module(file: &Arc<ModuleFile>, export: &str) -> Self {
        Self { file: Arc::clone(file), export: export.to_owned(), script: None }
    }

    /// A script is a call of the interpreter, which is a module like any other.
    pub fn script(config: &Config, command: &Command, script: &Arc<ScriptFile>) -> Result<Self> {
        let arguments = command.arguments().iter().map(ScriptArgument::from).collect();
        Ok(Self {
            file: config.sandbox.interpreter()?,
            export: command.definition().own_name().to_owned(),
            script: Some(ScriptJob { script: Arc::clone(script), arguments, is_check: false }),
        })
    }
}

pub(super) fn run(
    execution: &mut Execution<'_>,
    plan: &Plan,
    bound: &Bound,
    Callee { file, export, script }: Callee,
    stdin: Vec<u8>,
) -> Result<CommandResult> {
    let (snapshot, call) = (execution.snapshot, &plan.call);
    let (config, header) = (&snapshot.config, &call.command.definition().header);

    // The plan has consent, so the module gets all that it declares.
    let context = call.context.clone().raised_to(&header.limits);
    let mut gate =
        snapshot.gate_for(&call.command, Arc::clone(&header.capabilities), header.read_only, context.clone());
    gate.overlay = execution.overlay.clone();
    gate.explains_empty_listings = script.is_some();
    let mut input = input_for(config, export, script, &call.words, &header.capabilities);
    for (name, _) in &input.env {
        context.record(AccessKind::Env, || name);
    }
    // The application's functions may change anything, and so may a request.
    let may_act = !header.read_only && call.change_mode != ChangeMode::DryRun;
    if may_act {
        input.functions = Some((Arc::clone(&config.functions), call.caller));
    }
    if !header.capabilities.run.is_empty() {
        let may_write = execution.overlay.is_none();
        let runner = programs::ProgramRunner {
            snapshot: Arc::clone(snapshot),
            command: call.command.clone(),
            may_write,
            may_act,
        };
        input.run_program = Some(Arc::new(move |start, context| runner.run(start, context)));
    }
    #[cfg(feature = "http")]
    {
        input.network = network::grant(config, &call.command, !may_act)?;
    }
    input.program = header.program.clone();
    input.stdin = stdin.into();

    // A path that is refused must fail the call before any span of its template has run.
    paths::grant(snapshot, call, bound, &mut gate, &mut input)?;
    input.template = prompt::expand(execution, plan)?;

    config.sandbox.run(&file, input, gate, &context, &mut execution.diagnostics)
}

pub(super) fn suggest(
    snapshot: &Snapshot,
    partial: &PartialArgument<'_>,
    Callee { file, export, script }: Callee,
) -> Option<Suggestions> {
    let PartialArgument { command, words, argument, typed, .. } = partial;
    let (config, definition) = (&snapshot.config, command.definition());
    if !argument.completes || definition.action.is_program() {
        return None;
    }

    // Completion cannot ask, so with no consent the module gets nothing that it declares.
    let mut capabilities = Arc::default();
    let mut context = config.context(command.name(), <_>::default());
    if consent::for_command(snapshot, command).is_ok_and(|request| config.consents.is_given(&request)) {
        capabilities = Arc::clone(&definition.header.capabilities);
        context = context.raised_to(&definition.header.limits);
    }

    let input = input_for(config, export, script, words, &capabilities);
    let gate = snapshot.gate_for(command, capabilities, true, context.clone());
    // A completer that fails must not disturb the typing.
    let found = config.sandbox.complete(&file, input, gate, &context, &argument.name, typed).unwrap_or_default();
    Some(Suggestions::Ranked(found))
}

fn input_for(
    config: &Config,
    export: String,
    script: Option<ScriptJob>,
    words: &Words,
    capabilities: &Arc<Capabilities>,
) -> GuestInput {
    GuestInput {
        export,
        script,
        words: words.clone(),
        argv: words.all().to_vec(),
        env: declared_variables(config, capabilities),
        capabilities: Arc::clone(capabilities),
        ..GuestInput::default()
    }
}
