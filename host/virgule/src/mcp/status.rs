//! What an application can see of a server.

use crate::{Command, Error, discover::Server};

/// How an [`McpServer`] is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum McpState {
    /// Nothing has needed it yet.
    NotStarted,
    /// It is a project's or a plugin's, and nobody has agreed to it.
    NeedsConsent,
    /// A rule denies all of it.
    Denied,
    /// It has not listed its prompts yet.
    Starting,
    /// It is connected.
    Running,
    /// It did not start, or has ended. The next call of one of its prompts tries again.
    Failed,
}

impl McpState {
    /// The stable name: `needs-consent`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::NotStarted => "not-started",
            Self::NeedsConsent => "needs-consent",
            Self::Denied => "denied",
            Self::Starting => "starting",
            Self::Running => "running",
            Self::Failed => "failed",
        }
    }
}

/// An MCP server as it was when it was asked about.
#[derive(Clone, Debug)]
pub struct McpServer {
    pub(super) server: Server,
    pub(super) state: McpState,
    pub(super) problem: Option<Error>,
    pub(super) prompts: Vec<Command>,
}

impl McpServer {
    /// Its name, as its commands have it.
    pub fn name(&self) -> &str {
        &self.server.name
    }

    /// Who declares it: `project`, `user`, `plugin:p`.
    pub fn label(&self) -> String {
        self.server.source.label()
    }

    /// Its program or its URL, without arguments, query or password.
    pub fn endpoint(&self) -> String {
        self.server.endpoint.summary()
    }

    /// How it is doing.
    pub fn state(&self) -> McpState {
        self.state
    }

    /// Why it has failed.
    pub fn problem(&self) -> Option<&Error> {
        self.problem.as_ref()
    }

    /// Its prompts when it last listed them, perhaps in an earlier process.
    pub fn prompts(&self) -> &[Command] {
        &self.prompts
    }
}
