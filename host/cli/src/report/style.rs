//! The pieces that every report is made of.

use std::fmt::Display;

use anstyle::Style;
use virgule::printable_line;

const MAX_SUMMARY: usize = 100;

pub fn strong(text: &str) -> String {
    styled(Style::new().bold(), text)
}

pub fn faint(text: &str) -> String {
    styled(Style::new().dimmed(), text)
}

pub fn styled(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", printable_line(text))
}

/// The items' `Display` must be safe for a terminal.
pub fn bullets(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| format!("  - {item}\n")).collect()
}

pub fn summary(description: &str) -> String {
    let line = description.lines().next().unwrap_or_default();
    match line.char_indices().nth(MAX_SUMMARY) {
        Some((end, _)) => format!("{}…", line[..end].trim_end()),
        None => line.to_owned(),
    }
}

/// `1 file`, `2 files`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// For where colour is off, or would be spelt out as a plugin's control sequences are.
pub fn unstyled(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}
