//! Having the interpreter parse and link a script, and run none of it.

use std::{path::Path, sync::Arc};

use super::{Config, Snapshot};
use crate::{
    CancelHandle, Diagnostic, Reply, Result,
    authorize::Rules,
    base::diagnostic::DiagnosticCode,
    discover::ScriptFile,
    gate::{Gate, Grants, ProtectedPaths},
    route::CommandResult,
    sandbox::{GuestInput, ScriptFault, ScriptJob},
};

/// The parts of a snapshot that a check needs. A reload has them before it has its snapshot.
pub(crate) struct ScriptChecker<'a> {
    pub config: &'a Config,
    pub rules: &'a Arc<Rules>,
    pub protected_paths: &'a Arc<ProtectedPaths>,
}

impl Snapshot {
    /// What keeps `script` from starting, in its own file or in one that it imports.
    pub fn fault_of(&self, script: &Arc<ScriptFile>, cancel: CancelHandle) -> Option<Diagnostic> {
        let checker =
            ScriptChecker { config: &self.config, rules: &self.rules, protected_paths: &self.protected_paths };
        match checker.check(script, cancel) {
            Ok(fault) => fault.map(|fault| diagnostic_of(fault, script)),
            Err(error) => Some(error.to_diagnostic(&script.path)),
        }
    }
}

impl ScriptChecker<'_> {
    pub fn check(&self, script: &Arc<ScriptFile>, cancel: CancelHandle) -> Result<Option<ScriptFault>> {
        let context = self.config.context(&script.name, cancel);
        let assets = script.assets.clone();
        let grants = Grants {
            capabilities: Arc::default(),
            assets: Box::new(move || Some(assets)),
            data: Box::new(|| None),
            temporary: Box::new(|| None),
            read_only: true,
        };
        let gate = Gate::new(Arc::clone(self.protected_paths), Arc::clone(self.rules), grants, context.clone());
        let job = ScriptJob { script: Arc::clone(script), arguments: Vec::new(), is_check: true };
        let input = GuestInput { script: Some(job), ..GuestInput::default() };

        let sandbox = &self.config.sandbox;
        Ok(match sandbox.run(&sandbox.interpreter()?, input, gate, &context, &mut Vec::new())? {
            CommandResult::Reply(Reply::Text(json)) => serde_json::from_str(&json).ok(),
            _ => None,
        })
    }
}

pub(super) fn diagnostic_of(fault: ScriptFault, script: &ScriptFile) -> Diagnostic {
    // A finding quotes its file, so the guest's word must not lead out of the script's folder.
    let is_inside = Path::new(&fault.path).components().all(|part| matches!(part, std::path::Component::Normal(_)));
    let path =
        if fault.path != script.name && is_inside { script.assets.join(&fault.path) } else { script.path.clone() };
    Diagnostic::error(DiagnosticCode::InvalidScript, fault.message).in_file(&path).on_line(fault.line)
}
