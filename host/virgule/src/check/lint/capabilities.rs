//! Capabilities that can never be used.

use super::Subject;
use crate::{
    Diagnostic,
    base::{diagnostic::DiagnosticCode, pattern::Pattern},
    discover::Action,
};

pub(super) fn lint(Subject { definition, protected_paths, workspace, .. }: &Subject<'_>) -> Vec<Diagnostic> {
    let capabilities = &definition.header.capabilities;
    let line = definition.header.entry("capabilities").and_then(|entry| entry.line);
    let warn = |message: String, fix: &str| {
        Diagnostic::warning(DiagnosticCode::UnusableCapability, message).on_line(line).with_fix(fix)
    };
    if matches!(definition.action, Action::Prompt) {
        let asks = !capabilities.is_empty();
        let fix = format!("build `{}.wasm` beside this file, or remove the key", definition.own_name());
        return asks
            .then(|| warn("`capabilities` is for a module, and this command has none".to_owned(), &fix))
            .into_iter()
            .collect();
    }
    let problem = |(pattern, writing): (&Pattern, bool)| {
        let glob = pattern.as_str();
        // If the least that it can match is fenced off, and so is some more, all of it is.
        let samples = ["", ".x"].map(|filling| workspace.join(glob.replace("**", "x").replace('*', filling)));
        if writing
            && samples.iter().all(|path| protected_paths.has_sealed_name(path.strip_prefix(workspace).unwrap_or(path)))
        {
            Some(warn(
                format!("`{glob}` can never be written"),
                "no plugin writes to `.git`, command folders or settings; remove it",
            ))
        } else if !pattern.is_literal()
            && samples.iter().all(|path| protected_paths.is_protected(path, workspace, false))
        {
            Some(warn(
                format!("`{glob}` matches only protected files, which no wildcard reaches"),
                "list each file by its exact path",
            ))
        } else {
            None
        }
    };
    let patterns = capabilities
        .read
        .iter()
        .map(|pattern| (pattern, false))
        .chain(capabilities.write.iter().map(|pattern| (pattern, true)));
    patterns.filter_map(problem).collect()
}
