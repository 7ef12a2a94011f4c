//! Asking before a method changes something that lasts.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::params::invalid;
use crate::{ConsentRequest, Error, ErrorCode, Outcome, Result};
#[cfg(feature = "install")]
use crate::{Staged, StagedSync, json::installing};

/// What a method is about to do, for a person to look at first.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Review<'a> {
    /// `run` would make these [changes](Outcome::changes) to files.
    Changes(&'a Outcome),
    /// `grant` would remember this consent.
    Grant(&'a ConsentRequest),
    /// `install` or `update` would install this plugin. Each plugin that it needs has a review of its own.
    #[cfg(feature = "install")]
    Install(&'a Staged),
    /// `sync` would change these plugins.
    #[cfg(feature = "install")]
    Sync(&'a StagedSync),
}

/// The answer to a [`Review`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decision {
    /// Nothing is changed, and the method fails with [`ErrorCode::Denied`].
    No,
    /// It goes ahead.
    Yes,
    /// It goes ahead with its shell confined. An install or a sync is reviewed once more, with the powers that it has then.
    Confined,
}

/// Answers each [`Review`] of one method. Its error ends that method, with nothing changed.
pub type Reviewer<'a> = dyn Fn(Review<'_>) -> Result<Decision> + 'a;

impl Review<'_> {
    /// Whether a person has anything to decide. An update that gains no power has nothing.
    pub fn has_question(&self) -> bool {
        match self {
            Self::Changes(_) => true,
            Self::Grant(request) => !request.missing().is_empty(),
            #[cfg(feature = "install")]
            Self::Install(staged) => staged.is_new() || !staged.added().is_empty(),
            #[cfg(feature = "install")]
            Self::Sync(staged) => staged.plugins().iter().any(|plugin| Review::Install(plugin).has_question()),
        }
    }
}

impl Serialize for Review<'_> {
    /// It has the keys of the method's result, but a grant has those of a request for consent.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let object = match self {
            Self::Changes(outcome) => json!(outcome),
            Self::Grant(request) => json!(request),
            #[cfg(feature = "install")]
            Self::Install(staged) => installing::describe(staged),
            #[cfg(feature = "install")]
            Self::Sync(staged) => installing::describe_sync(staged),
        };
        object.serialize(serializer)
    }
}

impl Decision {
    pub(super) fn from_answer(answer: &Value) -> Result<Self> {
        match answer {
            Value::Bool(true) => Ok(Self::Yes),
            Value::Bool(false) => Ok(Self::No),
            Value::String(word) if word == "confined" => Ok(Self::Confined),
            _ => Err(invalid(format!(r#"a review is answered with true, false or "confined", not {answer}"#))),
        }
    }
}

pub(super) fn refused() -> Error {
    Error::new(ErrorCode::Denied, "nothing was changed")
}
