//! One skill, by the Agent Skills specification.

use std::{collections::HashSet, path::Path};

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::{Standard, StandardFindings};
use crate::{
    Limit, Severity,
    base::{problem::Problem, values::scalar_text},
    discover::skill_file,
    format::{
        frontmatter::{self, Entry},
        yaml,
    },
};

/// In characters.
const MAX_NAME: usize = 64;
const MAX_DESCRIPTION: usize = 1024;
const MAX_COMPATIBILITY: usize = 500;

pub(super) fn judge(folder: &Path, findings: &mut StandardFindings<'_>) {
    let Some(path) = skill_file(folder) else { return };
    if !path.ends_with("SKILL.md") {
        // The reference validator takes it, and the hosts' guide does not.
        let severity = if findings.standard == Standard::AgentSkills { Severity::Warning } else { Severity::Error };
        let problem = Problem::new("hosts look for this name in capitals", "rename it to `SKILL.md`");
        findings.all.push(findings.finding(severity, &path, problem));
    }
    let Some(entries) = header_of(&path, findings) else { return };

    for key in ["name", "description"].into_iter().filter(|key| entries.iter().all(|entry| entry.typed_key != *key)) {
        let problem = Problem::new(format!("`{key}` is required"), "add it to the frontmatter");
        findings.all.push(findings.finding(Severity::Error, &path, problem).on_line(1));
    }
    // A vendor's loader passes over keys that it does not know, and takes a name that differs from its folder's.
    let is_lenient = matches!(findings.standard, Standard::Codex | Standard::Cursor);
    let (folder_name, mut seen) = (folder.file_name().unwrap_or_default().to_string_lossy(), HashSet::new());
    for entry in &entries {
        let finding = match &entry.rejected {
            Some(complaint) => {
                Some((Severity::Error, Problem::new(format!("this is not YAML: {complaint}"), "quote the value")))
            }
            None if !seen.insert(&entry.typed_key) => {
                Some((Severity::Error, Problem::new(format!("`{}` is given twice", entry.typed_key), "keep one")))
            }
            None => match fault_in(entry, &folder_name) {
                Some(problem) if is_lenient => Some((Severity::Warning, problem)),
                Some(problem) => Some((Severity::Error, problem)),
                None => doubt_about(entry).map(|problem| (Severity::Warning, problem)),
            },
        };
        if let Some((severity, problem)) = finding {
            findings
                .all
                .push(findings.finding(severity, &path, problem).on_line(entry.line).marking(&*entry.typed_key));
        }
    }
}

/// `None` if there is no header that could be read.
fn header_of(path: &Path, findings: &mut StandardFindings<'_>) -> Option<Vec<Entry>> {
    let text = findings.read(path)?.replace("\r\n", "\n");
    let parts = frontmatter::split(&text);
    let problem = match parts.header.filter(|_| text.starts_with("---")) {
        None if parts.unclosed.is_some() => Problem::new("the frontmatter is never closed", "end it with a `---` line"),
        None => Problem::new("the file does not start with frontmatter", "make `---` its first line"),
        Some((header, _)) if header.len() > findings.limits.size(Limit::Frontmatter) => {
            findings.all.push(findings.limits.exceeded(Limit::Frontmatter, "the frontmatter").to_diagnostic(path));
            return None;
        }
        Some((header, line)) => {
            let entries = frontmatter::entries(header, line);
            match yaml::parse(header) {
                // An entry that is at fault says so itself, with its line.
                Err(complaint) if entries.iter().all(|entry| entry.rejected.is_none()) => {
                    Problem::new(format!("the frontmatter is not YAML: {complaint}"), "correct it")
                }
                _ => return Some(entries),
            }
        }
    };
    findings.all.push(findings.finding(Severity::Error, path, problem).on_line(1));
    None
}

fn fault_in(Entry { typed_key: key, value, .. }: &Entry, folder_name: &str) -> Option<Problem> {
    let wrong_shape =
        |shape: &str| Some(Problem::new(format!("`{key}` has the wrong shape"), format!("make it {shape}")));
    let is_map_of_text = || value.as_object().is_some_and(|map| map.values().all(|item| scalar_text(item).is_some()));
    match (key.as_str(), scalar_text(value)) {
        ("metadata", _) if is_map_of_text() => None,
        ("metadata", _) => wrong_shape("a map from strings to strings"),
        ("name", Some(name)) => fault_in_name(&name, folder_name),
        ("description", Some(text)) => fault_in_length(key, &text, MAX_DESCRIPTION),
        ("compatibility", Some(text)) => fault_in_length(key, &text, MAX_COMPATIBILITY),
        ("license" | "allowed-tools", Some(_)) => None,
        ("allowed-tools", None) => wrong_shape("one string, with spaces between the tools"),
        ("name" | "description" | "compatibility" | "license", None) => wrong_shape("a string"),
        _ => Some(Problem::new(format!("`{key}` is no key of the standard"), "move it under `metadata`, or remove it")),
    }
}

fn fault_in_length(key: &str, text: &str, most: usize) -> Option<Problem> {
    let length = text.chars().count();
    let cause = format!("`{key}` has {length} characters");
    (!(1..=most).contains(&length)).then(|| Problem::new(cause, format!("give it from 1 to {most}")))
}

fn fault_in_name(name: &str, folder_name: &str) -> Option<Problem> {
    let name: String = name.nfkc().collect();
    if let Some(problem) = fault_in_length("name", &name, MAX_NAME) {
        return Some(problem);
    }
    let is_word = |word: &str| !word.is_empty() && word.chars().all(char::is_alphanumeric);
    if name != name.to_lowercase() || !name.split('-').all(is_word) {
        let fix = "use lower-case letters and digits, with single hyphens between them";
        return Some(Problem::new(format!("`{name}` cannot name a skill"), fix));
    }
    let cause = format!("the name `{name}` is not that of its folder, `{folder_name}`");
    (!folder_name.nfkc().eq(name.chars())).then(|| Problem::new(cause, "rename one of them"))
}

/// What the specification's text allows, and a parser that is in use refuses.
fn doubt_about(Entry { typed_key: key, value, typed, .. }: &Entry) -> Option<Problem> {
    if typed.as_ref().is_some_and(|typed| typed.starts_with('{')) {
        return Some(Problem::new("the reference validator refuses `{…}`", "put each key on a line of its own"));
    }
    let items: Vec<&Value> = value.as_object().map_or(vec![value], |map| map.values().collect());
    let other = items.into_iter().find(|item| !item.is_string())?;
    Some(Problem::new(format!("`{other}` in `{key}` is no string to a typed parser"), "put it in quotes"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_name_is_lower_case_words_between_single_hyphens(name in "[aя1Я_ -]{0,5}") {
            let is_valid = !name.is_empty()
                && !name.contains(['Я', '_', ' '])
                && !name.contains("--")
                && name.trim_matches('-') == name;
            prop_assert_eq!(fault_in_name(&name, &name).is_none(), is_valid);
            prop_assert!(fault_in_name(&name, "other").is_some());
        }
    }
}
