//! A command's changes to files.

use anstyle::{AnsiColor, Style};
use virgule::{FileChange, printable_line};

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
