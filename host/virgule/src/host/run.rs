//! The second half of a call: carrying out its plan.

use std::{
    sync::Arc,
    time::{Instant, SystemTime},
};

use super::{
    Call, Host, Outcome, Prompt, Snapshot, Text,
    custom::Handler,
    plan::{Invocation, Plan, Step},
};
use crate::{
    AccessKind, Attachment, Audit, Command, Diagnostic, Error, ErrorCode, Limit, Message, Reply, Request, Result,
    Severity, catalog,
    connect::{self, PREFIX},
    discover::Action,
    disk,
    expand::{Attacher, Filler, Namers, Values},
    format::{Anchors, Template, template::Span},
    gate::Namer,
    route::{Caller, Input},
    shell::{self, Script},
    watch::{Observers, Watch, lock},
};

/// What the stages of a call gather beside its text.
struct Gathered<'a> {
    /// For the application's own commands.
    host: &'a Host,
    diagnostics: Vec<Diagnostic>,
    attachments: Vec<Attachment>,
    messages: Vec<Message>,
}

impl Host {
    /// Runs a typed line or a [`Request`], and blocks until it ends.
    ///
    /// Every span is checked, and all consent is obtained, before anything runs. It needs no async runtime and
    /// disturbs none, but it does hold its thread; an async task should use [`run_async`](Self::run_async).
    pub fn run(&self, request: impl Into<Request>) -> Result<Outcome> {
        let (now, Request { input, caller, stdin, cancel, listener }) = (self.now(), request.into());
        let (name, words, line) = match input {
            Input::Command { name, words, line } => (name, words, line),
            Input::Other(line) => return Ok(Outcome::Passthrough(line)),
        };
        // A server's prompt is found later, since that takes a start, which belongs to the call.
        let (is_prompt, from_model) = (now.link_for(&name).is_some(), caller == Caller::Model);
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
        let _span = tracing::info_span!("call", command = name, from_model).entered();
        let audited =
            now.auditor.as_ref().map(|auditor| (auditor, words.raw().to_owned(), SystemTime::now(), Instant::now()));
        let listeners = [now.listener.clone(), listener.map(|listener| listener.0)];
        let observers = Observers { listeners, trail: audited.as_ref().map(|_| <_>::default()) };
        // A watch is cloned often, and threads that shared its limits would fight over their count.
        let watch = Watch::new(&name, Arc::new((*now.limits).clone()), cancel, observers);

        let result = found.unwrap_or_else(|| now.resolve_prompt(&name, &words, caller, &watch)).and_then(|command| {
            now.call(self, Invocation { command, words, caller, depth: 0, watch: watch.clone() }, stdin)
        });
        let error = result.as_ref().err();
        if let Some(refusal) = error.filter(|error| {
            matches!(error.code(), ErrorCode::Denied | ErrorCode::NeedsConsent | ErrorCode::NotInvocable)
        }) {
            watch.record(AccessKind::Denied, || refusal.message());
        }
        let error = error.map(Error::code);
        tracing::info!(error = error.map(ErrorCode::as_str), "ended");
        if let Some(((auditor, arguments, started, clock), trail)) = audited.zip(watch.observers.trail.as_ref()) {
            let trail = std::mem::take(&mut *lock(trail));
            auditor(&Audit {
                command: watch.subject.to_string(),
                arguments,
                from_model,
                started,
                duration: clock.elapsed(),
                error,
                trail,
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
                return catalog::unknown(name, self.commands().iter().filter(|command| command.is_user_invocable()));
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

    fn call(&self, host: &Host, call: Invocation, stdin: Vec<u8>) -> Result<Outcome> {
        let command = &call.command;
        let standing =
            self.rules.diagnostics.iter().chain(&command.definition().source.diagnostics).chain(command.diagnostics());
        let mut gathered =
            Gathered { host, diagnostics: standing.cloned().collect(), attachments: Vec::new(), messages: Vec::new() };
        let done = self.plan(call).and_then(|plan| Ok((self.execute(&plan, stdin, &mut gathered)?, plan)));
        let Gathered { mut diagnostics, attachments, messages, .. } = gathered;
        match done {
            Ok((Reply::Text(text), plan)) => Ok(Outcome::Text(Text::new(plan.call.command, text, diagnostics))),
            Ok((Reply::Prompt(text), Plan { call, variables, .. })) => {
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

    fn execute(&self, plan: &Plan, stdin: Vec<u8>, gathered: &mut Gathered<'_>) -> Result<Reply> {
        let Invocation { command, words, watch, caller, .. } = &plan.call;
        let Some(bound) = &plan.bound else { return Ok(Reply::Text(command.help())) };
        if stdin.len() > self.limits.size(Limit::Read) {
            return Err(watch.exceeded(Limit::Read, "the standard input"));
        }
        if let Some(handler) = Handler::of(command) {
            return handler.run(&Call {
                host: gathered.host,
                command,
                words,
                bound,
                stdin: &stdin,
                caller: *caller,
                watch,
            });
        }
        let definition = command.definition();
        if let Action::Mcp { .. } = definition.action {
            gathered.messages = self.get_prompt(command, bound, watch)?;
            return Ok(Reply::Prompt(connect::as_text(&gathered.messages)));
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
            _ => Ok(Reply::Prompt(expand()?.unwrap_or_default())),
        }
    }

    fn expand(&self, plan: &Plan, template: &Template, gathered: &mut Gathered<'_>) -> Result<String> {
        let Invocation { command, words, watch, .. } = &plan.call;
        let definition = command.definition();
        let values = Values { template, words, variables: &plan.variables };
        if template.body.contains("_PLUGIN_DATA") && definition.source.root.is_some() {
            let data = self.folders.data_of(&definition.source);
            disk::create_private_folder(&data).map_err(|cause| Error::io("make", &data, &cause))?;
        }

        let mut filler = Filler::new(values, watch);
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
                    watch.record(AccessKind::Call, || {
                        format!("/{} {}", inner.call.command.name(), inner.call.words.raw()).trim_end().to_owned()
                    });
                    gathered.diagnostics.extend_from_slice(inner.call.command.diagnostics());
                    let (Reply::Text(text) | Reply::Prompt(text)) = self.execute(inner, Vec::new(), gathered)?;
                    filler.push_output(span, &text)?;
                    let notes = gathered.diagnostics.iter().map(|note| size_of_val(note) + note.message().len());
                    if notes.sum::<usize>() > self.limits.size(Limit::Output) {
                        gathered.diagnostics.clear();
                        return Err(watch.exceeded(Limit::Output, "the log"));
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
        gathered
            .diagnostics
            .extend(notes.into_iter().map(|note| command.path().iter().fold(note, |note, path| note.in_file(path))));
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
        let watch = plan.call.watch.about(&format!("the span on line {line} of {}", plan.call.command.name()));
        plan.call.watch.record(AccessKind::Shell, || template.source_of(span));
        let output = shell::run(script, &plan.variables, &self.folders.workspace, &watch, self.runner.as_deref())?;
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
        let own = if call.command.definition().source.scope.is_trusted() { Namer::Person } else { Namer::Author };
        let namers = match call.is_typed_by_a_person() {
            true => Namers {
                caller: (Namer::Person, &self.folders.current),
                author: (own, workspace),
                both: (own, workspace),
            },
            false => {
                Namers { caller: (Namer::Other, workspace), author: (own, workspace), both: (Namer::Author, workspace) }
            }
        };
        let gate = self.gate_for(&call.command, <_>::default(), true, call.watch.clone());
        let (attachments, warnings) = Attacher::new(gate, namers).attach_all(values)?;
        notes.extend(warnings);
        for attachment in attachments {
            if gathered.attachments.len() == self.limits.size(Limit::Attachments) {
                let error = call.watch.exceeded(Limit::Attachments, "the number of attachments");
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
