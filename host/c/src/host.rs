//! Running, listing and completing commands.

use std::{ffi::c_char, mem::MaybeUninit};

use serde_json::{Value, json};
use virgule::{CancelHandle, Result, json::Binding};

use crate::{
    boundary::{caught, free, given, parse, text},
    builder::VirguleBuilder,
    value::VirguleValue,
};

/// Loads, routes and runs commands for one workspace.
pub struct VirguleHost(Binding);

/// Ends the calls that it was given to.
pub struct VirguleCancel(CancelHandle);

/// Makes a host, and frees `builder` in any case.
///
/// On failure it gives null, and a value to free in `*error` unless `error` is null. On success `*error` is null.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_host_new(
    builder: Option<Box<VirguleBuilder>>,
    error: Option<&mut MaybeUninit<*mut VirguleValue>>,
) -> Option<Box<VirguleHost>> {
    let built = caught(|| given(builder, "builder")?.build());
    if let Some(error) = error {
        error.write(
            built
                .as_ref()
                .err()
                .map_or(std::ptr::null_mut(), |error| Box::into_raw(Box::new(VirguleValue::new(json!(error))))),
        );
    }
    built.ok().map(|host| Box::new(VirguleHost(host)))
}

/// Frees a host that no call is using. That stops its watching, and ends its MCP servers.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_host_free(host: Option<Box<VirguleHost>>) {
    free(host);
}

/// Calls any method of `docs/reference/methods.md`, such as `install`, `exec` or `watch`, and waits for its end.
///
/// It frees `params`. That and `cancel` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_call(
    host: Option<&VirguleHost>,
    method: *const c_char,
    params: Option<Box<VirguleValue>>,
    cancel: Option<&VirguleCancel>,
) -> Box<VirguleValue> {
    // SAFETY: the header's rules make `method` null or a string.
    match unsafe { text(method, "method") } {
        Ok(method) => call(host, method, params.map_or(Ok(Value::Null), |params| params.into_input()), cancel),
        Err(error) => VirguleValue::of(|| Err(error)),
    }
}

fn call(
    host: Option<&VirguleHost>,
    method: &str,
    params: Result<Value>,
    cancel: Option<&VirguleCancel>,
) -> Box<VirguleValue> {
    let cancel = cancel.map(|cancel| cancel.0.clone()).unwrap_or_default();
    VirguleValue::of(|| given(host, "host")?.0.dispatch(method, params?, &cancel))
}

/// Runs a line that a person typed, and waits for its end. `cancel` may be null.
///
/// The result has `/kind`, which is `text`, `prompt` or `passthrough`, and `/text`. Like each result, it is never null,
/// and is to be freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_run(
    host: Option<&VirguleHost>,
    line: *const c_char,
    cancel: Option<&VirguleCancel>,
) -> Box<VirguleValue> {
    // SAFETY: the header's rules make `line` null or a string.
    let line = unsafe { text(line, "line") };
    call(host, "run", line.map(|line| json!({"line": line})), cancel)
}

/// Runs a model's call, from the JSON `input` that it gave the tool of `virgule_model_tool`. `cancel` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_run_tool(
    host: Option<&VirguleHost>,
    input: *const c_char,
    cancel: Option<&VirguleCancel>,
) -> Box<VirguleValue> {
    // SAFETY: the header's rules make `input` null or a string.
    let input = unsafe { text(input, "input") };
    let parsed = input.and_then(|input| parse(input, "the input"));
    call(host, "run", parsed.map(|input| json!({"tool_input": input})), cancel)
}

/// Lists the commands: `/commands/N/name`, `/description`, `/argument_hint` and more.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_list(host: Option<&VirguleHost>) -> Box<VirguleValue> {
    call(host, "list", Ok(Value::Null), None)
}

/// Completes the word at the byte `cursor` of `line`, best first: `/completions/N/replacement`, `/label` and more.
/// A cursor past the end is at the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_complete(
    host: Option<&VirguleHost>,
    line: *const c_char,
    cursor: usize,
) -> Box<VirguleValue> {
    // SAFETY: the header's rules make `line` null or a string.
    let line = unsafe { text(line, "line") };
    call(host, "complete", line.map(|line| json!({"line": line, "cursor": cursor})), None)
}

/// The tool to offer a model: `/name`, `/description` and `/input_schema`.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_model_tool(host: Option<&VirguleHost>) -> Box<VirguleValue> {
    call(host, "model_tool", Ok(Value::Null), None)
}

/// Reads commands and settings again: `/added`, `/changed`, `/removed` and `/diagnostics`.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_reload(host: Option<&VirguleHost>) -> Box<VirguleValue> {
    call(host, "reload", Ok(Value::Null), None)
}

/// Makes a handle that is not cancelled.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_cancel_new() -> Box<VirguleCancel> {
    Box::new(VirguleCancel(CancelHandle::new()))
}

/// Makes the calls that have this handle fail with `cancelled`, now or when they start. A signal handler may call this.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_cancel(cancel: Option<&VirguleCancel>) {
    cancel.inspect(|cancel| cancel.0.cancel());
}

/// Frees a handle that no call is using.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_cancel_free(cancel: Option<Box<VirguleCancel>>) {
    free(cancel);
}
