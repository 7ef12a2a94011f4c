//! A host's servers: which one a name belongs to, and whether it may start.
//!
//! Their prompts stay outside the catalog, so that no other command ever waits for a server.

use std::{collections::HashMap, sync::Arc};

use super::{McpServer, McpState, PREFIX, ServerHandle};
use crate::{
    Capability, CapabilityKind, Command, ConsentRequest, Diagnostic, Result,
    authorize::{Consents, Rules},
    discover::{Action, Server},
    format::Rule,
};

#[derive(Default)]
pub(crate) struct Servers {
    /// By name.
    pub handles: Vec<Arc<ServerHandle>>,
    /// Those that settings forbid, by name, each with the key or file that does.
    pub forbidden: HashMap<String, &'static str>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Whether `name` starts as the names of prompts do, in any letter case.
pub(crate) fn has_prefix(name: &str) -> bool {
    name.get(..PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(PREFIX))
}

impl Servers {
    /// The server whose prompt `name` would be.
    pub fn of_prompt(&self, name: &str) -> Option<&Arc<ServerHandle>> {
        if !has_prefix(name) {
            return None;
        }
        let rest = name[PREFIX.len()..].to_lowercase();
        let fits = |handle: &&Arc<ServerHandle>| {
            rest.strip_prefix(&handle.server.name).is_some_and(|after| after.starts_with("__"))
        };
        self.handles.iter().filter(fits).max_by_key(|handle| handle.server.name.len())
    }

    /// The server of `name`, which is a prompt's or just `mcp__server`.
    pub fn named(&self, name: &str) -> Option<&Arc<ServerHandle>> {
        self.of_prompt(&format!("{name}__"))
    }

    /// The server of a command that is a prompt.
    pub fn of_command(&self, command: &Command) -> Option<&ServerHandle> {
        let Action::Mcp { server, .. } = &command.definition().action else { return None };
        self.handles.iter().map(Arc::as_ref).find(|handle| handle.server.name == *server)
    }

    /// The prompts that are known, and that no rule denies.
    pub fn prompts(&self, rules: &Rules) -> Vec<Command> {
        let mut prompts = Vec::new();
        for handle in self.handles.iter().filter(|handle| !self.is_denied(handle, rules)) {
            prompts.extend(handle.commands().unwrap_or_default());
        }
        prompts.retain(|prompt| self.rule_on(&rules.deny, prompt.name()).is_none());
        prompts
    }

    /// The first of `rules` that covers `name`, which is a prompt's or just `mcp__server`.
    pub fn rule_on<'a>(&self, rules: &'a [Rule], name: &str) -> Option<&'a Rule> {
        // A rule holds by either of the server's names, so no newcomer can lift it by taking one.
        let server = &self.named(name)?.server;
        let mut names = vec![name.to_owned()];
        if let Some(other) = &server.other_name {
            names.push(format!("{PREFIX}{other}{}", &name[PREFIX.len() + server.name.len()..]));
        }
        rules.iter().find(|rule| names.iter().any(|name| rule.covers_server_item(name)))
    }

    pub fn is_denied(&self, handle: &ServerHandle, rules: &Rules) -> bool {
        self.forbidden.contains_key(&handle.server.name) || self.rule_on(&rules.deny, &full_name(handle)).is_some()
    }

    /// Whether it can start with no question.
    pub fn may_start(&self, handle: &ServerHandle, rules: &Rules, consents: &Consents) -> bool {
        let has_ask_rule = self.rule_on(&rules.ask, &full_name(handle)).is_some();
        !has_ask_rule && consent_for(handle, consents).is_ok_and(|request| consents.is_given(&request))
    }

    pub fn describe(&self, handle: &ServerHandle, rules: &Rules, consents: &Consents) -> McpServer {
        handle.describe(self.is_denied(handle, rules), self.may_start(handle, rules, consents))
    }

    /// Starts, in the background, each that has consent and has not been started.
    pub fn start_idle(&self, rules: &Rules, consents: &Consents) {
        for handle in &self.handles {
            if self.describe(handle, rules, consents).state() == McpState::NotStarted {
                // Its state will tell of a failure.
                let _ = handle.start();
            }
        }
    }
}

/// `mcp__server`.
fn full_name(handle: &ServerHandle) -> String {
    format!("{PREFIX}{}", handle.server.name)
}

pub(crate) fn consent_for(handle: &ServerHandle, consents: &Consents) -> Result<ConsentRequest> {
    let server = &handle.server;
    let capability = if server.source.scope.is_trusted() {
        // A person's own settings need no consent, and may hold secrets.
        Capability::new(CapabilityKind::Server, format!("use {}", server.endpoint.summary()))
    } else {
        capability_of(server)
    };
    consents.request(&server.source, Some(&full_name(handle)), vec![capability])
}

/// It does not hold the server's name, which depends on what else is loaded.
pub(crate) fn capability_of(server: &Server) -> Capability {
    Capability::new(CapabilityKind::Server, server.endpoint.in_full())
}
