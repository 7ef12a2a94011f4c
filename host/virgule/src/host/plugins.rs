//! A host's plugins and MCP servers.

use super::Host;
use crate::{Command, Diagnostic, McpServer, Plugin, Result, mcp::PREFIX};

impl Host {
    /// Every plugin, enabled or not, by name. No command file is read for this.
    pub fn plugins(&self) -> Vec<Plugin> {
        self.snapshot().plugins()
    }

    /// The commands of a plugin, the `project` or a server such as `mcp__team`.
    pub fn commands_of(&self, source: &str) -> Result<Vec<Command>> {
        let (request, of_server) = (self.consent_for_source(source)?, format!("{source}__"));
        let belongs = |command: &&Command| match source.starts_with(PREFIX) {
            true => command.name().starts_with(&of_server),
            false => command.source() == request.name(),
        };
        Ok(self.list().commands().iter().filter(belongs).cloned().collect())
    }

    /// The part of [`list`](Self::list)'s diagnostics that is about plugins as a whole, and their manifests.
    pub fn source_diagnostics(&self) -> Vec<Diagnostic> {
        self.snapshot().catalog.source_diagnostics().cloned().collect()
    }

    /// The installer for this host's state folder, under its limits.
    #[cfg(feature = "install")]
    pub fn installer(&self) -> crate::Installer {
        crate::Installer::new(self.snapshot())
    }

    /// Each MCP server, by name. None is started for this.
    pub fn mcp_servers(&self) -> Vec<McpServer> {
        let (snapshot, consents) = (self.snapshot(), &self.config().consents);
        let servers = snapshot.servers();
        servers.handles.iter().map(|handle| servers.describe(handle, &snapshot.rules, consents)).collect()
    }

    /// Starts, in the background, each MCP server that has consent and has not been started.
    ///
    /// Otherwise a server starts at the first call of one of its prompts. Listeners hear of its prompts as
    /// [`Event::Reloaded`](crate::Event::Reloaded).
    pub fn start_mcp_servers(&self) {
        let snapshot = self.snapshot();
        snapshot.servers().start_idle(&snapshot.rules, &self.config().consents);
    }
}
