//! What the application chose when it built the host. No reload changes it.

use std::sync::Arc;

use super::{Folders, SourceSearch};
use crate::{
    Audit, CancelHandle, CapabilityKind, Diagnostic, McpConnector,
    authorize::Consents,
    base::{
        context::{CallContext, Observers},
        event::Listener,
        limits::Limits,
    },
    capability::{functions::Functions, secrets::SecretStore},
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
    /// No command may declare these.
    pub forbidden: Vec<CapabilityKind>,
    /// `None` to take them from the environment.
    #[cfg_attr(not(feature = "http"), allow(dead_code))]
    pub secrets: Option<Arc<SecretStore>>,
    #[cfg(feature = "http")]
    pub http: Arc<crate::sandbox::HttpClients>,
    /// What modules get in place of the process's environment.
    pub environment: Option<Arc<[(String, String)]>>,
    /// The application's own, for templates.
    pub variables: Vec<(String, String)>,
    /// Differs from host to host.
    pub session_id: String,
    pub shell_is_on: bool,
    pub confines_read_only: bool,
    pub confines_all: bool,
    pub runner: Option<Arc<Runner>>,
    pub connector: Option<Arc<dyn McpConnector>>,
    /// What the start of the host did about a commit that was cut off. Each call and list repeats it.
    pub recovery_notes: Vec<Diagnostic>,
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
}
