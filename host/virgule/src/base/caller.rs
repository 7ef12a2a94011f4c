//! Who makes a call.

/// Who chose the command and its arguments. Only a person's word opens files freely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Caller {
    /// The person at the application.
    Person,
    /// A person, through a program that might be lying about that, such as an MCP client.
    Remote,
    /// A model.
    Model,
}

impl Caller {
    /// The stable name, as JSON output has it: `person`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Person => "person",
            Self::Remote => "remote",
            Self::Model => "model",
        }
    }

    /// The one that is trusted less.
    pub(crate) fn or_stricter(self, other: Self) -> Self {
        if self == Self::Person || other == Self::Model { other } else { self }
    }
}
