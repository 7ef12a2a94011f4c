//! Gathering the MCP servers of the application, the settings, the project and the plugins.

use std::{path::Path, sync::Arc};

use super::{Config, Folders, Snapshot};
use crate::{
    Diagnostic, Limit, McpEndpoint, Severity,
    base::{diagnostic::DiagnosticCode, values::items},
    catalog::kept_note,
    discover::{MANAGED_SERVERS, Provenance, Scope, Server, ServerFinder, SettingsFile, Source},
    format::endpoint::normal_name,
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

            let source = Arc::clone(&server.source);
            let setup = ServerSetup {
                connector,
                workspace: &self.config.folders.workspace,
                start: start_of(&source, &self.config.folders),
                cache: &self.config.folders.cache,
                variables: self.variables_of_server(&server.source),
                context: self.config.context("", <_>::default()),
            };
            let handle = ServerHandle::new(server, setup);
            let running = old.handles.iter().find(|running| running.key == handle.key).cloned();
            handles.push(running.unwrap_or_else(|| Arc::new(handle)));
        }
        handles.sort_by(|a, b| a.server.name.cmp(&b.server.name));
        let forbidden =
            handles.iter().filter_map(|handle| Some((handle.server.name.clone(), self.setting_against(handle)?)));
        Servers { forbidden: forbidden.collect(), handles, diagnostics }
    }

    /// The key or file that forbids a server, if any does.
    fn setting_against(&self, handle: &ServerHandle) -> Option<&'static str> {
        let server = &handle.server;
        let is_managed = server.source.scope == Scope::Managed;
        if !is_managed
            && self.config.search.managed_dir.as_ref().is_some_and(|managed| managed.join(MANAGED_SERVERS).exists())
        {
            return Some(MANAGED_SERVERS);
        }
        // One that lacks a variable cannot start either way.
        self.rules.key_against(server, &handle.endpoint().unwrap_or_else(|_| server.endpoint.clone()))
    }

    /// In order of precedence.
    fn declared_servers(&self, diagnostics: &mut Vec<Diagnostic>) -> Vec<Server> {
        let Config { search, folders, limits, .. } = &*self.config;
        let own = Arc::new(Source {
            name: "application".to_owned(),
            provenance: Provenance::App,
            ..Source::new(Scope::Managed, <_>::default())
        });
        let mut found = ServerFinder { source: &own, limits, diagnostics }.in_map(&search.servers, None);

        let (mut of_settings, mut turned_off) = (Vec::new(), Vec::new());
        for (source, settings) in search.scopes(folders) {
            let source = &Arc::new(source);
            found.extend(ServerFinder { source, limits, diagnostics }.in_own_files());
            if source.scope == Scope::Managed {
                let path = source.origin.join(MANAGED_SERVERS);
                found.extend(ServerFinder { source, limits, diagnostics }.in_settings(&path));
            }
            for SettingsFile { path, .. } in settings.iter().rev() {
                let mut finder = ServerFinder { source, limits, diagnostics: &mut of_settings };
                found.extend(finder.in_settings(path));
            }
            if source.scope == Scope::User && search.layouts.has_claude() {
                let (servers, names) = in_claude_json(&self.config, source, diagnostics);
                found.extend(servers);
                turned_off = names;
            }
        }
        // What is wrong with a settings file as a whole has been reported with its rules.
        diagnostics.extend(of_settings.into_iter().filter(|note| note.is(DiagnosticCode::InvalidServer)));

        for source in self.catalog.sources().filter(|source| source.scope == Scope::Plugin) {
            found.extend(ServerFinder { source, limits, diagnostics }.in_own_files());
        }
        let is_turned_off = |server: &Server| {
            let mut names = [&server.name].into_iter().chain(&server.other_name);
            server.source.scope != Scope::Managed && names.any(|name| turned_off.contains(name))
        };
        found.retain(|server| !self.rules.is_disabled(server) && !is_turned_off(server));
        found
    }
}

/// Where a server starts unless its settings say. `python -m` and `npx` run what they find there, so a server that the
/// person trusts in any project must not start in one.
fn start_of<'a>(source: &'a Source, folders: &'a Folders) -> &'a Path {
    match (source.scope, &source.provenance) {
        (Scope::Project, _) | (_, Provenance::App) => &folders.workspace,
        _ => source.root.as_ref().unwrap_or(&source.origin),
    }
}

/// The servers that the person has added in Claude Code, for this project and then for all; and those turned off here.
fn in_claude_json(
    config: &Config,
    source: &Arc<Source>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Vec<Server>, Vec<String>) {
    // Claude Code keeps much else in this file.
    let mut limits = (*config.limits).clone();
    limits.set(Limit::CommandFile, limits.get(Limit::Read));
    let path = config.folders.claude.as_ref().unwrap_or(&source.origin).join(".claude.json");
    let mut finder = ServerFinder { source, limits: &limits, diagnostics };
    let json = finder.read(&path).unwrap_or_default();
    let of_folder = |folder: &Path| &json["projects"][&*folder.to_string_lossy()];

    let mut servers = finder.in_map(&of_folder(&config.folders.workspace)["mcpServers"], Some(&path));
    for server in &mut servers {
        // The person chose these for this very project.
        if let McpEndpoint::Program { folder, .. } = &mut server.endpoint
            && folder.is_empty()
        {
            folder.push('.');
        }
    }
    servers.extend(finder.in_map(&json["mcpServers"], Some(&path)));

    let Folders { workspace, repository, .. } = &*config.folders;
    let mut turned_off = Vec::new();
    for project in [workspace, &repository.top].into_iter().chain(&repository.main_checkout) {
        for key in ["disabledMcpServers", "disabledMcpjsonServers"] {
            turned_off.extend(items(&of_folder(project)[key]).iter().filter_map(|name| name.as_str()).map(normal_name));
        }
    }
    (servers, turned_off)
}
