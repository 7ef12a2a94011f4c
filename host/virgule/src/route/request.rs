//! One call as its caller describes it, and its reply.

use crate::{CancelHandle, text::Words};

/// Who chose the command and its arguments. Only a person's word opens files freely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Caller {
    Person,
    Model,
}

#[derive(Clone, Debug)]
pub(crate) enum Input {
    Command {
        name: String,
        words: Words,
    },
    /// A line that is no command.
    Other(String),
}

/// What a command gives back.
pub(crate) enum Reply {
    Text(String),
    Prompt(String),
}

/// What to run, and how. A `&str` converts to one, as a line that a person typed.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) input: Input,
    pub(crate) caller: Caller,
    pub(crate) stdin: Vec<u8>,
    pub(crate) cancel: CancelHandle,
}

impl Request {
    fn new(input: Input) -> Self {
        Self { input, caller: Caller::Person, stdin: Vec::new(), cancel: CancelHandle::new() }
    }

    /// A line as it was typed: `/code:search "fn main" src`.
    pub fn line(line: &str) -> Self {
        Self::new(match split_line(line) {
            Some((name, rest)) => Input::Command { name: name.to_owned(), words: Words::parse(rest) },
            None => Input::Other(line.to_owned()),
        })
    }

    /// A command, with or without its `/`, and words that are split already.
    pub fn words(name: &str, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let words = Words::from_words(words.into_iter().map(Into::into).collect());
        Self::new(Input::Command { name: name.strip_prefix('/').unwrap_or(name).to_owned(), words })
    }

    /// Marks the call as a model's: its paths stay in the workspace and off protected files,
    /// and it raises no question of consent.
    #[must_use]
    pub fn from_model(self) -> Self {
        Self { caller: Caller::Model, ..self }
    }

    /// Gives a module its standard input.
    #[must_use]
    pub fn stdin(self, bytes: impl Into<Vec<u8>>) -> Self {
        Self { stdin: bytes.into(), ..self }
    }

    /// Lets `handle` end the call.
    #[must_use]
    pub fn cancel_with(self, handle: &CancelHandle) -> Self {
        Self { cancel: handle.clone(), ..self }
    }
}

impl From<&str> for Request {
    fn from(line: &str) -> Self {
        Self::line(line)
    }
}

impl From<&String> for Request {
    fn from(line: &String) -> Self {
        Self::line(line)
    }
}

impl From<String> for Request {
    fn from(line: String) -> Self {
        Self::line(&line)
    }
}

/// The name and the rest of a line that is a command. `/usr/bin/env` and `// note` are none.
pub(crate) fn split_line(line: &str) -> Option<(&str, &str)> {
    let after_slash = line.strip_prefix('/')?;
    let (name, rest) = after_slash.split_at(after_slash.find(char::is_whitespace).unwrap_or(after_slash.len()));
    let starts_like_a_name = name.starts_with(|c: char| !c.is_ascii_punctuation() || c == '_');
    (starts_like_a_name && !name.contains(['/', '\\'])).then_some((name, rest))
}
