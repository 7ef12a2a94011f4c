//! A prompt's arguments, for clients that split a typed line at its spaces.
//!
//! Such a client gives each declared argument one word, and drops the rest. So a prompt declares spare arguments after
//! its own, and the words are joined again here.

use rmcp::model::Implementation;
use serde_json::{Map, Value};
use virgule::{Command, Error, ErrorCode, Request, Result};

use super::arguments;

/// The last of them only shows that there were too many words.
const SPARE: usize = 100;

/// They give a field to each argument, or a whole line to the only one. Zed hides a prompt that has more.
const KEEP_WORDS_TOGETHER: [&str; 5] =
    ["Visual Studio Code", "Zed", "claude-ai", "cursor-vscode", "gemini-cli-mcp-client"];

/// How a client fills a prompt's arguments.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Filling {
    WordByWord,
    ByName,
    /// By name, unless it uses a spare one.
    Unknown,
}

impl Filling {
    pub fn of(client: Option<Implementation>) -> Self {
        match client.as_ref().map(|client| client.name.as_str()) {
            Some("claude-code") => Self::WordByWord,
            Some(name) if KEEP_WORDS_TOGETHER.iter().any(|known| name.starts_with(known)) => Self::ByName,
            _ => Self::Unknown,
        }
    }

    /// The names to declare after a prompt's own, none of which has a `+`.
    pub fn spare_keys(self) -> Vec<String> {
        let count = if self == Self::ByName { 0 } else { SPARE };
        (1..=count).map(|number| format!("+{number}")).collect()
    }

    /// The call of `command` that a client means by these values.
    pub fn request(self, command: &Command, mut given: Map<String, Value>) -> Result<Request> {
        let (own, spare) = (own_keys(command), self.spare_keys());
        // A client's form sends an empty string for what the person left out.
        let is_given = |key: &String| given.get(key).is_some_and(|value| *value != "" && !value.is_null());
        if self != Self::WordByWord && !spare.iter().any(is_given) {
            given.retain(|key, value| *value != "" && !spare.contains(key));
            return arguments::request(command, given);
        }
        let invalid = |message| Err(Error::new(ErrorCode::InvalidArguments, message));
        if spare.last().is_some_and(|last| given.contains_key(last)) {
            let most = own.len() + spare.len() - 1;
            return invalid(format!("this client passes on {most} words at most; put a longer text into a file"));
        }

        // An empty word stands for a second space, which counts between quotes.
        let mut line = format!("/{}", command.name());
        for key in own.iter().chain(&spare) {
            match given.remove(key) {
                None | Some(Value::Null) => {}
                Some(Value::String(word)) => line.extend([" ", &held_together(word)]),
                Some(_) => return invalid(format!("`{key}` takes a string")),
            }
        }
        match given.keys().next() {
            Some(key) => invalid(format!("there is no argument `{key}`")),
            None => Ok(Request::line(&line)),
        }
    }
}

/// A word with a space in it was in quotes, which the client has taken off.
fn held_together(word: String) -> String {
    if !word.contains(' ') {
        return word;
    }
    match ['"', '\''].into_iter().find(|&quote| !word.contains(quote)) {
        Some(quote) => format!("{quote}{word}{quote}"),
        None => word.replace(' ', "\\ "),
    }
}

fn own_keys(command: &Command) -> Vec<String> {
    if !command.checks_arguments() {
        return vec![arguments::FREE.to_owned()];
    }
    command.arguments().iter().enumerate().map(|(at, argument)| arguments::key_of(argument, at)).collect()
}
