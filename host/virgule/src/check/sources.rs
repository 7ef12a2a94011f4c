//! What a path that is to be checked belongs to.

use std::path::Path;

use crate::{
    Diagnostic, Result,
    base::diagnostic::DiagnosticCode,
    discover::{self, Finder, Flavor, Location, Scope, Source},
    snapshot::Config,
};

/// The plugins in `path`; or the nearest plugin or project that it is a part of; or its loose files.
pub(super) fn around(config: &Config, path: &Path, diagnostics: &mut Vec<Diagnostic>) -> Result<Vec<Source>> {
    let layouts = &config.search.layouts;
    let is_layout =
        |folder: &Path| folder.parent().is_some_and(|parent| layouts.present_in(parent).any(|own| own == folder));
    let is_inner = |folder: &Path| folder.ends_with("commands") || folder.ends_with("skills") || is_layout(folder);
    let project_at = |folder: &Path| {
        let scope = if Some(folder) == config.folders.home.as_deref() { Scope::User } else { Scope::Project };
        let holds_path = layouts.present_in(folder).any(|own| folder == path || path.starts_with(own));
        holds_path.then(|| layouts.source(scope, folder))
    };
    let mut plugins_at = |folder: &Path| {
        let found = Finder { limits: &config.limits, cache: &config.folders.cache, diagnostics }.find(folder);
        // That is no fault here, since the path may be something else.
        diagnostics.retain(|note| !note.is(DiagnosticCode::NoPlugins));
        found
    };

    // The path is the top of something.
    if discover::has_manifest(path) || !path.ancestors().take(3).any(is_inner) {
        let sources: Vec<_> = project_at(path).into_iter().chain(plugins_at(path)?).collect();
        if !sources.is_empty() || discover::has_manifest(path) {
            return Ok(sources);
        }
    }
    // It lies inside something.
    for (inner, folder) in path.ancestors().zip(path.ancestors().skip(1)) {
        if let Some(project) = project_at(folder) {
            return Ok(vec![project]);
        }
        if discover::has_manifest(folder) || (is_inner(inner) && !is_layout(folder)) {
            return plugins_at(folder);
        }
    }
    let locations = vec![Location::Files(path.to_owned(), Flavor::Command)];
    Ok(vec![Source { locations, ..Source::new(Scope::Project, path.to_owned()) }])
}
