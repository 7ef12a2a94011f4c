//! The subcommands as methods of the library's JSON layer, which is all that `--json` prints for them.

use std::{ffi::OsStr, mem, process::ExitCode};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};
use virgule::{CancelHandle, Host, Result, json::dispatch};

use super::{calls, checking};
use crate::{interrupt, options::Task, output::Output, progress};

/// Calls a method that nothing cancels or reviews.
pub fn call(host: &Host, method: &str, params: Value) -> Result<Value> {
    dispatch(host, method, params, &CancelHandle::new(), None)
}

/// Prints the JSON of a task whose text is made from the library's types. It is `None` for any other task.
pub fn print_json(host: &Host, task: &Task, output: &Output) -> Result<Option<ExitCode>> {
    let (method, params) = match task {
        Task::Run(run) => {
            let mut params = json!({"dry_run": run.dry_run, "caller": run.as_model.then_some("model")});
            match run.is_split() {
                true => params["words"] = json!(run.words),
                false => params["line"] = run.words.join(" ").into(),
            }
            ("run", with_input(params, run.stdin, host)?)
        }
        Task::Exec(exec) => {
            let words: Value = exec.words.iter().map(|word| os_string(word)).collect();
            ("exec", with_input(json!({"plugin": exec.plugin, "words": words}), exec.stdin, host)?)
        }
        Task::List { for_model } => (if *for_model { "list_for_model" } else { "list" }, Value::Null),
        Task::Show { name } => ("show", json!({"name": name})),
        Task::Complete { line } => ("complete", json!({"line": line})),
        Task::Check { path, strict, standard } => {
            let standards: Value = checking::standards_named(standard).map(|standard| standard.as_str()).collect();
            let path = path.as_ref().map(|path| os_string(path.as_os_str()));
            ("check", json!({"path": path, "strict": strict, "standards": standards}))
        }
        Task::Sync { check: true, .. } => ("check_sync", Value::Null),
        Task::Plugins => ("plugins", Value::Null),
        _ => return Ok(None),
    };

    if method == "list" {
        // The process ends next, and freeing thousands of commands one by one would take a while.
        mem::forget(host.clone());
    }
    // With no handler set, Ctrl-C ends the program, which is right for all that only reads.
    let cancel = if let "run" | "exec" = method { interrupt::cancel_handle() } else { CancelHandle::new() };
    let result = dispatch(host, method, params, &cancel, None);
    progress::clear();
    let result = result?;

    let printed = interrupt::while_blocked(|| output.answer(&result, String::new));
    Ok(Some(match method {
        "exec" => calls::status_of_program(result["status"].as_i64(), printed),
        _ if result["passed"] == false || result["synced"] == false => ExitCode::FAILURE,
        _ => printed,
    }))
}

fn with_input(mut params: Value, reads_stdin: bool, host: &Host) -> Result<Value> {
    if reads_stdin {
        params["stdin"] = json!({"base64": BASE64_STANDARD.encode(calls::standard_input(host)?)});
    }
    Ok(params)
}

fn os_string(word: &OsStr) -> Value {
    match word.to_str() {
        Some(text) => text.into(),
        None => json!({"base64": BASE64_STANDARD.encode(word.as_encoded_bytes())}),
    }
}
