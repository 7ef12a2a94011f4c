//! Scripts' headers that work here and not in an editor, and those that are not quite headers.

use std::path::Path;

use crate::{
    Diagnostic,
    base::diagnostic::DiagnosticCode,
    discover::{FileKind, ScriptFile, start_of_script},
    format::script::{Heading, heading_of},
};

pub(crate) fn of_script(script: &ScriptFile) -> Option<Diagnostic> {
    let Heading::Found(header) = heading_of(&script.text) else { return None };
    let at = header.yaml.lines().position(|line| line.contains("*/"))?;
    let note = Diagnostic::warning(
        DiagnosticCode::HeaderEndsComment,
        "the script runs, but for an editor and for `tsc` its header ends at this `*/`",
    );
    let fix = r#"write `*\/` in double quotes, as in `"**\/*.md"`"#;
    Some(note.in_file(&script.path).on_line(header.line + at).marking("*/").with_fix(fix))
}

/// A script that gives no command, and has a header's keys.
pub(super) fn nearly_a_command(path: &Path) -> Option<Diagnostic> {
    if FileKind::of(path) != Some(FileKind::Script) {
        return None;
    }
    let start = start_of_script(path).filter(|start| heading_of(start) == Heading::Absent)?;
    let lines: Vec<_> = start.lines().map(|line| line.trim_start_matches([' ', '\t', '/', '*'])).collect();
    let at = lines.windows(2).position(|pair| {
        pair[0].trim_end() == "---"
            && ["description:", "args:", "capabilities:"].iter().any(|key| pair[1].starts_with(key))
    })?;
    let note = Diagnostic::warning(DiagnosticCode::Misplaced, "this is no header, so the script is no command");
    Some(note.in_file(path).on_line(at + 1).with_fix("put it before all code, between the lines `/*---` and `---*/`"))
}
