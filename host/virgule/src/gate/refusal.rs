//! Why the gate said no, in words that say what to change.

use std::io;

use super::policy::MAX_OWN_DEPTH;
use crate::{Error, ErrorCode};

/// A file operation's failure.
#[derive(Debug)]
pub(crate) enum FileError {
    Denied(String),
    NotFound,
    /// Past the limit on one read; the text names it.
    TooLarge(String),
    Io(io::Error),
    /// The whole call must end.
    Fatal(Error),
}

impl From<io::Error> for FileError {
    fn from(cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::NotFound { Self::NotFound } else { Self::Io(cause) }
    }
}

impl From<io::ErrorKind> for FileError {
    fn from(kind: io::ErrorKind) -> Self {
        io::Error::from(kind).into()
    }
}

impl From<Error> for FileError {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

#[derive(Debug)]
pub(super) enum Refusal {
    Ungranted,
    /// Outside the workspace, where nothing can be declared.
    Unnamed,
    Protected,
    Sealed,
    Rule(String),
    ReadOnly,
    /// The path leaves the place with this name.
    Leaves(String),
    /// The link's target is not granted. Its name is not told: the guest may not know it.
    Link,
    /// A link that a person named leads to this path, which they may not have meant.
    NamedLink(String),
    NotNamedByAPerson,
    NoReadRule,
    NoProject,
    ProtectedFolder,
    Special,
    TooDeep,
    MakesLink,
    SharedFile,
    /// A folder holds something that may not be moved. Its name is not told: it may be hidden.
    Contents,
}

impl Refusal {
    pub fn explain(&self, subject: &str, shown: &str, writing: bool) -> String {
        let verb = if writing { "write" } else { "read" };
        let why = match self {
            Self::Ungranted => format!("add it to `capabilities.{verb}`"),
            Self::Unnamed if writing => "it must be named by a path argument with `access: write`".to_owned(),
            Self::Unnamed => "it must be named by a path argument".to_owned(),
            Self::Protected => {
                format!("it is protected, and only its exact name in `capabilities.{verb}` or an argument reaches it")
            }
            Self::Sealed => "no plugin writes to `.git`, command folders, settings or Virgule's own files".to_owned(),
            Self::Rule(rule) => format!("the rule `{rule}` forbids it"),
            Self::ReadOnly => {
                "a plugin's own folder is read-only, and so is everything to a completer or a `read-only` command"
                    .to_owned()
            }
            Self::Leaves(place) => format!("a path must be relative to `{place}` and stay inside it"),
            Self::Link => "it goes through a link to something that is not granted".to_owned(),
            Self::NamedLink(target) => format!("it is a link to `{target}`; name that path if you mean it"),
            Self::NotNamedByAPerson => {
                "only a person can name a protected file or one outside the workspace".to_owned()
            }
            Self::NoReadRule => {
                "it is protected or outside the project, and no `Read` rule of yours allows it".to_owned()
            }
            Self::NoProject => "the current folder is no project, so only a path that you type is opened".to_owned(),
            Self::ProtectedFolder => "all that is in it is protected; name one file".to_owned(),
            Self::MakesLink => "a guest neither makes nor moves links".to_owned(),
            Self::SharedFile => "it has other names (hard links), so it can only be replaced whole".to_owned(),
            Self::Contents => "all that a renamed folder holds must be writable at both ends, and no link".to_owned(),
            Self::TooDeep => format!("a plugin's own folders go at most {MAX_OWN_DEPTH} deep"),
            Self::Special => "only regular files and folders can be opened".to_owned(),
        };
        let shown: String = shown.chars().take(300).collect();
        format!("{subject} may not {verb} `{shown}`; {why}")
    }
}

impl FileError {
    /// The call's own error, where `typed` could not be granted.
    pub fn about_naming(self, typed: &str) -> Error {
        match self {
            Self::Denied(message) | Self::TooLarge(message) => Error::new(ErrorCode::Denied, message),
            Self::NotFound => Error::io("use", typed.as_ref(), &io::ErrorKind::NotFound.into()),
            Self::Io(cause) => Error::io("use", typed.as_ref(), &cause),
            Self::Fatal(error) => error,
        }
    }
}
