//! The library's front door, which takes a call through the stages.

mod builder;
mod callers;
mod check;
mod complete;
mod explain;
mod folders;
mod help;
#[cfg(feature = "install")]
mod installer;
#[cfg(feature = "wasm")]
mod module_call;
mod outcome;
mod plan;
mod plugin;
mod run;
mod sources;

use std::{fmt, path::Path, sync::Arc};

pub use builder::HostBuilder;
pub use complete::Completion;
pub use explain::{Explanation, SpanReport, SpanStatus};
use folders::Folders;
#[cfg(feature = "install")]
pub use installer::{Installer, Staged};
pub use outcome::{Outcome, Prompt, Text};
pub use plugin::{Plugin, PluginKind};

use crate::{
    Capability, CapabilityKind, Command, ConsentRequest, Error, ErrorCode, Limit, Listing, Result,
    authorize::{self, Consents, Rules},
    catalog::Catalog,
    discover::{Definition, Scope, Source},
    event::Listener,
    expand::called_name,
    format::Capabilities,
    gate::{Fences, Gate, Grants},
    limits::Limits,
    shell::Runner,
    text::{nearest, quoted_list},
    watch::Watch,
};

/// Loads, routes and runs commands for one workspace.
///
/// It is `Send + Sync`, and any number of calls may run at once. Clones share their commands and
/// their compiled modules.
#[derive(Clone)]
pub struct Host {
    folders: Folders,
    limits: Arc<Limits>,
    catalog: Arc<Catalog>,
    rules: Arc<Rules>,
    consents: Arc<Consents>,
    fences: Arc<Fences>,
    search: Arc<sources::Search>,
    listener: Option<Arc<Listener>>,
    /// What modules get in place of the process's environment.
    environment: Option<Arc<[(String, String)]>>,
    /// The application's own, for templates.
    variables: Vec<(String, String)>,
    shell_is_on: bool,
    runner: Option<Arc<Runner>>,
    #[cfg(feature = "wasm")]
    sandbox: Arc<crate::sandbox::Sandbox>,
}

impl Host {
    /// Starts to describe a host.
    pub fn builder() -> HostBuilder {
        HostBuilder::default()
    }

    /// The folder that commands work in.
    pub fn workspace(&self) -> &Path {
        &self.folders.workspace
    }

    /// The folder that the paths a person types start from.
    pub fn current_dir(&self) -> &Path {
        &self.folders.current
    }

    /// The value of a limit on this host.
    pub fn limit(&self, limit: Limit) -> u64 {
        self.limits.get(limit)
    }

    /// Every command. No module is compiled or run for this.
    pub fn list(&self) -> Listing {
        self.catalog.listing().with_diagnostics(&self.rules.diagnostics)
    }

    /// The command that a full or short name reaches, with or without its `/`.
    pub fn find(&self, name: &str) -> Result<Command> {
        self.catalog.find(name.strip_prefix('/').unwrap_or(name))
    }

    /// What one command needs consent for, and how much of that it has.
    pub fn consent_for(&self, command: &Command) -> Result<ConsentRequest> {
        let definition = command.definition();
        self.consents.request(&definition.source, Some(command.name()), self.declared_by(definition))
    }

    /// What a whole plugin, or the `project`, needs consent for, and how much of that it has.
    pub fn consent_for_source(&self, name: &str) -> Result<ConsentRequest> {
        let source = self.source(name)?;
        let declared = self.catalog.definitions_of(source).iter().flat_map(|definition| self.declared_by(definition));
        let rules = self
            .rules
            .project_allow
            .iter()
            .filter(|rule| source.scope == Scope::Project && (rule.is_about_commands() || rule.is_about_editing()));
        let rules = rules.map(|rule| Capability::new(CapabilityKind::Rule, rule.to_string()));
        self.consents.request(source, None, declared.chain(rules).collect())
    }

    /// Remembers consent for exactly what `request` lists. Call it on a person's word only.
    pub fn grant(&self, request: &ConsentRequest) -> Result<()> {
        self.consents.remember(request)
    }

    /// Forgets a plugin's or the `project`'s consent, and says whether it had any. The plugin need not be loaded.
    pub fn revoke(&self, name: &str) -> Result<bool> {
        match self.source(name) {
            Ok(source) => self.consents.store.remove(source),
            Err(unknown) => self.consents.store.remove_named(name)?.then_some(true).ok_or(unknown),
        }
    }

    pub(crate) fn limits(&self) -> &Arc<Limits> {
        &self.limits
    }

    pub(crate) fn fences(&self) -> &Fences {
        &self.fences
    }

    /// A module's capabilities, and the text of each shell span.
    fn declared_by(&self, definition: &Definition) -> Vec<Capability> {
        authorize::declared_by(definition)
            .into_iter()
            .chain(spans_of(definition).filter(|_| self.shell_is_on))
            .collect()
    }

    /// The values of `${…}` in the command's template and rules.
    fn variables_of(&self, definition: &Definition) -> Vec<(String, String)> {
        let root = definition.source.root.as_deref();
        let data = root.map(|_| self.folders.data_of(&definition.source));
        let paths = [
            ("PROJECT_DIR", Some(self.workspace())),
            ("PLUGIN_ROOT", root),
            ("PLUGIN_DATA", data.as_deref()),
            ("SKILL_DIR", definition.skill_folder()),
        ];
        let both_spellings =
            paths.into_iter().filter_map(|(name, path)| Some((name, path?))).flat_map(|(name, path)| {
                ["CLAUDE", "VIRGULE"].map(|prefix| (format!("{prefix}_{name}"), path.to_string_lossy().into_owned()))
            });
        both_spellings.chain(self.variables.iter().cloned()).collect()
    }

    fn gate_for(&self, command: &Command, capabilities: Arc<Capabilities>, read_only: bool, watch: Watch) -> Gate {
        let definition = command.definition();
        let grants = Grants {
            capabilities,
            assets: definition.assets(),
            data: Some(self.folders.data_of(&definition.source)),
            temporary: self.folders.new_temporary(),
            read_only,
        };
        Gate::new(Arc::clone(&self.fences), Arc::clone(&self.rules), grants, watch)
    }

    fn source(&self, name: &str) -> Result<&Arc<Source>> {
        let sources = || self.catalog.sources().filter(|source| !source.scope.is_trusted());
        let name = name.strip_prefix('/').unwrap_or(name);
        sources().find(|source| source.name == name || source.label() == name).ok_or_else(|| {
            let plugin = name.split(':').next().unwrap_or(name);
            let near = nearest(plugin, sources().map(|source| source.name.as_str()));
            let advice = if near.is_empty() { String::new() } else { format!("; did you mean {}?", quoted_list(near)) };
            Error::new(ErrorCode::UnknownCommand, format!("no plugin named `{name}` is loaded{advice}"))
        })
    }
}

/// The text of each shell span, which needs consent.
fn spans_of(definition: &Definition) -> impl Iterator<Item = Capability> {
    let templates = definition.template.iter();
    let sources = templates.flat_map(|template| template.spans().iter().map(|span| template.source_of(span)));
    sources.filter(|source| called_name(source).is_none()).map(|source| Capability::new(CapabilityKind::Shell, source))
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").field("workspace", &self.folders.workspace).finish_non_exhaustive()
    }
}
