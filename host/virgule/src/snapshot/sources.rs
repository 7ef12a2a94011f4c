//! Finding all of a host's sources, with the rules and protected paths that follow from them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::Folders;
use crate::{
    Diagnostic, Result, Severity,
    authorize::Rules,
    base::{diagnostic::DiagnosticCode, disk::Real, limits::Limits},
    catalog::{Catalog, with_last_good_manifest},
    discover::{self, Finder, Layouts, Provenance, Registry, Scope, SettingsFile, Source},
    gate::ProtectedPaths,
};

/// Where a host looks.
pub(crate) struct SourceSearch {
    pub app: String,
    pub layouts: Layouts,
    pub managed_dir: Option<PathBuf>,
    pub plugin_dirs: Vec<PathBuf>,
    pub finds_installed: bool,
    /// The application's own, with the built-ins first.
    pub own: Vec<Source>,
    pub servers: serde_json::Value,
    pub rules: Rules,
}

impl SourceSearch {
    /// Reads only settings and manifests. Where one has broken since `old`, what that held stays.
    pub fn run(
        &self,
        folders: &Folders,
        limits: &Arc<Limits>,
        old: Option<(&Catalog, &Rules)>,
    ) -> Result<(Catalog, Rules, ProtectedPaths)> {
        let (mut rules, scopes) = (self.rules.clone(), self.scopes(folders));
        for (source, settings) in &scopes {
            // Local settings come last in a folder, and decide first.
            settings.iter().rev().for_each(|file| rules.load(file, source.scope, folders.home.as_deref(), limits));
        }
        old.inspect(|(_, earlier)| rules.keep_last_good(earlier));
        rules.drop_unmanaged_allowances();

        let (mut sources, mut loaded_from) = (self.own.clone(), Vec::from_iter(folders.claude.clone()));
        for (mut source, _) in scopes {
            loaded_from.extend((source.scope == Scope::Managed).then(|| source.origin.clone()));
            if rules.leaves_to_plugins("skills", source.scope) && !source.locations.is_empty() {
                let message =
                    format!("`strictPluginOnlyCustomization` turns off the `{}` commands and skills", source.name);
                source.diagnostics.push(Diagnostic::new(Severity::Info, DiagnosticCode::TurnedOff, message));
                source.locations.clear();
            }
            sources.push(source);
        }

        let mut diagnostics = Vec::new();
        let mut finder = Finder { limits, cache: &folders.cache, diagnostics: &mut diagnostics };
        for path in &self.plugin_dirs {
            sources.extend(finder.find(path)?);
            loaded_from.extend(path.real());
        }
        let (enabled, disabled) = self.installed(folders, &rules, &mut finder);
        sources.extend(enabled);
        if let Some((earlier, _)) = old {
            sources = sources.into_iter().map(|source| with_last_good_manifest(source, earlier)).collect();
        }
        for source in sources.iter().chain(&disabled).filter(|source| source.scope == Scope::Plugin) {
            let fetched = source.record().into_iter().flat_map(|record| &record.local_paths);
            let own = [&source.origin].into_iter().filter(|_| matches!(source.provenance, Provenance::Named(_)));
            loaded_from.extend(own.chain(&source.root).chain(fetched).cloned());
        }
        loaded_from.extend(sources.iter().flat_map(|source| &source.locations).map(|location| location.path().clone()));

        let protected_paths = ProtectedPaths {
            workspace: folders.workspace.clone(),
            home: folders.home.clone(),
            lacks_project: folders.lacks_project,
            app_folder: format!(".{}", self.app.to_lowercase()),
            state: vec![folders.state.clone(), folders.cache.clone()],
            loaded_from,
            sealed: <_>::default(),
        };
        let catalog =
            Catalog::new(sources, disabled, Arc::clone(limits), diagnostics).with_overrides(rules.overrides());
        Ok((catalog, rules, protected_paths))
    }

    /// The organisation's, the project's and the person's commands, each with its settings files.
    pub fn scopes(&self, folders: &Folders) -> Vec<(Source, Vec<SettingsFile>)> {
        let Folders { workspace, current, repository, home, .. } = folders;
        let standing = |paths: Vec<PathBuf>| {
            paths.into_iter().map(|path| SettingsFile::standing(path, workspace, current)).collect()
        };

        let mut scopes = Vec::new();
        if let Some(managed) = self.managed_dir.as_deref().and_then(|path| path.real().ok()) {
            let (source, settings) = discover::managed(&managed);
            scopes.push((source, standing(settings)));
        }
        if Some(workspace) != home.as_ref() {
            let source = self.layouts.project(workspace, current, repository);
            scopes.push((source, self.layouts.project_settings(workspace, current, repository)));
        }
        if let Some(home) = home {
            let layouts = self.layouts.with_claude_at(folders.claude.as_deref());
            scopes.push((layouts.source(Scope::User, home), standing(layouts.settings_in(home))));
        }
        scopes
    }

    /// The plugins that were installed here, for the project or in Claude Code: those that are enabled, and the others.
    fn installed(&self, folders: &Folders, rules: &Rules, finder: &mut Finder<'_>) -> (Vec<Source>, Vec<Source>) {
        if !self.finds_installed {
            return <_>::default();
        }
        let store = folders.plugins();
        let registry = Registry::read(&store)
            .map_err(|error| finder.diagnostics.push(error.to_diagnostic(&Registry::path_in(&store))))
            .ok();
        let records = registry.iter().flat_map(|registry| &registry.plugins);
        let mut found: Vec<_> = records
            .map(|(name, record)| checked(record.source(name, &store.join(&record.folder), finder), &store))
            .collect();
        if let Some(library) = folders.claude_plugins().filter(|_| self.layouts.has_claude()) {
            found.extend(discover::claude_plugins(&library, &rules.enabled_plugins, &folders.workspace, finder));
        }
        // With no registry to say which are disabled, none may load.
        #[cfg_attr(not(feature = "install"), expect(unused_mut, reason = "only that feature reads a lock"))]
        let (mut enabled, mut disabled) = found
            .into_iter()
            .partition(|source| registry.as_ref().is_some_and(|registry| !registry.disabled.contains(&source.name)));
        #[cfg(feature = "install")]
        super::locked::add_locked(folders, &mut enabled, &mut disabled, finder);
        (enabled, disabled)
    }
}

pub(super) fn checked(mut source: Source, store: &Path) -> Source {
    if source.locations.is_empty() && source.root.as_ref().is_some_and(|root| !root.is_dir()) {
        let note = Diagnostic::error(DiagnosticCode::MissingFile, format!("the files of `{}` are gone", source.name));
        source.diagnostics.push(note.in_file(store).with_fix("update or uninstall it"));
    }
    source
}
