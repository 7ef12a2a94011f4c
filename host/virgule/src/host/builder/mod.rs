//! Describing a host.

mod build;
mod reach;
mod settings;

use std::{fmt, io, path::PathBuf, sync::Arc, time::Duration};

use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Audit, BoxError, Consent, ConsentRequest, CustomCommand, Event, FunctionCall, Layout, Limit, McpConnector, Result,
    ShellCall, ShellOutput,
    authorize::Ask,
    base::{error::guarded, event::Listener, limits::Limits},
    capability::functions::{self, Functions},
    discover::{Callback, Supplier},
    shell::Runner,
    snapshot::{Auditor, FolderSettings},
};
use crate::{CapabilityKind, capability::secrets::SecretStore};
#[cfg(doc)]
use crate::{ErrorCode, Host};

/// Describes a [`Host`]. Every setting has a default.
#[derive(Default)]
#[must_use]
pub struct HostBuilder {
    app: Option<String>,
    program: Option<String>,
    folders: FolderSettings,
    layouts: Option<Vec<Layout>>,
    managed_dir: Option<PathBuf>,
    plugin_dirs: Vec<PathBuf>,
    variables: Vec<(String, String)>,
    shell_is_off: bool,
    confines_read_only: bool,
    confines_all: bool,
    runner: Option<Arc<Runner>>,
    limits: Limits,
    allow: Vec<String>,
    confirm: Vec<String>,
    deny: Vec<String>,
    ask: Option<Box<Ask>>,
    listeners: Vec<Arc<Listener>>,
    ignores_installed: bool,
    environment: Option<Arc<[(String, String)]>>,
    approve_declared: bool,
    builtins: Vec<CustomCommand>,
    suppliers: Vec<(String, Supplier)>,
    #[cfg(feature = "wasm")]
    embedded: Vec<(String, crate::discover::Bytes)>,
    #[cfg(feature = "wasm")]
    compiler: Option<Arc<crate::sandbox::Compiler>>,
    functions: Functions,
    forbidden: Vec<CapabilityKind>,
    secrets: Option<Arc<SecretStore>>,
    #[cfg(feature = "http")]
    resolver: Option<Arc<crate::sandbox::Resolver>>,
    auditor: Option<Arc<Auditor>>,
    passes_unknown: bool,
    connector: Option<Arc<dyn McpConnector>>,
    servers: serde_json::Map<String, serde_json::Value>,
    model_budget: Option<usize>,
}

impl HostBuilder {
    /// Names the application, which gives it state folders of its own. The default is `virgule`.
    pub fn app(mut self, name: impl Into<String>) -> Self {
        self.app = Some(name.into());
        self
    }

    /// Sets the folder that commands work in.
    ///
    /// The default is the nearest folder, from the current one upward, that has `.git` or the
    /// folder of one of the [`layouts`](Self::layouts) in it; or else the current one.
    pub fn workspace(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.workspace = Some(path.into());
        self
    }

    /// Sets where the paths that a person types start. The default is the workspace, if that
    /// was set, and otherwise the process's current folder.
    pub fn current_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.current = Some(path.into());
        self
    }

    /// Sets the folder that `~` stands for.
    pub fn home_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.home = Some(path.into());
        self
    }

    /// Keeps grants, installed plugins, their data and compiled code under one folder. The default is
    /// `$VIRGULE_HOME`, or else the platform's data and cache folders.
    pub fn state_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.state = Some(path.into());
        self
    }

    /// Keeps compiled code and unpacked plugins in this folder, which several state folders may share.
    pub fn cache_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.cache = Some(path.into());
        self
    }

    /// Chooses the folders of the workspace and the home folder that hold commands and settings,
    /// the first one first. The default is [`Layout::App`], then [`Layout::Claude`].
    pub fn layouts(mut self, layouts: impl IntoIterator<Item = Layout>) -> Self {
        self.layouts = Some(layouts.into_iter().collect());
        self
    }

    /// Adds an organisation's folder, with `commands/`, `skills/` and settings in it. Its commands
    /// take precedence and need no consent. It need not exist.
    pub fn managed_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.managed_dir = Some(path.into());
        self
    }

    /// Adds a variable for templates and their spans, such as `CLAUDE_SESSION_ID`.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Turns shell spans on or off. When off, they stay in the prompt as written, and need no consent.
    pub fn shell(mut self, on: bool) -> Self {
        self.shell_is_off = !on;
        self
    }

    /// Lets a span that only reads run with no consent, in the operating system's sandbox. By default every span asks.
    ///
    /// Where there is no such sandbox it still asks. One that has consent to full access keeps that.
    pub fn confine_read_only(mut self, on: bool) -> Self {
        self.confines_read_only = on;
        self
    }

    /// Confines every span, as if its command had `confine: true`. One that cannot be confined is refused.
    pub fn confine_all(mut self, on: bool) -> Self {
        self.confines_all = on;
        self
    }

    /// Runs shell spans with `runner`, for example in a container, and not with the local bash.
    /// Rules, consent and limits hold as before. No span can then be confined.
    pub fn shell_runner(
        mut self,
        runner: impl Fn(&ShellCall<'_>) -> io::Result<ShellOutput> + Send + Sync + 'static,
    ) -> Self {
        self.runner = Some(Arc::new(runner));
        self
    }

    /// Adds a plugin, a folder of plugins, a marketplace checkout or one `.wasm` file. Of two
    /// plugins with one name, the first is loaded.
    pub fn plugin_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.plugin_dirs.push(path.into());
        self
    }

    /// Chooses whether installed plugins load, after those of [`plugin_dir`](Self::plugin_dir). By default they do:
    /// the application's own and, with [`Layout::Claude`], those that are enabled in Claude Code.
    pub fn installed_plugins(mut self, load: bool) -> Self {
        self.ignores_installed = !load;
        self
    }

    /// Gives modules and confined processes these variables in place of the process's. Each still gets only those that it declares.
    pub fn module_environment(mut self, variables: impl IntoIterator<Item = (String, String)>) -> Self {
        self.environment = Some(variables.into_iter().collect());
        self
    }

    /// Changes a limit. Times are in milliseconds and sizes in bytes.
    ///
    /// A limit that is set here holds for every command, also one that declares a need for more.
    pub fn limit(mut self, limit: Limit, value: u64) -> Self {
        self.limits.set(limit, value);
        self
    }

    /// Changes how long a module call, a shell span or an MCP server may take.
    pub fn timeout(self, time: Duration) -> Self {
        let milliseconds = time.as_millis().try_into().unwrap_or(u64::MAX);
        self.limit(Limit::CallTime, milliseconds)
            .limit(Limit::SpanTime, milliseconds)
            .limit(Limit::ServerTime, milliseconds)
    }

    /// Adds a permission rule that allows, such as `Bash(git add:*)`. It never widens what a module may touch.
    pub fn allow(mut self, rule: impl Into<String>) -> Self {
        self.allow.push(rule.into());
        self
    }

    /// Adds a permission rule under which the person is asked each time.
    pub fn ask(mut self, rule: impl Into<String>) -> Self {
        self.confirm.push(rule.into());
        self
    }

    /// Adds a permission rule that denies, such as `Read(secrets/**)`. It beats every grant.
    pub fn deny(mut self, rule: impl Into<String>) -> Self {
        self.deny.push(rule.into());
        self
    }

    /// Sets how to ask a person for consent. `ask` runs on the calling thread, off the clock,
    /// and never for a model's call. Without it, such calls fail with [`ErrorCode::NeedsConsent`].
    pub fn on_consent(self, ask: impl Fn(&ConsentRequest) -> Consent + Send + Sync + 'static) -> Self {
        self.on_consent_or_fail(move |request| Ok(ask(request)))
    }

    /// The error of `ask` is the call's.
    pub(crate) fn on_consent_or_fail(
        mut self,
        ask: impl Fn(&ConsentRequest) -> Result<Consent> + Send + Sync + 'static,
    ) -> Self {
        self.ask = Some(Box::new(ask));
        self
    }

    /// Adds a listener for [`Event`]s: logs, progress, long compiles and reloads.
    pub fn on_event(mut self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        self.listeners.push(Arc::new(listener));
        self
    }

    /// Approves whatever commands declare, without asking or remembering.
    pub fn approve_declared(mut self, approve: bool) -> Self {
        self.approve_declared = approve;
        self
    }

    /// Says that people reach this host through `program`, which has the subcommands and flags
    /// of `virgule`. Errors then advise `program grant NAME` and `--timeout`, not Rust calls.
    pub fn command_line(mut self, program: impl Into<String>) -> Self {
        self.program = Some(program.into());
        self.limits.set_by_flags = true;
        self
    }

    /// Adds a built-in command. Nothing can take its name, and no model can call it. One named `help` replaces the host's own.
    pub fn builtin(mut self, command: CustomCommand) -> Self {
        self.builtins.push(command);
        self
    }

    /// Adds a source of commands, such as a database. They are named `/name:command`, and are treated as a plugin's.
    ///
    /// `commands` is called when they are first needed, and at each reload. It may not use this host.
    pub fn source(
        mut self,
        name: impl Into<String>,
        commands: impl Fn() -> Result<Vec<CustomCommand>, BoxError> + Send + Sync + 'static,
    ) -> Self {
        let supply = move || Ok(guarded("the source", &commands)?.into_iter().map(CustomCommand::supply).collect());
        self.suppliers.push((name.into(), Callback(Arc::new(supply))));
        self
    }

    /// Adds the plugin `name` from a module or a pack in memory, as `include_bytes!` gives one.
    ///
    /// What it declares needs consent, like any plugin's. [`Host::grant`] gives that for a plugin that is the application's own.
    #[cfg(feature = "wasm")]
    pub fn plugin_bytes(mut self, name: impl Into<String>, bytes: impl Into<std::borrow::Cow<'static, [u8]>>) -> Self {
        self.embedded.push((name.into(), Arc::new(bytes.into())));
        self
    }

    /// Compiles each module in a process of its own, which `command` describes.
    ///
    /// That holds a compile to [`Limit::CompileMemory`], and lets one that outlasts this process still reach the cache. The
    /// process must call [`run_compiler`](crate::run_compiler), and is trusted as the application is. Without this, a module
    /// is compiled on a thread.
    ///
    /// ```no_run
    /// # fn main() -> Result<std::process::ExitCode, Box<dyn std::error::Error>> {
    /// if std::env::args().nth(1).as_deref() == Some("--compiler") {
    ///     return Ok(virgule::run_compiler());
    /// }
    /// let own = std::env::current_exe()?;
    /// let builder = virgule::Host::builder().compiler(move || {
    ///     let mut command = std::process::Command::new(&own);
    ///     command.arg("--compiler");
    ///     command
    /// });
    /// # Ok(std::process::ExitCode::SUCCESS) }
    /// ```
    #[cfg(feature = "wasm")]
    pub fn compiler(mut self, command: impl Fn() -> std::process::Command + Send + Sync + 'static) -> Self {
        self.compiler = Some(Arc::new(command));
        self
    }

    /// Offers modules a function. One that lists `name` under `capabilities.host`, and has consent, can call it.
    ///
    /// It runs on the thread of the call, and on its clock. Its input comes from a plugin, so do not trust it. Its error or
    /// panic reaches the module as a message.
    pub fn function<I: DeserializeOwned, O: Serialize>(
        mut self,
        name: impl Into<String>,
        function: impl Fn(&FunctionCall, I) -> Result<O, BoxError> + Send + Sync + 'static,
    ) -> Self {
        let name = name.into();
        self.functions.insert(name.clone(), functions::over_json(name, function));
        self
    }

    /// Makes the prompts of MCP servers commands, and adds `/mcp`. The crate `virgule-mcp` has a connector.
    ///
    /// The servers come from `.mcp.json`, plugins, settings and [`mcp_server`](Self::mcp_server). They end when the last
    /// clone of the host is dropped.
    pub fn mcp_connector(mut self, connector: impl McpConnector) -> Self {
        self.connector = Some(Arc::new(connector));
        self
    }

    /// Adds an MCP server, which needs no consent. `settings` is what `.mcp.json` would have under its name.
    pub fn mcp_server(mut self, name: impl Into<String>, settings: serde_json::Value) -> Self {
        self.servers.insert(name.into(), settings);
        self
    }

    /// Sets who gets the record of each call, when that has ended in any way. Without this, none is kept.
    pub fn on_audit(mut self, auditor: impl Fn(&Audit) + Send + Sync + 'static) -> Self {
        self.auditor = Some(Arc::new(auditor));
        self
    }

    /// Makes a person's line with an unknown name [`Outcome::Passthrough`](crate::Outcome::Passthrough), and no error.
    pub fn pass_unknown(mut self, pass: bool) -> Self {
        self.passes_unknown = pass;
        self
    }

    /// Sets how many characters [`Host::list_for_model`] may take. The default is `$SLASH_COMMAND_TOOL_CHAR_BUDGET`, or 15,000.
    pub fn model_budget(mut self, characters: usize) -> Self {
        self.model_budget = Some(characters);
        self
    }
}

impl fmt::Debug for HostBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut builder = f.debug_struct("HostBuilder");
        builder.field("folders", &self.folders).field("plugin_dirs", &self.plugin_dirs).finish_non_exhaustive()
    }
}
