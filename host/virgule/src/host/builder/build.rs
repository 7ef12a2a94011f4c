//! From a description to a host.

use std::{collections::HashSet, env, path::PathBuf, sync::Arc};

use super::HostBuilder;
use crate::{
    CustomCommand, Error, ErrorCode, Host, Layout, McpEndpoint, Result,
    authorize::{Consents, GrantStore, Rules},
    call::model::DEFAULT_BUDGET,
    capability::functions,
    discover::{Callback, Layouts, Provenance, Scope, Source, is_plugin_name},
    format::{Anchors, Rule, rule::split_list},
    host::{help, mcp_status},
    snapshot::{Config, Folders, SourceSearch, new_session_id},
};

impl HostBuilder {
    /// Finds the sources of commands, reading only settings and manifests.
    ///
    /// It fails on a mistake in these settings, such as a missing folder or a malformed rule.
    /// What is wrong with a plugin is a diagnostic of [`Host::list`].
    pub fn build(self) -> Result<Host> {
        let app = self.app.as_deref().unwrap_or("virgule");
        if app.is_empty() || !app.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_')) {
            let message = format!("`{app}` cannot name an application's folders; use letters, digits, `-` and `_`");
            return Err(Error::new(ErrorCode::InvalidArguments, message));
        }
        let layouts = Layouts::new(self.layouts.as_deref().unwrap_or(&[Layout::App, Layout::Claude]), app);
        let folders = Folders::settle(self.folders, app, &layouts)?;
        let limits = Arc::new(self.limits);

        let anchors = Anchors { workspace: &folders.workspace, home: folders.home.as_deref(), variables: &[] };
        let (allow, mut ask, mut deny) = (
            parse_rules(&self.allow, anchors)?,
            parse_rules(&self.confirm, anchors)?,
            parse_rules(&self.deny, anchors)?,
        );
        for rule in ask.iter_mut().chain(&mut deny).filter(|_| folders.current != folders.workspace) {
            rule.deny_also_from(&folders.current, anchors.home);
        }
        for name in self.functions.keys() {
            functions::parse_name(name).map_err(invalid)?;
        }
        for (name, settings) in &self.servers {
            let usable = McpEndpoint::parse(settings)
                .and(self.connector.as_ref().ok_or("needs `HostBuilder::mcp_connector`".into()));
            usable.map_err(|problem| invalid(format!("the MCP server `{name}` {problem}")))?;
        }
        let standard = [help::builtin()].into_iter().chain(self.connector.as_ref().map(|_| mcp_status::builtin()));
        let mut own = vec![builtins(self.builtins, standard)?];
        for (name, supplier) in self.suppliers {
            let plain = Source::new(Scope::Plugin, format!("source:{}", plugin_name(&name)?).into());
            own.push(Source { name, supplier: Some(supplier), provenance: Provenance::App, ..plain });
        }
        #[cfg(feature = "wasm")]
        for (name, bytes) in self.embedded {
            let finder =
                crate::discover::Finder { limits: &limits, cache: &folders.cache, diagnostics: &mut Vec::new() };
            own.push(finder.embedded(plugin_name(&name)?, bytes)?);
        }
        let search = SourceSearch {
            own,
            servers: self.servers.into(),
            app: app.to_owned(),
            layouts,
            managed_dir: self.managed_dir,
            plugin_dirs: self.plugin_dirs,
            finds_installed: !self.ignores_installed,
            rules: Rules::new(allow, ask, deny),
        };
        let store = GrantStore { folder: folders.grants() };
        Host::new(Config {
            consents: Arc::new(Consents {
                store,
                ask: self.ask,
                approve_declared: self.approve_declared,
                program: self.program,
            }),
            #[cfg(feature = "wasm")]
            sandbox: Arc::new(crate::sandbox::Sandbox::new(folders.cache.clone(), self.compiler)),
            recovery_notes: crate::gate::recover_commit(&folders.journals()),
            #[cfg(feature = "http")]
            http: Arc::new(crate::sandbox::HttpClients::new(self.resolver)),
            forbidden: self.forbidden,
            secrets: self.secrets,
            listeners: self.listeners,
            environment: self.environment,
            variables: self.variables,
            session_id: new_session_id(),
            shell_is_on: !self.shell_is_off,
            confines_read_only: self.confines_read_only,
            confines_all: self.confines_all,
            runner: self.runner,
            search: Arc::new(search),
            limits,
            folders: Arc::new(folders),
            connector: self.connector,
            auditor: self.auditor,
            functions: Arc::new(self.functions),
            passes_unknown: self.passes_unknown,
            model_budget: self.model_budget.or_else(budget_of_environment).unwrap_or(DEFAULT_BUDGET),
        })
    }
}

impl Host {
    /// Starts another host with this one's limits, cache and listeners, and none of its commands or rules.
    #[cfg(feature = "author")]
    pub(crate) fn sibling(&self) -> HostBuilder {
        let config = self.config();
        HostBuilder {
            limits: (*config.limits).clone(),
            listeners: config.listeners.clone(),
            shell_is_off: !config.shell_is_on,
            confines_read_only: config.confines_read_only,
            confines_all: config.confines_all,
            runner: config.runner.clone(),
            forbidden: config.forbidden.clone(),
            #[cfg(feature = "wasm")]
            compiler: config.sandbox.compiler.clone(),
            ..HostBuilder::default()
        }
        .cache_dir(&config.folders.cache)
    }
}

/// One text may hold several rules, as `allowed-tools` does.
fn parse_rules(texts: &[String], anchors: Anchors<'_>) -> Result<Vec<Rule>> {
    let rules = texts.iter().flat_map(|text| {
        if text.starts_with("SlashCommand:") { vec![text.as_str()] } else { split_list(text).collect() }
    });
    rules
        .map(|rule| Rule::parse(rule, anchors).map_err(|problem| Error::of(ErrorCode::InvalidArguments, problem)))
        .collect()
}

/// The application's replace the `standard` ones of their names.
fn builtins(commands: Vec<CustomCommand>, standard: impl Iterator<Item = CustomCommand>) -> Result<Source> {
    let mut supplied = commands.into_iter().map(CustomCommand::supply).collect::<Result<Vec<_>>>()?;
    let mut names = HashSet::new();
    if let Some(twice) = supplied.iter().find(|command| !names.insert(command.name.clone())) {
        return Err(invalid(format!("two built-ins are named `/{}`", twice.name)));
    }
    let standard = standard.map(CustomCommand::supply).collect::<Result<Vec<_>>>()?;
    supplied.extend(standard.into_iter().filter(|command| !names.contains(&command.name)));
    let supplier = Some(Callback(Arc::new(move || Ok(supplied.iter().cloned().map(Ok).collect())) as _));
    Ok(Source { supplier, provenance: Provenance::App, ..Source::new(Scope::Builtin, PathBuf::new()) })
}

fn budget_of_environment() -> Option<usize> {
    env::var("SLASH_COMMAND_TOOL_CHAR_BUDGET").ok()?.trim().parse().ok()
}

fn plugin_name(name: &str) -> Result<&str> {
    is_plugin_name(name).then_some(name).ok_or_else(|| invalid(format!("`{name}` cannot name a plugin or a source")))
}

fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidArguments, message)
}
