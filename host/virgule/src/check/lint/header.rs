//! Frontmatter that other hosts would read differently, or that says nothing.

use std::collections::HashSet;

use crate::{
    Diagnostic,
    base::{diagnostic::DiagnosticCode, text::nearest, values::kebab_case},
    discover::{Definition, Flavor},
    format::{KEYS, MODULE_KEYS, PROGRAM_KEYS, frontmatter::Entry},
};

/// Keys of other hosts' that happen to be near one of ours.
const FOREIGN_KEYS: [&str; 8] = ["agents", "author", "content", "game", "mode", "modes", "shell", "tags"];
const SYNONYMS: [(&str, &str); 4] =
    [("tools", "allowed-tools"), ("desc", "description"), ("hint", "argument-hint"), ("allow-tools", "allowed-tools")];

pub(super) fn lint(Definition { header, flavor, template, action, .. }: &Definition) -> Vec<Diagnostic> {
    let keys = if action.runs_code() { &[KEYS, &MODULE_KEYS].concat() } else { KEYS };
    let mut found = Vec::new();
    let mut seen = HashSet::new();
    for entry in header.entries.iter().filter(|entry| entry.line.is_some()) {
        let mut warn = |code, message: String, fix: String, marked: &str| {
            found.push(Diagnostic::warning(code, message).on_line(entry.line).marking(marked).with_fix(fix));
        };
        let key = &entry.typed_key;
        if let Some(complaint) = &entry.rejected {
            let message = format!("stricter hosts reject this entry, or the whole header: {complaint}");
            warn(DiagnosticCode::InvalidYaml, message, quoting_advice(entry), entry.typed.as_deref().unwrap_or(key));
        }
        if !seen.insert(&entry.key) {
            warn(
                DiagnosticCode::DuplicateKey,
                format!("`{key}` is given twice, and stricter hosts reject that"),
                "keep one".to_owned(),
                key,
            );
        }
        if action.runs_code() && !action.is_program() && PROGRAM_KEYS.contains(&entry.key.as_str()) {
            let message = format!("`{key}` is for a plain WASI program, and is ignored for a plugin's module");
            warn(DiagnosticCode::UnknownKey, message, "remove it".to_owned(), key);
        }
        match meant_key(entry, keys).filter(|meant| *meant != key) {
            Some(meant) if meant == entry.key => warn(
                DiagnosticCode::KeySpelling,
                format!("other hosts ignore `{key}`"),
                format!("write `{meant}`"),
                key,
            ),
            Some(meant) => warn(
                DiagnosticCode::UnknownKey,
                format!("`{key}` is no key, and is ignored"),
                format!("did you mean `{meant}`?"),
                key,
            ),
            None => {}
        }
    }
    let is_misspelt =
        header.entries.iter().any(|entry| entry.key != "description" && meant_key(entry, keys) == Some("description"));
    if header.description.is_none() && !is_misspelt && *flavor != Flavor::Builder {
        let fix = if template.is_some() || action.is_script() {
            "add `description:` to the frontmatter"
        } else {
            "give its function a doc comment, or put Markdown beside it"
        };
        let message = match flavor {
            Flavor::Skill => "the skill has no `description`, so a model chooses it by its first line",
            _ => "the command has no `description`, so a model cannot call it",
        };
        let note = Diagnostic::warning(DiagnosticCode::MissingDescription, message);
        found.push(note.on_line(template.as_ref().map(|_| 1)).with_fix(fix));
    }
    found
}

fn meant_key(entry: &Entry, keys: &[&'static str]) -> Option<&'static str> {
    let known = |key: &str| keys.iter().copied().find(|known| *known == key);
    let synonym = || SYNONYMS.iter().find(|(other, _)| *other == entry.key).map(|&(_, key)| key);
    let near =
        || nearest(&entry.key, keys.iter().copied()).first().copied().filter(|_| !FOREIGN_KEYS.contains(&&*entry.key));
    known(&entry.key).or_else(|| known(&kebab_case(&entry.typed_key))).or_else(synonym).or_else(near)
}

fn quoting_advice(entry: &Entry) -> String {
    match entry.typed.as_deref().filter(|typed| typed.len() <= 80 && entry.value.is_string()) {
        Some(_) => format!("quote the value: `{}: {}`", entry.typed_key, entry.value),
        None => "quote the value, or put it under `>-` and indent it with spaces".to_owned(),
    }
}
