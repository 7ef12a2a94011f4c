//! Capabilities that can never be used.

use super::Subject;
use crate::{
    Diagnostic,
    authorize::confined_scope,
    base::{diagnostic::DiagnosticCode, pattern::Pattern},
    capability::net::NetItem,
    discover::Action,
};

pub(super) fn lint(Subject { definition, protected_paths, workspace, .. }: &Subject<'_>) -> Vec<Diagnostic> {
    let capabilities = &definition.header.capabilities;
    let line = definition.header.entry("capabilities").and_then(|entry| entry.line);
    let warn = |message: String, fix: &str| {
        Diagnostic::warning(DiagnosticCode::UnusableCapability, message).on_line(line).with_fix(fix)
    };
    let is_confined = confined_scope(definition).is_some();
    if matches!(definition.action, Action::Prompt) && !is_confined && !capabilities.is_empty() {
        let fix =
            format!("add `confine: true`, build `{}.wasm` beside this file, or remove the key", definition.own_name());
        return vec![warn(
            "`capabilities` is for a module or confined shell, and this command has neither".to_owned(),
            &fix,
        )];
    }

    let mut found = Vec::new();
    let only_for_modules = [
        ("an origin in `net`", capabilities.net.iter().any(|item| *item != NetItem::Everywhere)),
        ("`run`", !capabilities.run.is_empty()),
        ("`secrets`", !capabilities.secrets.is_empty()),
    ];
    for (what, _) in
        only_for_modules.iter().filter(|(_, is_declared)| *is_declared && is_confined && !definition.action.runs_code())
    {
        found.push(warn(
            format!("{what} gives confined shell nothing"),
            "use it from a script; shell gets the network only with `*`",
        ));
    }
    for glob in capabilities.write.iter().filter(|glob| is_confined && glob.whole_folder().is_none()) {
        found.push(warn(
            format!("no process can be confined to `{}`", glob.as_str()),
            "name a whole folder, such as `out/**`",
        ));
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
    found.extend(patterns.filter_map(problem));
    found
}
