//! The things that need a person's consent.

use std::fmt;

use crate::{Limit, base::text::printable_line, discover::Definition};

/// What sort of thing a [`Capability`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum CapabilityKind {
    /// Reading the workspace files that match a glob.
    Read,
    /// Reading, changing and deleting the workspace files that match a glob.
    Write,
    /// Changing whatever a path argument names.
    WriteArgument,
    /// Reading an environment variable.
    Env,
    /// Running shell text, outside the sandbox.
    Shell,
    /// Honouring an allow rule of the project's settings.
    Rule,
    /// A span's call of another command, or a call that an `ask` rule covers.
    Call,
    /// Reading the default of a path argument. An install shows this and the next two; a call does not ask.
    ReadDefault,
    /// Asking the application to let the model use a tool: `allowed-tools`.
    Tool,
    /// Asking the application to run a hook.
    Hook,
    /// Calling one of the application's functions.
    Host,
    /// Starting an MCP server outside the sandbox, or connecting to one.
    Server,
    /// Using more memory, time or stack than the default. The value is like `memory=1073741824`.
    Limit,
}

impl CapabilityKind {
    /// The stable name, as JSON output and stored grants have it: `read`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::WriteArgument => "write-argument",
            Self::Env => "env",
            Self::Shell => "shell",
            Self::Rule => "rule",
            Self::Call => "call",
            Self::ReadDefault => "read-default",
            Self::Tool => "tool",
            Self::Hook => "hook",
            Self::Host => "host",
            Self::Server => "server",
            Self::Limit => "limit",
        }
    }

    /// The kinds that, for the same value, allow at least as much.
    pub(crate) fn covered_by(self) -> impl Iterator<Item = Self> {
        [self].into_iter().chain((self == Self::Read).then_some(Self::Write))
    }
}

/// One thing that a command asks to do.
///
/// Its `Display` form is plain words that complete "it may …", safe to print on a terminal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Capability {
    kind: CapabilityKind,
    value: String,
}

impl Capability {
    pub(crate) fn new(kind: CapabilityKind, value: impl Into<String>) -> Self {
        Self { kind, value: value.into() }
    }

    /// What sort of thing it allows.
    pub fn kind(&self) -> CapabilityKind {
        self.kind
    }

    /// The glob, variable, argument, shell text or rule that it is about.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// Whether this raises a limit, and no higher than the [`CapabilityKind::Limit`] with the value `other` does.
    pub(crate) fn is_within(&self, other: &str) -> bool {
        let (Some((limit, amount)), Some((other, most))) = (raised_limit(&self.value), raised_limit(other)) else {
            return false;
        };
        self.kind == CapabilityKind::Limit && limit == other && amount <= most
    }
}

fn raised_limit(value: &str) -> Option<(Limit, u64)> {
    let (name, amount) = value.split_once('=')?;
    Some((*Limit::ALL.iter().find(|limit| limit.name() == name)?, amount.parse().ok()?))
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = printable_line(&self.value);
        match self.kind {
            CapabilityKind::Read => write!(f, "read `{value}` in the workspace"),
            CapabilityKind::Write => write!(f, "read, change and delete `{value}` in the workspace"),
            CapabilityKind::WriteArgument => write!(f, "change and delete whatever a call names for {value}"),
            CapabilityKind::Env => write!(f, "read the environment variable `{value}`"),
            CapabilityKind::Host => write!(f, "call the application's function `{value}`"),
            CapabilityKind::Rule => write!(f, "allow `{value}` in shell spans, by the project's settings"),
            CapabilityKind::Call => write!(f, "go ahead with the call `{value}`"),
            CapabilityKind::ReadDefault if value == "." => {
                f.write_str("read the workspace, but no protected file, when a call names no other path")
            }
            CapabilityKind::ReadDefault => {
                write!(f, "read `{value}` in the workspace, when a call names no other path")
            }
            CapabilityKind::Limit => match raised_limit(&self.value) {
                Some((limit, amount)) => {
                    let (amount, usual) = (limit.describe(amount), limit.describe(limit.default_value()));
                    match limit {
                        Limit::CallTime => write!(f, "run for up to {amount}, and not the usual {usual}"),
                        _ => write!(f, "use up to {amount} of {}, and not the usual {usual}", limit.name()),
                    }
                }
                None => write!(f, "raise the limit `{value}`"),
            },
            CapabilityKind::Tool => write!(f, "ask the application to let the model use `{value}`"),
            CapabilityKind::Shell | CapabilityKind::Hook | CapabilityKind::Server => {
                f.write_str(match self.kind {
                    CapabilityKind::Hook => {
                        "ask the application to run this outside the sandbox, with all your access:"
                    }
                    CapabilityKind::Server => {
                        "use this MCP server, outside the sandbox, with each `${…}` filled from your environment:"
                    }
                    _ => "run this outside the sandbox, with all your access:",
                })?;
                // Each line is marked, so that none can pass for the question's own words.
                self.value
                    .split('\n')
                    .try_for_each(|line| write!(f, "\n      | {}", printable_line(&line.replace('\t', "    "))))
            }
        }
    }
}

/// What a module command declares. Markdown has no code to use capabilities with.
pub(crate) fn declared_by(definition: &Definition) -> Vec<Capability> {
    if !definition.action.runs_code() {
        return Vec::new();
    }
    let header = &definition.header;
    let read = header.capabilities.read.iter().map(|glob| Capability::new(CapabilityKind::Read, glob.as_str()));
    let write = header.capabilities.write.iter().map(|glob| Capability::new(CapabilityKind::Write, glob.as_str()));
    let env = header.capabilities.env.iter().map(|name| Capability::new(CapabilityKind::Env, name));
    let arguments = header.signature.arguments.iter().filter(|argument| argument.writes).map(|argument| {
        // The default is the plugin's own choice of what to write, so the person must see it.
        let default = argument.default.as_ref().map(|path| format!(", by default `{path}`")).unwrap_or_default();
        let value = format!("`{}` of /{}{default}", argument.name, definition.full_name());
        Capability::new(CapabilityKind::WriteArgument, value)
    });
    let host = header.capabilities.host.iter().map(|name| Capability::new(CapabilityKind::Host, name));
    let limits = header.limits.iter();
    let limits =
        limits.map(|(limit, amount)| Capability::new(CapabilityKind::Limit, format!("{}={amount}", limit.name())));
    read.chain(write).chain(arguments).chain(env).chain(host).chain(limits).collect()
}
