//! What the application chose when it built the host. No reload changes it.

use std::{path::Path, sync::Arc};

use super::{Folders, SourceSearch};
use crate::{
    Audit, CancelHandle, McpConnector,
    authorize::Consents,
    base::{
        context::{CallContext, Observers},
        event::Listener,
        limits::Limits,
    },
    capability::functions::Functions,
    discover::{Definition, Source},
    shell::Runner,
};

pub(crate) type Auditor = dyn Fn(&Audit) + Send + Sync;

#[derive(Clone)]
pub(crate) struct Config {
    pub folders: Arc<Folders>,
    pub search: Arc<SourceSearch>,
    pub limits: Arc<Limits>,
    pub consents: Arc<Consents>,
    pub listeners: Vec<Arc<Listener>>,
    pub auditor: Option<Arc<Auditor>>,
    pub functions: Arc<Functions>,
    /// What modules get in place of the process's environment.
    pub environment: Option<Arc<[(String, String)]>>,
    /// The application's own, for templates.
    pub variables: Vec<(String, String)>,
    pub shell_is_on: bool,
    pub runner: Option<Arc<Runner>>,
    pub connector: Option<Arc<dyn McpConnector>>,
    pub passes_unknown: bool,
    pub model_budget: usize,
    #[cfg(feature = "wasm")]
    pub sandbox: Arc<crate::sandbox::Sandbox>,
}

impl Config {
    /// For work that is no call, which the host's listeners alone hear of.
    pub fn context(&self, subject: &str, cancel: CancelHandle) -> CallContext {
        let observers = Observers { of_host: self.listeners.clone(), ..Observers::default() };
        CallContext::new(subject, Arc::clone(&self.limits), cancel, observers)
    }

    /// The values of `${…}` in the command's template and rules.
    pub fn variables_of(&self, definition: &Definition) -> Vec<(String, String)> {
        self.variables_for(&definition.source, definition.skill_folder())
    }

    pub fn variables_for(&self, source: &Source, skill_folder: Option<&Path>) -> Vec<(String, String)> {
        // Only a plugin with a folder has variables for its files.
        let data = source.root.as_ref().map(|_| self.folders.data_of(source));
        let paths = [
            ("PROJECT_DIR", Some(self.folders.workspace.as_path())),
            ("PLUGIN_ROOT", source.root.as_deref()),
            ("PLUGIN_DATA", data.as_deref()),
            ("SKILL_DIR", skill_folder),
        ];

        let mut variables = Vec::new();
        for (name, path) in paths {
            let Some(path) = path else { continue };
            for prefix in ["CLAUDE", "VIRGULE"] {
                variables.push((format!("{prefix}_{name}"), path.to_string_lossy().into_owned()));
            }
        }
        variables.extend_from_slice(&self.variables);
        variables
    }
}
