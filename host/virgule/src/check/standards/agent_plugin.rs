//! One plugin, by Agent Plugins 1.0.0.

use std::path::Path;

use serde_json::Value;

use super::{StandardFindings, skill};
use crate::{
    Severity,
    base::{disk, problem::Problem},
    discover::{skill_file, skills_under, visible_entries},
    format::portable::{self, MANIFEST, SERVERS_FILE},
};

const MAX_NAME: usize = 64;

/// `root` is real.
pub(super) fn judge(root: &Path, findings: &mut StandardFindings<'_>) {
    let path = root.join(MANIFEST);
    if path.symlink_metadata().is_err() {
        let fix = format!("add one, with a `name` and the `$schema` `{}`", portable::schema_of("plugin"));
        findings.error(root, Problem::new(format!("the plugin has no `{MANIFEST}` at its top"), fix));
    } else if let Some(json) = findings.read_json(&path, root) {
        judge_manifest(&json, &path, findings);
    }

    judge_skills(root, findings);
    judge_servers(root, findings);
    if root.join("commands").exists() {
        let problem = Problem::new("the standard has no commands, so its hosts leave these out", "make them skills");
        findings.warning(&root.join("commands"), problem);
    }
}

fn judge_manifest(json: &Value, path: &Path, findings: &mut StandardFindings<'_>) {
    let schema = portable::schema_of("plugin");
    if json["$schema"] != schema {
        let problem = Problem::new("`$schema` is missing or unknown", format!("make it `{schema}`"));
        findings.at_key(Severity::Error, path, "$schema", problem);
    }
    if !json["name"].as_str().is_some_and(is_name) {
        let fix =
            format!("use up to {MAX_NAME} of `a-z0-9.-`, with a letter or digit at each end, and no `--` or `..`");
        findings.at_key(Severity::Error, path, "name", Problem::new("`name` is missing or not allowed", fix));
    }

    for (key, value) in json.as_object().into_iter().flatten() {
        let all_values = |test: fn(&Value) -> bool| value.as_object().is_some_and(|map| map.values().all(test));
        let (fits, shape) = match key.as_str() {
            "$schema" | "name" => continue,
            "version" | "description" | "homepage" | "repository" | "license" => (value.is_string(), "a string"),
            "keywords" => (value.as_array().is_some_and(|all| all.iter().all(Value::is_string)), "a list of strings"),
            "author" => (
                all_values(Value::is_string) && portable::key_beyond(value, &["name", "email", "url"]).is_none(),
                "an object with only `name`, `email` and `url`",
            ),
            "extensions" => (all_values(Value::is_object), "an object with an object for each host"),
            _ => {
                let problem = Problem::new(format!("`{key}` is no key of the standard"), "move it under `extensions`");
                findings.at_key(Severity::Warning, path, key, problem);
                continue;
            }
        };
        if !fits {
            // Hosts go on past this one fault, and reject the plugin for any other.
            let severity = if key == "extensions" && !value.is_object() { Severity::Warning } else { Severity::Error };
            let problem = Problem::new(format!("`{key}` has the wrong shape"), format!("make it {shape}"));
            findings.at_key(severity, path, key, problem);
        }
    }
}

fn is_name(name: &str) -> bool {
    super::vendor::is_dotted_name(name) && name.len() <= MAX_NAME && !name.contains("--") && !name.contains("..")
}

fn judge_skills(root: &Path, findings: &mut StandardFindings<'_>) {
    let skills = root.join("skills");
    if skills.symlink_metadata().is_err() || !findings.stays_inside(&skills, root) {
        return;
    }
    let Ok(entries) = visible_entries(&skills) else {
        return findings.error(&skills, Problem::new("this is no folder, so no skill loads", "make it one"));
    };
    for folder in entries.iter().map(|(_, entry)| entry.path()) {
        match skill_file(&folder) {
            Some(file) if findings.stays_inside(&file, root) => skill::judge(&folder, findings),
            Some(_) => {}
            None => {
                for deeper in skills_under(&folder) {
                    let problem = Problem::new("only the skills directly in `skills/` load", "move it there");
                    findings.warning(&disk::normalize(&folder.join(deeper)), problem);
                }
            }
        }
    }
}

fn judge_servers(root: &Path, findings: &mut StandardFindings<'_>) {
    let path = root.join(SERVERS_FILE);
    if path.symlink_metadata().is_err() {
        return;
    }
    let Some(json) = findings.read_json(&path, root) else { return };
    let entries = match portable::servers_in(&json) {
        Ok(entries) => entries,
        Err(problem) => return findings.error(&path, problem.after("no server is used, because ")),
    };
    for (name, entry) in entries {
        if let Err(problem) = portable::check_server(entry, root) {
            findings.at_key(Severity::Error, &path, name, problem.after(format!("the MCP server `{name}` ")));
        }
    }
}
