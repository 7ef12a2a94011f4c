//! Running a program that the command declares.

use std::borrow::Cow;

use crate::{
    ReachError, ReachErrorKind,
    bindings::{self, HostError},
    call,
};

/// Runs a program that the command lists under `run`, confined and with no shell. `input` is its standard input.
///
/// ```
/// use virgule_guest::{ProgramOutput, Result, command, ensure, run, testing::Scratch};
///
/// /// Shows the last commit's subject.
/// #[command(run = "git log *")]
/// fn last() -> Result<String> {
///     let log = run(["git", "log", "-1", "--format=%s"], "")?;
///     ensure!(log.status() == Some(0), "{}", log.stderr_text());
///     Ok(log.stdout_text().into_owned())
/// }
///
/// let _scratch = Scratch::new().programs(|words, _input| ProgramOutput::new(0, words.join(" "), ""));
/// assert_eq!(last()?, "git log -1 --format=%s");
/// # Ok::<(), virgule_guest::Error>(())
/// ```
pub fn run(
    words: impl IntoIterator<Item = impl Into<String>>,
    input: impl AsRef<[u8]>,
) -> Result<ProgramOutput, ReachError> {
    let words: Vec<String> = words.into_iter().map(Into::into).collect();
    call::with(|call| call.run(&words, input.as_ref())).map(ProgramOutput).map_err(|failure| {
        let (kind, message) = match failure {
            HostError::Denied(message) => (ReachErrorKind::Denied, message),
            HostError::Unavailable => {
                (ReachErrorKind::NotFound, format!("`{}` is not installed", words.first().map_or("", String::as_str)))
            }
            HostError::InvalidInput(message) => (ReachErrorKind::Invalid, message),
            HostError::Other(message) => (ReachErrorKind::Other, message),
        };
        ReachError { kind, message }
    })
}

/// How a program ended.
#[derive(Clone, Debug)]
pub struct ProgramOutput(pub(crate) bindings::ProgramOutput);

impl ProgramOutput {
    /// For a test's stand-in.
    pub fn new(status: i32, stdout: impl Into<Vec<u8>>, stderr: impl Into<Vec<u8>>) -> Self {
        Self(bindings::ProgramOutput { status: Some(status), stdout: stdout.into(), stderr: stderr.into() })
    }

    /// Its exit status; `None` if a signal ended it.
    pub fn status(&self) -> Option<i32> {
        self.0.status
    }

    /// What it printed, byte for byte.
    pub fn stdout(&self) -> &[u8] {
        &self.0.stdout
    }

    /// The same, with U+FFFD for what is not UTF-8.
    pub fn stdout_text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.0.stdout)
    }

    /// What it wrote to standard error, read in the same way.
    pub fn stderr_text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.0.stderr)
    }
}
