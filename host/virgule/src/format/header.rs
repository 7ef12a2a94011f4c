//! What the keys of a command's frontmatter, or of its module's section, mean.

use std::sync::Arc;

use serde_json::Value;

use super::{
    Hook, ProgramKeys, Signature,
    frontmatter::Entry,
    hooks,
    rule::split_list,
    template::{Base, Dialect},
};
use crate::{
    Diagnostic, Limit,
    base::{
        diagnostic::DiagnosticCode,
        problem::Problem,
        values::{boolean, scalar_text},
    },
    capability::{Capabilities, limits},
};

/// The keys that mean something here.
pub(crate) const KEYS: &[&str] = &[
    "agent",
    "allowed-tools",
    "args",
    "argument-base",
    "argument-hint",
    "arguments",
    "capabilities",
    "confine",
    "context",
    "description",
    "disable-model-invocation",
    "disallowed-tools",
    "effort",
    "help",
    "hooks",
    "model",
    "module",
    "name",
    "read-only",
    "user-invocable",
];

/// The keys that mean something for a module alone. Public Markdown commands use such names for purposes of their own.
pub(crate) const MODULE_KEYS: [&str; 5] = ["argv", "atomic", "command-line", "environment", "limits"];

/// Each `$` of the body is compared with each name.
const MAX_NAMES: usize = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    pub description: Option<String>,
    pub when_to_use: Option<String>,
    pub argument_hint: Option<String>,
    pub signature: Signature,
    pub capabilities: Arc<Capabilities>,
    pub allowed_tools: Vec<String>,
    pub disallowed_tools: Vec<String>,
    pub hooks: Vec<Hook>,
    pub dialect: Dialect,
    /// Its module and its confined spans may write nothing, and the module may call no function.
    pub read_only: bool,
    /// Its spans run in the operating system's sandbox, or not at all.
    pub confines: bool,
    pub hidden_from_models: bool,
    pub hidden_from_people: bool,
    /// `module: true`: the plugin's module has a command of this name.
    pub wants_module: bool,
    /// The limits that a module needs raised, and to what.
    pub limits: Vec<(Limit, u64)>,
    /// All of a module's writes are made, or none.
    pub is_atomic: bool,
    pub program: ProgramKeys,
    /// Every entry, known or not. Of two with one key, the later counts.
    pub entries: Vec<Entry>,
}

impl Header {
    /// What cannot be understood is left at its default and reported.
    pub fn parse(entries: Vec<Entry>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut header = Self::default();
        for entry in &entries {
            header.take(entry, diagnostics);
        }
        Self { entries, ..header }
    }

    /// Reads the [`MODULE_KEYS`]. The error is the first that cannot be understood, with its line.
    ///
    /// No default can stand in for such a value: a program that lacks its `--check` may rewrite every file.
    pub fn read_module_keys(&mut self, is_program: bool) -> Result<(), (Problem, Option<usize>)> {
        for entry in &self.entries {
            let taken = match entry.key.as_str() {
                "limits" => limits::parse(&entry.value).map(|limits| self.limits = limits),
                "atomic" => match scalar_text(&entry.value).as_deref().and_then(boolean) {
                    Some(is_atomic) => {
                        self.is_atomic = is_atomic;
                        Ok(())
                    }
                    None => Err(Problem::new("the value is no switch", "write `true` or `false`")),
                },
                _ if is_program => self.program.take(entry),
                _ => Ok(()),
            };
            taken.map_err(|problem| (problem.after(format!("in `{}`, ", entry.typed_key)), entry.line))?;
        }
        Ok(())
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().rfind(|entry| entry.key == key)
    }

    /// The value of a key that takes one word or line.
    pub fn text(&self, key: &str) -> Option<String> {
        scalar_text(&self.entry(key)?.value).filter(|text| !text.is_empty())
    }

    fn take(&mut self, entry: &Entry, diagnostics: &mut Vec<Diagnostic>) {
        let mut complain = |problem: String| {
            let message = format!("in `{}`, {problem}", entry.typed_key);
            let fix = "correct the value, or remove the key";
            diagnostics
                .push(Diagnostic::warning(DiagnosticCode::InvalidValue, message).on_line(entry.line).with_fix(fix));
        };
        // A switch that cannot be read takes the value that lets fewer callers in.
        let mut switch = |cautious: bool, absent: bool| match scalar_text(&entry.value).as_deref().and_then(boolean) {
            Some(on) => on,
            None if entry.value.is_null() => absent,
            None => {
                complain(format!("the value is neither `true` nor `false`, and is read as `{cautious}`"));
                cautious
            }
        };
        self.dialect.declares_arguments |= matches!(entry.key.as_str(), "argument-hint" | "args" | "arguments");
        if entry.key == "argument-hint" {
            self.dialect.hinted_words = as_typed(entry).as_deref().map_or(0, words_asked_by);
        }
        match entry.key.as_str() {
            "description" => self.description = as_typed(entry),
            "when-to-use" => self.when_to_use = as_typed(entry),
            "argument-hint" => self.argument_hint = as_typed(entry),
            "allowed-tools" => self.allowed_tools = rules(entry),
            "disallowed-tools" => self.disallowed_tools = rules(entry),
            "hooks" => self.hooks = hooks::parse(&entry.value, complain),
            "arguments" => self.dialect.names = names(&entry.value),
            "argument-base" => match scalar_text(&entry.value).as_deref().map(str::to_lowercase).as_deref() {
                Some("0") => self.dialect.base = Base::From(0),
                Some("1") => self.dialect.base = Base::From(1),
                Some("none") => self.dialect.base = Base::Off,
                _ => complain("the value must be `0`, `1` or `none`".to_owned()),
            },
            "disable-model-invocation" => self.hidden_from_models = switch(true, false),
            "read-only" => self.read_only = switch(true, false),
            "confine" => self.confines = switch(true, false),
            "user-invocable" => self.hidden_from_people = !switch(false, true),
            // Public files use this key for names of their own.
            "module" => self.wants_module = entry.value == true,
            "args" => self.signature = Signature::parse(&entry.value, complain),
            "capabilities" => {
                let parsed = match &entry.rejected {
                    Some(complaint) if !entry.value.is_object() => Err(format!("it is not YAML ({complaint})")),
                    _ => Capabilities::parse(&entry.value),
                };
                self.capabilities = parsed.map(Arc::new).unwrap_or_else(|problem| {
                    let message = format!("`capabilities` grants nothing: {problem}");
                    let fix = "write it like `capabilities: { read: [\"src/**/*.rs\"], env: [EDITOR] }`";
                    diagnostics.push(
                        Diagnostic::error(DiagnosticCode::InvalidCapabilities, message)
                            .on_line(entry.line)
                            .with_fix(fix),
                    );
                    Arc::default()
                });
            }
            _ => {}
        }
    }
}

/// 2 for `<file> [line] [--all] | list`. Neither an option nor another form of the command counts.
fn words_asked_by(hint: &str) -> usize {
    let (mut count, mut depth, mut is_between_words) = (0, 0_usize, true);
    for (at, c) in hint.char_indices() {
        if c == '|' && is_between_words {
            break;
        }
        if is_between_words && !c.is_whitespace() {
            count += usize::from(!hint[at..].trim_start_matches(['<', '[']).starts_with('-'));
        }
        match c {
            '<' | '[' => depth += 1,
            '>' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_between_words = depth == 0 && c.is_whitespace();
    }
    count
}

/// Text for people, where YAML would take `[a]` for a list and ` #12` for a comment.
fn as_typed(entry: &Entry) -> Option<String> {
    let text = match (&entry.typed, &entry.value) {
        (Some(typed), Value::String(_)) if typed.starts_with(['"', '\'', '*']) => scalar_text(&entry.value)?,
        (Some(typed), Value::Null) if !typed.starts_with('#') => return None,
        (Some(typed), _) => typed.clone(),
        (None, Value::Array(items)) => items.iter().filter_map(scalar_text).collect::<Vec<_>>().join(" "),
        // Prose that starts on the next line and has a colon in it.
        (None, Value::Object(map)) => {
            let line = |(key, value)| format!("{key}: {}", scalar_text(value).unwrap_or_default());
            map.iter().map(line).collect::<Vec<_>>().join(" ")
        }
        (None, value) => scalar_text(value)?,
    };
    (!text.is_empty()).then_some(text)
}

/// YAML may cut a rule in two at a comma or a ` #`, and then the text as typed is the better guide.
fn rules(entry: &Entry) -> Vec<String> {
    let parsed = tools(&entry.value);
    let is_cut = parsed.iter().any(|rule| rule.contains('(') != rule.contains(')'));
    entry.typed.as_deref().filter(|_| is_cut).map_or(parsed, |typed| tools(&typed.into()))
}

/// A list of tools, or a string of them split on commas and spaces outside parentheses.
fn tools(value: &Value) -> Vec<String> {
    let text = match value {
        Value::Array(items) => return items.iter().flat_map(tools).collect(),
        Value::String(text) => text.trim(),
        // YAML takes `- Bash(git commit -m: *)` for a map.
        Value::Object(map) => {
            let rejoin = |(key, value)| format!("{key}: {}", scalar_text(value).unwrap_or_default());
            return map.iter().map(rejoin).collect();
        }
        _ => return Vec::new(),
    };
    let text = text.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(text);
    split_list(text).map(str::to_owned).collect()
}

/// The names of the words. One that could not follow a `$` keeps its place, and matches nothing.
fn names(value: &Value) -> Vec<String> {
    let names = match value {
        Value::Array(items) => {
            items.iter().map(|item| scalar_text(item.get("name").unwrap_or(item)).unwrap_or_default()).collect()
        }
        other => tools(other),
    };
    let usable = |name: &str| name.starts_with(|c: char| c.is_alphabetic() || c == '_');
    names.into_iter().take(MAX_NAMES).map(|name| if usable(&name) { name } else { "\0".to_owned() }).collect()
}
