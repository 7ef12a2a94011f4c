//! Commands, and what they give.

use std::path::Path;

use std::collections::BTreeSet;

use virgule::{
    Argument, ArgumentType, Command, CommandKind, ConsentRequest, Explanation, Hook, Outcome, SpanReport, SpanStatus,
    printable, printable_line,
};

use super::style::{bullets, faint, strong, summary};

/// A longer name pushes its own description along, and not the whole column.
const MAX_NAME_WIDTH: usize = 32;

/// The text, then each attachment between tags, so that a pipe gets the whole prompt.
pub fn outcome(outcome: &Outcome) -> String {
    printable(&with_attachments(outcome)).into_owned()
}

/// The exact text, which is not safe for a terminal.
pub fn with_attachments(outcome: &Outcome) -> String {
    let mut text = outcome.text().to_owned();
    let attachments = if let Outcome::Prompt(prompt) = outcome { prompt.attachments() } else { &[] };
    for attachment in attachments {
        let lines =
            attachment.lines().map(|lines| format!(" lines=\"{}-{}\"", lines.start(), lines.end())).unwrap_or_default();
        text += &format!(
            "\n\n<attachment path={:?}{lines}>\n{}\n</attachment>",
            attachment.path(),
            attachment.text().trim_end_matches('\n')
        );
    }
    text
}

pub fn source(request: &ConsentRequest, commands: &[Command]) -> String {
    let origin = request.origin();
    let modules = commands.iter().filter(|command| command.kind() == CommandKind::Module);
    let paths = modules.flat_map(Command::arguments).filter(|argument| argument.value_type() == ArgumentType::Path);
    let defaults: BTreeSet<_> = paths.filter_map(Argument::default_value).map(printable_line).collect();
    let defaults =
        defaults.iter().map(|path| format!("read `{path}` in the workspace, when a call names no other path"));
    let wishes = section("With no question, it may:", defaults) + &section("It asks to:", with_consent(request));
    format!("{}, from {}\n\n{}{wishes}", strong(request.name()), printable_line(&origin), listing(commands))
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

pub fn explanation(command: &Command, consent: &ConsentRequest, template: &Explanation) -> String {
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
        ("Effort", command.effort().unwrap_or_default()),
        ("Context", command.context().unwrap_or_default()),
        ("Agent", command.agent().unwrap_or_default()),
        ("Tools", command.allowed_tools().join(", ")),
        ("Not", command.disallowed_tools().join(", ")),
    ];
    let mut text = format!("{}\n{}\n\n", strong(&format!("/{}", command.name())), printable(&command.help()));
    for (label, fact) in facts.iter().filter(|(_, fact)| !fact.is_empty()) {
        text += &format!("{} {}\n", faint(&format!("{label:8}")), printable_line(fact));
    }
    let plain = |line: String| printable_line(&line).into_owned();
    let placeholders =
        template.placeholders().iter().map(|(written, meaning)| plain(format!("{written} is {meaning}")));
    text + &section("Placeholders:", placeholders)
        + &section("It attaches, if they exist:", template.references().iter().cloned().map(plain))
        + &section("Spans:", template.spans().iter().map(span))
        + &section("Hooks for the application:", command.hooks().iter().map(Hook::to_string).map(plain))
        + &section("It may:", unasked(command).into_iter().map(plain).chain(with_consent(consent)))
}

/// The lines must be safe for a terminal. With none, there is no section.
fn section(title: &str, lines: impl Iterator<Item = String>) -> String {
    Some(bullets(lines))
        .filter(|lines| !lines.is_empty())
        .map(|lines| format!("\n{}\n{lines}", strong(title)))
        .unwrap_or_default()
}

fn span(span: &SpanReport) -> String {
    let access = match (span.status(), span.reach()) {
        (SpanStatus::Call | SpanStatus::Refused, _) => "",
        (_, Some(_)) => ", confined",
        (_, None) => ", with full access",
    };
    let lead = faint(&format!("line {}, {}{access}:", span.line(), span.status().as_str()));
    let details = span
        .reason()
        .map(|reason| printable_line(reason).into_owned())
        .or(span.reach().map(|reach| format!("it {reach}")));
    let details = details.map(|details| format!("\n      {details}")).unwrap_or_default();
    format!("{lead} {}{details}", printable_line(&summary(span.source())))
}

/// What a module may touch with no consent.
fn unasked(command: &Command) -> Vec<String> {
    if command.kind() != CommandKind::Module {
        return Vec::new();
    }
    let paths =
        command.arguments().iter().filter(|argument| argument.value_type() == ArgumentType::Path).map(|argument| {
            let default = argument
                .default_value()
                .map(|path| format!(", by default `{path}` in the workspace"))
                .unwrap_or_default();
            format!("read whatever a call names for `{}`{default}", argument.name())
        });
    paths.chain(["read the files that came with it, and keep files in its own data folder".to_owned()]).collect()
}

pub fn with_consent(consent: &ConsentRequest) -> impl Iterator<Item = String> {
    consent.capabilities().iter().map(|capability| {
        let state = if consent.missing().contains(capability) { "(needs consent)" } else { "(granted)" };
        format!("{} {capability}", faint(state))
    })
}
