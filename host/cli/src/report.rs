//! Results as text for people. All that a plugin wrote is made printable here.

use std::{fmt::Display, path::Path};

use anstyle::Style;
use virgule::{Command, CommandKind, ConsentRequest, printable, printable_line};

/// A longer name pushes its own description along, and not the whole column.
const MAX_NAME_WIDTH: usize = 32;
const MAX_SUMMARY: usize = 100;

pub fn strong(text: &str) -> String {
    styled(Style::new().bold(), text)
}

fn faint(text: &str) -> String {
    styled(Style::new().dimmed(), text)
}

fn styled(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", printable_line(text))
}

/// The items' `Display` must be safe for a terminal.
pub fn bullets(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| format!("  - {item}\n")).collect()
}

pub fn listing(commands: &[Command]) -> String {
    let width = commands.iter().map(|command| command.name().chars().count()).max().unwrap_or(0).min(MAX_NAME_WIDTH);
    let row = |command: &Command| {
        let name = strong(&format!("/{:width$}", command.name()));
        format!(
            "{name}  {} {}\n",
            printable_line(&summary(command.description())),
            faint(&format!("({})", command.label()))
        )
    };
    commands.iter().map(row).collect()
}

fn summary(description: &str) -> String {
    let line = description.lines().next().unwrap_or_default();
    match line.char_indices().nth(MAX_SUMMARY) {
        Some((end, _)) => format!("{}…", line[..end].trim_end()),
        None => line.to_owned(),
    }
}

pub fn explanation(command: &Command, consent: &ConsentRequest) -> String {
    let names = |names: &[String]| names.iter().map(|name| format!("/{name}")).collect::<Vec<_>>().join(", ");
    let shown = |path: Option<&Path>| path.map(|path| path.display().to_string()).unwrap_or_default();
    let callers = match (command.is_user_invocable(), command.is_model_invocable()) {
        (true, true) => "people and models",
        (true, false) => "people",
        (false, true) => "models",
        (false, false) => "nobody",
    };
    let facts = [
        ("Kind", command.kind().as_str().to_owned()),
        ("From", command.label()),
        ("File", shown(command.path())),
        ("Module", shown(command.module_path().filter(|&module| Some(module) != command.path()))),
        ("Also", names(command.aliases())),
        ("Shadows", names(command.shadows())),
        ("Callers", callers.to_owned()),
        ("Model", command.model().unwrap_or_default().to_owned()),
        ("Tools", command.allowed_tools().join(", ")),
    ];
    let mut text = format!("{}\n{}\n\n", strong(&format!("/{}", command.name())), printable(&command.help()));
    for (label, fact) in facts.iter().filter(|(_, fact)| !fact.is_empty()) {
        text += &format!("{} {}\n", faint(&format!("{label:8}")), printable_line(fact));
    }
    text + &reach(command, consent)
}

/// What the command may touch.
fn reach(command: &Command, consent: &ConsentRequest) -> String {
    let mut lines = Vec::new();
    if command.kind() == CommandKind::Module {
        let paths = command.arguments().iter().filter(|argument| argument.type_name() == "path");
        lines.extend(paths.map(|argument| {
            let default = argument.default_value().map(|path| format!(", by default `{path}`")).unwrap_or_default();
            printable_line(&format!("read whatever a call names for `{}`{default}", argument.name())).into_owned()
        }));
        lines.push("read its plugin's folder, and keep files in its own data folder".to_owned());
    }
    lines.extend(consent.capabilities().iter().map(|capability| {
        let state = if consent.missing().contains(capability) { "(needs consent)" } else { "(granted)" };
        format!("{} {capability}", faint(state))
    }));
    if lines.is_empty() { String::new() } else { format!("\n{}\n{}", strong("It may:"), bullets(lines)) }
}
