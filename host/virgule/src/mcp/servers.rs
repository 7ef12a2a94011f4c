//! MCP servers in a host. Their prompts stay outside the catalog, so that no other command ever waits for one.

use std::{borrow::Cow, sync::Arc};

use super::{PREFIX, ServerHandle};
use crate::{
    Capability, CapabilityKind, Command, ConsentRequest, Host, McpServer, Result, discover::Server, snapshot::Snapshot,
};

impl Host {
    /// Each MCP server, by name. None is started for this.
    pub fn mcp_servers(&self) -> Vec<McpServer> {
        let now = self.snapshot();
        now.servers().links.iter().map(|link| link.describe(now.is_denied(link), now.may_start(link))).collect()
    }

    /// Starts, in the background, each MCP server that has consent and has not been started.
    ///
    /// Otherwise a server starts at the first call of one of its prompts. Listeners hear of its prompts as
    /// [`Event::Reloaded`](crate::Event::Reloaded).
    pub fn start_mcp_servers(&self) {
        let now = self.snapshot();
        let is_idle = |link: &&Arc<ServerHandle>| {
            link.describe(now.is_denied(link), now.may_start(link)).state() == crate::McpState::NotStarted
        };
        // Its state will tell of a failure.
        now.servers().links.iter().filter(is_idle).for_each(|link| drop(link.start()));
    }
}

impl Snapshot {
    /// The catalog's commands and the prompts that are known, by name.
    pub(crate) fn commands(&self) -> Cow<'_, [Command]> {
        let links = self.servers().links.iter().filter(|link| !self.is_denied(link));
        let mut prompts = links
            .flat_map(|link| link.commands())
            .flatten()
            .filter(|command| self.rule_on_prompt(&self.rules.deny, command.name()).is_none())
            .peekable();
        if prompts.peek().is_none() {
            return self.catalog.commands().into();
        }
        let files = self.catalog.commands().iter().filter(|command| self.link_for(command.name()).is_none());
        let mut commands: Vec<_> = files.cloned().chain(prompts).collect();
        commands.sort_by(|a, b| a.name().cmp(b.name()));
        commands.dedup_by(|a, b| a.name() == b.name());
        commands.into()
    }

    /// The server of `name`, which is a prompt's or just `mcp__server`.
    pub(crate) fn link_at(&self, name: &str) -> Option<&Arc<ServerHandle>> {
        self.link_for(&format!("{name}__"))
    }

    /// The server whose prompt `name` would be. No file can take such a name.
    pub(crate) fn link_for(&self, name: &str) -> Option<&Arc<ServerHandle>> {
        let rest = name
            .get(..PREFIX.len())
            .filter(|start| start.eq_ignore_ascii_case(PREFIX))
            .map(|_| name[PREFIX.len()..].to_lowercase())?;
        let fits = |link: &&Arc<ServerHandle>| {
            rest.strip_prefix(&link.server.name).is_some_and(|after| after.starts_with("__"))
        };
        self.servers().links.iter().filter(fits).max_by_key(|link| link.server.name.len())
    }

    pub(crate) fn consent_for_server(&self, link: &ServerHandle) -> Result<ConsentRequest> {
        let Server { source, name, endpoint, .. } = &link.server;
        // A person's own settings need no consent, and may hold secrets.
        let own = || Capability::new(CapabilityKind::Server, format!("use {}", endpoint.summary()));
        let capability = if source.scope.is_trusted() { own() } else { capability_of(&link.server) };
        self.consents.request(source, Some(&format!("{PREFIX}{name}")), vec![capability])
    }

    /// Whether it can start with no question.
    pub(crate) fn may_start(&self, link: &ServerHandle) -> bool {
        self.rule_on_prompt(&self.rules.ask, &format!("{PREFIX}{}", link.server.name)).is_none()
            && self.consent_for_server(link).and_then(|request| self.consents.require(&request, None)).is_ok()
    }

    pub(crate) fn is_denied(&self, link: &ServerHandle) -> bool {
        self.rule_on_prompt(&self.rules.deny, &format!("{PREFIX}{}", link.server.name)).is_some()
    }
}

/// It does not hold the server's name, which depends on what else is loaded.
pub(crate) fn capability_of(server: &Server) -> Capability {
    Capability::new(CapabilityKind::Server, server.endpoint.in_full())
}
