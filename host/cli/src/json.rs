//! The objects that `--json` prints. Keys are added over time, and never changed or removed.

use std::{fmt::Write, path::Path};

use serde_json::{Value, json};
use virgule::{
    Argument, Attachment, Capability, Command, Completion, ConsentRequest, Diagnostic, Explanation, Hook, Outcome,
    Plugin, SpanReport,
    author::{Case, Mismatch},
    printable_line,
};

/// One line. Control characters that JSON allows bare are escaped too, for terminals' sake.
pub fn render(mut object: Value, diagnostics: &[Diagnostic]) -> String {
    object["diagnostics"] = diagnostics.iter().map(diagnostic).collect();
    let text = object.to_string();
    if printable_line(&text).len() == text.len() {
        return text;
    }
    text.chars().fold(String::new(), |mut escaped, c| {
        match printable_line(c.encode_utf8(&mut [0; 4])).len() == c.len_utf8() {
            true => escaped.push(c),
            false => write!(escaped, "\\u{:04x}", u32::from(c)).unwrap_or_default(),
        }
        escaped
    })
}

pub fn outcome(outcome: &Outcome) -> Value {
    let (kind, prompt) = match outcome {
        Outcome::Prompt(prompt) => ("prompt", Some(prompt)),
        Outcome::Passthrough(_) => ("passthrough", None),
        _ => ("text", None),
    };
    json!({
        "kind": kind,
        "command": outcome.command(),
        "text": outcome.text(),
        "attachments": prompt.iter().flat_map(|prompt| prompt.attachments()).map(attachment).collect::<Value>(),
        "allowed_tools": prompt.map_or(&[][..], |prompt| prompt.allowed_tools()),
        "disallowed_tools": prompt.map_or(&[][..], |prompt| prompt.disallowed_tools()),
        "model": prompt.and_then(|prompt| prompt.model()),
        "effort": prompt.and_then(|prompt| prompt.command().effort()),
        "context": prompt.and_then(|prompt| prompt.command().context()),
        "agent": prompt.and_then(|prompt| prompt.command().agent()),
        "hooks": hooks(prompt.map_or(&[][..], |prompt| prompt.hooks())),
    })
}

fn attachment(attachment: &Attachment) -> Value {
    json!({"path": attachment.path(), "lines": attachment.lines().map(|lines| [*lines.start(), *lines.end()]), "text": attachment.text()})
}

fn hooks(hooks: &[Hook]) -> Value {
    let hook = |hook: &Hook| {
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
    };
    if hooks.is_empty() { Value::Null } else { hooks.iter().map(hook).collect() }
}

pub fn command(command: &Command) -> Value {
    json!({
        "name": command.name(),
        "aliases": command.aliases(),
        "kind": command.kind().as_str(),
        "label": command.label(),
        "description": command.description(),
        "argument_hint": command.argument_hint(),
        "allowed_tools": command.allowed_tools(),
        "model": command.model(),
        "path": path(command.path()),
        "model_invocable": command.is_model_invocable(),
        "user_invocable": command.is_user_invocable(),
    })
}

pub fn explanation(shown: &Command, consent: &ConsentRequest, template: &Explanation) -> Value {
    let span = |span: &SpanReport| json!({"source": span.source(), "line": span.line(), "status": span.status().as_str(), "parses": span.parses(), "reason": span.reason()});
    let mut object = command(shown);
    object["disallowed_tools"] = shown.disallowed_tools().into();
    object["hooks"] = hooks(shown.hooks());
    object["header"] = shown.header_keys().map(|key| (key, shown.header(key).cloned())).collect();
    object["placeholders"] = template.placeholders().iter().cloned().collect();
    object["references"] = template.references().into();
    object["spans"] = template.spans().iter().map(span).collect();
    object["usage"] = shown.usage().into();
    object["module"] = path(shown.module_path());
    object["shadows"] = shown.shadows().into();
    object["arguments"] = shown.arguments().iter().map(argument).collect();
    object["capabilities"] = capabilities(consent.capabilities());
    object["needs_consent"] = capabilities(consent.missing());
    object
}

pub fn source(request: &ConsentRequest, commands: &[Command]) -> Value {
    json!({
        "name": request.name(),
        "origin": path(Some(request.origin())),
        "commands": commands.iter().map(command).collect::<Value>(),
        "capabilities": capabilities(request.capabilities()),
        "needs_consent": capabilities(request.missing()),
    })
}

pub fn plugin(plugin: &Plugin) -> Value {
    json!({
        "name": plugin.name(),
        "kind": plugin.kind().as_str(),
        "enabled": plugin.is_enabled(),
        "version": plugin.version(),
        "description": plugin.description(),
        "origin": plugin.origin(),
        "via": plugin.via(),
        "commit": plugin.commit(),
        "digest": plugin.digest(),
        "path": path(plugin.folder()),
    })
}

pub fn case(case: &Case, mismatches: &[Mismatch]) -> Value {
    let mismatch =
        |one: &Mismatch| json!({"summary": one.summary(), "expected": one.expected(), "actual": one.actual()});
    json!({
        "name": case.name(),
        "path": path(Some(case.path())),
        "line": case.line(),
        "mismatches": mismatches.iter().map(mismatch).collect::<Value>(),
    })
}

pub fn capabilities(capabilities: &[Capability]) -> Value {
    capabilities
        .iter()
        .map(|capability| json!({"kind": capability.kind().as_str(), "value": capability.value()}))
        .collect()
}

pub fn completion(completion: &Completion) -> Value {
    json!({"replacement": completion.replacement(), "label": completion.label(), "description": completion.description()})
}

pub fn path(path: Option<&Path>) -> Value {
    path.map(Path::to_string_lossy).into()
}

fn argument(argument: &Argument) -> Value {
    json!({
        "name": argument.name(),
        "description": argument.description(),
        "type": argument.type_name(),
        "choices": argument.choices(),
        "default": argument.default_value(),
        "flag": argument.is_flag(),
        "required": argument.is_required(),
        "many": argument.takes_many(),
    })
}

fn diagnostic(diagnostic: &Diagnostic) -> Value {
    json!({
        "severity": diagnostic.severity().as_str(),
        "code": diagnostic.code(),
        "message": diagnostic.message(),
        "path": path(diagnostic.path()),
        "line": diagnostic.line(),
        "fix": diagnostic.fix(),
    })
}
