//! Reading the text and JSON files that define commands.

use std::path::Path;

use serde_json::Value;

use crate::{Diagnostic, Error, ErrorCode, Limit, Result, Severity, disk, limits::Limits, text::decode};

pub(super) fn read_text(path: &Path, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Result<String> {
    let decoded = decode(disk::read(path, limits, Limit::CommandFile)?).ok_or_else(|| {
        Error::new(ErrorCode::InvalidFile, format!("`{}` is not text; save it as UTF-8", path.display()))
    })?;
    if decoded.guessed {
        let note =
            Diagnostic::new(Severity::Info, "legacy-encoding", "the file is not UTF-8, and was read as Windows-1252");
        diagnostics.push(note.in_file(path).with_fix("save it as UTF-8"));
    }
    Ok(decoded.text)
}

/// Reads a JSON object. A file that holds none is reported, and gives `None`.
pub(crate) fn read_json(path: &Path, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Option<Value> {
    let invalid = |message: String| Diagnostic::error("invalid-file", message).in_file(path);
    let problem = match read_text(path, limits, diagnostics).map(|text| serde_json::from_str::<Value>(&text)) {
        Ok(Ok(object)) if object.is_object() => return Some(object),
        Ok(Ok(_)) => invalid("the file is not a JSON object".to_owned()).with_fix("put its keys between `{` and `}`"),
        Ok(Err(cause)) => invalid(format!("the file is not JSON: {cause}")).on_line(cause.line()),
        Err(error) => error.to_diagnostic(path),
    };
    diagnostics.push(problem);
    None
}
