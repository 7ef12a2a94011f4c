//! The result of one test case, with a diff where it failed.

use std::time::Duration;

use anstyle::{AnsiColor, Style};
use similar::{ChangeTag, TextDiff};
use virgule::{
    author::{Case, Mismatch},
    printable_line,
};

use super::style::{faint, styled};

const MAX_LINES: usize = 60;

/// `file` must be safe for a terminal.
pub fn case(case: &Case, file: &str, mismatches: &[Mismatch]) -> String {
    let name = printable_line(case.name());
    if mismatches.is_empty() {
        return format!("{}     {name}", styled(coloured(AnsiColor::Green), "ok"));
    }
    let place = faint(&format!("({file}:{})", case.line()));
    let mut text = format!("{} {name} {place}\n", styled(coloured(AnsiColor::Red).bold(), "FAILED"));
    for mismatch in mismatches {
        let legend = if mismatch.expected().is_some() { faint(" (- expected, + actual)") } else { String::new() };
        text += &format!("  {}{legend}\n", printable_line(mismatch.summary()));
        let plain = || mismatch.actual().lines().map(|line| format!("| {}", printable_line(line))).collect();
        let lines: Vec<String> = mismatch.expected().map_or_else(plain, |expected| diff(expected, mismatch.actual()));
        text.extend(lines.iter().take(MAX_LINES).map(|line| format!("    {line}\n")));
        text.extend(lines.len().checked_sub(MAX_LINES + 1).map(|more| format!("    … and {} more\n", more + 1)));
    }
    text
}

fn diff(expected: &str, actual: &str) -> Vec<String> {
    // Only `\n` ends a line here, so that a stray `\r` shows.
    let (expected, actual): (Vec<_>, Vec<_>) = (expected.split('\n').collect(), actual.split('\n').collect());
    let diff = TextDiff::configure().timeout(Duration::from_secs(1)).diff_slices(&expected, &actual);
    let line = |tag, line: &str| {
        let line = if line.ends_with([' ', '\t']) { format!("{line}␊") } else { line.to_owned() };
        match tag {
            ChangeTag::Delete => styled(coloured(AnsiColor::Red), &format!("- {line}")),
            ChangeTag::Insert => styled(coloured(AnsiColor::Green), &format!("+ {line}")),
            ChangeTag::Equal => styled(Style::new(), &format!("  {line}")),
        }
    };
    let group = |operations: Vec<_>| -> Vec<_> {
        operations
            .iter()
            .flat_map(|one| diff.iter_changes(one))
            .map(|change| line(change.tag(), change.value()))
            .collect()
    };
    diff.grouped_ops(3).into_iter().map(group).collect::<Vec<_>>().join(&faint("  …"))
}

fn coloured(colour: AnsiColor) -> Style {
    Style::new().fg_color(Some(colour.into()))
}
