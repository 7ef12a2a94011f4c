//! The linter's findings, drawn as rustc draws its own.

use std::{env, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use virgule::{Diagnostic, Severity, printable_line};

use crate::report;

pub fn render(found: &[&Diagnostic]) -> String {
    let current = env::current_dir().unwrap_or_default();
    let count = |severity, noun| report::count(found.iter().filter(|note| note.severity() == severity).count(), noun);
    let drawn: String = found.iter().map(|note| draw(note, &current) + "\n\n").collect();
    format!("{drawn}{}, {}", count(Severity::Error, "error"), count(Severity::Warning, "warning"))
}

fn draw(note: &Diagnostic, current: &Path) -> String {
    let level = match note.severity() {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        _ => Level::NOTE,
    };
    let mut group = Group::with_title(level.primary_title(printable_line(note.message())).id(note.code()));
    if let Some(path) = note.path() {
        let path = path.strip_prefix(current).ok().filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(path);
        let path = printable_line(&path.to_string_lossy()).into_owned();
        group = match note.excerpt().zip(note.line()) {
            Some(((text, marked), line)) => group.element(
                Snippet::source(text).path(path).line_start(line).annotation(AnnotationKind::Primary.span(marked)),
            ),
            None => group.element(Origin::path(path)),
        };
    }
    let help = note.fix().map(|fix| Level::HELP.message(printable_line(fix)));
    Renderer::styled().render(&[group.elements(help)])
}
