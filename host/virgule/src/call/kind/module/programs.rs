//! Running the programs that a module declares, each in the confinement of its command's spans.

use std::{io, path::Path, process, sync::Arc};

use crate::{
    Command, Diagnostic, Limit, Severity,
    base::{context::CallContext, diagnostic::DiagnosticCode},
    bash::{Field, Script, display},
    call::{
        access::{self, SpanAccess},
        judge_for,
        spans::ShellOff,
    },
    capability::Capabilities,
    confine::{Enclosure, ProcessBounds},
    format::{Anchors, Rule, options::exported},
    sandbox::{ProgramEnd, ProgramFailure, ProgramStart},
    shell::{self, Judge},
    snapshot::Snapshot,
};

/// A guest chooses the words, and they go into messages.
const MAX_SHOWN: usize = 200;

/// What one call's programs get.
pub(super) struct ProgramRunner {
    pub snapshot: Arc<Snapshot>,
    pub command: Command,
    /// Not while the module's own changes are held back, since a program's could not be.
    pub may_write: bool,
    /// Without this it has no network, where it could change anything.
    pub may_act: bool,
}

impl ProgramRunner {
    /// `context` has the module's own deadline.
    pub fn run(&self, start: &ProgramStart, context: &CallContext) -> Result<ProgramEnd, ProgramFailure> {
        let (snapshot, definition) = (&*self.snapshot, self.command.definition());
        let (config, Some((name, arguments))) = (&snapshot.config, start.words.split_first()) else {
            return Err(ProgramFailure::Invalid("a program's words start with its name".to_owned()));
        };
        if start.words.iter().any(|word| word.contains('\0')) {
            return Err(ProgramFailure::Invalid("no program can be given a NUL character".to_owned()));
        }

        let fields: Vec<_> = start.words.iter().map(|word| Field::known(word)).collect();
        let line = display(&fields);
        let variables = snapshot.variables_of(definition);
        let judge = judge_for(snapshot, definition, &variables, &mut Vec::new());
        self.check(&judge, &start.words, &fields).map_err(|why| {
            let shown = &line[..line.floor_char_boundary(MAX_SHOWN)];
            ProgramFailure::Denied(format!("{} may not run `{shown}`: {why}", context.subject))
        })?;

        config.folders.make_data_of(&definition.source)?;
        let bounds = self.bounds(&judge, Path::new(name).ends_with("git"));
        let declared = access::declared_variables(config, &bounds.capabilities);
        let enclosure = Enclosure::new(bounds, config.folders.new_temporary(), declared, context)?;

        let mut program = process::Command::new(name);
        program.args(arguments).current_dir(&config.folders.workspace);
        enclosure.set_environment(&mut program);
        program
            .envs(exported(&variables))
            .envs(definition.source.root.as_deref().and_then(shell::path_with_programs_of));
        context.record_shell(&line, Some(&enclosure.reach()));
        let finished = enclosure.run(program, &start.input, start.max_output, context);

        // Also after a time-out, which a program can bring about.
        let mut notes = enclosure.sweep();
        context.check().map_err(|error| error.with_diagnostics(notes.clone()))?;
        let finished = finished.map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => ProgramFailure::NotFound,
            _ => ProgramFailure::Failed(format!("cannot run `{name:.MAX_SHOWN$}`: {cause}")),
        })?;
        if finished.printed.longest() > start.max_output {
            return Err(context.exceeded(Limit::Output, "the output").with_diagnostics(notes).into());
        }

        // The module decides what a status means, so only a likely refusal is worth a word.
        let seems_refused =
            finished.refused.network || memchr::memmem::find(&finished.printed.errors, b"ermission denied").is_some();
        if seems_refused && !finished.status.success() {
            let message = format!("`{name:.MAX_SHOWN$}` ran confined, and seems to have been refused something");
            let note = Diagnostic::new(Severity::Info, DiagnosticCode::Confined, message);
            notes.push(note.with_fix(format!("if {}", enclosure.advice(finished.refused))));
        }
        Ok(ProgramEnd {
            status: finished.status.code(),
            stdout: finished.printed.output,
            stderr: finished.printed.errors,
            notes,
        })
    }

    /// The error says why it may not run.
    fn check(&self, judge: &Judge<'_>, words: &[String], fields: &[Field]) -> Result<(), String> {
        let (snapshot, definition) = (&*self.snapshot, self.command.definition());
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let anchors = Anchors { workspace: &snapshot.config.folders.workspace, home: None, variables: &[] };
        let covers =
            |pattern| Rule::parse(&format!("Bash({pattern})"), anchors).is_ok_and(|rule| rule.covers_command(&words));
        if !definition.header.capabilities.run.iter().any(covers) {
            return Err("add it to `capabilities.run`".to_owned());
        }

        if matches!(ShellOff::of(snapshot, definition), Some(ShellOff::ByApplication | ShellOff::BySettings)) {
            return Err("shell is turned off, by the application or by `disableSkillShellExecution`".to_owned());
        }
        access::check_enforceable(&snapshot.config, &Capabilities::default())
            .map_err(|why| format!("it must be confined, and {why}"))?;

        let cleared =
            judge.hold_to_denials(&Script::of_words(fields)).map_err(|refusal| refusal.problem.text().to_owned())?;
        if !cleared.to_confirm.is_empty() {
            return Err("an `ask` rule covers it, and nobody can be asked while a module runs".to_owned());
        }
        Ok(())
    }

    /// Of the module's `write` globs it gets the whole folders, which are all that a kernel can enforce.
    fn bounds(&self, judge: &Judge<'_>, runs_git: bool) -> ProcessBounds<'_> {
        let mut bounds =
            access::bounds(&self.snapshot, self.command.definition(), judge, SpanAccess::Declared, &[], runs_git);
        bounds.may_write &= self.may_write;
        if !self.may_act {
            Arc::make_mut(&mut bounds.capabilities).net.clear();
        }
        bounds
    }
}
