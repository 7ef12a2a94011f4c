//! The linter: choosing what to look at, and gathering every finding with its excerpt.

mod lint;
mod sources;
mod standards;

use std::{collections::HashSet, path::Path};

pub use standards::Standard;

use crate::{
    Command, Diagnostic, Error, Result, Severity, SpanReport, SpanStatus,
    base::{
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        limits::Limits,
    },
    call,
    discover::{self, Location, Provenance, Scope, Source},
    snapshot::Snapshot,
};

/// A folder with one of these in it is likely a plugin.
const SIGNS_OF_A_PLUGIN: [&str; 7] =
    [".claude-plugin", ".codex-plugin", ".cursor-plugin", "plugin.json", "commands", "skills", "SKILL.md"];

/// Lints the project and the plugins that the application names.
pub(crate) fn all(snapshot: &Snapshot) -> Vec<Diagnostic> {
    let is_checked =
        |source: &Source| source.scope == Scope::Project || matches!(source.provenance, Provenance::Named(_));
    let mut found = findings(snapshot, is_checked);

    // The person's own and installed commands are not the author's to mend, unless they take a name.
    let mut others = Vec::new();
    for source in snapshot.catalog.sources().filter(|source| !is_checked(source)) {
        others.extend(source.locations.iter().map(Location::path).chain(&source.root));
    }
    let is_of_others = |path: &Path| others.iter().any(|folder| path.starts_with(folder));
    found.retain(|note| note.is(DiagnosticCode::Shadowed) || !note.path().is_some_and(is_of_others));
    finish(found, &snapshot.config.limits)
}

/// An author who checks from inside their plugin means that plugin too.
pub(crate) fn with_current_folder(snapshot: &Snapshot) -> Result<Vec<Diagnostic>> {
    let mut found = all(snapshot);
    if SIGNS_OF_A_PLUGIN.iter().any(|name| snapshot.config.folders.current.join(name).exists()) {
        let mut here = at_path(snapshot, Path::new("."))?;
        here.retain(|note| !note.is(DiagnosticCode::NoCommands) && !found.contains(note));
        found.extend(here);
    }
    Ok(found)
}

/// Lints the commands at `path`, loaded or not.
pub(crate) fn at_path(snapshot: &Snapshot, path: &Path) -> Result<Vec<Diagnostic>> {
    let config = &snapshot.config;
    let real = config.folders.current.join(path).real().map_err(|cause| Error::io("check", path, &cause))?;
    let mut diagnostics = Vec::new();
    let sources = sources::around(config, &real, &mut diagnostics)?;
    let labels: HashSet<_> = sources.iter().map(Source::label).collect();

    // A pack's files are in the cache.
    let unpacked = sources.iter().find(|source| source.origin == real).and_then(|source| source.root.clone());
    let real = unpacked.unwrap_or(real);

    let snapshot = snapshot.with_sources(sources, diagnostics);
    let mut found = findings(&snapshot, |source| labels.contains(&source.label()));
    // A script's fault may be in a file that it imports.
    found.retain(|note| {
        note.is(DiagnosticCode::InvalidScript) || note.path().is_some_and(|path| path.starts_with(&real))
    });

    // Silence about a mistyped path would read as a pass.
    let is_inside = |path: Option<&Path>| path.is_some_and(|path| path.starts_with(&real));
    let has_commands =
        snapshot.catalog.commands().iter().any(|command| is_inside(command.path()) || is_inside(command.module_path()));
    let is_json = real.extension().is_some_and(|ending| ending == "json");
    if found.is_empty() && !has_commands && !is_json && !discover::has_manifest(&real) {
        let note = Diagnostic::warning(DiagnosticCode::NoCommands, "no command was found here").in_file(&real);
        found.push(note.with_fix("name a plugin, a project or a command file"));
    }
    Ok(finish(found, &config.limits))
}

/// Judges the skills or plugins at `path` by `standard` alone.
pub(crate) fn against(snapshot: &Snapshot, path: &Path, standard: Standard) -> Result<Vec<Diagnostic>> {
    let config = &snapshot.config;
    let given = disk::normalize(&config.folders.current.join(path));
    given.real().map_err(|cause| Error::io("check", path, &cause))?;
    Ok(finish(standards::judge(&given, standard, config)?, &config.limits))
}

/// Only the commands of sources that are `wanted` are linted, since that compiles their modules.
fn findings(snapshot: &Snapshot, wanted: impl Fn(&Source) -> bool) -> Vec<Diagnostic> {
    let catalog = &snapshot.catalog;
    let mut found = snapshot.list().diagnostics().to_vec();
    found.retain(|note| !note.is(DiagnosticCode::ServerNotStarted));

    let manifests: HashSet<_> = catalog.sources().flat_map(|source| &source.manifests).collect();
    for path in manifests {
        found.extend(lint::manifest(path, &snapshot.config.limits));
    }
    found.extend(lint::ambiguous_names(catalog));
    for source in catalog.sources().filter(|source| wanted(source)) {
        let definitions: Vec<_> = catalog.definitions_of(source).iter().map(|definition| &**definition).collect();
        found.extend(lint::layout(source, &definitions, &snapshot.config.search.layouts, &snapshot.config.limits));
    }
    for command in catalog.commands().iter().filter(|command| wanted(&command.definition().source)) {
        if let Some(path) = command.path() {
            found.extend(of_command(snapshot, command, path));
        }
    }
    found
}

fn of_command(snapshot: &Snapshot, command: &Command, path: &Path) -> Vec<Diagnostic> {
    let (config, definition) = (&snapshot.config, command.definition());
    let variables = snapshot.variables_of(definition);
    let subject = lint::Subject {
        definition,
        variables: &variables,
        workspace: &config.folders.workspace,
        protected_paths: &snapshot.protected_paths,
    };
    let mut found = lint::command(&subject);

    // Only the findings about its rules are wanted of this.
    call::judge_for(snapshot, definition, &variables, &mut found);
    found.extend(call::explain(snapshot, command).spans().iter().filter_map(of_span));

    #[cfg(feature = "wasm")]
    if let discover::Action::Module { file, .. } = &definition.action
        && let Err(error) = config.sandbox.prepare(file, &config.context(command.name(), <_>::default()))
    {
        found.push(error.to_diagnostic(&file.path));
    }
    #[cfg(feature = "wasm")]
    if let discover::Action::Script(script) = &definition.action {
        found.extend(snapshot.fault_of(script, <_>::default()));
        found.extend(lint::script_header(script));
    }
    found.into_iter().map(|note| note.in_file(path)).chain(lint::shell_scripts(&subject)).collect()
}

fn of_span(span: &SpanReport) -> Option<Diagnostic> {
    let note = match (span.status(), &span.refusal) {
        (SpanStatus::Refused, Some(refusal)) => {
            let problem = refusal.problem.cause();
            let fix = match &refusal.missing_rule {
                Some(rule) => format!("add {rule} to `allowed-tools`"),
                None => refusal.problem.fix().unwrap_or("change the span or the rule").to_owned(),
            };
            // The plugin that it calls may be there when it runs.
            let severity = if span.source().starts_with('/') { Severity::Warning } else { Severity::Error };
            Diagnostic::new(severity, DiagnosticCode::SpanRefused, format!("this span fails the command: {problem}"))
                .with_fix(fix)
        }
        _ if !span.parses() => Diagnostic::warning(DiagnosticCode::SpanUnparsed, "this span cannot be parsed")
            .with_fix("check it with `bash -n`, or simplify it"),
        _ => return None,
    };
    Some(note.on_line(span.line()).marking(span.source()))
}

/// Sorts the findings, drops repeats, and gives each its excerpt and a fix.
fn finish(mut found: Vec<Diagnostic>, limits: &Limits) -> Vec<Diagnostic> {
    let mut seen = HashSet::new();
    found.retain(|note| seen.insert(note.clone()));
    found.sort_by(|a, b| a.path().cmp(&b.path()));

    for notes in found.chunk_by_mut(|a, b| a.path() == b.path()) {
        // A link may lead to a secret, and the output may go to a public log.
        let path = notes[0].path().filter(|path| !path.is_symlink());
        if let Some(text) = path.and_then(|path| discover::read_text(path, limits, &mut Vec::new()).ok()) {
            let lines: Vec<_> = text.lines().collect();
            notes.iter_mut().for_each(|note| note.quote_from(&lines));
        }
        notes.sort_by_key(Diagnostic::line);
    }
    found.into_iter().map(Diagnostic::with_some_fix).collect()
}
