//! What a call gives back.

use std::fmt;

use crate::{
    Attachment, Command, Diagnostic, FileChange, Message, PendingChanges, base::text::printable, route::CommandResult,
};

/// The result of [`Host::run`](crate::Host::run).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// Show this to the person.
    Text(Text),
    /// Send this to the model.
    Prompt(Prompt),
    /// The line was no command; here it is, unchanged.
    Passthrough(String),
}

impl Outcome {
    /// The text, whichever kind it is, exactly as it was made. For a program's bytes, see [`output`](Self::output).
    pub fn text(&self) -> &str {
        match self {
            Self::Text(text) | Self::Prompt(Prompt { text, .. }) => text.as_str(),
            Self::Passthrough(line) => line,
        }
    }

    /// A WASI program's standard output, byte for byte. It is `None` for any other command.
    pub fn output(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) => text.output(),
            Self::Prompt(_) | Self::Passthrough(_) => None,
        }
    }

    /// The command that ran.
    pub fn command(&self) -> Option<&Command> {
        match self {
            Self::Text(text) | Self::Prompt(Prompt { text, .. }) => Some(&text.command),
            Self::Passthrough(_) => None,
        }
    }

    /// Warnings, denials and logs from the call.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Self::Text(text) | Self::Prompt(Prompt { text, .. }) => &text.diagnostics,
            Self::Passthrough(_) => &[],
        }
    }

    /// What an atomic command has changed, or what a dry run or a call with held changes would change. Other writes are not listed.
    pub fn changes(&self) -> &[FileChange] {
        match self {
            Self::Text(text) | Self::Prompt(Prompt { text, .. }) => &text.changes,
            Self::Passthrough(_) => &[],
        }
    }

    /// What waits to be committed after [`Request::hold_changes`](crate::Request::hold_changes), if anything does.
    pub fn pending(&self) -> Option<&PendingChanges> {
        match self {
            Self::Text(text) | Self::Prompt(Prompt { text, .. }) => text.pending.as_ref(),
            Self::Passthrough(_) => None,
        }
    }
}

/// A result for the person. Its `Display` form is safe to print on a terminal.
#[derive(Clone, Debug)]
pub struct Text {
    pub(super) command: Command,
    pub(super) result: CommandResult,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) changes: Vec<FileChange>,
    pub(super) pending: Option<PendingChanges>,
}

impl Text {
    /// The text exactly as the command gave it, control characters and all. Where a program's output is not UTF-8, this
    /// has U+FFFD.
    pub fn as_str(&self) -> &str {
        self.result.text()
    }

    /// A WASI program's standard output, byte for byte. It is `None` for any other command.
    pub fn output(&self) -> Option<&[u8]> {
        match &self.result {
            CommandResult::Output(output) => Some(output.bytes()),
            CommandResult::Reply(_) => None,
        }
    }

    /// Warnings, denials and logs from the call.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(self.as_str()))
    }
}

/// A prompt for the model, with the settings that its command asks for.
#[derive(Clone, Debug)]
pub struct Prompt {
    pub(super) text: Text,
    pub(super) attachments: Vec<Attachment>,
    pub(super) messages: Vec<Message>,
    pub(super) allowed_tools: Vec<String>,
    pub(super) disallowed_tools: Vec<String>,
    pub(super) variables: Vec<(String, String)>,
}

impl Prompt {
    /// The prompt itself.
    pub fn text(&self) -> &str {
        self.text.as_str()
    }

    /// The files that it refers to with `@`.
    pub fn attachments(&self) -> &[Attachment] {
        &self.attachments
    }

    /// The messages of an MCP server's prompt, whole. The text then renders them, and only names images and sounds.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// The tools that the command asks to use without a question, with variables filled in.
    ///
    /// Consent does not cover these. Whether to honour them is the application's decision.
    pub fn allowed_tools(&self) -> &[String] {
        &self.allowed_tools
    }

    /// The tools that the command asks not to use, with variables filled in.
    pub fn disallowed_tools(&self) -> &[String] {
        &self.disallowed_tools
    }

    /// The template's variables, such as `CLAUDE_PLUGIN_ROOT`, with their values.
    pub fn variables(&self) -> &[(String, String)] {
        &self.variables
    }

    /// The command that made it, for its model, its hooks and its other keys.
    pub fn command(&self) -> &Command {
        &self.text.command
    }

    /// Warnings, denials and logs from the call.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.text.diagnostics()
    }
}
