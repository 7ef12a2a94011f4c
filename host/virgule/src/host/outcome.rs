//! What a call gives back.

use std::fmt;

use crate::{Diagnostic, text::printable};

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
    /// The text, whichever kind it is, exactly as it was made.
    pub fn text(&self) -> &str {
        match self {
            Self::Text(text) | Self::Prompt(Prompt { text, .. }) => text.as_str(),
            Self::Passthrough(line) => line,
        }
    }

    /// The full name of the command that ran.
    pub fn command(&self) -> Option<&str> {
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

    pub(super) fn with_diagnostics(mut self, diagnostics: Vec<Diagnostic>) -> Self {
        if let Self::Text(text) | Self::Prompt(Prompt { text, .. }) = &mut self {
            text.diagnostics = diagnostics;
        }
        self
    }
}

/// A result for the person. Its `Display` form is safe to print on a terminal.
#[derive(Clone, Debug)]
pub struct Text {
    command: String,
    text: String,
    diagnostics: Vec<Diagnostic>,
}

impl Text {
    pub(super) fn new(command: &str, text: String) -> Self {
        Self { command: command.to_owned(), text, diagnostics: Vec::new() }
    }

    /// The text exactly as the command gave it, control characters and all.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Warnings, denials and logs from the call.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.text))
    }
}

/// A prompt for the model, with the settings that its command asks for.
#[derive(Clone, Debug)]
pub struct Prompt {
    pub(super) text: Text,
    pub(super) allowed_tools: Vec<String>,
    pub(super) model: Option<String>,
}

impl Prompt {
    /// The prompt itself.
    pub fn text(&self) -> &str {
        self.text.as_str()
    }

    /// The tools that the command asks to use without a question.
    pub fn allowed_tools(&self) -> &[String] {
        &self.allowed_tools
    }

    /// The model that the command asks for.
    pub fn model(&self) -> Option<&str> {
        self.model.as_deref()
    }

    /// Warnings, denials and logs from the call.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.text.diagnostics()
    }
}
