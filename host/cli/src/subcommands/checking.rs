//! `check`.

use std::{path::Path, process::ExitCode};

use serde_json::{Map, json};
use virgule::{Diagnostic, Host, Result, Severity, Standard};

use crate::output::Output;

/// A folder with one of these in it is likely a plugin.
const SIGNS_OF_A_PLUGIN: [&str; 7] =
    [".claude-plugin", ".codex-plugin", ".cursor-plugin", "plugin.json", "commands", "skills", "SKILL.md"];

pub fn check(host: &Host, path: Option<&Path>, strict: bool, output: &Output) -> Result<ExitCode> {
    let mut found = path.map_or_else(|| Ok(host.check()), |path| host.check_path(path))?;
    // An author who runs this in their plugin means that plugin too.
    if path.is_none() && SIGNS_OF_A_PLUGIN.iter().any(|name| host.current_dir().join(name).exists()) {
        let mut here = host.check_path(".")?;
        here.retain(|note| note.code() != "no-commands" && !found.contains(note));
        found.extend(here);
    }
    let status = output.findings(&found, json!({}));
    Ok(if passes(&found, strict) { status } else { ExitCode::FAILURE })
}

/// `names` are those of standards, or `all`.
pub fn check_against(host: &Host, path: &Path, names: &[String], strict: bool, output: &Output) -> Result<ExitCode> {
    let is_wanted = |standard: &&Standard| names.iter().any(|name| name == "all" || name == standard.as_str());
    let (mut found, mut verdicts, mut summary) = (Vec::new(), Map::new(), String::new());
    for &standard in Standard::ALL.iter().filter(is_wanted) {
        let of_standard = host.check_against(path, standard)?;
        let conforms = passes(&of_standard, strict);
        verdicts.insert(standard.as_str().to_owned(), conforms.into());
        summary += &format!("{}: {}\n", standard.as_str(), if conforms { "conforms" } else { "does not conform" });
        found.extend(of_standard);
    }
    let status = output.findings(&found, json!({"standards": verdicts}));
    output.interim(|| summary);
    Ok(if passes(&found, strict) { status } else { ExitCode::FAILURE })
}

fn passes(found: &[Diagnostic], strict: bool) -> bool {
    let worst_allowed = if strict { Severity::Info } else { Severity::Warning };
    found.iter().all(|note| note.severity() <= worst_allowed)
}
