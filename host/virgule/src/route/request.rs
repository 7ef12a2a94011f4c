//! One call as its caller describes it, and its reply.

use std::sync::Arc;

use crate::{
    Caller, CancelHandle, Error, ErrorCode, Event, Result,
    base::{
        event::Listener,
        output::Output,
        text::{Words, split_line},
    },
    discover::Callback,
};

#[derive(Clone, Debug)]
pub(crate) enum Input {
    Command {
        name: String,
        words: Words,
        /// The line as it was typed, if it was.
        line: Option<String>,
    },
    /// A line that is no command.
    Other(String),
}

/// What a command gives back. A string converts to [`Reply::Text`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// For the person.
    Text(String),
    /// For the model.
    Prompt(String),
}

impl From<String> for Reply {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Reply {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<()> for Reply {
    fn from((): ()) -> Self {
        Self::Text(String::new())
    }
}

/// What any kind of command gives back.
#[derive(Clone, Debug)]
pub(crate) enum CommandResult {
    Reply(Reply),
    /// A program's result, which need not be text.
    Output(Output),
}

impl CommandResult {
    pub fn text(&self) -> &str {
        match self {
            Self::Reply(Reply::Text(text) | Reply::Prompt(text)) => text,
            Self::Output(output) => output.text(),
        }
    }
}

impl From<Reply> for CommandResult {
    fn from(reply: Reply) -> Self {
        Self::Reply(reply)
    }
}

/// What becomes of a call's changes to files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChangeMode {
    /// They are made as the command says: one by one, or at its end.
    Make,
    /// They wait for the application.
    Hold,
    DryRun,
}

/// What to run, and how. A `&str` converts to one, as a line that a person typed.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) input: Input,
    pub(crate) caller: Caller,
    pub(crate) stdin: Vec<u8>,
    pub(crate) change_mode: ChangeMode,
    pub(crate) cancel: CancelHandle,
    pub(crate) listener: Option<Callback<Listener>>,
}

impl Request {
    fn new(input: Input) -> Self {
        Self {
            input,
            caller: Caller::Person,
            stdin: Vec::new(),
            change_mode: ChangeMode::Make,
            cancel: CancelHandle::new(),
            listener: None,
        }
    }

    /// A line as it was typed: `/code:search "fn main" src`.
    pub fn line(line: &str) -> Self {
        Self::new(match split_line(line) {
            Some((name, rest)) => {
                Input::Command { name: name.to_owned(), words: Words::parse(rest), line: Some(line.to_owned()) }
            }
            None => Input::Other(line.to_owned()),
        })
    }

    /// A command, with or without its `/`, and words that are split already.
    pub fn words(name: &str, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let words = Words::from_words(words.into_iter().map(Into::into).collect());
        Self::new(Input::Command { name: name.strip_prefix('/').unwrap_or(name).to_owned(), words, line: None })
    }

    /// A model's call, from the input that it gave the [`ModelTool`](crate::ModelTool). The error is meant for the model.
    pub fn from_tool_input(input: &serde_json::Value) -> Result<Self> {
        if let Some(line) = input["command"].as_str() {
            // Models often leave out the slash.
            let request = Self::line(&format!("/{}", line.trim().trim_start_matches('/')));
            if let Input::Command { .. } = request.input {
                return Ok(request.from_model());
            }
        }
        Err(Error::new(ErrorCode::InvalidArguments, r#"the input must be like {"command": "/name arguments"}"#))
    }

    /// Marks the call as a model's: its paths stay in the workspace and off protected files,
    /// and it raises no question of consent. Shell spans, and variables that a module declares, are as in any call.
    #[must_use]
    pub fn from_model(self) -> Self {
        Self { caller: Caller::Model, ..self }
    }

    /// Marks the call as a person's that came through another program, such as an MCP client.
    ///
    /// It may call what a person may, apart from built-ins. Its paths and its consent are those of a model's call.
    #[must_use]
    pub fn from_remote(self) -> Self {
        Self { caller: Caller::Remote, ..self }
    }

    /// Gives a module its standard input.
    #[must_use]
    pub fn stdin(self, bytes: impl Into<Vec<u8>>) -> Self {
        Self { stdin: bytes.into(), ..self }
    }

    /// Shows what the command would change in [`Outcome::changes`](crate::Outcome::changes), and changes nothing.
    ///
    /// A shell span runs only if it is known to only read, and confined. A module calls no function of the application's.
    /// The application's own commands are refused, since the host cannot hold back what they do.
    #[must_use]
    pub fn dry_run(self) -> Self {
        Self { change_mode: ChangeMode::DryRun, ..self }
    }

    /// Holds back modules' changes to files, until the application commits [`Outcome::pending`](crate::Outcome::pending).
    ///
    /// All else happens as in any call.
    #[must_use]
    pub fn hold_changes(self) -> Self {
        Self { change_mode: ChangeMode::Hold, ..self }
    }

    /// Lets `handle` end the call.
    #[must_use]
    pub fn cancel_with(self, handle: &CancelHandle) -> Self {
        Self { cancel: handle.clone(), ..self }
    }

    /// Lets `listener` hear the events of this call alone, after the host's own listener.
    #[must_use]
    pub fn on_event(self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Callback(Arc::new(listener))), ..self }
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
