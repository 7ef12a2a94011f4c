//! What a host offers a client now, and its results in MCP's shapes.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};
use virgule::{Command, CommandKind, Diagnostic, Host, Outcome, Severity};

use super::{arguments, names, words::Filling};

/// The name of the tool that runs any command.
pub(super) const ANY_COMMAND: &str = "SlashCommand";

pub(super) fn name_of(command: &Command) -> String {
    names::of(command.name(), ANY_COMMAND)
}

/// A person picks a prompt.
pub(super) fn prompt_commands(host: &Host) -> Vec<Command> {
    let is_prompt = |command: &&Command| {
        matches!(command.kind(), CommandKind::Prompt | CommandKind::Skill) && command.is_user_invocable()
    };
    host.list().commands().iter().filter(is_prompt).cloned().collect()
}

/// A model picks a tool.
pub(super) fn tool_commands(host: &Host) -> Vec<Command> {
    let list = host.list_for_model();
    let is_code = |command: &&Command| matches!(command.kind(), CommandKind::Module | CommandKind::Custom);
    list.shown().iter().chain(list.omitted()).filter(is_code).cloned().collect()
}

pub(super) fn prompts(host: &Host, filling: Filling) -> Value {
    let spare: Vec<_> = filling.spare_keys().into_iter().map(|key| json!({"name": key})).collect();
    let prompt = |command: &Command| {
        let declared = command.arguments().iter().enumerate().map(|(at, argument)| {
            let description = argument.description().map_or_else(|| argument.usage(), str::to_owned);
            json!({"name": arguments::key_of(argument, at), "description": description, "required": argument.is_required()})
        });
        let own = match command.checks_arguments() {
            true => declared.collect(),
            false => {
                vec![json!({"name": arguments::FREE, "description": arguments::about_free(command), "required": false})]
            }
        };
        // A command that takes no word has none to lose.
        let spare = if own.is_empty() { &[][..] } else { &spare };
        json!({
            "name": name_of(command),
            "title": format!("/{}", command.name()),
            "description": command.description(),
            "arguments": own.iter().chain(spare).collect::<Vec<_>>(),
        })
    };
    json!({"prompts": prompt_commands(host).iter().map(prompt).collect::<Value>()})
}

pub(super) fn tools(host: &Host) -> Value {
    let tool = |command: &Command| {
        // A kind of capability that is added later counts as reaching out, until it is listed here.
        let stays_inside = |capability: &virgule::Capability| {
            use virgule::CapabilityKind::{Env, Limit, Read, Write, WriteArgument};
            matches!(capability.kind(), Read | Write | WriteArgument | Env | Limit)
        };
        let reaches_out =
            !host.consent_for(command).is_ok_and(|request| request.capabilities().iter().all(stays_inside));
        let is_closed =
            command.kind() == CommandKind::Module && !reaches_out && host.explain(command).spans().is_empty();
        json!({
            "name": name_of(command),
            "title": format!("/{}", command.name()),
            "description": command.description(),
            "inputSchema": arguments::schema(command),
            "annotations": {"readOnlyHint": command.is_read_only(), "openWorldHint": !is_closed},
        })
    };
    let any = (host.list_for_model().total() > 0).then(|| host.model_tool()).map(|any| {
        json!({"name": ANY_COMMAND, "description": any.description(), "inputSchema": any.input_schema(), "annotations": {"readOnlyHint": false}})
    });
    json!({"tools": tool_commands(host).iter().map(tool).chain(any).collect::<Value>()})
}

/// The text, each attachment as a resource, and any notes.
pub(super) fn contents(host: &Host, outcome: &Outcome) -> Vec<Value> {
    let attachments = if let Outcome::Prompt(prompt) = outcome { prompt.attachments() } else { &[] };
    let resources = attachments.iter().map(|attachment| {
        let path = host.workspace().join(attachment.path()).to_string_lossy().replace('\\', "/");
        let escape = |byte: u8| match byte {
            b'/' | b'-' | b'.' | b'_' | b':' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        let lines = attachment.lines().map(|lines| format!("#L{}-{}", lines.start(), lines.end())).unwrap_or_default();
        let uri = format!("file:///{}{lines}", path.trim_start_matches('/').bytes().map(escape).collect::<String>());
        let media_type = attachment.media_type();
        match attachment.bytes().map(|bytes| BASE64_STANDARD.encode(bytes)) {
            Some(data) if media_type.starts_with("image/") => {
                json!({"type": "image", "mimeType": media_type, "data": data})
            }
            Some(blob) => json!({"type": "resource", "resource": {"uri": uri, "mimeType": media_type, "blob": blob}}),
            None => {
                json!({"type": "resource", "resource": {"uri": uri, "mimeType": media_type, "text": attachment.text()}})
            }
        }
    });
    let result = outcome.output().map_or_else(|| text(outcome.text()), program_output);
    with_notes([result].into_iter().chain(resources).collect(), outcome.diagnostics())
}

pub(super) fn tool_result(host: &Host, result: &virgule::Result<Outcome>) -> Value {
    let content = match result {
        Ok(outcome) => contents(host, outcome),
        Err(error) => failure(error),
    };
    json!({"content": content, "isError": result.is_err()})
}

fn failure(error: &virgule::Error) -> Vec<Value> {
    let mut content = vec![text(&format!("{}: {}", error.code(), error.message()))];
    let mut diagnostics = error.diagnostics().to_vec();
    if let Some(output) = error.output() {
        content.push(program_output(output));
        // That note repeats the end of the output.
        diagnostics.retain(|note| note.code() != "stdout");
    }
    with_notes(content, &diagnostics)
}

fn program_output(bytes: &[u8]) -> Value {
    match str::from_utf8(bytes) {
        Ok(output) => text(output),
        // A stray byte in a text should not hide the rest from a model.
        Err(_) if !bytes.contains(&0) => text(&String::from_utf8_lossy(bytes)),
        Err(_) => {
            let blob = BASE64_STANDARD.encode(bytes);
            let resource = json!({"uri": "virgule:output", "mimeType": "application/octet-stream", "blob": blob});
            json!({"type": "resource", "resource": resource})
        }
    }
}

/// A model needs to know of a denial, or of a result that was cut short.
fn with_notes(mut content: Vec<Value>, diagnostics: &[Diagnostic]) -> Vec<Value> {
    // Those about a file are for its author, and may be about settings.
    let is_for_caller =
        |note: &&Diagnostic| note.severity() > Severity::Debug && (note.path().is_none() || note.code() == "denied");
    let notes = diagnostics.iter().filter(is_for_caller);
    let notes: Vec<_> = notes.map(|note| format!("{}: {}", note.severity().as_str(), note.message())).collect();
    content.extend((!notes.is_empty()).then(|| text(&notes.join("\n"))));
    if content.len() > 1 {
        content.retain(|block| block["text"] != "");
    }
    content
}

fn text(text: &str) -> Value {
    json!({"type": "text", "text": text})
}
