//! Finding the MCP servers that a source declares.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use serde_json::Value;

use super::{Scope, ServerRules, Source, read_json, walk::stays_inside};
use crate::{
    Diagnostic, McpEndpoint,
    base::{diagnostic::DiagnosticCode, limits::Limits, problem::Problem, values::items},
    format::{endpoint::normal_name, portable},
};

pub(crate) const SERVERS_FILE: &str = ".mcp.json";

#[derive(Clone, Debug)]
pub(crate) struct Server {
    pub name: String,
    /// A plugin's server is `name` or `plugin_<plugin>_<name>`, by what else is loaded. This is the one that it is not.
    pub other_name: Option<String>,
    /// As it is written, with its variables.
    pub endpoint: McpEndpoint,
    pub rules: ServerRules,
    pub source: Arc<Source>,
    pub file: Option<PathBuf>,
}

pub(crate) struct ServerFinder<'a> {
    pub source: &'a Arc<Source>,
    pub limits: &'a Limits,
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

impl ServerFinder<'_> {
    /// Those of a plugin's manifest and its `.mcp.json`, or of a project's.
    pub fn in_own_files(&mut self) -> Vec<Server> {
        let (source, mut found) = (self.source, Vec::new());
        let root = if source.scope == Scope::Project { Some(&source.origin) } else { source.root.as_ref() };
        let Some(root) = root else { return found };
        let mut files = vec![root.join(SERVERS_FILE)];
        for (manifest, listed) in
            source.servers.iter().flat_map(|(manifest, listed)| items(listed).iter().map(move |one| (manifest, one)))
        {
            match listed.as_str() {
                Some(path) => files
                    .push(crate::base::disk::normalize(&root.join(path.trim_start_matches("${CLAUDE_PLUGIN_ROOT}/")))),
                None => found.extend(self.in_map(listed, Some(manifest))),
            }
        }
        files.dedup();
        for path in files {
            let Some(json) = self.read(&path) else { continue };
            // A plugin's file may leave out the outer key.
            let map = json.get("mcpServers").or_else(|| json.get("mcp_servers")).unwrap_or(&json);
            found.extend(self.in_map(map, Some(&path)));
        }

        // A plugin for several hosts lists one server in the file of each.
        let mut of_format = self.in_file_of_format(root);
        of_format.retain(|server| found.iter().all(|earlier| earlier.name != server.name));
        found.extend(of_format);
        found
    }

    fn in_file_of_format(&mut self, root: &Path) -> Vec<Server> {
        let format = self.source.format;
        let Some(path) = format.servers_file.map(|name| root.join(name)) else { return Vec::new() };
        let Some(json) = self.read(&path) else { return Vec::new() };
        if format.server_rules != ServerRules::Portable {
            return self.in_map(json.get("mcpServers").unwrap_or(&json), Some(&path));
        }

        let mut valid = serde_json::Map::new();
        match portable::servers_in(&json) {
            Ok(entries) => {
                for (name, entry) in entries {
                    match portable::check_server(entry, root) {
                        Ok(()) => drop(valid.insert(name.clone(), entry.clone())),
                        Err(problem) => self.diagnostics.push(invalid_server(name, problem).in_file(&path)),
                    }
                }
            }
            Err(problem) => {
                let problem = problem.after("no server of this file is used, because ");
                self.diagnostics.push(Diagnostic::warning(DiagnosticCode::InvalidServer, problem).in_file(&path));
            }
        }
        let servers = self.in_map(&valid.into(), Some(&path));
        servers.into_iter().map(|server| Server { rules: ServerRules::Portable, ..server }).collect()
    }

    /// The `mcpServers` of the settings at `path`.
    pub fn in_settings(&mut self, path: &Path) -> Vec<Server> {
        let json = self.read(path).unwrap_or_default();
        self.in_map(&json["mcpServers"], Some(path))
    }

    pub fn in_map(&mut self, map: &Value, file: Option<&Path>) -> Vec<Server> {
        if !map.is_object() && !map.is_null() {
            let note = Diagnostic::warning(
                DiagnosticCode::InvalidServer,
                "`mcpServers` must map each server's name to its settings",
            );
            self.diagnostics.push(note.in_file_if_any(file));
        }
        let wanted = map
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(name, json)| !name.starts_with('$') && json["disabled"] != true);
        // The standard's strict rules are for its own file alone.
        let rules = match self.source.format.server_rules {
            ServerRules::Portable => ServerRules::Claude,
            other => other,
        };
        let parse = |(name, json): (&String, _)| {
            let report = |problem| self.diagnostics.push(invalid_server(name, problem).in_file_if_any(file));
            let parsed = if name.is_empty() { Err("needs a name".into()) } else { McpEndpoint::parse(json) };
            let (source, file, name) = (Arc::clone(self.source), file.map(Path::to_owned), normal_name(name));
            let other_name =
                (source.scope == Scope::Plugin).then(|| normal_name(&format!("plugin_{}_{name}", source.name)));
            parsed.map_err(report).ok().map(|endpoint| Server { name, other_name, endpoint, rules, source, file })
        };
        wanted.filter_map(parse).collect()
    }

    pub fn read(&mut self, path: &Path) -> Option<Value> {
        path.symlink_metadata().ok()?;
        stays_inside(path, self.source.boundary_for(path), self.diagnostics)?;
        read_json(path, self.limits, self.diagnostics)
    }
}

fn invalid_server(name: &str, problem: Problem) -> Diagnostic {
    let note = Diagnostic::warning(DiagnosticCode::InvalidServer, problem.after(format!("the MCP server `{name}` ")));
    note.marking(format!("\"{name}\""))
}
