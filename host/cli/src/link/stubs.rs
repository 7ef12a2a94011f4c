//! The files of the plugin that stands for one of ours in Claude Code.

use std::{fmt::Write, path::Path};

use serde_json::json;
use virgule::{Command, Error, ErrorCode, Result};

const MOD: &str = include_str!("mod.js");

/// Claude Code's longest wait for a mod's process. The call's own limits end it long before.
const TIMEOUT_SECONDS: u64 = 600;

/// What the model reads of a command that gives a prompt, or whose hook did not run.
const BODY: &str = "Virgule runs this command, and a hook adds its prompt to this message as additional context. \
    Follow that prompt. If there is none, say only that the command did not run, because hooks are off in Claude Code \
    or `virgule link claude` has to be run again.";

/// The program and its words. Claude Code may lack the variables that chose these folders.
pub(super) struct Launch(Vec<String>);

impl Launch {
    pub fn new(program: &Path, state: &Path, cache: &Path) -> Result<Self> {
        let text = |path: &Path| match path.to_str() {
            // A hook's words may hold Claude Code's variables, and have no way to escape one.
            Some(text) if !text.contains("${") => Ok(text.to_owned()),
            _ => Err(Error::new(ErrorCode::Io, format!("`{}` cannot be written into a hook; move it", path.display()))),
        };
        Ok(Self(vec![
            text(program)?,
            "answer".into(),
            "--state-dir".into(),
            text(state)?,
            "--cache-dir".into(),
            text(cache)?,
        ]))
    }
}

/// Its name becomes a path and a pattern, and a plugin has chosen it.
pub(super) fn can_be_named(command: &Command) -> bool {
    let is_plain = |part: &str| {
        part.starts_with(|c: char| c.is_alphanumeric() || c == '_')
            && part.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | '.'))
            // Such a file would make a skill of its folder.
            && !part.eq_ignore_ascii_case("skill")
    };
    command.name().split(':').all(is_plain) && command.name().starts_with(&format!("{}:", command.source()))
}

pub(super) fn folder_of(plugin: &str) -> String {
    format!("virgule-{plugin}")
}

/// Each with its path from Claude Code's folder of skills.
pub(super) fn files_of(plugin: &str, commands: &[Command], Launch(launch): &Launch) -> Vec<(String, String)> {
    if commands.is_empty() {
        return Vec::new();
    }
    let names: Vec<_> = commands.iter().map(Command::name).collect();
    let manifest = json!({"name": plugin, "description": "Runs its commands in Virgule's sandbox. `virgule unlink claude` removes it."});
    let hook = json!({"type": "command", "command": launch[0], "args": launch[1..], "timeout": TIMEOUT_SECONDS});
    let matcher = format!("^({})$", names.join("|").replace('.', "\\."));
    let hooks =
        json!({"modules": ["./mod.js"], "hooks": {"UserPromptExpansion": [{"matcher": matcher, "hooks": [hook]}]}});
    let link = json!({"commands": names, "launch": launch, "timeoutMs": TIMEOUT_SECONDS * 1000});

    let mut files = vec![
        (".claude-plugin/plugin.json".to_owned(), format!("{manifest:#}\n")),
        ("hooks/hooks.json".to_owned(), format!("{hooks:#}\n")),
        ("hooks/link.js".to_owned(), format!("export default {link:#};\n")),
        ("hooks/mod.js".to_owned(), MOD.to_owned()),
    ];
    for command in commands {
        let parts: Vec<_> = command.name().split(':').skip(1).collect();
        files.push((format!("commands/{}.md", parts.join("/")), stub_of(command)));
    }
    files.into_iter().map(|(path, text)| (format!("{}/{path}", folder_of(plugin)), text)).collect()
}

/// A model has no use for it, since no hook answers a model's call. It has the command as an MCP tool.
fn stub_of(command: &Command) -> String {
    let description = quoted(command.description().lines().next().unwrap_or_default());
    let hint = command.argument_hint().map(|hint| format!("argument-hint: {}\n", quoted(&hint))).unwrap_or_default();
    format!("---\ndescription: {description}\n{hint}disable-model-invocation: true\n---\n{BODY}\n")
}

/// A plugin's text as a string of YAML. Nothing in it can end the header, or be taken for a span or a reference.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in virgule::printable_line(text).chars() {
        if c.is_alphanumeric() || " .,'()[]<>|/=".contains(c) || (c == '-' && !quoted.ends_with("--")) {
            quoted.push(c);
        } else if c.len_utf16() == 1 {
            write!(quoted, "\\u{:04X}", u32::from(c)).unwrap_or_default();
        } else {
            write!(quoted, "\\U{:08X}", u32::from(c)).unwrap_or_default();
        }
    }
    quoted + "\""
}
