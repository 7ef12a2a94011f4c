//! One thing that needs a person's consent, and the words that ask for it.

use std::fmt;

use super::{
    CapabilityKind, EVERY_COMMAND, WrittenArgument, confined, env, files, functions, limits, net, programs, secrets,
};
use crate::base::text::printable_line;

/// One thing that a command asks to do.
///
/// Its `Display` form is plain words that complete "it may …", safe to print on a terminal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Capability {
    kind: CapabilityKind,
    value: String,
    /// What `value` says in words, for [`CapabilityKind::WriteArgument`].
    argument: Option<WrittenArgument>,
    /// For a span that uses its skill's folder, that folder. The same text in another skill runs another script.
    skill: Option<String>,
}

impl Capability {
    pub(crate) fn new(kind: CapabilityKind, value: impl Into<String>) -> Self {
        Self { kind, value: value.into(), argument: None, skill: None }
    }

    pub(crate) fn to_write(argument: WrittenArgument) -> Self {
        Self { kind: CapabilityKind::WriteArgument, value: argument.to_string(), argument: Some(argument), skill: None }
    }

    /// `command` is a full name, or [`EVERY_COMMAND`].
    pub(crate) fn to_confine(command: &str) -> Self {
        Self::new(CapabilityKind::Confined, command)
    }

    pub(crate) fn in_skill(self, folder: String) -> Self {
        Self { skill: Some(folder), ..self }
    }

    pub(crate) fn skill(&self) -> Option<&str> {
        self.skill.as_deref()
    }

    /// What sort of thing it allows.
    pub fn kind(&self) -> CapabilityKind {
        self.kind
    }

    /// The glob, variable, argument, shell text or rule that it is about.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// Whether something else that was agreed to allows at least as much. `has` says whether that includes a kind with a
    /// value, and `raised_limits` are its values of [`CapabilityKind::Limit`].
    pub(crate) fn is_implied<'a>(
        &self,
        has: impl Fn(CapabilityKind, &str) -> bool,
        mut raised_limits: impl Iterator<Item = &'a str>,
    ) -> bool {
        match self.kind {
            // What may be changed may be read.
            CapabilityKind::Read => has(CapabilityKind::Write, &self.value),
            CapabilityKind::Limit => raised_limits.any(|raised| limits::is_within(&self.value, raised)),
            CapabilityKind::Confined => has(CapabilityKind::Confined, EVERY_COMMAND),
            _ => false,
        }
    }

    pub(crate) fn written_argument(&self) -> Option<&WrittenArgument> {
        self.argument.as_ref()
    }
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = printable_line(&self.value);
        let words = match self.kind {
            CapabilityKind::Read => files::describe_read(&value),
            CapabilityKind::ReadDefault => files::describe_read_default(&value),
            CapabilityKind::Write => files::describe_write(&value),
            CapabilityKind::WriteArgument => files::describe_write_argument(&value),
            CapabilityKind::Env => env::describe(&value),
            CapabilityKind::Host => functions::describe(&value),
            CapabilityKind::Limit => limits::describe(&value),
            CapabilityKind::Confined => confined::describe(&value),
            CapabilityKind::Net => net::describe(&value),
            CapabilityKind::Run => programs::describe(&value),
            CapabilityKind::Secret => secrets::describe(&value),
            CapabilityKind::Send => net::describe_sending(&value),
            CapabilityKind::Rule => format!("allow `{value}` in shell spans, by the project's settings"),
            CapabilityKind::Call => format!("go ahead with the call `{value}`"),
            CapabilityKind::Tool => format!("ask the application to let the model use `{value}`"),
            CapabilityKind::Shell => {
                let place = self.skill().map(|folder| format!(" for `{}`", printable_line(folder))).unwrap_or_default();
                with_quotation(&format!("run this{place} outside the sandbox, with all your access:"), &self.value)
            }
            CapabilityKind::Hook => with_quotation(
                "ask the application to run this outside the sandbox, with all your access:",
                &self.value,
            ),
            CapabilityKind::Server => with_quotation(
                "use this MCP server, outside the sandbox, with each `${…}` filled from your environment:",
                &self.value,
            ),
        };
        f.write_str(&words)
    }
}

/// Each line of `text` is marked, so that none can pass for the question's own words.
fn with_quotation(lead: &str, text: &str) -> String {
    let mut words = lead.to_owned();
    for line in text.split('\n') {
        words += "\n      | ";
        words += &printable_line(&line.replace('\t', "    "));
    }
    words
}
