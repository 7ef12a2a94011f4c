//! Text in a body that was probably meant as a placeholder or a span, or that Claude Code reads another way.

use std::collections::HashSet;

use crate::{
    Argument, Diagnostic, Severity,
    base::diagnostic::DiagnosticCode,
    format::{
        Template,
        template::{Base, Slot},
    },
};

/// Text that starts with one of these is more likely shell than prose.
const PROGRAMS: &[&str] = &[
    "bash", "cargo", "cat", "date", "echo", "find", "gh", "git", "grep", "ls", "npm", "pwd", "python", "python3",
    "whoami",
];
const NEAR_ARGUMENTS: [&str; 6] = ["$ARGUMENT", "$ARGS", "$arguments", "$Arguments", "{{args}}", "{{ARGUMENTS}}"];

pub(super) fn lint(template: &Template, arguments: &[Argument]) -> Vec<Diagnostic> {
    let mut found: Vec<_> = positions(template).into_iter().collect();
    let (body, layout) = (template.body.as_str(), &template.parsed().layout);
    // One mistake is usually repeated all through a file, and one finding is enough to show it.
    let mut reported = HashSet::new();
    let mut warn = |code, at: usize, marked: &str, message: &str, fix: &str| {
        if reported.insert(fix.to_owned()) {
            found.push(Diagnostic::warning(code, message).on_line(template.line_of(at)).marking(marked).with_fix(fix));
        }
    };
    for (at, _) in body.match_indices('!').filter(|&(at, _)| !layout.in_span(at) && !layout.in_fence(at)) {
        let (before, after) = (&body[..at], &body[at + 1..]);
        let starts_word = before.chars().next_back().is_none_or(char::is_whitespace);
        let fix = match after.strip_prefix('`') {
            _ if !layout.in_prose(at) && before.ends_with('`') && is_shell(after) => "put the `!` before the backtick",
            _ if !layout.in_prose(at) => continue,
            Some(code) if !starts_word && is_shell(code) => "put a space before the `!`",
            Some(code) if starts_word && is_shell(code) => "close it with a backtick",
            None if starts_word && after.strip_prefix(" `").is_some() => "remove the space after the `!`",
            None if starts_word && is_shell(after) => "put the command between backticks: !`command`",
            _ => continue,
        };
        warn(
            DiagnosticCode::LikelySpan,
            at,
            &body[at..at + 1 + after.chars().take(2).map(char::len_utf8).sum::<usize>()],
            "this looks like a span, and is plain text",
            fix,
        );
    }
    for (at, _) in body.match_indices("$(").filter(|&(at, _)| layout.in_prose(at) && is_shell(&body[at + 2..])) {
        warn(
            DiagnosticCode::LikelySpan,
            at,
            "$(",
            "`$(…)` is plain text here, and does not run",
            "write it as a span: !`command`",
        );
    }
    for (at, mark) in body.match_indices("$IF(").filter(|&(at, _)| layout.in_prose(at)) {
        warn(
            DiagnosticCode::LikelySpan,
            at,
            mark,
            "`$IF(…)` is plain text here",
            "use `${1:-default}`, or say the condition in words",
        );
    }
    if let Some(at) = layout.unclosed_span {
        warn(
            DiagnosticCode::LikelySpan,
            at,
            "```!",
            "this fence is never closed, so it does not run",
            "end it with a line of backticks",
        );
    }
    let has_arguments = template.parsed().placeholders.iter().any(|found| found.slot == Slot::All);
    let general =
        NEAR_ARGUMENTS.iter().filter(|_| !has_arguments).map(|&near| (near.to_owned(), "did you mean `$ARGUMENTS`?"));
    let typed = arguments.iter().map(|argument| (format!("${}", argument.name), "list its name under `arguments` too"));
    for (near, fix) in
        general.chain(typed).filter(|(near, _)| !template.dialect.names.iter().any(|name| *name == near[1..]))
    {
        let whole = |&(at, _): &(usize, &str)| {
            (layout.in_prose(at) || layout.in_span(at))
                && !body[at + near.len()..].starts_with(|c: char| c.is_alphanumeric() || c == '_')
        };
        for (at, _) in body.match_indices(&near).filter(whole) {
            warn(DiagnosticCode::LikelyPlaceholder, at, &near, &format!("`{near}` is no placeholder"), fix);
        }
    }
    found
}

fn is_shell(text: &str) -> bool {
    PROGRAMS.iter().any(|program| {
        text.strip_prefix(program).is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '`', ')', '\n']))
    })
}

/// Claude Code counts every `$N` from `$0`, wherever it stands.
fn positions(template: &Template) -> Option<Diagnostic> {
    let parsed = template.parsed();
    let written = |range: &std::ops::Range<usize>| &template.body[range.clone()];
    let at = |note: Diagnostic, range: &std::ops::Range<usize>| {
        note.on_line(template.line_of(range.start)).marking(written(range))
    };
    if template.dialect.base != Base::Guess {
        return None;
    }
    let mut positions = parsed.placeholders.iter().filter(|found| !written(&found.range).contains("ARGUMENTS"));
    let position = positions
        .find_map(|found| if let Slot::Word { index, .. } = found.slot { Some((index, &found.range)) } else { None });
    if let (Some(1), Some((index, range))) = (parsed.first_position, position) {
        let message = format!(
            "`{}` is word {} here, and word {} in Claude Code, which counts from `$0`",
            written(range),
            index + 1,
            index + 2
        );
        let fix = format!("write `$ARGUMENTS[{index}]`, which both read alike; or add `argument-base: 1`");
        return Some(at(Diagnostic::warning(DiagnosticCode::PositionDiffers, message), range).with_fix(fix));
    }
    let zeros = || parsed.placeholders.iter().filter(|found| written(&found.range) == "$0");
    if let Some(zero) = zeros().next().filter(|_| zeros().all(|found| parsed.layout.in_fence(found.range.start)))
        && parsed
            .placeholders
            .iter()
            .any(|found| written(&found.range) == "$1" && !parsed.layout.in_fence(found.range.start))
    {
        let note = Diagnostic::warning(
            DiagnosticCode::PositionDiffers,
            "this `$0`, which may be a script's own, makes `$1` the second word",
        );
        return Some(at(note, &zero.range).with_fix("write `\\$0` if it is text; or add `argument-base`"));
    }
    // It is replaced there only when a call has that many words, so just the low numbers matter.
    let is_low = |range: &&std::ops::Range<usize>| matches!(written(range), "$0" | "$1" | "$2" | "$3" | "$4" | "$5");
    let range = parsed.passed_over.iter().find(is_low)?;
    let takes_arguments =
        template.dialect.declares_arguments || parsed.placeholders.iter().any(|found| found.slot.is_argument());
    let message = format!("`{}` is plain text here, and Claude Code puts an argument in its place", written(range));
    let note = Diagnostic::new(
        if takes_arguments { Severity::Warning } else { Severity::Debug },
        DiagnosticCode::PositionDiffers,
        message,
    );
    Some(
        at(note, range).with_fix(format!(
            "write `\\{}` if it is text; or add `argument-base` to say how it counts",
            written(range)
        )),
    )
}
