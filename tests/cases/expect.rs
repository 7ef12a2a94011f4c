//! Comparing an answer with what its case expects.

use std::{fs, path::Path};

use serde_json::Value;

use crate::{Answer, Case};

/// The keys of `case` that do not hold.
pub fn unmet(case: &Case, root: &Path, Answer { status, json }: &Answer, requests: &[String]) -> Vec<&'static str> {
    let printed = json.to_string();
    let list = |key: &str| json[key].as_array().into_iter().flatten();
    let attached = list("attachments").map(|attachment| attachment["text"].as_str().unwrap_or_default().trim());
    let warns = list("diagnostics").any(|note| note["severity"] == "warning" || note["severity"] == "error");
    let on_disk = |path: &str| fs::read_to_string(root.join(path)).map_or(Value::Bool(false), Value::String);

    let checks = [
        ("exit", *status == Some(case.exit.unwrap_or(case.error.is_some().into()))),
        ("error", case.error.as_ref().is_none_or(|code| json["error"]["code"] == **code)),
        ("text", case.text.as_deref().is_none_or(|text| json["text"].as_str().map(str::trim) == Some(text))),
        ("has", case.has.iter().all(|text| printed.contains(text))),
        ("lacks", !case.lacks.iter().any(|text| printed.contains(text))),
        ("json", case.json.as_ref().is_none_or(|part| is_part_of(part, json))),
        (
            "attached",
            case.attached.as_ref().is_none_or(|texts| sorted(texts.iter().map(String::as_str)) == sorted(attached)),
        ),
        ("warns", case.warns.is_none_or(|wanted| wanted == warns)),
        ("requests", case.requests.as_ref().is_none_or(|wanted| wanted == requests)),
        ("disk", case.disk.iter().all(|(path, wanted)| on_disk(path) == *wanted)),
    ];
    checks.into_iter().filter(|&(_, holds)| !holds).map(|(key, _)| key).collect()
}

fn is_part_of(part: &Value, whole: &Value) -> bool {
    match (part, whole) {
        (Value::Object(keys), Value::Object(all)) => {
            keys.iter().all(|(key, value)| all.get(key).is_some_and(|found| is_part_of(value, found)))
        }
        (Value::Array(items), Value::Array(all)) if items.first().is_some_and(Value::is_object) => {
            items.iter().all(|item| all.iter().any(|found| is_part_of(item, found)))
        }
        _ => part == whole,
    }
}

fn sorted<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut texts: Vec<_> = texts.collect();
    texts.sort_unstable();
    texts
}
