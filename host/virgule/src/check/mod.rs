//! The linter: choosing what to look at, and gathering every finding with its excerpt.

pub(crate) mod lint;

use std::{collections::HashSet, path::Path, sync::Arc};

use crate::{
    Command, Diagnostic, Error, Host, Result, Severity, SpanStatus,
    base::disk::Real,
    catalog::Catalog,
    discover::{self, Action, Finder, Location, Provenance, Scope, Source},
    snapshot::Snapshot,
};

impl Host {
    /// Lints the project and the plugins that the application names, with their manifests and settings.
    ///
    /// Modules are compiled and linked, and nothing is run. Each finding has a fix.
    pub fn check(&self) -> Vec<Diagnostic> {
        self.snapshot().check()
    }

    /// Lints the commands at `path`, loaded or not: a plugin, a folder of plugins, a marketplace,
    /// a project, or a folder or file in one of those.
    pub fn check_path(&self, path: impl AsRef<Path>) -> Result<Vec<Diagnostic>> {
        self.snapshot().check_path(path.as_ref())
    }
}

impl Snapshot {
    fn check(&self) -> Vec<Diagnostic> {
        let is_checked =
            |source: &Source| source.scope == Scope::Project || matches!(source.provenance, Provenance::Named(_));
        let others = self.catalog.sources().filter(|source| !is_checked(source));
        let personal = others.flat_map(|source| source.locations.iter().map(Location::path).chain(&source.root));
        let personal: Vec<_> = personal.collect();
        let mut found = self.findings(is_checked);
        found.retain(|note| {
            note.code() == "shadowed"
                || !note.path().is_some_and(|path| personal.iter().any(|folder| path.starts_with(folder)))
        });
        finish(found, self)
    }

    fn check_path(&self, path: &Path) -> Result<Vec<Diagnostic>> {
        let real = self.folders.current.join(path).real().map_err(|cause| Error::io("check", path, &cause))?;
        let mut diagnostics = Vec::new();
        let sources = self.sources_around(&real, &mut diagnostics)?;
        let labels: HashSet<_> = sources.iter().map(Source::label).collect();
        // A pack's files are in the cache.
        let unpacked = sources.iter().find(|source| source.origin == real).and_then(|source| source.root.clone());
        let (host, real) = (self.with_sources(sources, diagnostics), unpacked.unwrap_or(real));
        let mut found = host.findings(|source| labels.contains(&source.label()));
        found.retain(|note| note.path().is_some_and(|path| path.starts_with(&real)));
        let mut files =
            host.catalog.commands().iter().flat_map(|command| [command.path(), command.module_path()]).flatten();
        let is_json = real.extension().is_some_and(|end| end == "json");
        if found.is_empty() && !is_json && !discover::has_manifest(&real) && !files.any(|path| path.starts_with(&real))
        {
            found.push(
                Diagnostic::warning("no-commands", "no command was found here")
                    .in_file(&real)
                    .with_fix("name a plugin, a project or a command file"),
            );
        }
        Ok(finish(found, &host))
    }

    /// The plugins in `path`; or the nearest plugin or project that it is a part of; or its loose files.
    fn sources_around(&self, path: &Path, diagnostics: &mut Vec<Diagnostic>) -> Result<Vec<Source>> {
        let is_layout = |folder: &Path| {
            folder.parent().is_some_and(|parent| self.search.layouts.present_in(parent).any(|own| own == folder))
        };
        let is_inner = |folder: &Path| folder.ends_with("commands") || folder.ends_with("skills") || is_layout(folder);
        let project_at = |folder: &Path| {
            let scope = if Some(folder) == self.folders.home.as_deref() { Scope::User } else { Scope::Project };
            let holds_path = self.search.layouts.present_in(folder).any(|own| folder == path || path.starts_with(own));
            holds_path.then(|| self.search.layouts.source(scope, folder, folder))
        };
        let mut plugins_at = |folder: &Path| {
            let found = Finder { limits: &self.limits, cache: &self.folders.cache, diagnostics }.find(folder);
            diagnostics.retain(|note| note.code() != "no-plugins");
            found
        };
        if discover::has_manifest(path) || !path.ancestors().take(3).any(is_inner) {
            let sources: Vec<_> = project_at(path).into_iter().chain(plugins_at(path)?).collect();
            if !sources.is_empty() || discover::has_manifest(path) {
                return Ok(sources);
            }
        }
        for (inner, folder) in path.ancestors().zip(path.ancestors().skip(1)) {
            match project_at(folder) {
                Some(project) => return Ok(vec![project]),
                None if discover::has_manifest(folder) || (is_inner(inner) && !is_layout(folder)) => {
                    return plugins_at(folder);
                }
                None => {}
            }
        }
        Ok(vec![Source {
            locations: vec![Location::Commands(path.to_owned())],
            ..Source::new(Scope::Project, path.to_owned())
        }])
    }

    /// This host's settings around other sources. Its own plugins stay, for spans to call.
    fn with_sources(&self, mut sources: Vec<Source>, diagnostics: Vec<Diagnostic>) -> Self {
        let project = sources
            .iter()
            .find(|source| source.scope == Scope::Project && source.boundary.is_some())
            .map(|source| source.origin.clone());
        let mut rules = (*self.rules).clone();
        let mut folders = self.folders.clone();
        if let Some(project) = project.filter(|project| *project != self.folders.workspace) {
            rules.project_allow.clear();
            let anchors =
                crate::format::Anchors { workspace: &project, home: self.folders.home.as_deref(), variables: &[] };
            self.search
                .layouts
                .settings_in(&project, &project)
                .iter()
                .for_each(|path| rules.load(path, true, anchors, &self.limits));
            Arc::make_mut(&mut folders).workspace = project;
        }
        let names: HashSet<_> = sources.iter().map(Source::label).collect();
        let others = self.catalog.sources().filter(|source| {
            matches!(source.scope, Scope::Plugin | Scope::Builtin) && !names.contains(&source.label())
        });
        sources.extend(others.map(|source| (**source).clone()));
        Self {
            catalog: Arc::new(Catalog::new(sources, Vec::new(), Arc::clone(&self.limits), diagnostics)),
            rules: Arc::new(rules),
            servers: <_>::default(),
            folders,
            ..self.clone()
        }
    }

    /// Only the commands of sources that are `wanted` are linted, since that compiles their modules.
    fn findings(&self, wanted: impl Fn(&Source) -> bool) -> Vec<Diagnostic> {
        let mut found = self.list().diagnostics().to_vec();
        found.retain(|note| note.code() != "server-not-started");
        let manifests: HashSet<_> = self.catalog.sources().flat_map(|source| &source.manifests).collect();
        found.extend(manifests.into_iter().flat_map(|path| lint::manifest(path, &self.limits)));
        found.extend(lint::ambiguous_names(&self.catalog));
        for command in self.catalog.commands() {
            let Some(path) = command.path().filter(|_| wanted(&command.definition().source)) else { continue };
            found.extend(self.lint(command).into_iter().map(|note| note.in_file(path)));
        }
        found
    }

    fn lint(&self, command: &Command) -> Vec<Diagnostic> {
        let definition = command.definition();
        let variables = self.variables_of(definition);
        let mut found = lint::command(&lint::Subject {
            definition,
            variables: &variables,
            workspace: &self.folders.workspace,
            protected_paths: &self.protected_paths,
        });
        self.judge_for(command, &variables, &mut found);
        for span in self.explain(command).spans() {
            let (severity, code, message, fix) = match (span.status(), span.reason()) {
                (SpanStatus::Refused, Some(reason)) => {
                    let (problem, fix) = reason.rsplit_once("; ").unwrap_or((reason, "change the span or the rule"));
                    let fix = fix
                        .strip_suffix(" would")
                        .map_or(fix.to_owned(), |rule| format!("add {rule} to `allowed-tools`"));
                    // The plugin that it calls may be there when it runs.
                    let severity = if span.source().starts_with('/') { Severity::Warning } else { Severity::Error };
                    (severity, "span-refused", format!("this span fails the command: {problem}"), fix)
                }
                _ if !span.parses() => (
                    Severity::Warning,
                    "span-unparsed",
                    "this span cannot be parsed".to_owned(),
                    "check it with `bash -n`, or simplify it".to_owned(),
                ),
                _ => continue,
            };
            found.push(
                Diagnostic::new(severity, code, message).on_line(span.line()).marking(span.source()).with_fix(fix),
            );
        }
        #[cfg(feature = "wasm")]
        if let Action::Module { file, .. } = &definition.action {
            let context = self.context(command.name(), <_>::default());
            found.extend(self.sandbox.prepare(file, &context).err().map(|error| error.to_diagnostic(&file.path)));
        }
        found
    }
}

/// Sorts the findings, drops repeats, and gives each its excerpt and a fix.
fn finish(mut found: Vec<Diagnostic>, host: &Snapshot) -> Vec<Diagnostic> {
    let mut seen = HashSet::new();
    found.retain(|note| seen.insert(note.clone()));
    found.sort_by(|a, b| a.path().cmp(&b.path()));
    for notes in found.chunk_by_mut(|a, b| a.path() == b.path()) {
        let text = notes[0]
            .path()
            .and_then(|path| discover::read_text(path, &host.limits, &mut Vec::new()).ok())
            .unwrap_or_default();
        let lines: Vec<_> = text.lines().collect();
        // A link may lead to a secret, and the output may go to a public log.
        notes
            .iter_mut()
            .filter(|note| !note.path().is_some_and(Path::is_symlink))
            .for_each(|note| note.quote_from(&lines));
        notes.sort_by_key(Diagnostic::line);
    }
    found.into_iter().map(Diagnostic::with_some_fix).collect()
}
