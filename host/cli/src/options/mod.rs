//! The flags of every subcommand, and the host that they describe.

mod subcommands;

use std::{
    env,
    ffi::OsString,
    io::{self, IsTerminal},
    path::PathBuf,
    time::Duration,
};

use clap::{CommandFactory, Parser, error::ErrorKind};
pub use subcommands::{Agent, Exec, Install, Mcp, Run, Subcommand, Task};
use virgule::{Host, HostBuilder, Layout, Limit};

use crate::{audit, compiler, consent, output::Output, progress};

/// Runs slash commands: Markdown prompts and sandboxed WebAssembly plugins.
///
/// With no subcommand, it opens an interactive prompt.
#[derive(Parser)]
#[command(name = "virgule", version, after_help = "Example:\n  virgule --plugin-dir plugins run \"/code:todos src\"")]
pub struct Options {
    #[command(subcommand)]
    pub subcommand: Option<Subcommand>,

    /// Work as if started in this folder
    #[arg(short = 'C', value_name = "DIR", global = true)]
    directory: Option<PathBuf>,

    /// Load a plugin, a folder of plugins, a marketplace or one .wasm file (repeats)
    #[arg(long, value_name = "PATH", global = true)]
    plugin_dir: Vec<PathBuf>,

    /// Print exactly one JSON object
    #[arg(long, global = true)]
    json: bool,

    /// Approve what commands declare, for this run only; or what an install shows
    #[arg(long, short, global = true)]
    pub yes: bool,

    /// Add a permission rule that allows, such as 'Bash(git add:*)' (repeats)
    #[arg(long, value_name = "RULE", global = true)]
    allow: Vec<String>,

    /// Add a permission rule that denies, such as 'Read(secrets/**)' (repeats)
    #[arg(long, value_name = "RULE", global = true)]
    deny: Vec<String>,

    /// Leave shell spans as written, and run none
    #[arg(long, global = true)]
    no_shell: bool,

    /// Run every shell span in the operating system's sandbox, or refuse it
    #[arg(long, global = true)]
    confine: bool,

    /// Limit the time of a module call or an MCP server [default: 30] and of a shell span [default: 120]
    #[arg(long, value_name = "SECONDS", global = true, value_parser = |text: &str| positive(text, 1000.0))]
    timeout: Option<u64>,

    /// Limit a module's memory [default: 256]
    #[arg(long, value_name = "MIB", global = true, value_parser = |text: &str| positive(text, 1_048_576.0))]
    max_memory: Option<u64>,

    /// Change any limit, such as output=64MiB (repeats)
    #[arg(long, value_name = "NAME=VALUE", global = true, value_parser = named_limit)]
    limit: Vec<(Limit, u64)>,

    /// Add a line of JSON to this file for each call, with what it read, wrote, ran and was denied
    #[arg(long, value_name = "FILE", global = true)]
    audit: Option<PathBuf>,

    /// Show plugins' debug logs too
    #[arg(long, short, global = true)]
    verbose: bool,
}

impl Options {
    pub fn from_env() -> Result<Self, clap::Error> {
        let mut arguments: Vec<OsString> = env::args_os().collect();
        let options = Self::try_parse_from(&arguments)?;
        match &options.subcommand {
            // In `run "/x a" --json` the line is whole, so what follows it can only be options.
            Some(Subcommand::Task(Task::Run(Run { words, .. })))
                if words.len() > 1 && words[0].contains(char::is_whitespace) && words[1].starts_with('-') =>
            {
                let line = arguments.len() - words.len();
                arguments[line..].rotate_left(1);
                Self::try_parse_from(arguments)
            }
            None if options.json || !consent::can_ask() || !io::stdout().is_terminal() => Err(Self::command().error(
                ErrorKind::MissingSubcommand,
                "the prompt needs a terminal, and gives no JSON; name a subcommand",
            )),
            _ => Ok(options),
        }
    }

    /// Whether `word` is one of this program's own long options.
    pub fn has_flag(word: &str) -> bool {
        let name = word.strip_prefix("--").and_then(|rest| rest.split('=').next());
        name.is_some() && Self::command().get_arguments().any(|argument| argument.get_long() == name)
    }

    /// For when the command line could not be parsed.
    pub fn asks_for_json() -> bool {
        env::args_os().any(|argument| argument == "--json")
    }

    pub fn output(&self) -> Output {
        // A server's standard output is for the protocol alone.
        if self.json && !matches!(self.subcommand, Some(Subcommand::Mcp(_))) {
            Output::json()
        } else {
            Output::text(self.verbose)
        }
    }

    pub fn builder(&self) -> virgule::Result<HostBuilder> {
        let start = self.directory.clone().unwrap_or_default();
        let mut builder = Host::builder().command_line("virgule").approve_declared(self.yes).shell(!self.no_shell);
        builder = builder.confine_read_only(true).confine_all(self.confine);
        builder = builder.layouts([Layout::App, Layout::Claude, Layout::Builder, Layout::Agents]);
        let managed = env::var_os("VIRGULE_MANAGED").or(cfg!(unix).then(|| "/etc/virgule".into()));
        builder = managed.iter().fold(builder, |builder, path| builder.managed_dir(path));
        builder = self.directory.iter().fold(builder, |builder, path| builder.current_dir(path));
        builder = self.plugin_dir.iter().fold(builder, |builder, path| builder.plugin_dir(start.join(path)));
        builder = self.allow.iter().fold(builder, |builder, rule| builder.allow(rule));
        builder = self.deny.iter().fold(builder, |builder, rule| builder.deny(rule));
        builder = self.timeout.map(Duration::from_millis).into_iter().fold(builder, HostBuilder::timeout);
        let limits = self.max_memory.map(|bytes| (Limit::Memory, bytes)).into_iter().chain(self.limit.iter().copied());
        builder = limits.fold(builder, |builder, (limit, value)| builder.limit(limit, value));
        if !matches!(self.subcommand, Some(Subcommand::Mcp(_))) {
            builder = builder.mcp_connector(virgule_mcp::Connector::default());
            builder = if consent::can_ask() { builder.on_consent(consent::ask) } else { builder };
        }
        if let Some(path) = self.audit.clone().map(|path| start.join(path)) {
            builder = builder.on_audit(audit::appender(path)?);
        }
        Ok(compiler::add_to(builder).on_event(progress::show))
    }
}

fn positive(text: &str, scale: f64) -> Result<u64, String> {
    let number = text.parse::<f64>().ok().filter(|number| *number > 0.0);
    number.map(|number| (number * scale).ceil() as u64).ok_or_else(|| "expected a number above 0".to_owned())
}

fn named_limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, ""));
    let &limit = Limit::ALL.iter().find(|limit| limit.name() == name).ok_or_else(|| {
        format!("the limits are {}", Limit::ALL.iter().map(|limit| limit.name()).collect::<Vec<_>>().join(", "))
    })?;
    limit.parse(value).map(|value| (limit, value)).map_err(|error| error.to_string())
}
