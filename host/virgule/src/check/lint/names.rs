//! Names that reach nothing, in the catalog and in manifests.

use std::path::Path;

use crate::{
    Diagnostic,
    base::{
        diagnostic::DiagnosticCode,
        limits::Limits,
        text::{nearest, quoted_list},
    },
    catalog::Catalog,
    discover::{Provenance, name_part, read_json},
};

const MANIFEST_KEYS: [&str; 6] = ["name", "commands", "skills", "description", "version", "plugins"];

pub(crate) fn ambiguous_names(catalog: &Catalog) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    let mut reported = std::collections::HashSet::new();
    for (name, mut commands) in catalog.ambiguous_names() {
        // What else a person has installed is no fault of the author's.
        commands.retain(|command| {
            matches!(command.definition().source.provenance, Provenance::Standing | Provenance::Named(_))
        });
        let sources: Vec<_> = commands.iter().map(|command| &command.definition().source).collect();
        // A marketplace's plugins are installed one by one, and each keeps its full names.
        let marketplace = |at: usize| sources[at].manifests.iter().find(|path| path.ends_with("marketplace.json"));
        let apart = (1..sources.len()).all(|at| {
            marketplace(at).is_some() && marketplace(at) == marketplace(0) && sources[at].name != sources[at - 1].name
        });
        let names = quoted_list(commands.iter().map(|command| format!("/{}", command.name())));
        if !apart && reported.insert(names.clone()) {
            let note = Diagnostic::warning(
                DiagnosticCode::AmbiguousName,
                format!("`/{name}` reaches nothing, because it fits {names}"),
            );
            found.extend(
                commands
                    .iter()
                    .filter_map(|command| command.path())
                    .map(|path| note.clone().in_file(path).with_fix("rename one, or use the full names")),
            );
        }
    }
    found
}

/// What loading lets pass in a `plugin.json` or `marketplace.json`.
pub(crate) fn manifest(path: &Path, limits: &Limits) -> Vec<Diagnostic> {
    let Some(json) = read_json(path, limits, &mut Vec::new()) else { return Vec::new() };
    let warn = |message: String, marked: &str, fix: String| {
        Diagnostic::warning(DiagnosticCode::InvalidManifest, message)
            .in_file(path)
            .marking(format!("\"{marked}\""))
            .with_fix(fix)
    };
    let misspelt = json.as_object().into_iter().flatten().filter_map(|(key, _)| {
        let meant = *nearest(key, MANIFEST_KEYS).first().filter(|meant| *meant != key)?;
        Some(warn(format!("`{key}` is no key, and is ignored"), key, format!("did you mean `{meant}`?")))
    });
    let name = match json.get("name").map(serde_json::Value::as_str) {
        None => Some(
            warn(
                "the manifest has no `name`, which other hosts require".to_owned(),
                "",
                "add one, such as `my-plugin`".to_owned(),
            )
            .on_line(1),
        ),
        Some(Some(name)) if name != name_part(name) => {
            Some(warn(format!("`{name}` cannot be typed in a command"), name, format!("write `{}`", name_part(name))))
        }
        Some(_) => None,
    };
    misspelt.chain(name).collect()
}
