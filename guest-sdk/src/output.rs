//! What commands and completers return.

use std::fmt;

use crate::{Error, Result};

/// Text for the model. A plain `String` goes to the person.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prompt(pub String);

/// The result of a command that decides, as it runs, who its text is for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// For the person.
    Text(String),
    /// For the model.
    Prompt(String),
}

/// An error, or the context of one, that blames the caller's arguments.
#[derive(Clone, Debug)]
pub struct InvalidArguments(String);

impl InvalidArguments {
    /// `message` says which argument is wrong, and why.
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }
}

impl fmt::Display for InvalidArguments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for InvalidArguments {}

/// What a command may return.
#[diagnostic::on_unimplemented(
    message = "a command cannot return `{Self}`",
    label = "not a command's result",
    note = "return `String`, `Prompt`, `Output` or `()`, or a `Result` of one of them"
)]
pub trait IntoOutput {
    /// The result or error for the host.
    fn into_output(self) -> Result<Output>;
}

impl IntoOutput for Output {
    fn into_output(self) -> Result<Output> {
        Ok(self)
    }
}

impl IntoOutput for String {
    fn into_output(self) -> Result<Output> {
        Ok(Output::Text(self))
    }
}

impl IntoOutput for &str {
    fn into_output(self) -> Result<Output> {
        self.to_owned().into_output()
    }
}

impl IntoOutput for () {
    fn into_output(self) -> Result<Output> {
        "".into_output()
    }
}

impl IntoOutput for Prompt {
    fn into_output(self) -> Result<Output> {
        Ok(Output::Prompt(self.0))
    }
}

impl<T: IntoOutput, E: Into<Error>> IntoOutput for Result<T, E> {
    fn into_output(self) -> Result<Output> {
        self.map_err(Into::into)?.into_output()
    }
}

/// A suggestion for an argument. A string converts to one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub(crate) value: String,
    pub(crate) description: Option<String>,
}

impl Completion {
    /// A word, with a note to show beside it.
    pub fn new(value: impl Into<String>, description: impl Into<String>) -> Self {
        Self { value: value.into(), description: Some(description.into()) }
    }
}

impl<T: Into<String>> From<T> for Completion {
    fn from(value: T) -> Self {
        Self { value: value.into(), description: None }
    }
}

/// What a completer may return.
#[diagnostic::on_unimplemented(
    message = "a completer cannot return `{Self}`",
    note = "return a `Vec` of strings or of `Completion`s, or a `Result` of one"
)]
pub trait IntoCompletions {
    /// The suggestions; none after an error.
    fn into_completions(self) -> Vec<Completion>;
}

impl<T: Into<Completion>> IntoCompletions for Vec<T> {
    fn into_completions(self) -> Vec<Completion> {
        self.into_iter().map(Into::into).collect()
    }
}

impl<T: IntoCompletions, E> IntoCompletions for Result<T, E> {
    fn into_completions(self) -> Vec<Completion> {
        self.map(T::into_completions).unwrap_or_default()
    }
}
