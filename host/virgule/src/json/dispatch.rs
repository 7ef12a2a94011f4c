//! The table of methods.

use serde_json::{Value, json};

#[cfg(feature = "install")]
use super::installing;
use super::{
    Reviewer, calls, inspecting,
    params::{Params, invalid, suggestion},
};
use crate::{CancelHandle, Host, Result};

/// What a method works with, beside its parameters.
#[derive(Clone, Copy)]
pub(super) struct MethodCall<'a> {
    pub host: &'a Host,
    pub cancel: &'a CancelHandle,
    pub reviewer: Option<&'a Reviewer<'a>>,
}

type Method = fn(MethodCall<'_>, Params<'_>) -> Result<Value>;

const METHODS: &[(&str, Method)] = &[
    ("run", calls::run),
    ("exec", calls::exec),
    ("complete", calls::complete),
    ("grant", calls::grant),
    ("revoke", calls::revoke),
    ("reload", |call, params| params.finish().and_then(|()| Ok(json!(call.host.reload()?)))),
    ("list", |call, params| params.finish().map(|()| json!(call.host.list()))),
    ("list_for_model", |call, params| params.finish().map(|()| json!(call.host.list_for_model()))),
    ("model_tool", |call, params| params.finish().map(|()| json!(call.host.model_tool()))),
    ("show", inspecting::show),
    ("check", inspecting::check),
    ("plugins", inspecting::plugins),
    ("mcp_servers", inspecting::mcp_servers),
    #[cfg(feature = "install")]
    ("install", installing::install),
    #[cfg(feature = "install")]
    ("update", installing::update),
    #[cfg(feature = "install")]
    ("sync", installing::sync),
    #[cfg(feature = "install")]
    ("check_sync", installing::check_sync),
    #[cfg(feature = "install")]
    ("uninstall", installing::uninstall),
    #[cfg(feature = "install")]
    ("set_enabled", installing::set_enabled),
];

/// Calls a method of `host` by its name, and blocks until it ends. An error serializes to the JSON of a failure.
///
/// With a `reviewer`, `run` holds back its changes to files, and `grant`, `install`, `update` and `sync` ask first. Without
/// one, a plugin that would gain a power is refused with [`ErrorCode::NeedsConsent`](crate::ErrorCode::NeedsConsent).
///
/// ```
/// use virgule::{CancelHandle, Host, json};
///
/// let host = Host::builder().build()?;
/// let params = serde_json::json!({"line": "just text"});
/// let outcome = json::dispatch(&host, "run", params, &CancelHandle::new(), None)?;
/// assert_eq!(outcome["kind"], "passthrough");
/// # Ok::<(), virgule::Error>(())
/// ```
pub fn dispatch(
    host: &Host,
    method: &str,
    params: Value,
    cancel: &CancelHandle,
    reviewer: Option<&Reviewer<'_>>,
) -> Result<Value> {
    let Some((_, perform)) = METHODS.iter().find(|(name, _)| *name == method) else {
        let names = METHODS.iter().map(|(name, _)| *name);
        return Err(invalid(format!("there is no method `{method}`{}", suggestion(method, names))));
    };
    let mut result = perform(MethodCall { host, cancel, reviewer }, Params::new(method, params)?)?;

    // The tool goes to a model's API as it is, and that may refuse a key that it does not know.
    if method != "model_tool" && result.get("diagnostics").is_none() {
        result["diagnostics"] = json!([]);
    }
    Ok(result)
}
