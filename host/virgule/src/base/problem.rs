//! What is wrong, and what to do about it.

use std::fmt;

use serde::{Deserialize, Serialize};

const SEPARATOR: &str = "; ";

/// An error prints both parts as one sentence, and `check` prints them apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Problem {
    text: String,
    /// Where the first part ends, if there is a second. Either may quote text with a semicolon in it.
    cause_end: Option<usize>,
}

impl Problem {
    pub fn new(cause: impl Into<String>, fix: impl AsRef<str>) -> Self {
        let cause = cause.into();
        Self { cause_end: Some(cause.len()), text: cause + SEPARATOR + fix.as_ref() }
    }

    /// Puts `lead` before it, which says what it is about.
    pub fn after(self, lead: impl Into<String>) -> Self {
        let lead = lead.into();
        Self { cause_end: self.cause_end.map(|end| lead.len() + end), text: lead + &self.text }
    }

    /// Both parts.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn cause(&self) -> &str {
        &self.text[..self.cause_end.unwrap_or(self.text.len())]
    }

    pub fn fix(&self) -> Option<&str> {
        self.cause_end.map(|end| &self.text[end + SEPARATOR.len()..])
    }
}

/// One with no advice.
impl From<String> for Problem {
    fn from(text: String) -> Self {
        Self { text, cause_end: None }
    }
}

impl From<&str> for Problem {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Problem {}
