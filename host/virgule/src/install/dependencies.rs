//! The plugins that a plugin needs.

use crate::{
    Diagnostic, Installer, Severity,
    base::diagnostic::DiagnosticCode,
    discover::{Registry, Source},
};

/// Those that are not installed, and are among the `others` of its origin. Each that is missing is reported.
pub(super) fn missing_dependencies(
    installer: &Installer,
    registry: &Registry,
    source: &Source,
    others: &[String],
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<String> {
    let own_marketplace = source.record().and_then(|record| record.marketplace.as_deref());
    let loaded = installer.snapshot.plugins();
    let mut missing = Vec::new();
    for id in &source.dependencies {
        let (name, marketplace) =
            id.rsplit_once('@').map_or((&**id, None), |(name, marketplace)| (name, Some(marketplace)));
        // What one person has is of no use to the rest of a team.
        let is_loaded = installer.project.is_none() && loaded.iter().any(|plugin| plugin.name() == name);
        let is_there = registry.plugins.contains_key(name) || is_loaded;
        if is_there || name == source.name || missing.iter().any(|other| other == name) {
            continue;
        }

        // To trust one marketplace is not to trust each that it names.
        let is_at_hand =
            (marketplace.is_none() || marketplace == own_marketplace) && others.iter().any(|other| other == name);
        let note = if is_at_hand {
            missing.push(name.to_owned());
            Diagnostic::new(
                Severity::Info,
                DiagnosticCode::Dependency,
                format!("it needs `{name}`, from the same origin"),
            )
        } else {
            Diagnostic::warning(DiagnosticCode::Dependency, format!("it needs `{id}`, which its origin does not have"))
                .with_fix("install that yourself")
        };
        diagnostics.push(note);
    }
    missing
}
