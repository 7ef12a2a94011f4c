//! One configured server, for as long as its settings stay the same. It starts when it is first needed.

use std::{
    env,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use serde_json::{Value, json};

use super::{McpConnector, McpServer, McpState, Message, prompts, worker::ServerWorker};
use crate::{
    Changes, Command, Error, ErrorCode, Event, Limit, McpEndpoint, Result,
    base::{
        context::{CallContext, lock},
        disk,
    },
    discover::{Server, ServerRules},
    format::{
        options::{OPTION_PREFIX, exported},
        portable,
    },
};

/// Among the variables of a plugin's server.
const PLUGIN_ROOT: &str = "VIRGULE_PLUGIN_ROOT";
const PLUGIN_DATA: &str = "VIRGULE_PLUGIN_DATA";

/// What a server is started in.
pub(crate) struct ServerSetup<'a> {
    pub connector: &'a Arc<dyn McpConnector>,
    pub workspace: &'a Path,
    /// Where it starts, unless its settings name a folder.
    pub start: &'a Path,
    pub cache: &'a Path,
    /// `CLAUDE_PLUGIN_ROOT` and the like, for its settings and its process.
    pub variables: Vec<(String, String)>,
    /// For the host's listener and its limits.
    pub context: CallContext,
}

pub(crate) struct ServerHandle {
    pub server: Server,
    /// Differs if anything about how it starts does.
    pub key: blake3::Hash,
    connector: Arc<dyn McpConnector>,
    workspace: PathBuf,
    start: PathBuf,
    cache_file: PathBuf,
    variables: Vec<(String, String)>,
    context: CallContext,
    /// `None` if it has never listed any, in this process or an earlier one.
    commands: Arc<Mutex<Option<Vec<Command>>>>,
    run: Mutex<Option<Arc<ServerWorker>>>,
}

impl ServerHandle {
    pub fn new(
        server: Server,
        ServerSetup { connector, workspace, start, cache, variables, context }: ServerSetup<'_>,
    ) -> Self {
        let identity = json!([server.source.storage_name(), server.name, server.endpoint.in_full(), variables]);
        let key = blake3::hash(identity.to_string().as_bytes());
        let cache_file = cache.join("mcp").join(format!("{}.json", &key.to_hex()[..32]));
        Self {
            commands: Arc::new(prompts::recall(&cache_file).map(|prompts| prompts::commands(&server, &prompts)).into()),
            context: context.about(&format!("the MCP server `{}`", server.name)),
            connector: Arc::clone(connector),
            workspace: workspace.to_owned(),
            start: start.to_owned(),
            run: Mutex::default(),
            server,
            key,
            cache_file,
            variables,
        }
    }

    /// Its prompts when it last listed them.
    pub fn commands(&self) -> Option<Vec<Command>> {
        lock(&self.commands).clone()
    }

    /// Starts it unless it is running or starting, and waits for nothing.
    pub fn start(&self) -> Result<()> {
        self.run().map(drop)
    }

    /// Starts it if need be, and waits until it has listed its prompts.
    pub fn ready(&self, context: &CallContext) -> Result<()> {
        self.run()?.wait(context).map(drop)
    }

    pub fn get(&self, prompt: &str, arguments: Value, context: &CallContext) -> Result<Vec<Message>> {
        let mut result = self.request("prompts/get", json!({"name": prompt, "arguments": arguments}), context)?;
        if result.to_string().len() > context.limits.size(Limit::Output) {
            return Err(context.exceeded(Limit::Output, "the prompt"));
        }
        Ok(result["messages"].as_array_mut().into_iter().flat_map(std::mem::take).map(Message).collect())
    }

    pub fn request(&self, method: &str, params: Value, context: &CallContext) -> Result<Value> {
        let session = self.run()?.wait(context)?;
        session.request(method, params, &context.about(&self.context.subject).within(Limit::ServerTime))
    }

    /// How its last start went, whatever the rules and consent say.
    pub fn state(&self) -> McpState {
        self.progress().0
    }

    fn progress(&self) -> (McpState, Option<Error>) {
        match lock(&self.run).as_ref().map(|run| run.outcome(&self.context)) {
            Some(Some(Ok(_))) => (McpState::Running, None),
            Some(Some(Err(error))) => (McpState::Failed, Some(error)),
            Some(None) => (McpState::Starting, None),
            None => (McpState::NotStarted, None),
        }
    }

    pub fn describe(&self, is_denied: bool, has_consent: bool) -> McpServer {
        let (state, problem) = match self.progress() {
            _ if is_denied => (McpState::Denied, None),
            (McpState::NotStarted, _) if !has_consent => (McpState::NeedsConsent, None),
            (McpState::NotStarted, _) if let Err(error) = self.endpoint() => (McpState::Failed, Some(error)),
            progress => progress,
        };
        McpServer {
            server: self.server.clone(),
            state,
            problem,
            prompts: self.commands().filter(|_| !is_denied).unwrap_or_default(),
        }
    }

    fn run(&self) -> Result<Arc<ServerWorker>> {
        let mut current = lock(&self.run);
        if let Some(run) =
            current.as_ref().filter(|run| run.outcome(&self.context).is_none_or(|outcome| outcome.is_ok()))
        {
            return Ok(Arc::clone(run));
        }
        if let Some(data) = self.variable(PLUGIN_DATA).map(PathBuf::from) {
            disk::create_private_folder(&data).map_err(|cause| Error::io("make", &data, &cause))?;
        }
        let (server, commands, file, context) =
            (self.server.clone(), Arc::clone(&self.commands), self.cache_file.clone(), self.context.clone());
        let on_list = move |listed: Vec<Value>| {
            let new = prompts::commands(&server, &listed);
            let old = lock(&commands).replace(new.clone()).unwrap_or_default();
            prompts::remember(&file, listed);
            Some(Changes::between(&old, &new))
                .filter(|changes| !changes.is_empty())
                .inspect(|changes| context.tell(Event::Reloaded { changes }));
        };
        let run = Arc::new(ServerWorker::start(
            Arc::clone(&self.connector),
            self.endpoint()?,
            self.server.endpoint.summary(),
            &self.context,
            on_list,
        )?);
        // The earlier run's thread may be in a listener that asks about this link.
        let earlier = current.replace(Arc::clone(&run));
        drop(current);
        drop(earlier);
        Ok(run)
    }

    fn variable(&self, name: &str) -> Option<String> {
        self.variables.iter().find(|(known, _)| known == name).map(|(_, value)| value.clone())
    }

    /// With its variables filled in.
    pub fn endpoint(&self) -> Result<McpEndpoint> {
        let (root, data) = (self.variable(PLUGIN_ROOT), self.variable(PLUGIN_DATA));
        let (root_names, folders_start) = match self.server.rules {
            ServerRules::Claude => (&[][..], &self.workspace),
            ServerRules::FromPlugin(names) => (names, &self.start),
            ServerRules::Portable => {
                return Ok(portable::filled(
                    &self.server.endpoint,
                    &root.unwrap_or_default(),
                    &data.unwrap_or_default(),
                ));
            }
        };

        let value_of = |name: &str| match root_names.contains(&name) {
            true => root.clone(),
            false => self.variable(name).or_else(|| env::var(name).ok()),
        };
        let mut endpoint = self.server.endpoint.filled(&value_of).map_err(|name| {
            let lack = match name.strip_prefix(OPTION_PREFIX) {
                Some(key) => {
                    format!("its plugin's option `{key}`; set that under `pluginConfigs` in your settings")
                }
                None => format!("the variable `{name}`; set it, or write `${{{name}:-default}}`"),
            };
            Error::new(ErrorCode::InvalidFile, format!("{} needs {lack}", self.context.subject))
        })?;
        if let McpEndpoint::Program { env, folder, .. } = &mut endpoint {
            let start = if folder.is_empty() { self.start.clone() } else { folders_start.join(&*folder) };
            *folder = start.to_string_lossy().into_owned();
            *env = exported(&self.variables).chain(std::mem::take(env)).collect();
        }
        Ok(endpoint)
    }
}
