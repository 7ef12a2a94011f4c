//! The question of consent, and a person's answer.

use std::sync::Arc;

use super::Withdrawn;
#[cfg(doc)]
use crate::ErrorCode;
use crate::{Command, capability::Capability, discover::Source};

/// A person's answer to a [`ConsentRequest`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Consent {
    /// The call fails with [`ErrorCode::Denied`].
    Deny,
    /// This call may go ahead.
    Once,
    /// This call may go ahead, and what was shown is remembered.
    Always,
    /// This call may go ahead with its shell confined, and with what [`ConsentRequest::confined`] lists. Where that
    /// is `None`, the call fails as for `Deny`.
    ConfinedOnce,
    /// The same, and that is remembered.
    ConfinedAlways,
}

/// How a command's shell may run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShellAccess {
    /// In the operating system's sandbox, with what the command declares.
    Confined,
    /// With all of the person's access.
    Full,
}

/// Whose shell a request is about.
#[derive(Clone, Debug)]
pub(crate) enum ConsentSubject {
    Source,
    Command(Command),
    /// An MCP server, a project's rules or an `ask` rule.
    Other,
}

/// Whether a request for full access could be met by confinement instead.
#[derive(Clone, Debug, Default)]
pub(crate) enum ConfinedOffer {
    /// It asks for no full access.
    #[default]
    Needless,
    Possible(Box<ConsentRequest>),
    /// With the reason.
    Impossible(String),
}

/// What a plugin asks for, to show to a person.
#[derive(Clone, Debug)]
pub struct ConsentRequest {
    pub(crate) source: Arc<Source>,
    pub(crate) subject: ConsentSubject,
    pub(super) command: Option<String>,
    pub(super) capabilities: Vec<Capability>,
    pub(super) missing: Vec<Capability>,
    pub(super) lasting: bool,
    /// What it replaces once it is remembered.
    pub(crate) withdrawn: Vec<Withdrawn>,
    pub(crate) offer: ConfinedOffer,
}

impl ConsentRequest {
    /// The name of the plugin that asks, or `project`.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// Where that plugin is, or was installed from. Consent holds for this name at this origin only.
    pub fn origin(&self) -> String {
        self.source.origin.to_string_lossy().into_owned()
    }

    /// The command that asks; `None` if the request is for the whole plugin.
    pub fn command(&self) -> Option<&str> {
        self.command.as_deref()
    }

    /// All that is asked for.
    pub fn capabilities(&self) -> &[Capability] {
        &self.capabilities
    }

    /// Whether [`Consent::Always`] is remembered. It is not when an `ask` rule raised the question.
    pub fn can_be_remembered(&self) -> bool {
        self.lasting
    }

    /// The part of it that has no remembered consent.
    pub fn missing(&self) -> &[Capability] {
        &self.missing
    }

    /// What to ask for instead of full access for its shell. Offer this first.
    ///
    /// It is `None` if no shell lacks consent, or if the system cannot confine it.
    pub fn confined(&self) -> Option<&Self> {
        match &self.offer {
            ConfinedOffer::Possible(request) => Some(request),
            ConfinedOffer::Needless | ConfinedOffer::Impossible(_) => None,
        }
    }
}
