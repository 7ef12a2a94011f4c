//! A command's changes to files.

use anstyle::{AnsiColor, Style};
use virgule::{FileChange, printable_line};

const MAX_LISTED: usize = 20;

/// A line for each of the first few.
pub fn changed_files(changes: &[FileChange]) -> String {
    let line = |change: &FileChange| format!("  {} {}\n", change.kind().as_str(), printable_line(change.path()));
    let listed: String = changes.iter().take(MAX_LISTED).map(line).collect();
    match changes.len() {
        0 => String::new(),
        count if count <= MAX_LISTED => format!("Its changed files:\n{listed}"),
        count => format!("Its changed files:\n{listed}  and {} more\n", count - MAX_LISTED),
    }
}

/// A unified diff of them all. What has none gets one line.
pub fn diff(changes: &[FileChange]) -> String {
    let mut text = String::new();
    for change in changes {
        let Some(diff) = change.diff().filter(|diff| !diff.is_empty()) else {
            text += &format!("{} {}\n", change.kind().as_str(), printable_line(change.path()));
            continue;
        };
        for (at, line) in diff.lines().enumerate() {
            let style = match line.chars().next() {
                _ if at < 2 => Style::new().bold(),
                Some('+') => AnsiColor::Green.on_default(),
                Some('-') => AnsiColor::Red.on_default(),
                Some('@') => AnsiColor::Cyan.on_default(),
                _ => Style::new(),
            };
            // A tab is a part of the code, and does nothing to a terminal.
            let safe: Vec<_> = line.split('\t').map(printable_line).collect();
            text += &format!("{style}{}{style:#}\n", safe.join("\t"));
        }
    }
    text
}
