//! The second half of a call: carrying out its plan.

use super::custom::Handler;
use crate::{
    AccessKind, Attachment, Call, Diagnostic, Host, Limit, Message, Outcome, Prompt, Reply, Result, Severity, Text,
    call::plan::{Invocation, Plan, Step},
    discover::Action,
    expand::{Attacher, Choosers, Filler, Values},
    format::{Anchors, Template, template::Span},
    gate::ChosenBy,
    mcp,
    route::CommandResult,
    shell::{self, Script},
    snapshot::Snapshot,
};

/// What the stages of a call gather beside its text.
struct Gathered<'a> {
    /// For the application's own commands.
    host: &'a Host,
    diagnostics: Vec<Diagnostic>,
    attachments: Vec<Attachment>,
    messages: Vec<Message>,
}

impl Snapshot {
    pub(crate) fn call(&self, host: &Host, call: Invocation, stdin: Vec<u8>) -> Result<Outcome> {
        let command = &call.command;
        let standing =
            self.rules.diagnostics.iter().chain(&command.definition().source.diagnostics).chain(command.diagnostics());
        let mut gathered =
            Gathered { host, diagnostics: standing.cloned().collect(), attachments: Vec::new(), messages: Vec::new() };
        let done = self.plan(call).and_then(|plan| Ok((self.execute(&plan, stdin, &mut gathered)?, plan)));
        let Gathered { mut diagnostics, attachments, messages, .. } = gathered;
        match done {
            Ok((text @ (CommandResult::Reply(Reply::Text(_)) | CommandResult::Output(_)), plan)) => {
                Ok(Outcome::Text(Text::new(plan.call.command, text, diagnostics)))
            }
            Ok((text @ CommandResult::Reply(Reply::Prompt(_)), Plan { call, variables, .. })) => {
                let anchors = Anchors { workspace: &self.folders.workspace, home: None, variables: &variables };
                let fill = |tools: &[String]| tools.iter().map(|tool| anchors.fill(tool)).collect();
                let (allowed_tools, disallowed_tools) =
                    (fill(call.command.allowed_tools()), fill(call.command.disallowed_tools()));
                let text = Text::new(call.command, text, diagnostics);
                Ok(Outcome::Prompt(Prompt { text, attachments, messages, allowed_tools, disallowed_tools, variables }))
            }
            Err(error) => {
                diagnostics.retain(|diagnostic| !error.message().ends_with(diagnostic.message()));
                Err(error.with_diagnostics(diagnostics))
            }
        }
    }

    fn execute(&self, plan: &Plan, stdin: Vec<u8>, gathered: &mut Gathered<'_>) -> Result<CommandResult> {
        let Invocation { command, words, context, caller, .. } = &plan.call;
        let Some(bound) = &plan.bound else { return Ok(Reply::Text(command.help()).into()) };
        if stdin.len() > self.limits.size(Limit::Read) {
            return Err(context.exceeded(Limit::Read, "the standard input"));
        }
        if let Some(handler) = Handler::of(command) {
            let call = Call { host: gathered.host, command, words, bound, stdin: &stdin, caller: *caller, context };
            return handler.run(&call).map(CommandResult::from);
        }
        let definition = command.definition();
        if let Action::Mcp { .. } = definition.action {
            gathered.messages = self.get_prompt(command, bound, context)?;
            return Ok(Reply::Prompt(mcp::as_text(&gathered.messages)).into());
        }
        let mut expand =
            || definition.template.as_ref().map(|template| self.expand(plan, template, gathered)).transpose();
        match &definition.action {
            #[cfg(feature = "wasm")]
            Action::Module { file, export, .. } => {
                let (mut guest_call, gate) = self.prepare_module_call(&plan.call, export, bound)?;
                (guest_call.stdin, guest_call.template) = (stdin.into(), expand()?);
                self.sandbox.run(file, guest_call, gate, &mut gathered.diagnostics)
            }
            _ => Ok(Reply::Prompt(expand()?.unwrap_or_default()).into()),
        }
    }

    fn expand(&self, plan: &Plan, template: &Template, gathered: &mut Gathered<'_>) -> Result<String> {
        let Invocation { command, words, context, .. } = &plan.call;
        let definition = command.definition();
        let values = Values { template, words, variables: &plan.variables };
        // A script that a span starts has the variable too.
        if template.body.contains("_PLUGIN_DATA") || plan.steps.iter().any(|step| matches!(step, Step::Shell(_))) {
            self.folders.make_data_of(&definition.source)?;
        }

        let mut filler = Filler::new(values, context);
        if let Some(folder) = definition.skill_folder() {
            filler.push(&format!("Base directory for this skill: {}\n\n", folder.display()))?;
        }
        let (mut at, mut notes) = (0, Vec::new());
        for (span, step) in template.spans().iter().zip(&plan.steps) {
            filler.fill(at..span.whole.start)?;
            match step {
                Step::Shell(script) => {
                    filler.push_output(span, &self.run_span(plan, script, template, span, &mut notes)?)?
                }
                Step::Call(inner) => {
                    context.record(AccessKind::Call, || {
                        format!("/{} {}", inner.call.command.name(), inner.call.words.raw()).trim_end().to_owned()
                    });
                    gathered.diagnostics.extend_from_slice(inner.call.command.diagnostics());
                    filler.push_output(span, self.execute(inner, Vec::new(), gathered)?.text())?;
                    let notes = gathered.diagnostics.iter().map(|note| size_of_val(note) + note.message().len());
                    if notes.sum::<usize>() > self.limits.size(Limit::Output) {
                        gathered.diagnostics.clear();
                        return Err(context.exceeded(Limit::Output, "the log"));
                    }
                }
                Step::Skip => {
                    let note = Diagnostic::new(
                        Severity::Info,
                        "shell-off",
                        "shell spans are turned off, so this one stays as written",
                    );
                    notes.push(note.on_line(template.line_of(span.whole.start)));
                    filler.push(&template.body[span.whole.clone()])?;
                }
            }
            at = span.whole.end;
        }
        filler.fill(at..template.body.len())?;
        let (text, missing) = filler.finish()?;
        notes.extend(missing);
        if !template.parsed().references.is_empty() || words.raw().contains('@') {
            self.attach(&plan.call, values, gathered, &mut notes)?;
        }
        gathered.diagnostics.extend(notes.into_iter().map(|note| note.in_file_if_any(command.path())));
        Ok(text)
    }

    fn run_span(
        &self,
        plan: &Plan,
        script: &Script,
        template: &Template,
        span: &Span,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<String> {
        let line = template.line_of(span.whole.start);
        let context = plan.call.context.about(&format!("the span on line {line} of {}", plan.call.command.name()));
        plan.call.context.record(AccessKind::Shell, || template.source_of(span));
        let output = shell::run(script, &plan.variables, &self.folders.workspace, &context, self.runner.as_deref())?;
        if output.status != Some(0) {
            let ending = output
                .status
                .map_or("was ended by a signal".to_owned(), |status| format!("exited with status {status}"));
            let source = template.source_of(span).lines().next().unwrap_or_default();
            notes.push(Diagnostic::warning("span-failed", format!("`{source}` {ending}")).on_line(line));
        }
        Ok(String::from_utf8_lossy(&output.bytes).into_owned())
    }

    fn attach(
        &self,
        call: &Invocation,
        values: Values<'_>,
        gathered: &mut Gathered<'_>,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<()> {
        let workspace = self.folders.workspace.as_path();
        let own = if call.command.definition().source.scope.is_trusted() { ChosenBy::Person } else { ChosenBy::Author };
        let choosers = match call.is_typed_by_a_person() {
            true => Choosers {
                caller: (ChosenBy::Person, &self.folders.current),
                author: (own, workspace),
                both: (own, workspace),
            },
            false => Choosers {
                caller: (ChosenBy::Other, workspace),
                author: (own, workspace),
                both: (ChosenBy::Author, workspace),
            },
        };
        let gate = self.gate_for(&call.command, <_>::default(), true, call.context.clone());
        let (attachments, warnings) = Attacher::new(gate, choosers).attach_all(values)?;
        notes.extend(warnings);
        for attachment in attachments {
            if gathered.attachments.len() == self.limits.size(Limit::Attachments) {
                let error = call.context.exceeded(Limit::Attachments, "the number of attachments");
                notes.push(Diagnostic::warning(error.code().as_str(), error.message()));
                break;
            }
            if !gathered.attachments.contains(&attachment) {
                gathered.attachments.push(attachment);
            }
        }
        Ok(())
    }
}
