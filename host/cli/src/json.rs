//! Printing JSON, and the objects of the subcommands that are no method of the library's.

use std::{fmt::Write, path::Path};

use serde_json::{Value, json};
use virgule::{
    Diagnostic,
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
