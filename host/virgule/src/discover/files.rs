//! Reading the text and JSON files that define commands.

use std::{fs, io, path::Path};

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, Severity,
    base::{diagnostic::DiagnosticCode, disk, limits::Limits, problem::Problem, text::decode},
};

pub(crate) fn read_text(path: &Path, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Result<String> {
    let decoded = decode(disk::read(path, limits, Limit::CommandFile)?).ok_or_else(|| {
        Error::of(ErrorCode::InvalidFile, Problem::new(format!("`{}` is not text", path.display()), "save it as UTF-8"))
    })?;
    if let Some(code_page) = decoded.guessed {
        let message = format!("the file is not UTF-8, and was read as {code_page}");
        let note = Diagnostic::new(Severity::Info, DiagnosticCode::LegacyEncoding, message);
        diagnostics.push(note.in_file(path).with_fix("save it as UTF-8"));
    }
    Ok(decoded.text)
}

/// Reads a JSON object. A file that holds none is reported, and gives `None`.
///
/// Comments, trailing commas and a code fence are understood, since dropping the file would drop its deny rules.
pub(crate) fn read_json(path: &Path, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Option<Value> {
    let text =
        read_text(path, limits, diagnostics).map_err(|error| diagnostics.push(error.to_diagnostic(path))).ok()?;
    let text = if text.trim().is_empty() { "{}" } else { &text };
    let (json, problem) = match serde_json::from_str::<Value>(text)
        .map_err(|cause| (cause, serde_json_lenient::from_str::<Value>(unfenced(text))))
    {
        Ok(object) if object.is_object() => return Some(object),
        Err((cause, Ok(object))) if object.is_object() => {
            let note =
                Diagnostic::warning(DiagnosticCode::LooseJson, format!("stricter hosts reject this file: {cause}"));
            (Some(object), note.on_line(cause.line()).with_fix("remove comments, trailing commas and code fences"))
        }
        Err((cause, _)) => {
            let note =
                Diagnostic::error(ErrorCode::InvalidFile, format!("the file is not JSON, and is ignored: {cause}"));
            (None, note.on_line(cause.line()).with_fix("correct it at that line"))
        }
        Ok(_) => (
            None,
            Diagnostic::error(ErrorCode::InvalidFile, "the file is no JSON object")
                .with_fix("put its keys between `{` and `}`"),
        ),
    };
    diagnostics.push(problem.in_file(path));
    json
}

/// Reads a file that a host wrote in format `version`, if it is there. `what` and `remedy` are for the error.
pub(crate) fn read_stored<T: DeserializeOwned>(
    path: &Path,
    version: u64,
    what: &str,
    remedy: &str,
) -> Result<Option<T>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }

    let text = match fs::read(path) {
        Ok(bytes) => decode(bytes).map(|decoded| decoded.text).unwrap_or_default(),
        Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(cause) => return Err(Error::io("read", path, &cause)),
    };
    let invalid =
        |problem| Error::of(ErrorCode::InvalidFile, problem).after(format!("{what} in `{}` ", path.display()));
    let damaged = |cause| invalid(Problem::new(format!("is damaged ({cause})"), remedy));
    match serde_json::from_str::<Versioned>(&text).map_err(damaged)?.version {
        found if found == version => serde_json::from_str(&text).map(Some).map_err(damaged),
        found => Err(invalid(Problem::new(
            format!("has format {found}, and this host reads {version}"),
            "upgrade the application",
        ))),
    }
}

/// An empty file reads as `{}`, and is also what a failed save leaves.
pub(crate) fn is_blank(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() < 16)
        && fs::read(path).is_ok_and(|bytes| bytes.trim_ascii().is_empty())
}

fn unfenced(text: &str) -> &str {
    let inside = text.trim().strip_prefix("```").and_then(|rest| rest.strip_suffix("```")?.split_once('\n'));
    inside.map_or(text, |(_, json)| json)
}
