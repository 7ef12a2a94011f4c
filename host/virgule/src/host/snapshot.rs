//! A host's commands and rules as they were at one time. A call keeps one from start to end.

use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
};

use super::{Folders, mcp::Servers, sources::Search};
use crate::{
    Audit, CancelHandle, Command, Diagnostic, Listing, McpConnector, Result, Severity,
    authorize::{Consents, Rules},
    base::{
        context::{Observers, Watch},
        event::Listener,
        limits::Limits,
    },
    capability::{Capabilities, functions::Functions},
    catalog::Catalog,
    discover::{Definition, Source},
    gate::{Fences, Gate, Grants},
    shell::Runner,
};

pub(super) type Auditor = dyn Fn(&Audit) + Send + Sync;

#[derive(Clone)]
pub(crate) struct Snapshot {
    // What a reload replaces.
    pub(super) catalog: Arc<Catalog>,
    pub(super) rules: Arc<Rules>,
    pub(crate) fences: Arc<Fences>,
    pub(super) servers: Arc<OnceLock<Servers>>,

    pub(super) folders: Arc<Folders>,
    pub(super) search: Arc<Search>,
    pub(super) limits: Arc<Limits>,
    pub(super) consents: Arc<Consents>,
    pub(super) listeners: Vec<Arc<Listener>>,
    pub(super) auditor: Option<Arc<Auditor>>,
    pub(super) functions: Arc<Functions>,
    /// What modules get in place of the process's environment.
    pub(super) environment: Option<Arc<[(String, String)]>>,
    /// The application's own, for templates.
    pub(super) variables: Vec<(String, String)>,
    pub(super) shell_is_on: bool,
    pub(super) runner: Option<Arc<Runner>>,
    pub(super) connector: Option<Arc<dyn McpConnector>>,
    pub(super) passes_unknown: bool,
    pub(super) model_budget: usize,
    #[cfg(feature = "wasm")]
    pub(super) sandbox: Arc<crate::sandbox::Sandbox>,
}

impl Snapshot {
    pub(super) fn list(&self) -> Listing {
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
    pub(super) fn find(&self, name: &str) -> Result<Command> {
        let known =
            self.link_for(name).and_then(|link| link.commands()?.into_iter().find(|command| command.name() == name));
        known.map_or_else(|| self.catalog.find(name), Ok)
    }

    /// For work that is no call, which the host's listeners alone hear of.
    pub(crate) fn watch(&self, subject: &str, cancel: CancelHandle) -> Watch {
        Watch::new(
            subject,
            Arc::clone(&self.limits),
            cancel,
            Observers { of_host: self.listeners.clone(), ..Observers::default() },
        )
    }

    /// The values of `${…}` in the command's template and rules.
    pub(super) fn variables_of(&self, definition: &Definition) -> Vec<(String, String)> {
        self.variables_for(&definition.source, definition.skill_folder())
    }

    pub(super) fn variables_for(&self, source: &Source, skill: Option<&Path>) -> Vec<(String, String)> {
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

    pub(super) fn gate_for(
        &self,
        command: &Command,
        capabilities: Arc<Capabilities>,
        read_only: bool,
        watch: Watch,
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
        Gate::new(Arc::clone(&self.fences), Arc::clone(&self.rules), grants, watch)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").field("workspace", &self.folders.workspace).finish_non_exhaustive()
    }
}
