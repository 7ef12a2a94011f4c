//! Gathering the MCP servers of the application, the settings, the project and the plugins.

use std::sync::Arc;

use super::{Config, Snapshot};
use crate::{
    Diagnostic, Limit, Severity,
    base::diagnostic::DiagnosticCode,
    catalog::kept_note,
    discover::{Scope, Server, ServerFinder, Source},
    mcp::{self, ServerHandle, ServerSetup, Servers},
};

impl Snapshot {
    pub fn servers(&self) -> &Servers {
        self.servers.get_or_init(|| self.find_servers(&Servers::default()))
    }

    /// The server whose prompt `name` would be.
    pub fn server_of_prompt(&self, name: &str) -> Option<&Arc<ServerHandle>> {
        // Any other call must not pay for reading the servers' files.
        if mcp::has_prefix(name) { self.servers().of_prompt(name) } else { None }
    }

    /// A server of `old` goes on running if its settings are the same, or if their file has broken.
    pub(super) fn find_servers(&self, old: &Servers) -> Servers {
        let Some(connector) = &self.config.connector else { return Servers::default() };
        let mut diagnostics = Vec::new();
        let declared = self.declared_servers(&mut diagnostics);

        let is_broken = |server: &&Server| {
            diagnostics.iter().any(|note| note.severity() == Severity::Error && note.path() == server.file.as_deref())
        };
        let kept: Vec<_> = old.handles.iter().map(|handle| &handle.server).filter(is_broken).cloned().collect();
        for server in &kept {
            diagnostics.push(kept_note(&format!("the MCP server `{}`", server.name)));
        }

        let mut handles: Vec<Arc<ServerHandle>> = Vec::new();
        for mut server in kept.into_iter().chain(declared) {
            // A plugin's server has a longer name to fall back on.
            let holder_of = |name: &str| handles.iter().find(|handle| handle.server.name == name);
            if holder_of(&server.name).is_some()
                && let Some(longer) = &mut server.other_name
            {
                std::mem::swap(&mut server.name, longer);
            }
            if let Some(holder) = holder_of(&server.name) {
                let owner = holder.server.source.label();
                let message = format!("the MCP server `{}` is skipped for that of `{owner}`", server.name);
                let note = Diagnostic::new(Severity::Info, DiagnosticCode::Shadowed, message);
                diagnostics.push(note.in_file_if_any(server.file.as_deref()));
                continue;
            }

            let setup = ServerSetup {
                connector,
                workspace: &self.config.folders.workspace,
                cache: &self.config.folders.cache,
                variables: self.config.variables_for(&server.source, None),
                context: self.config.context("", <_>::default()),
            };
            let handle = ServerHandle::new(server, setup);
            let running = old.handles.iter().find(|running| running.key == handle.key).cloned();
            handles.push(running.unwrap_or_else(|| Arc::new(handle)));
        }
        handles.sort_by(|a, b| a.server.name.cmp(&b.server.name));
        Servers { handles, diagnostics }
    }

    /// In order of precedence.
    fn declared_servers(&self, diagnostics: &mut Vec<Diagnostic>) -> Vec<Server> {
        let Config { search, folders, limits, .. } = &*self.config;
        let own = Arc::new(Source { name: "application".to_owned(), ..Source::new(Scope::Managed, <_>::default()) });
        let mut found = ServerFinder { source: &own, limits, diagnostics }.in_map(&search.servers, None);

        let mut of_settings = Vec::new();
        for (source, settings) in search.scopes(folders) {
            let source = &Arc::new(source);
            found.extend(ServerFinder { source, limits, diagnostics }.in_own_files());
            for path in settings.iter().rev() {
                let mut finder = ServerFinder { source, limits, diagnostics: &mut of_settings };
                found.extend(finder.in_settings(path, &["/mcpServers"]));
            }
            if source.scope == Scope::User && search.layouts.has_claude() {
                found.extend(in_claude_json(&self.config, source, diagnostics));
            }
        }
        // What is wrong with a settings file as a whole has been reported with its rules.
        diagnostics.extend(of_settings.into_iter().filter(|note| note.is(DiagnosticCode::InvalidServer)));

        for source in self.catalog.sources().filter(|source| source.scope == Scope::Plugin) {
            found.extend(ServerFinder { source, limits, diagnostics }.in_own_files());
        }
        let disabled = &self.rules.disabled_servers;
        found.retain(|server| server.source.scope != Scope::Project || !disabled.contains(&server.name));
        found
    }
}

/// The servers that the person has added in Claude Code: for this project, and then for all.
fn in_claude_json(config: &Config, source: &Arc<Source>, diagnostics: &mut Vec<Diagnostic>) -> Vec<Server> {
    // Claude Code keeps much else in this file.
    let mut limits = (*config.limits).clone();
    limits.set(Limit::CommandFile, limits.get(Limit::Read));

    let project = config.folders.workspace.to_string_lossy().replace('~', "~0").replace('/', "~1");
    let path = config.folders.claude.as_ref().unwrap_or(&source.origin).join(".claude.json");
    let mut finder = ServerFinder { source, limits: &limits, diagnostics };
    finder.in_settings(&path, &[&format!("/projects/{project}/mcpServers"), "/mcpServers"])
}
