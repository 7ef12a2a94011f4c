//! A host's commands and rules as they were at one time.
//!
//! A call keeps one snapshot from its start to its end, so a reload never changes the rules under it.

mod config;
mod folders;
#[cfg(feature = "install")]
mod locked;
mod plugin;
mod reload;
#[cfg(feature = "wasm")]
mod script_check;
mod servers;
mod sources;
mod variables;
#[cfg(feature = "watch")]
mod watched;

use std::{
    borrow::Cow,
    collections::HashSet,
    fmt,
    sync::{Arc, OnceLock},
};

pub(crate) use config::{Auditor, Config};
pub(crate) use folders::{FolderSettings, Folders};
#[cfg(feature = "install")]
pub(crate) use locked::{differences_from, keeps_its_name};
pub use plugin::{Plugin, PluginKind};
pub(crate) use sources::SourceSearch;
pub(crate) use variables::new_session_id;
#[cfg(feature = "watch")]
pub(crate) use watched::WatchedPaths;

use crate::{
    Command, Diagnostic, Listing, Result, Severity,
    authorize::Rules,
    base::{context::CallContext, diagnostic::DiagnosticCode},
    capability::Capabilities,
    catalog::Catalog,
    discover::{Repository, Scope, Source},
    gate::{Gate, Grants, ProtectedPaths},
    mcp::Servers,
};

pub(crate) struct Snapshot {
    pub catalog: Catalog,
    pub rules: Arc<Rules>,
    pub protected_paths: Arc<ProtectedPaths>,
    /// Their files are read when a list or a name first needs them.
    servers: OnceLock<Servers>,
    pub config: Arc<Config>,
}

impl Snapshot {
    /// Reads only settings and manifests.
    pub fn first(config: Arc<Config>) -> Result<Self> {
        let (catalog, rules, protected_paths) = config.search.run(&config.folders, &config.limits, None)?;
        Ok(Self::of(config, catalog, Arc::new(rules), Arc::new(protected_paths)))
    }

    fn of(config: Arc<Config>, catalog: Catalog, rules: Arc<Rules>, protected_paths: Arc<ProtectedPaths>) -> Self {
        Self { catalog, rules, protected_paths, servers: OnceLock::new(), config }
    }

    /// The same settings around other sources, for the linter. This one's plugins stay, for spans to call.
    pub fn with_sources(&self, mut sources: Vec<Source>, diagnostics: Vec<Diagnostic>) -> Self {
        let (mut config, mut rules) = ((*self.config).clone(), (*self.rules).clone());
        let mut protected_paths = Arc::clone(&self.protected_paths);

        // Another project's spans are judged by its own settings, and from its own folder.
        let project = sources.iter().find(|source| source.scope == Scope::Project && source.boundary.is_some());
        if let Some(Source { origin, .. }) = project
            && *origin != config.folders.workspace
        {
            rules.project_allow.clear();
            for file in config.search.layouts.project_settings(origin, origin, &Repository::of_one_folder(origin)) {
                rules.load(&file, Scope::Project, config.folders.home.as_deref(), &config.limits);
            }
            Arc::make_mut(&mut config.folders).workspace = origin.clone();
            protected_paths = Arc::new(ProtectedPaths {
                workspace: origin.clone(),
                sealed: <_>::default(),
                ..(*protected_paths).clone()
            });
        }

        let labels: HashSet<_> = sources.iter().map(Source::label).collect();
        for source in self.catalog.sources() {
            if matches!(source.scope, Scope::Plugin | Scope::Builtin) && !labels.contains(&source.label()) {
                sources.push((**source).clone());
            }
        }
        let catalog = Catalog::new(sources, Vec::new(), Arc::clone(&config.limits), diagnostics);
        Self::of(Arc::new(config), catalog, Arc::new(rules), protected_paths)
    }

    /// The catalog's commands and the servers' prompts that are known, by name.
    pub fn commands(&self) -> Cow<'_, [Command]> {
        let prompts = self.servers().prompts(&self.rules);
        if prompts.is_empty() {
            return Cow::Borrowed(self.catalog.commands());
        }
        // No file can take a name that would be a server's.
        let files = self.catalog.commands().iter().filter(|command| self.server_of_prompt(command.name()).is_none());
        let mut commands: Vec<_> = files.cloned().chain(prompts).collect();
        commands.sort_by(|a, b| a.name().cmp(b.name()));
        commands.dedup_by(|a, b| a.name() == b.name());
        Cow::Owned(commands)
    }

    pub fn list(&self) -> Listing {
        let commands = self.commands().iter().filter(|command| command.is_available()).cloned().collect();

        let mut diagnostics = self.catalog.diagnostics();
        diagnostics.extend_from_slice(&self.rules.diagnostics);
        diagnostics.extend_from_slice(&self.config.recovery_notes);
        diagnostics.extend_from_slice(&self.servers().diagnostics);
        for handle in self.servers().handles.iter().filter(|handle| handle.commands().is_none()) {
            let name = &handle.server.name;
            let message = format!("the prompts of the MCP server `{name}` are not known yet; `/mcp {name}` starts it");
            diagnostics.push(Diagnostic::new(Severity::Info, DiagnosticCode::ServerNotStarted, message));
        }
        Listing::new(commands, diagnostics)
    }

    /// Finds a command, and starts no server.
    pub fn find(&self, name: &str) -> Result<Command> {
        let prompts = self.server_of_prompt(name).and_then(|handle| handle.commands()).unwrap_or_default();
        match prompts.into_iter().find(|command| command.name() == name) {
            Some(prompt) => Ok(prompt),
            None => self.catalog.find(name),
        }
    }

    /// A gate for one call of `command`, which must have consent for `capabilities`.
    pub fn gate_for(
        &self,
        command: &Command,
        capabilities: Arc<Capabilities>,
        read_only: bool,
        context: CallContext,
    ) -> Gate {
        // Most calls use none of these folders, so each is worked out when it is first needed.
        let assets = {
            let command = command.clone();
            Box::new(move || command.definition().assets())
        };
        let data = {
            let (command, folders) = (command.clone(), Arc::clone(&self.config.folders));
            Box::new(move || Some(folders.data_of(&command.definition().source)))
        };
        let temporary = {
            let folders = Arc::clone(&self.config.folders);
            Box::new(move || Some(folders.new_temporary()))
        };
        let grants = Grants { capabilities, assets, data, temporary, read_only };
        Gate::new(Arc::clone(&self.protected_paths), Arc::clone(&self.rules), grants, context)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").field("workspace", &self.config.folders.workspace).finish_non_exhaustive()
    }
}
