//! `host`: functions that the application offers to modules.

use std::{collections::HashMap, fmt};

use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Caller,
    base::{
        context::CallContext,
        error::{BoxError, guarded},
    },
};

/// Who is calling a function of [`HostBuilder::function`](crate::HostBuilder::function).
pub struct FunctionCall {
    pub(crate) context: CallContext,
    pub(crate) caller: Caller,
}

impl FunctionCall {
    /// The full name of the module's command.
    pub fn command(&self) -> &str {
        &self.context.subject
    }

    /// Who called that command.
    pub fn caller(&self) -> Caller {
        self.caller
    }

    /// Whether that call is cancelled or out of time. The host cannot interrupt a function, so a slow one should ask.
    pub fn should_stop(&self) -> bool {
        self.context.check().is_err()
    }
}

impl fmt::Debug for FunctionCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FunctionCall").field("command", &self.command()).finish_non_exhaustive()
    }
}

pub(crate) enum FunctionFailure {
    InvalidInput(String),
    Failed(String),
}

/// From JSON to JSON.
pub(crate) type Function = dyn Fn(&FunctionCall, &str) -> Result<String, FunctionFailure> + Send + Sync;
pub(crate) type Functions = HashMap<String, Box<Function>>;

pub(crate) fn over_json<I: DeserializeOwned, O: Serialize>(
    name: String,
    function: impl Fn(&FunctionCall, I) -> Result<O, BoxError> + Send + Sync + 'static,
) -> Box<Function> {
    Box::new(move |call, input| {
        let input = serde_json::from_str(input)
            .map_err(|cause| FunctionFailure::InvalidInput(format!("the input of `{name}` is wrong: {cause}")))?;
        let output = guarded(&name, || Ok(serde_json::to_string(&function(call, input)?)?));
        output.map_err(|error| FunctionFailure::Failed(error.message().to_owned()))
    })
}

pub(crate) fn parse_name(name: &str) -> Result<String, String> {
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.')) {
        return Err(format!("`{name}` is not the name of one function; use letters, digits, `-`, `_` and `.`"));
    }
    Ok(name.to_owned())
}

pub(super) fn describe(name: &str) -> String {
    format!("call the application's function `{name}`")
}
