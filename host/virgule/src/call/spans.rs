//! The rules that one command's shell spans are judged by, and the bounds on the paths that they are given.

use std::path::PathBuf;

use super::plan::Invocation;
use crate::{
    Caller, Diagnostic, Result, Severity,
    base::diagnostic::DiagnosticCode,
    bash::{Field, FileUse, Script},
    discover::{Definition, Scope},
    format::{Anchors, Rule, Value},
    gate::ChosenBy,
    route::Bound,
    shell::Judge,
    snapshot::Snapshot,
};

/// Why a command's shell spans do not run.
#[derive(Clone, Copy)]
pub(super) enum ShellOff {
    ByApplication,
    BySettings,
    /// Bash would read them as something else, and the rules could not judge them.
    InPowerShell,
    /// For one span, which could change something.
    InDryRun,
}

impl ShellOff {
    pub fn of(snapshot: &Snapshot, definition: &Definition) -> Option<Self> {
        let is_powershell = |shell: String| ["powershell", "pwsh"].iter().any(|name| shell.eq_ignore_ascii_case(name));
        if !snapshot.config.shell_is_on {
            Some(Self::ByApplication)
        } else if snapshot.rules.shell_is_off() && !matches!(definition.source.scope, Scope::Managed | Scope::Builtin) {
            Some(Self::BySettings)
        } else if definition.header.text("shell").is_some_and(is_powershell) {
            Some(Self::InPowerShell)
        } else {
            None
        }
    }

    /// What stands in the prompt for the span that is `written` so, and the note on it.
    pub fn in_place_of(self, written: &str) -> (&str, Diagnostic) {
        let (text, severity, message) = match self {
            Self::ByApplication => {
                (written, Severity::Info, "shell spans are turned off, so this one stays as written")
            }
            // A model that saw the command might run it instead. These words are the ones that Claude Code gives it.
            Self::BySettings => (
                "[shell command execution disabled by policy]",
                Severity::Warning,
                "`disableSkillShellExecution` in settings keeps this span from running",
            ),
            Self::InDryRun => {
                (written, Severity::Warning, "this span could change something, so a dry run leaves it as written")
            }
            Self::InPowerShell => {
                (written, Severity::Warning, "only bash is run, so this PowerShell span stays as written")
            }
        };
        (text, Diagnostic::new(severity, DiagnosticCode::ShellOff, message))
    }
}

/// The command's own rules that do not parse are left out, and reported to `diagnostics`.
pub(crate) fn judge_for<'a>(
    snapshot: &'a Snapshot,
    definition: &Definition,
    variables: &[(String, String)],
    diagnostics: &mut Vec<Diagnostic>,
) -> Judge<'a> {
    let folders = &snapshot.config.folders;
    let (workspace, home) = (folders.workspace.as_path(), folders.home.as_deref());
    let header = &definition.header;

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
    let source = &definition.source;
    let data = source.root.as_ref().map(|_| folders.data_of(source));
    Judge {
        rules: &snapshot.rules,
        allowed,
        disallowed,
        broken_denial,
        protected_paths: &snapshot.protected_paths,
        data,
    }
}

/// Holds the paths that a model or a template gives a span to what a module would get: the workspace, less its secrets.
pub(super) fn bound_paths(
    snapshot: &Snapshot,
    call: &Invocation,
    bound: &Bound,
    judge: &Judge<'_>,
    script: &Script,
) -> Result<()> {
    if call.is_typed_by_a_person() || !script.has_arguments {
        return Ok(());
    }
    let mut gate = snapshot.gate_for(&call.command, <_>::default(), false, call.context.clone());
    let mut bound_one = |file: &Field, writes: bool| -> Result<()> {
        let workspace = &snapshot.config.folders.workspace;
        let authors_folders = authors_folders(file, judge, script);
        for path in judge.paths_of(file, script) {
            let holds = |folder: &PathBuf| {
                path.starts_with(folder) && !snapshot.protected_paths.is_protected(&path, folder, path.is_dir())
            };
            if !path.starts_with(workspace) && authors_folders.iter().any(holds) {
                continue;
            }
            let shown = path.strip_prefix(workspace).unwrap_or(&path).to_string_lossy();
            gate.grant_named(&shown, workspace, ChosenBy::Other, writes)
                .map_err(|error| error.about_naming(&file.text))?;
        }
        Ok(())
    };

    for (argument, binding) in
        call.command.arguments().iter().zip(bound).filter(|(_, binding)| !binding.words.is_empty())
    {
        for value in &binding.values {
            if let Value::Path(typed) = value {
                bound_one(&Field::known(typed), argument.writes)?;
            }
        }
    }

    // Most commands declare no types, so a word also counts as a path where a known program takes it for one.
    // The words that a person's line gives a template are left alone.
    for (file, file_use) in
        script.files().into_iter().filter(|(file, _)| file.is_tainted() && call.caller != Caller::Person)
    {
        // What comes through a variable may be any of the caller's words.
        let is_known = file.exact().is_some();
        let candidates =
            if is_known { vec![file] } else { script.words.iter().map(|word| Field::known(word)).collect() };
        for file in candidates {
            let writes = file_use == FileUse::Writes;
            let exists = || judge.paths_of(&file, script).iter().any(|path| path.exists());
            if file_use != FileUse::SearchesFor && ((writes && is_known) || exists()) {
                bound_one(&file, writes)?;
            }
        }
    }
    Ok(())
}

/// In `cat ~/notes/$1`, or after `cd`, the author chose a folder, and the caller only picks from it.
fn authors_folders(file: &Field, judge: &Judge<'_>, script: &Script) -> Vec<PathBuf> {
    let start = if file.is_tainted() { file.authors_start() } else { "" };
    let mut folder = Field::known(start.rsplit_once('/').map_or(".", |(folder, _)| folder));
    folder.in_home = file.in_home;
    judge.paths_of(&folder, script)
}
