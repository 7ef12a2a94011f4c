//! Calling the application's own functions.

use std::fmt;

use serde::{Serialize, de::DeserializeOwned};

use crate::{bindings, call};

/// Calls a function of the application's that the command lists under `host`. Input and result travel as JSON.
///
/// ```
/// use virgule_guest::{Result, call_host, command, testing::Scratch};
///
/// /// Shows an issue's title.
/// #[command(host = "issues.title")]
/// fn title(number: u32) -> Result<String> {
///     Ok(call_host("issues.title", &number)?)
/// }
///
/// let _scratch = Scratch::new().function("issues.title", |number: u32| Ok(format!("Issue {number}")));
/// assert_eq!(title(7)?, "Issue 7");
/// # Ok::<(), virgule_guest::Error>(())
/// ```
pub fn call_host<O: DeserializeOwned>(name: &str, input: &(impl Serialize + ?Sized)) -> Result<O, HostError> {
    let error = |kind, message| HostError { kind, message };
    let input = serde_json::to_string(input)
        .map_err(|cause| error(HostErrorKind::InvalidInput, format!("the input of `{name}` is not JSON: {cause}")))?;
    let output = call::with(|call| call.host_call(name, &input)).map_err(|failure| match failure {
        bindings::HostError::Denied(message) => error(HostErrorKind::Denied, message),
        bindings::HostError::Unavailable => {
            error(HostErrorKind::Unavailable, format!("this application has no function `{name}`"))
        }
        bindings::HostError::InvalidInput(message) => error(HostErrorKind::InvalidInput, message),
        bindings::HostError::Other(message) => error(HostErrorKind::Failed, format!("`{name}` failed: {message}")),
    })?;
    serde_json::from_str(&output)
        .map_err(|cause| error(HostErrorKind::InvalidOutput, format!("the result of `{name}` is unexpected: {cause}")))
}

/// Why a [`HostError`] happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HostErrorKind {
    /// The command does not list the function.
    Denied,
    /// This application does not have it.
    Unavailable,
    /// The input is not what the function takes.
    InvalidInput,
    /// The result is not of the type that was asked for.
    InvalidOutput,
    /// The function itself failed.
    Failed,
}

/// A failed [`call_host`]. Its message names the function.
#[derive(Clone, Debug)]
pub struct HostError {
    kind: HostErrorKind,
    message: String,
}

impl HostError {
    /// Why it happened.
    pub fn kind(&self) -> HostErrorKind {
        self.kind
    }
}

impl fmt::Display for HostError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for HostError {}
