//! What a model is told of the commands, and the tool that it calls them with.

use serde_json::{Value, json};

use crate::{
    Command, CommandKind, Host,
    base::text::printable_line,
    discover::{Action, Scope},
    snapshot::Snapshot,
};

pub(crate) const DEFAULT_BUDGET: usize = 15_000;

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
    /// One line for each command that fits: its name, hint and description.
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

impl Host {
    /// The commands that a model may call: the organisation's, the project's and the person's first, then by name.
    pub fn list_for_model(&self) -> ModelList {
        let now = self.snapshot();
        let all = now.commands();
        let mut commands: Vec<_> = all.iter().filter(|command| now.is_for_models(command)).collect();
        commands.sort_by_key(|command| {
            (command.kind() == CommandKind::Mcp, command.definition().source.scope == Scope::Plugin)
        });
        let (mut list, mut left) =
            (ModelList { text: String::new(), shown: Vec::new(), omitted: Vec::new() }, now.model_budget);
        for command in commands {
            // On one line, so that no description can pass for another command.
            let line = format!("{}: {}", command.usage(), command.description());
            let line = printable_line(&line.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned() + "\n";
            match left.checked_sub(line.chars().count()) {
                Some(rest) => {
                    left = rest;
                    list.text += &line;
                    list.shown.push(command.clone());
                }
                None => list.omitted.push(command.clone()),
            }
        }
        list
    }

    /// The tool to offer a model. Get it again after a reload.
    pub fn model_tool(&self) -> ModelTool {
        let list = self.list_for_model();
        let count = match (list.shown.len(), list.total()) {
            (_, 0) => "There are no commands now.".to_owned(),
            (shown, total) if shown < total => format!("{shown} of the {total} commands are listed."),
            _ => String::new(),
        };
        ModelTool { description: format!("{TOOL_PURPOSE}\n\n{}{count}", list.text).trim_end().to_owned() }
    }
}

impl Snapshot {
    /// A rule that denies only some arguments leaves the command in the list.
    pub(crate) fn is_for_models(&self, command: &Command) -> bool {
        let is_denied = |words: &[String]| self.rule_against(&self.rules.deny, command, words).is_some();
        command.is_model_invocable()
            && command.is_available()
            && !matches!(command.definition().action, Action::Broken(_))
            && !(is_denied(&[]) && is_denied(&["\0".to_owned()]))
    }
}
