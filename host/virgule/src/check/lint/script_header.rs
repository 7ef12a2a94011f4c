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
    let fix = r"write `*\/`, as in `**\/*.md`";
    Some(note.in_file(&script.path).on_line(header.line + at).marking("*/").with_fix(fix))
}

/// A script that gives no command, and has a header's keys.
pub(super) fn nearly_a_command(path: &Path) -> Option<Diagnostic> {
    let ending = path.extension()?.to_str()?;
    if FileKind::of(path) != Some(FileKind::Script) && !["cjs", "cts", "jsx", "tsx"].contains(&ending) {
        return None;
    }
    let start = start_of_script(path)?;
    let note = |message, fix| Diagnostic::warning(DiagnosticCode::Misplaced, message).in_file(path).with_fix(fix);
    if heading_of(&start) != Heading::Absent {
        let note = note("a file with this extension is no command", "make it an ES module that ends in `.js` or `.ts`");
        return FileKind::of(path).is_none().then_some(note);
    }

    // The first key may follow the dashes on their own line.
    let lines: Vec<_> = start.lines().map(|line| line.trim_start_matches([' ', '\t', '/', '*'])).collect();
    let at = lines.windows(2).position(|pair| {
        let Some(rest) = pair[0].strip_prefix("---").map(str::trim) else { return false };
        let first = if rest.is_empty() { pair[1] } else { rest };
        ["description:", "args:", "capabilities:"].iter().any(|key| first.starts_with(key))
    })?;
    let fix = "put it before all code, between the lines `/*---` and `---*/`";
    Some(note("this is no header, so the script is no command", fix).on_line(at + 1))
}
