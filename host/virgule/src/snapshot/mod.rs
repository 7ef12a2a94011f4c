//! A host's commands and rules as they were at one time. A call keeps one from start to end.

pub(crate) mod folders;
pub(crate) mod plugin;
pub(crate) mod reload;
pub(crate) mod servers;
pub(crate) mod sources;

use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
};

use crate::{
    Audit, CancelHandle, Command, Diagnostic, Listing, McpConnector, Result, Severity,
    authorize::{Consents, Rules},
    base::{
        context::{CallContext, Observers},
        event::Listener,
        limits::Limits,
    },
    capability::{Capabilities, functions::Functions},
    catalog::Catalog,
    discover::{Definition, Source},
    gate::{Gate, Grants, ProtectedPaths},
    shell::Runner,
    snapshot::{folders::Folders, servers::Servers, sources::SourceSearch},
};

pub(crate) type Auditor = dyn Fn(&Audit) + Send + Sync;

#[derive(Clone)]
pub(crate) struct Snapshot {
    // What a reload replaces.
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) rules: Arc<Rules>,
    pub(crate) protected_paths: Arc<ProtectedPaths>,
    pub(crate) servers: Arc<OnceLock<Servers>>,

    pub(crate) folders: Arc<Folders>,
    pub(crate) search: Arc<SourceSearch>,
    pub(crate) limits: Arc<Limits>,
    pub(crate) consents: Arc<Consents>,
    pub(crate) listeners: Vec<Arc<Listener>>,
    pub(crate) auditor: Option<Arc<Auditor>>,
    pub(crate) functions: Arc<Functions>,
    /// What modules get in place of the process's environment.
    pub(crate) environment: Option<Arc<[(String, String)]>>,
    /// The application's own, for templates.
    pub(crate) variables: Vec<(String, String)>,
    pub(crate) shell_is_on: bool,
    pub(crate) runner: Option<Arc<Runner>>,
    pub(crate) connector: Option<Arc<dyn McpConnector>>,
    pub(crate) passes_unknown: bool,
    pub(crate) model_budget: usize,
    #[cfg(feature = "wasm")]
    pub(crate) sandbox: Arc<crate::sandbox::Sandbox>,
}

impl Snapshot {
    pub(crate) fn list(&self) -> Listing {
        let unknown = self.servers().links.iter().filter(|link| link.commands().is_none()).map(|link| {
            let name = &link.server.name;
            Diagnostic::new(
                Severity::Info,
                "server-not-started",
                format!("the prompts of the MCP server `{name}` are not known yet; `/mcp {name}` starts it"),
            )
        });
        let of_settings = self.rules.diagnostics.iter().chain(&self.servers().diagnostics).cloned();
        let commands = self.commands().iter().filter(|command| command.is_available()).cloned().collect();
        Listing::new(commands, self.catalog.diagnostics().into_iter().chain(of_settings).chain(unknown).collect())
    }

    /// Finds a command, and starts no server.
    pub(crate) fn find(&self, name: &str) -> Result<Command> {
        let known =
            self.link_for(name).and_then(|link| link.commands()?.into_iter().find(|command| command.name() == name));
        known.map_or_else(|| self.catalog.find(name), Ok)
    }

    /// For work that is no call, which the host's listeners alone hear of.
    pub(crate) fn context(&self, subject: &str, cancel: CancelHandle) -> CallContext {
        CallContext::new(
            subject,
            Arc::clone(&self.limits),
            cancel,
            Observers { of_host: self.listeners.clone(), ..Observers::default() },
        )
    }

    /// The values of `${…}` in the command's template and rules.
    pub(crate) fn variables_of(&self, definition: &Definition) -> Vec<(String, String)> {
        self.variables_for(&definition.source, definition.skill_folder())
    }

    pub(crate) fn variables_for(&self, source: &Source, skill: Option<&Path>) -> Vec<(String, String)> {
        let root = source.root.as_deref();
        let data = root.map(|_| self.folders.data_of(source));
        let paths = [
            ("PROJECT_DIR", Some(self.folders.workspace.as_path())),
            ("PLUGIN_ROOT", root),
            ("PLUGIN_DATA", data.as_deref()),
            ("SKILL_DIR", skill),
        ];
        let both_spellings =
            paths.into_iter().filter_map(|(name, path)| Some((name, path?))).flat_map(|(name, path)| {
                ["CLAUDE", "VIRGULE"].map(|prefix| (format!("{prefix}_{name}"), path.to_string_lossy().into_owned()))
            });
        both_spellings.chain(self.variables.iter().cloned()).collect()
    }

    pub(crate) fn gate_for(
        &self,
        command: &Command,
        capabilities: Arc<Capabilities>,
        read_only: bool,
        context: CallContext,
    ) -> Gate {
        let ([own, other], [for_data, for_temporary]) =
            ([command, command].map(Command::clone), [&self.folders, &self.folders].map(Arc::clone));
        let grants = Grants {
            capabilities,
            assets: Box::new(move || own.definition().assets()),
            data: Box::new(move || Some(for_data.data_of(&other.definition().source))),
            temporary: Box::new(move || Some(for_temporary.new_temporary())),
            read_only,
        };
        Gate::new(Arc::clone(&self.protected_paths), Arc::clone(&self.rules), grants, context)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").field("workspace", &self.folders.workspace).finish_non_exhaustive()
    }
}
