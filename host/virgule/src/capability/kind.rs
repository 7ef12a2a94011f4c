//! The sorts of thing that need consent.

/// What sort of thing a [`Capability`](super::Capability) allows.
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
    /// Running shell in the operating system's sandbox. The value is a command's name, or `*` for all of a plugin's.
    Confined,
    /// Using the network. The value is an origin, or `*`.
    Net,
    /// Starting a program in the operating system's sandbox. The value is a pattern, such as `git log *`.
    Run,
    /// Having the host send a secret. The value is its name, origin, header and prefix, with a space between them.
    Secret,
    /// Both reading files and making requests. The value is the origins, with a space between them.
    Send,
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
            Self::Confined => "confined",
            Self::Net => "net",
            Self::Run => "run",
            Self::Secret => "secret",
            Self::Send => "send",
        }
    }
}
