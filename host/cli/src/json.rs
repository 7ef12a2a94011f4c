//! The objects that `--json` prints, where the library has none. Keys are added over time, and never changed or removed.

use std::{fmt::Write, path::Path};

use serde_json::{Value, json};
use virgule::{
    Command, ConsentRequest, Diagnostic, Explanation,
    author::{Case, Mismatch},
    printable_line,
};

pub fn render(mut object: Value, diagnostics: &[Diagnostic]) -> String {
    object["diagnostics"] = json!(diagnostics);
    one_line(&object)
}

/// Control characters that JSON allows bare are escaped too, for terminals' sake.
pub fn one_line(object: &Value) -> String {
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

pub fn explanation(shown: &Command, consent: &ConsentRequest, template: &Explanation) -> Value {
    let mut object = json!(shown);
    object["disallowed_tools"] = shown.disallowed_tools().into();
    object["hooks"] = json!(Some(shown.hooks()).filter(|hooks| !hooks.is_empty()));
    object["header"] = shown.header_keys().map(|key| (key, shown.header(key).cloned())).collect();
    object["placeholders"] = template.placeholders().iter().cloned().collect();
    object["references"] = template.references().into();
    object["spans"] = json!(template.spans());
    object["usage"] = shown.usage().into();
    object["module"] = path(shown.module_path());
    object["shadows"] = shown.shadows().into();
    object["arguments"] = json!(shown.arguments());
    object["capabilities"] = json!(consent.capabilities());
    object["needs_consent"] = json!(consent.missing());
    object
}

pub fn source(request: &ConsentRequest, commands: &[Command]) -> Value {
    let mut object = json!(request);
    object["commands"] = json!(commands);
    object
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

pub fn path(path: Option<&Path>) -> Value {
    path.map(Path::to_string_lossy).into()
}
