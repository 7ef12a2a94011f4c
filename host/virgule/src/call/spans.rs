//! The rules that one command's shell spans are judged by.

use crate::{
    Command, Diagnostic,
    base::diagnostic::DiagnosticCode,
    format::{Anchors, Rule},
    shell::Judge,
    snapshot::Snapshot,
};

/// The command's own rules that do not parse are left out, and reported to `diagnostics`.
pub(crate) fn judge_for<'a>(
    snapshot: &'a Snapshot,
    command: &Command,
    variables: &[(String, String)],
    diagnostics: &mut Vec<Diagnostic>,
) -> Judge<'a> {
    let folders = &snapshot.config.folders;
    let (workspace, home) = (folders.workspace.as_path(), folders.home.as_deref());
    let header = &command.definition().header;

    // Gives the rules, and what is wrong with the last that is none.
    let mut parse = |key: &str, texts: &[String]| {
        let line = header.entry(key).and_then(|entry| entry.line);
        let (mut rules, mut last_problem) = (Vec::new(), None);
        for text in texts {
            match Rule::parse(text, Anchors { workspace, home, variables }) {
                Ok(rule) => rules.push(rule),
                Err(problem) => {
                    last_problem = Some(problem.clone());
                    diagnostics
                        .push(Diagnostic::warning(DiagnosticCode::InvalidRule, problem).on_line(line).marking(text));
                }
            }
        }
        (rules, last_problem)
    };
    // A lost allowance only refuses more. A lost denial may have been meant for any span.
    let (allowed, _) = parse("allowed-tools", &header.allowed_tools);
    let (disallowed, broken_denial) = parse("disallowed-tools", &header.disallowed_tools);
    Judge { rules: &snapshot.rules, allowed, disallowed, broken_denial, workspace, home }
}
