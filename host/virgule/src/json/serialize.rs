//! The public types as JSON.

use std::{path::Path, time::UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::{
    Access, AccessKind, Argument, Attachment, Audit, Capability, Changes, Command, Completion, ConsentRequest,
    Diagnostic, Error, Event, ExecOutput, FileChange, Hook, Listing, McpServer, Message, ModelList, ModelTool, Outcome,
    Plugin, Reach, SpanReport,
};

macro_rules! serialize {
    ($($type:ty = |$it:ident| $value:expr;)*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $it = self;
                $value.serialize(serializer)
            }
        }
    )*};
}

serialize! {
    Outcome = |it| outcome(it);
    Error = |it| json!({"error": error(it), "diagnostics": it.diagnostics()});
    Listing = |it| json!({"commands": it.commands(), "diagnostics": it.diagnostics()});
    Command = |it| json!({
        "name": it.name(),
        "aliases": it.aliases(),
        "kind": it.kind().as_str(),
        "label": it.label(),
        "description": it.description(),
        "argument_hint": it.argument_hint(),
        "allowed_tools": it.allowed_tools(),
        "model": it.model(),
        "path": path(it.path()),
        "model_invocable": it.is_model_invocable(),
        "user_invocable": it.is_user_invocable(),
    });
    Argument = |it| json!({
        "name": it.name(),
        "description": it.description(),
        "type": it.value_type().as_str(),
        "choices": it.choices(),
        "default": it.default_value(),
        "flag": it.is_flag(),
        "required": it.is_required(),
        "many": it.takes_many(),
    });
    Attachment = |it| attachment(it);
    Message = |it| &it.0;
    Hook = |it| hook(it);
    SpanReport = |it| json!({
        "source": it.source(),
        "line": it.line(),
        "status": it.status().as_str(),
        "parses": it.parses(),
        "reason": it.reason(),
        "confined": it.reach().is_some(),
        "reach": it.reach(),
    });
    Reach = |it| json!({
        "read": it.read().iter().map(|read| path(Some(read))).collect::<Value>(),
        "write": it.write().iter().map(|written| path(Some(written))).collect::<Value>(),
        "env": it.variables(),
        "network": it.has_network(),
    });
    FileChange = |it| json!({"path": it.path(), "kind": it.kind().as_str(), "diff": it.diff()});
    ExecOutput = |it| exec_output(it);
    Diagnostic = |it| json!({
        "severity": it.severity().as_str(),
        "code": it.code(),
        "message": it.message(),
        "path": path(it.path()),
        "line": it.line(),
        "fix": it.fix(),
    });
    Completion = |it| json!({
        "replacement": it.replacement(),
        "label": it.label(),
        "description": it.description(),
        "kind": it.kind().as_str(),
        "cursor": it.cursor(),
        "argument_hint": it.command().and_then(Command::argument_hint),
        "source": it.command().map(Command::label),
    });
    Capability = |it| json!({"kind": it.kind().as_str(), "value": it.value(), "text": it.to_string()});
    ConsentRequest = |it| json!({
        "name": it.name(),
        "origin": it.origin(),
        "command": it.command(),
        "capabilities": it.capabilities(),
        "needs_consent": it.missing(),
        "can_be_remembered": it.can_be_remembered(),
        "confined": it.confined().map(ConsentRequest::capabilities),
    });
    Plugin = |it| json!({
        "name": it.name(),
        "kind": it.kind().as_str(),
        "enabled": it.is_enabled(),
        "version": it.version(),
        "description": it.description(),
        "origin": it.origin(),
        "via": it.via(),
        "commit": it.commit(),
        "digest": it.digest(),
        "path": path(it.folder()),
    });
    ModelList = |it| json!({
        "text": it.text(),
        "shown": it.shown().len(),
        "total": it.total(),
        "omitted": it.omitted().iter().map(Command::name).collect::<Vec<_>>(),
    });
    ModelTool = |it| json!({"name": it.name(), "description": it.description(), "input_schema": it.input_schema()});
    Changes = |it| json!({
        "added": it.added(),
        "changed": it.changed(),
        "removed": it.removed(),
        "permissions_changed": it.permissions_changed(),
        "diagnostics": it.diagnostics(),
    });
    Event<'_> = |it| event(it);
    McpServer = |it| json!({
        "name": it.name(),
        "label": it.label(),
        "endpoint": it.endpoint(),
        "state": it.state().as_str(),
        "problem": it.problem().map(Error::message),
        "prompts": it.prompts(),
    });
    Access = |it| access(it);
    Audit = |it| json!({
        "command": it.command(),
        "arguments": it.arguments(),
        "caller": it.caller().as_str(),
        "started": it.started().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64(),
        "seconds": it.duration().as_secs_f64(),
        "error": it.error().map(|code| code.as_str()),
        "accesses": it.accesses(),
        "omitted": it.omitted(),
    });
}

pub(super) fn outcome(outcome: &Outcome) -> Value {
    let (kind, prompt) = match outcome {
        Outcome::Prompt(prompt) => ("prompt", Some(prompt)),
        Outcome::Passthrough(_) => ("passthrough", None),
        Outcome::Text(_) => ("text", None),
    };
    let mut object = json!({
        "kind": kind,
        "command": outcome.command().map(Command::name),
        "text": outcome.text(),
        "attachments": prompt.map_or(&[][..], |prompt| prompt.attachments()),
        "messages": prompt.map_or(&[][..], |prompt| prompt.messages()),
        "allowed_tools": prompt.map_or(&[][..], |prompt| prompt.allowed_tools()),
        "disallowed_tools": prompt.map_or(&[][..], |prompt| prompt.disallowed_tools()),
        "model": prompt.and_then(|prompt| prompt.command().model()),
        "effort": prompt.and_then(|prompt| prompt.command().effort()),
        "context": prompt.and_then(|prompt| prompt.command().context()),
        "agent": prompt.and_then(|prompt| prompt.command().agent()),
        "hooks": prompt.map(|prompt| prompt.command().hooks()).filter(|hooks| !hooks.is_empty()),
        "changes": outcome.changes(),
        "diagnostics": outcome.diagnostics(),
    });
    if let Some(bytes) = outcome.output() {
        describe_output(&mut object, bytes);
    }
    object
}

fn error(error: &Error) -> Value {
    let mut object = json!({"code": error.code().as_str(), "message": error.message()});
    if let (Some(status), Some(output), Some(stderr)) = (error.status(), error.output(), error.stderr()) {
        object["status"] = status.into();
        object["output"] = String::from_utf8_lossy(output).into();
        object["stderr"] = String::from_utf8_lossy(stderr).into();
        describe_output(&mut object, output);
    }
    object
}

/// Says whether a program's output is something other than text, and if so adds its bytes.
fn describe_output(object: &mut Value, bytes: &[u8]) {
    let is_binary = str::from_utf8(bytes).is_err();
    object["binary"] = is_binary.into();
    if is_binary {
        object["base64"] = BASE64_STANDARD.encode(bytes).into();
    }
}

fn event(event: &Event<'_>) -> Value {
    match *event {
        Event::Compiling { module, size } => json!({"kind": "compiling", "module": path(Some(module)), "size": size}),
        Event::CompileEnded { module } => json!({"kind": "compile-ended", "module": path(Some(module))}),
        Event::Fetching { origin, received, total } => {
            json!({"kind": "fetching", "origin": origin, "received": received, "total": total})
        }
        Event::FetchEnded { origin } => json!({"kind": "fetch-ended", "origin": origin}),
        Event::Log { command, severity, message } => {
            json!({"kind": "log", "command": command, "severity": severity.as_str(), "message": message})
        }
        Event::Progress { command, done, total, message } => {
            json!({"kind": "progress", "command": command, "done": done, "total": total, "message": message})
        }
        Event::Reloaded { changes } => json!({"kind": "reloaded", "changes": changes}),
    }
}

fn access(access: &Access) -> Value {
    let mut object = json!({"kind": access.kind().as_str(), "command": access.command(), "target": access.target()});
    if access.kind() == AccessKind::Shell {
        object["confined"] = access.reach().is_some().into();
        object["reach"] = json!(access.reach());
    }
    object
}

fn exec_output(output: &ExecOutput) -> Value {
    let mut object = json!({
        "status": output.status(),
        "text": String::from_utf8_lossy(output.stdout()),
        "stderr": String::from_utf8_lossy(output.stderr()),
        "reach": output.reach(),
        "diagnostics": output.diagnostics(),
    });
    describe_output(&mut object, output.stdout());
    object
}

fn attachment(attachment: &Attachment) -> Value {
    let mut object = json!({
        "path": attachment.path(),
        "lines": attachment.lines().map(|lines| [*lines.start(), *lines.end()]),
        "text": attachment.text(),
    });
    if let Some(bytes) = attachment.bytes() {
        object["media_type"] = attachment.media_type().into();
        object["base64"] = BASE64_STANDARD.encode(bytes).into();
    }
    object
}

fn hook(hook: &Hook) -> Value {
    let mut object = hook.fields().clone();
    for (key, value) in [
        ("event", json!(hook.event())),
        ("matcher", json!(hook.matcher())),
        ("type", json!(hook.kind())),
        ("command", json!(hook.command())),
        ("once", json!(hook.once())),
    ] {
        object[key] = value;
    }
    object
}

pub(super) fn path(path: Option<&Path>) -> Value {
    path.map(Path::to_string_lossy).into()
}
