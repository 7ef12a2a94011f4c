//! Running one template's shell spans, each confined or with full access.

use super::Execution;
use crate::{
    Diagnostic, Limit, Result,
    base::diagnostic::DiagnosticCode,
    call::{
        access::{self, SpanAccess},
        judge_for,
        plan::{Invocation, Plan, ShellStep, Step},
    },
    confine::Enclosure,
    format::options::exported,
    shell::{self, ShellOutput},
    snapshot::Snapshot,
};

pub(super) struct SpanRunner<'a> {
    snapshot: &'a Snapshot,
    plan: &'a Plan,
    /// The person answered "confined" when asked about this command.
    is_confined_by_answer: bool,
    /// That of the last span, if nothing can have changed since. It saves a search of the workspace.
    enclosure: Option<(SpanAccess, Enclosure<'a>)>,
}

impl<'a> SpanRunner<'a> {
    pub fn new(execution: &Execution<'a>, plan: &'a Plan) -> Self {
        let is_confined_by_answer = execution.confined_by_answer.contains(plan.call.command.name());
        Self { snapshot: execution.snapshot, plan, is_confined_by_answer, enclosure: None }
    }

    /// Something else is about to run, which may change any file.
    pub fn forget_workspace(&mut self) {
        self.enclosure = None;
    }

    /// Gives what it prints. `source` is its text, which starts on `line`.
    pub fn run(&mut self, step: &ShellStep, source: &str, line: usize, notes: &mut Vec<Diagnostic>) -> Result<String> {
        let Invocation { command, context, .. } = &self.plan.call;
        let config = &self.snapshot.config;
        let access = if step.access == SpanAccess::Full && self.is_confined_by_answer {
            SpanAccess::Declared
        } else {
            step.access
        };
        let enclosure = self.enclosure_for(access)?;
        context.record_shell(source, enclosure.as_ref().map(Enclosure::reach).as_ref());

        let context = context.about(&format!("the span on line {line} of {}", command.name()));
        let mut variables: Vec<_> = exported(&self.plan.variables).collect();
        variables.extend(command.definition().source.root.as_deref().and_then(shell::path_with_programs_of));
        let way = match &enclosure {
            Some(enclosure) => shell::Way::Confined(enclosure),
            None => shell::Way::Unconfined(config.runner.as_deref()),
        };
        let output = shell::run(&step.script, &variables, &config.folders.workspace, &context, way);

        // Also after a time-out, which a span can bring about.
        let renamed = enclosure.as_ref().map(Enclosure::sweep).unwrap_or_default();
        let output = output.map_err(|error| error.with_diagnostics(renamed.clone()))?;
        notes.extend(
            renamed
                .into_iter()
                .chain(self.note_on(&output, source, access, enclosure.as_ref()))
                .map(|note| note.on_line(line)),
        );
        self.enclosure = enclosure.filter(|enclosure| !enclosure.may_go_stale()).map(|enclosure| (access, enclosure));
        Ok(String::from_utf8_lossy(&output.bytes).into_owned())
    }

    fn enclosure_for(&mut self, access: SpanAccess) -> Result<Option<Enclosure<'a>>> {
        let kept = self.enclosure.take().filter(|(made_for, _)| *made_for == access);
        if kept.is_some() || access == SpanAccess::Full {
            return Ok(kept.map(|(_, enclosure)| enclosure));
        }
        let (Plan { call, variables, steps, typed, .. }, config) = (self.plan, &self.snapshot.config);
        let definition = call.command.definition();
        let judge = judge_for(self.snapshot, definition, variables, &mut Vec::new());
        let mut scripts = Vec::new();
        for step in steps {
            if let Step::Shell(step) = step {
                scripts.push(&step.script);
            }
        }
        let runs_git = scripts.iter().any(|script| script.runs_git());
        let mut bounds = access::bounds(self.snapshot, definition, &judge, access, typed, runs_git);
        if access == SpanAccess::ReadOnly {
            let opened: Option<Vec<_>> = scripts.iter().map(|script| script.only_opened_files()).collect();
            bounds.only_opened = opened.map(|names| names.concat());
        }
        let declared = access::declared_variables(config, &bounds.capabilities);
        Enclosure::new(bounds, config.folders.new_temporary(), declared, &call.context.timed(Limit::SpanTime)).map(Some)
    }

    /// A failing `grep` or `git diff --exit-code` still has something to say, so no failure is an error.
    fn note_on(
        &self,
        output: &ShellOutput,
        source: &str,
        access: SpanAccess,
        enclosure: Option<&Enclosure<'_>>,
    ) -> Option<Diagnostic> {
        let first_line = source.lines().next().unwrap_or_default();
        let failure = match output.status {
            Some(0) => None,
            Some(status) => Some(format!("`{first_line}` exited with status {status}")),
            None => Some(format!("`{first_line}` was ended by a signal")),
        };
        let Some(enclosure) = enclosure else {
            return failure.map(|message| Diagnostic::warning(DiagnosticCode::SpanFailed, message));
        };

        // In `cat x | head`, only the output shows a refusal. The kernel tells nobody but the process.
        let seems_refused =
            output.refused.network || memchr::memmem::find(&output.bytes, b"ermission denied").is_some();
        let note = match failure {
            Some(message) => Diagnostic::warning(DiagnosticCode::SpanFailed, format!("{message}, and ran confined")),
            None if seems_refused => Diagnostic::warning(
                DiagnosticCode::Confined,
                format!("`{first_line}` ran confined, and seems to have been refused something"),
            ),
            None => return None,
        };

        let (config, command) = (&self.snapshot.config, &self.plan.call.command);
        let definition = command.definition();
        let mut fix = format!("if {}", enclosure.advice(output.refused));
        if access == SpanAccess::ReadOnly {
            fix += ", with `confine: true`";
        }
        if access::demand_for_confinement(config, definition).is_none() && !definition.source.scope.is_trusted() {
            fix += &format!("; or {}", config.consents.how_to_give_full_access(command, self.plan.call.caller));
        }
        Some(note.with_fix(fix))
    }
}
