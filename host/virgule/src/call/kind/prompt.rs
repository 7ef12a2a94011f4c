//! Expanding a template: its placeholders, then its spans in order, then its `@` references.

use super::{Execution, shell_span::SpanRunner};
use crate::{
    AccessKind, Diagnostic, Limit, Result,
    call::plan::{Invocation, Plan, Step},
    expand::{Attacher, Chooser, Choosers, Filler, Values},
    gate::ChosenBy,
    route::CommandResult,
};

/// `None` if the command has no template.
pub(super) fn expand(execution: &mut Execution<'_>, plan: &Plan) -> Result<Option<String>> {
    let Invocation { command, words, context, .. } = &plan.call;
    let (config, definition) = (&execution.snapshot.config, command.definition());
    let Some(template) = &definition.template else { return Ok(None) };
    let values = Values { template, words, variables: &plan.variables };

    // The folder is made only if it may be used. A script that a span starts has the variable too.
    let has_shell = plan.steps.iter().any(|step| matches!(step, Step::Shell(_)));
    if has_shell || template.body.contains("_PLUGIN_DATA") {
        config.folders.make_data_of(&definition.source)?;
    }

    let mut filler = Filler::new(values, context);
    if let Some(folder) = definition.skill_folder() {
        filler.push(&format!("Base directory for this skill: {}\n\n", folder.display()))?;
    }
    let mut shell = SpanRunner::new(execution, plan);
    let (mut filled_to, mut notes) = (0, plan.warnings.clone());
    for (span, step) in template.spans().iter().zip(&plan.steps) {
        filler.fill(filled_to..span.whole.start)?;
        match step {
            Step::Shell(step) => {
                let output =
                    shell.run(step, template.source_of(span), template.line_of(span.whole.start), &mut notes)?;
                filler.push_output(span, &output)?;
            }
            Step::Call(inner) => {
                shell.forget_workspace();
                let output = run_nested(execution, &plan.call, inner)?;
                filler.push_output(span, output.text())?;
            }
            Step::Skip(reason) => {
                let (text, note) = reason.in_place_of(&template.body[span.whole.clone()]);
                notes.push(note.on_line(template.line_of(span.whole.start)));
                filler.push(text)?;
            }
        }
        filled_to = span.whole.end;
    }
    filler.fill(filled_to..template.body.len())?;
    let (text, missing) = filler.finish()?;
    notes.extend(missing);

    if !template.parsed().references.is_empty() || words.raw().contains(['@', '＠']) {
        attach(execution, &plan.call, values, &mut notes)?;
    }
    execution.diagnostics.extend(notes.into_iter().map(|note| note.in_file_if_any(command.path())));
    Ok(Some(text))
}

fn run_nested(execution: &mut Execution<'_>, outer: &Invocation, plan: &Plan) -> Result<CommandResult> {
    let Invocation { command, words, .. } = &plan.call;
    outer.context.record(AccessKind::Call, || format!("/{} {}", command.name(), words.raw()).trim_end().to_owned());
    execution.diagnostics.extend_from_slice(command.diagnostics());
    let result = super::run(execution, plan, Vec::new())?;

    // Each module's log is limited, and a thousand of them together must be too.
    let logged: usize = execution.diagnostics.iter().map(|note| size_of_val(note) + note.message().len()).sum();
    if logged > outer.context.limits.size(Limit::Output) {
        execution.diagnostics.clear();
        return Err(outer.context.exceeded(Limit::Output, "the log"));
    }
    Ok(result)
}

fn attach(
    execution: &mut Execution<'_>,
    call: &Invocation,
    values: Values<'_>,
    notes: &mut Vec<Diagnostic>,
) -> Result<()> {
    let folders = &execution.snapshot.config.folders;
    let workspace = folders.workspace.as_path();

    // A reference reaches as far as whoever chose its path may. One that both chose is held to the less trusted.
    let is_persons_own = call.command.definition().source.scope.is_trusted();
    let (in_workspace, in_current) = ([workspace], [folders.current.as_path()]);
    // A skill names its own files from its own folder.
    let starts: &Vec<_> = &[workspace].into_iter().chain(call.command.definition().skill_folder()).collect();
    let author = Chooser { chosen_by: if is_persons_own { ChosenBy::Person } else { ChosenBy::Author }, starts };
    let choosers = if call.is_typed_by_a_person() {
        Choosers { caller: Chooser { chosen_by: ChosenBy::Person, starts: &in_current }, author, both: author }
    } else {
        let caller = Chooser { chosen_by: ChosenBy::Other, starts: &in_workspace };
        Choosers { caller, author, both: Chooser { chosen_by: ChosenBy::Author, starts } }
    };

    // References only read what they name, whatever the command's module may do.
    let (no_capabilities, read_only) = (<_>::default(), true);
    let mut gate = execution.snapshot.gate_for(&call.command, no_capabilities, read_only, call.context.clone());
    gate.overlay = execution.overlay.clone();
    let (attachments, warnings) = Attacher::new(gate, &call.context, choosers).attach_all(values)?;
    notes.extend(warnings);

    // Nested calls add theirs to the same prompt.
    for attachment in attachments {
        if execution.attachments.len() == call.context.limits.size(Limit::Attachments) {
            let error = call.context.exceeded(Limit::Attachments, "the number of attachments");
            notes.push(Diagnostic::warning(error.code(), error.message()));
            break;
        }
        if !execution.attachments.contains(&attachment) {
            execution.attachments.push(attachment);
        }
    }
    Ok(())
}
