//! `check`, as text.

use std::{path::Path, process::ExitCode};

use virgule::{Diagnostic, Host, Result, Severity, Standard};

use crate::output::Output;

pub fn check(host: &Host, path: Option<&Path>, strict: bool, output: &Output) -> Result<ExitCode> {
    let found = match path {
        Some(path) => host.check_path(path)?,
        None => host.check_here()?,
    };
    let status = output.findings(&found);
    Ok(if passes(&found, strict) { status } else { ExitCode::FAILURE })
}

pub fn check_against(host: &Host, path: &Path, names: &[String], strict: bool, output: &Output) -> Result<ExitCode> {
    let (mut found, mut summary) = (Vec::new(), String::new());
    for standard in standards_named(names) {
        let of_standard = host.check_against(path, standard)?;
        let verdict = if passes(&of_standard, strict) { "conforms" } else { "does not conform" };
        summary += &format!("{}: {verdict}\n", standard.as_str());
        found.extend(of_standard);
    }
    let status = output.findings(&found);
    output.interim(|| summary);
    Ok(if passes(&found, strict) { status } else { ExitCode::FAILURE })
}

/// `names` are those of standards, or `all`.
pub fn standards_named(names: &[String]) -> impl Iterator<Item = Standard> {
    Standard::ALL.iter().copied().filter(|standard| names.iter().any(|name| name == "all" || name == standard.as_str()))
}

fn passes(found: &[Diagnostic], strict: bool) -> bool {
    let worst_allowed = if strict { Severity::Info } else { Severity::Warning };
    found.iter().all(|note| note.severity() <= worst_allowed)
}
