//! The one error type of the library.

use std::{
    fmt, io,
    panic::{self, AssertUnwindSafe},
    path::Path,
    sync::Arc,
};

use super::{output::Exit, problem::Problem, text::printable};
use crate::Diagnostic;

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorCode {
    /// No command or plugin has that name.
    UnknownCommand,
    /// A short name fits several commands.
    AmbiguousCommand,
    /// The arguments do not fit what the command declares.
    InvalidArguments,
    /// The command exists, but not for this kind of caller.
    NotInvocable,
    /// The command needs consent, and there was nobody to ask.
    NeedsConsent,
    /// A rule, the file gate or the person refused.
    Denied,
    /// The command ran and reported a failure.
    CommandFailed,
    /// The guest panicked or trapped.
    Trapped,
    /// The call ran past its time limit.
    TimedOut,
    /// The call was cancelled.
    Cancelled,
    /// A [`Limit`](crate::Limit) other than time was passed.
    LimitExceeded,
    /// A `.wasm` file is not a module that this host can run.
    InvalidModule,
    /// A command file, manifest or stored file cannot be understood.
    InvalidFile,
    /// The operating system reported a failure.
    Io,
    /// A file changed while a command's own changes were held back, so none of those was made.
    Conflict,
    /// A secret that the command needs is not set, or cannot be sent.
    MissingSecret,
}

impl ErrorCode {
    /// Every code.
    pub const ALL: &[Self] = &[
        Self::UnknownCommand,
        Self::AmbiguousCommand,
        Self::InvalidArguments,
        Self::NotInvocable,
        Self::NeedsConsent,
        Self::Denied,
        Self::CommandFailed,
        Self::Trapped,
        Self::TimedOut,
        Self::Cancelled,
        Self::LimitExceeded,
        Self::InvalidModule,
        Self::InvalidFile,
        Self::Io,
        Self::Conflict,
        Self::MissingSecret,
    ];

    /// The stable name of the code, as JSON output has it: `unknown-command`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::UnknownCommand => "unknown-command",
            Self::AmbiguousCommand => "ambiguous-command",
            Self::InvalidArguments => "invalid-arguments",
            Self::NotInvocable => "not-invocable",
            Self::NeedsConsent => "needs-consent",
            Self::Denied => "denied",
            Self::CommandFailed => "command-failed",
            Self::Trapped => "trapped",
            Self::TimedOut => "timed-out",
            Self::Cancelled => "cancelled",
            Self::LimitExceeded => "limit-exceeded",
            Self::InvalidModule => "invalid-module",
            Self::InvalidFile => "invalid-file",
            Self::Io => "io",
            Self::Conflict => "conflict",
            Self::MissingSecret => "missing-secret",
        }
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A failure, with whatever else the call had to report.
///
/// Its `Display` form is safe to print on a terminal, and already tells the cause. `source()` is for a program that wants
/// that cause as a value: the operating system's [`io::Error`], or the error that one of its own callbacks returned.
#[derive(Clone, Debug)]
pub struct Error {
    code: ErrorCode,
    problem: Problem,
    diagnostics: Vec<Diagnostic>,
    exit: Option<Arc<Exit>>,
    /// It is only ever read, so no panic can leave it half changed.
    source: Option<Arc<AssertUnwindSafe<BoxError>>>,
}

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any error, as the application's callbacks return it.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Runs the application's own code, whose failure or panic ends one call and no more.
pub(crate) fn guarded<T>(subject: &str, work: impl FnOnce() -> Result<T, BoxError>) -> Result<T> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(|error| match error.downcast::<Error>() {
            Ok(own) => *own,
            Err(other) => Error::new(ErrorCode::CommandFailed, with_causes(&*other)).with_source(other),
        }),
        Err(panic) => {
            let message = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
            Err(Error::new(ErrorCode::Trapped, format!("{} ({subject} panicked)", message.unwrap_or("no message"))))
        }
    }
}

/// The text of `error` and of each of its sources.
fn with_causes(error: &(dyn std::error::Error + 'static)) -> String {
    let mut texts = Vec::new();
    for cause in std::iter::successors(Some(error), |error| error.source()) {
        texts.push(cause.to_string());
        // Its message tells the rest.
        if cause.is::<Error>() {
            break;
        }
    }
    texts.join(": ")
}

impl Error {
    /// A failure of the application's own, for a [`CustomCommand`](crate::CustomCommand) to return.
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self::of(code, message.into())
    }

    pub(crate) fn of(code: ErrorCode, problem: impl Into<Problem>) -> Self {
        Self { code, problem: problem.into(), diagnostics: Vec::new(), exit: None, source: None }
    }

    /// `action` completes "cannot …", as in "read".
    pub(crate) fn io(action: &str, path: &Path, cause: &io::Error) -> Self {
        let copy = match cause.raw_os_error() {
            Some(number) => io::Error::from_raw_os_error(number),
            None => io::Error::new(cause.kind(), cause.to_string()),
        };
        Self::new(ErrorCode::Io, format!("cannot {action} `{}`: {cause}", path.display())).with_source(copy.into())
    }

    fn with_source(self, source: BoxError) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(source))), ..self }
    }

    /// Puts `lead` before its message.
    pub(crate) fn after(self, lead: impl Into<String>) -> Self {
        Self { problem: self.problem.after(lead), ..self }
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn with_diagnostics(mut self, more: impl IntoIterator<Item = Diagnostic>) -> Self {
        self.diagnostics.extend(more);
        self
    }

    pub(crate) fn with_exit(self, exit: Exit) -> Self {
        Self { exit: Some(Arc::new(exit)), ..self }
    }

    /// This failure as a finding about the file at `path`.
    pub(crate) fn to_diagnostic(&self, path: &Path) -> Diagnostic {
        Diagnostic::error(self.code, self.problem.clone()).in_file(path)
    }

    /// The kind of failure.
    pub fn code(&self) -> ErrorCode {
        self.code
    }

    /// What happened, where, and what to do. It may quote a plugin's text unchanged.
    pub fn message(&self) -> &str {
        self.problem.text()
    }

    /// Warnings, denials and logs from before the failure.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The status that a WASI program exited with, if that is the failure. It is never 0.
    pub fn status(&self) -> Option<i32> {
        Some(self.exit.as_ref()?.status)
    }

    /// All of that program's standard output, byte for byte. Linters and `diff` report this way.
    pub fn output(&self) -> Option<&[u8]> {
        Some(&self.exit.as_ref()?.stdout)
    }

    /// All of its standard error, of which the message has only the end.
    pub fn stderr(&self) -> Option<&[u8]> {
        Some(&self.exit.as_ref()?.stderr)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(self.message()))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
}
