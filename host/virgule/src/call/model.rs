//! What a model is told of the commands, and the tool that it calls them with.

use serde_json::{Value, json};

use super::callers::rule_against;
use crate::{
    Command, CommandKind,
    base::text::printable_line,
    discover::{Action, Scope, Visibility},
    snapshot::Snapshot,
};

pub(crate) const DEFAULT_BUDGET: usize = 15_000;

/// Less of a description than this says nothing.
const MIN_DESCRIPTION: usize = 12;

const TOOL_NAME: &str = "SlashCommand";
const TOOL_PURPOSE: &str = "Runs a slash command, and returns its result or the instructions to follow. \
    Use only a command from the list below, with its arguments as a person would type them.";

/// The commands that a model may call, as text within a budget.
#[derive(Clone, Debug)]
pub struct ModelList {
    text: String,
    shown: Vec<Command>,
    omitted: Vec<Command>,
}

impl ModelList {
    /// One line for each command that fits: its name, hint and description. Descriptions are shortened before any name is left out.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The commands in the text, in its order.
    pub fn shown(&self) -> &[Command] {
        &self.shown
    }

    /// Those that did not fit. A model may still call them.
    pub fn omitted(&self) -> &[Command] {
        &self.omitted
    }

    /// How many commands a model may call.
    pub fn total(&self) -> usize {
        self.shown.len() + self.omitted.len()
    }
}

/// The definition of the tool that a model calls commands with. It serializes as `name`, `description` and `input_schema`.
///
/// Pass each use of it to [`Request::from_tool_input`](crate::Request::from_tool_input).
#[derive(Clone, Debug)]
pub struct ModelTool {
    description: String,
}

impl ModelTool {
    /// `SlashCommand`, which is also the name of its permission rules.
    pub fn name(&self) -> &str {
        TOOL_NAME
    }

    /// What the tool is for, and the [`ModelList`].
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The JSON schema of its input: an object with the string `command`.
    pub fn input_schema(&self) -> Value {
        json!({
            "type": "object",
            "properties": {"command": {"type": "string", "description": "The command and its arguments, such as `/review src/main.rs`"}},
            "required": ["command"],
            "additionalProperties": false,
        })
    }
}

/// The organisation's, the project's and the person's commands come first, and then it goes by name.
pub(crate) fn list(snapshot: &Snapshot) -> ModelList {
    let all = snapshot.commands();
    let mut commands: Vec<_> = all.iter().filter(|command| may_call(snapshot, command)).collect();
    commands.sort_by_key(|command| {
        (command.kind() == CommandKind::Mcp, command.definition().source.scope == Scope::Plugin)
    });

    let entries: Vec<_> = commands.iter().map(|command| ListEntry::of(command)).collect();
    let mut budget = snapshot.config.model_budget;

    // A model cannot ask for a name that it has not seen, so descriptions go first, then hints, and names last.
    let fits = |detail| entries.iter().map(|entry| entry.length(detail)).sum::<usize>() <= budget;
    let longest = entries.iter().map(|entry| entry.about.len()).max().unwrap_or(0);
    let lengths: Vec<_> = (0..=longest.min(snapshot.rules.max_description().unwrap_or(longest))).collect();
    let detail = match lengths.partition_point(|&length| fits(Detail::Described(length))) {
        0 => Detail::NameOnly,
        count => Detail::Described(count - 1),
    };

    let mut list = ModelList { text: String::new(), shown: Vec::new(), omitted: Vec::new() };
    for (command, entry) in commands.into_iter().zip(&entries) {
        match budget.checked_sub(entry.length(detail)) {
            Some(rest) => {
                budget = rest;
                list.text += &entry.line(detail);
                list.shown.push(command.clone());
            }
            None => list.omitted.push(command.clone()),
        }
    }
    list
}

#[derive(Clone, Copy)]
enum Detail {
    NameOnly,
    /// With its hint, and at most this many characters of its description.
    Described(usize),
}

/// One command's part of the list.
struct ListEntry {
    name: String,
    usage: String,
    about: Vec<char>,
}

impl ListEntry {
    fn of(command: &Command) -> Self {
        // On one line, so that no description can pass for another command.
        let one_line = |text: &str| printable_line(&text.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned();
        let definition = command.definition();
        let about = match &definition.header.when_to_use {
            _ if definition.visibility == Visibility::NameOnly => String::new(),
            Some(when) => format!("{} - {when}", command.description()),
            None => command.description().to_owned(),
        };
        Self {
            name: one_line(&format!("/{}", command.name())),
            usage: one_line(&command.usage()),
            about: one_line(&about).chars().collect(),
        }
    }

    /// How many characters of the description are kept, with the `…` that ends a shortened one.
    fn kept(&self, most: usize) -> usize {
        if most < self.about.len().min(MIN_DESCRIPTION) { 0 } else { most.min(self.about.len()) }
    }

    /// That of its [`line`](Self::line), in characters.
    fn length(&self, detail: Detail) -> usize {
        let Detail::Described(most) = detail else { return self.name.chars().count() + 1 };
        match self.kept(most) {
            0 => self.usage.chars().count() + 1,
            kept => self.usage.chars().count() + ": ".len() + kept + 1,
        }
    }

    fn line(&self, detail: Detail) -> String {
        let Detail::Described(most) = detail else { return format!("{}\n", self.name) };
        match self.kept(most) {
            0 => format!("{}\n", self.usage),
            kept if kept == self.about.len() => format!("{}: {}\n", self.usage, String::from_iter(&self.about)),
            kept => format!("{}: {}…\n", self.usage, String::from_iter(&self.about[..kept - 1])),
        }
    }
}

pub(crate) fn tool(list: &ModelList) -> ModelTool {
    let count = match (list.shown.len(), list.total()) {
        (_, 0) => "There are no commands now.".to_owned(),
        (shown, total) if shown < total => format!("{shown} of the {total} commands are listed."),
        _ => String::new(),
    };
    ModelTool { description: format!("{TOOL_PURPOSE}\n\n{}{count}", list.text).trim_end().to_owned() }
}

/// Whether a model may call the command with any arguments at all.
pub(super) fn may_call(snapshot: &Snapshot, command: &Command) -> bool {
    let is_broken = matches!(command.definition().action, Action::Broken(_));
    if !command.is_model_invocable() || !command.is_available() || is_broken {
        return false;
    }
    // A rule that denies only some arguments leaves the command in the list. No rule spells out a NUL.
    let is_denied = |words: &[String]| rule_against(&snapshot.catalog, &snapshot.rules.deny, command, words).is_some();
    !(is_denied(&[]) && is_denied(&["\0".to_owned()]))
}
