//! Gathering the servers of the application, the settings, the project and the plugins.

use std::sync::Arc;

use super::Snapshot;
use crate::{
    Diagnostic, Limit, Severity,
    catalog::kept_note,
    discover::{Scope, Server, ServerFinder, Source},
    mcp::{ServerHandle, ServerSetup},
};

#[derive(Default)]
pub(crate) struct Servers {
    /// By name.
    pub links: Vec<Arc<ServerHandle>>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Snapshot {
    /// Their files are read when a list or a name first needs them.
    pub(crate) fn servers(&self) -> &Servers {
        self.servers.get_or_init(|| self.find_servers(&Servers::default()))
    }

    /// A server of `old` goes on running if its settings are the same, or if their file has broken.
    pub(crate) fn find_servers(&self, old: &Servers) -> Servers {
        let Some(connector) = &self.connector else { return Servers::default() };
        let mut diagnostics = Vec::new();
        let mut declared = self.declared_servers(&mut diagnostics);
        let is_broken = |server: &&Server| {
            diagnostics.iter().any(|note| note.severity() == Severity::Error && note.path() == server.file.as_deref())
        };
        let kept: Vec<_> = old.links.iter().map(|link| &link.server).filter(is_broken).cloned().collect();
        diagnostics.extend(kept.iter().map(|server| kept_note(&format!("the MCP server `{}`", server.name))));
        declared.splice(..0, kept);

        let mut links: Vec<Arc<ServerHandle>> = Vec::new();
        for mut server in declared {
            let owner_of =
                |name: &str| links.iter().find(|link| link.server.name == name).map(|link| link.server.source.label());
            if let Some(long) = server.other_name.as_mut().filter(|_| owner_of(&server.name).is_some()) {
                std::mem::swap(&mut server.name, long);
            }
            if let Some(owner) = owner_of(&server.name) {
                let note = Diagnostic::new(
                    Severity::Info,
                    "shadowed",
                    format!("the MCP server `{}` is skipped for that of `{owner}`", server.name),
                );
                diagnostics.push(note.in_file_if_any(server.file.as_deref()));
                continue;
            }
            let (variables, context) = (self.variables_for(&server.source, None), self.context("", <_>::default()));
            let link = ServerHandle::new(
                server,
                ServerSetup {
                    connector,
                    workspace: &self.folders.workspace,
                    cache: &self.folders.cache,
                    variables,
                    context,
                },
            );
            links
                .push(old.links.iter().find(|running| running.key == link.key).cloned().unwrap_or_else(|| link.into()));
        }
        links.sort_by(|a, b| a.server.name.cmp(&b.server.name));
        Servers { links, diagnostics }
    }

    /// In order of precedence.
    fn declared_servers(&self, diagnostics: &mut Vec<Diagnostic>) -> Vec<Server> {
        let own = Arc::new(Source { name: "application".to_owned(), ..Source::new(Scope::Managed, <_>::default()) });
        let mut found =
            ServerFinder { source: &own, limits: &self.limits, diagnostics }.in_map(&self.search.servers, None);
        // What is wrong with a settings file as a whole has been reported with its rules.
        let mut of_settings = Vec::new();
        for (source, settings) in self.search.scopes(&self.folders) {
            let source = Arc::new(source);
            found.extend(ServerFinder { source: &source, limits: &self.limits, diagnostics }.in_own_files());
            let mut finder = ServerFinder { source: &source, limits: &self.limits, diagnostics: &mut of_settings };
            found.extend(settings.iter().rev().flat_map(|path| finder.in_settings(path, &["/mcpServers"])));
            if source.scope == Scope::User && self.search.layouts.has_claude() {
                // Claude Code keeps much else in this file.
                let mut limits = (*self.limits).clone();
                limits.set(Limit::CommandFile, self.limits.get(Limit::Read));
                let local = format!(
                    "/projects/{}/mcpServers",
                    self.folders.workspace.to_string_lossy().replace('~', "~0").replace('/', "~1")
                );
                let path = self.folders.claude.as_ref().unwrap_or(&source.origin).join(".claude.json");
                found.extend(
                    ServerFinder { source: &source, limits: &limits, diagnostics }
                        .in_settings(&path, &[&local, "/mcpServers"]),
                );
            }
        }
        diagnostics.extend(of_settings.into_iter().filter(|note| note.code() == "invalid-server"));
        for source in self.catalog.sources().filter(|source| source.scope == Scope::Plugin) {
            found.extend(ServerFinder { source, limits: &self.limits, diagnostics }.in_own_files());
        }
        found.retain(|server| {
            server.source.scope != Scope::Project || !self.rules.disabled_servers.contains(&server.name)
        });
        found
    }
}
