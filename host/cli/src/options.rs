//! The flags and subcommands, and the host that they describe.

use std::{
    env,
    ffi::OsString,
    io::{self, IsTerminal},
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
    time::Duration,
};

use clap::{Args, CommandFactory, Parser, builder::PossibleValuesParser, error::ErrorKind};
use virgule::{Host, HostBuilder, Layout, Limit, Standard, author::Language};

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

#[derive(clap::Subcommand)]
pub enum Subcommand {
    #[command(flatten)]
    Task(Task),

    /// Serve the commands to an MCP client, on standard input and output
    Mcp(Mcp),
}

/// A subcommand that does one thing with a host, and ends.
#[derive(clap::Subcommand)]
pub enum Task {
    /// Run one command
    Run(Run),
    /// Run a program, such as a skill's script, in a plugin's confinement
    Exec(Exec),
    /// List the commands
    List {
        /// Give the list for a model, within its budget
        #[arg(long)]
        for_model: bool,
    },
    /// Explain a command without running it, or what a plugin asks for
    Show {
        /// A command's full or short name, or a plugin's
        name: String,
    },
    /// Lint commands, manifests and settings
    Check {
        /// A plugin, marketplace, project or file [default: all that loads here]
        path: Option<PathBuf>,
        /// Fail on warnings too
        #[arg(long)]
        strict: bool,
        /// Judge it by the letter of another host's format instead (repeats)
        #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = standard_names())]
        standard: Vec<String>,
    },
    /// Suggest how a partly typed line could go on
    Complete {
        /// The line so far
        line: String,
    },
    /// Remember consent for what a plugin, the project or one command declares
    Grant {
        /// A plugin's name, `project`, or a command's full name
        name: String,
        /// Let its shell run only in the operating system's sandbox, and not with full access
        #[arg(long)]
        confined: bool,
    },
    /// Forget a plugin's or the project's consent
    Revoke {
        /// A plugin's name, or `project`
        name: String,
    },

    /// Start a plugin, with commands and tests that pass
    New {
        /// A new folder, which names the plugin
        dir: PathBuf,
        /// What to write it in
        #[arg(long, value_enum, default_value = "rust")]
        lang: Lang,
        /// Take the Rust SDK from here [default: the checkout that virgule was built from]
        #[arg(long, value_name = "PATH|GIT-URL")]
        sdk: Option<String>,
    },
    /// Build a plugin's module into its commands folder
    Build {
        /// The plugin's folder
        #[arg(default_value = ".")]
        dir: PathBuf,
    },
    /// Run the cases in a plugin's tests folder. Its shell spans run too
    Test {
        /// The plugin's folder
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// Run only the cases with this in their name
        #[arg(long, value_name = "TEXT")]
        filter: Option<String>,
        /// Run them on this pack, and not on the folder
        #[arg(long, value_name = "FILE")]
        pack: Option<PathBuf>,
    },
    /// Put a whole plugin into one .wasm file
    Pack {
        /// The plugin's folder
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// The file to write [default: NAME.wasm]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },

    /// Install a plugin, after showing what it may do
    Install(Install),
    /// Fetch installed plugins again. It asks only if one wants more
    Update {
        /// The plugins to update [default: all]
        names: Vec<String>,
        /// Move their pins in the project's lock, and list the files that changed. With --verbose, as a diff
        #[arg(long)]
        project: bool,
    },
    /// Install exactly what the project's virgule.lock has, after showing what that may do
    Sync {
        /// Change and fetch nothing, and fail if anything differs
        #[arg(long)]
        check: bool,
        /// Let their shell run only in the operating system's sandbox, and not with full access
        #[arg(long, conflicts_with = "check")]
        confined: bool,
    },
    /// Remove an installed plugin and its consent
    Uninstall {
        /// The plugin's name
        name: String,
        /// Remove its data folder too
        #[arg(long)]
        delete_data: bool,
        /// Act on a plugin of the project's lock, and not on one of your own
        #[arg(long)]
        project: bool,
    },
    /// Load a disabled plugin again
    Enable {
        /// The plugin's name
        name: String,
        /// Act on a plugin of the project's lock, and not on one of your own
        #[arg(long)]
        project: bool,
    },
    /// Stop loading a plugin, and keep its files, consent and data
    Disable {
        /// The plugin's name
        name: String,
        /// Act on a plugin of the project's lock, and not on one of your own
        #[arg(long)]
        project: bool,
    },
    /// List the plugins
    Plugins,

    /// Print a script that completes these subcommands in a shell
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Lang {
    /// A component, built with cargo
    Rust,
    /// A component, built with componentize-py
    #[value(alias = "py")]
    Python,
    /// A component, built with jco
    #[value(alias = "javascript")]
    Js,
    /// Prompts, with no build
    #[value(alias = "md")]
    Markdown,
    /// TypeScript scripts, with no build
    #[value(alias = "typescript")]
    Ts,
    /// JavaScript scripts, with no build
    #[value(alias = "script")]
    JsScript,
}

impl From<Lang> for Language {
    fn from(lang: Lang) -> Self {
        match lang {
            Lang::Rust => Self::Rust,
            Lang::Python => Self::Python,
            Lang::Js => Self::JavaScript,
            Lang::Markdown => Self::Markdown,
            Lang::Ts => Self::TypeScript,
            Lang::JsScript => Self::Script,
        }
    }
}

#[derive(Args)]
pub struct Mcp {
    /// Serve stateless HTTP instead. Any address but loopback needs a bearer token in VIRGULE_MCP_TOKEN
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "8377", value_parser = address)]
    pub http: Option<SocketAddr>,

    /// Accept this Host header too, such as a load balancer's name (repeats)
    #[arg(long, value_name = "HOST", requires = "http")]
    pub allow_host: Vec<String>,

    /// Accept this Origin header too (repeats)
    #[arg(long, value_name = "ORIGIN", requires = "http")]
    pub allow_origin: Vec<String>,

    /// Refuse a larger HTTP request
    #[arg(long, value_name = "SIZE", default_value = "4MiB", value_parser = |text: &str| Limit::Read.parse(text).map(|size| size as usize))]
    pub max_request: usize,

    /// Refuse a call while this many are running
    #[arg(long, value_name = "N", default_value = "32", value_parser = clap::value_parser!(u32).range(1..))]
    pub max_calls: u32,

    /// Declare only a prompt's own arguments, for a client that shows a field for each
    #[arg(long)]
    pub no_spare_arguments: bool,
}

#[derive(Args)]
pub struct Install {
    /// A folder, a .wasm file or its https URL, a git URL, github:OWNER/REPO, a marketplace.json, or NAME@MARKETPLACE
    pub source: String,

    /// The plugin to take from a marketplace or a folder of plugins
    #[arg(long, value_name = "NAME")]
    pub plugin: Option<String>,

    /// The branch, tag or commit of a git repository
    #[arg(long = "ref", value_name = "REF")]
    pub git_ref: Option<String>,

    /// The folder of the repository that holds the plugin
    #[arg(long, value_name = "PATH")]
    pub subdir: Option<String>,

    /// Refuse a .wasm file with any other digest
    #[arg(long, value_name = "HEX")]
    pub sha256: Option<String>,

    /// Install it for this project alone, and record it in virgule.lock
    #[arg(long)]
    pub project: bool,

    /// Take the name and the data of a plugin that came from another origin
    #[arg(long)]
    pub replace: bool,

    /// Let its shell run only in the operating system's sandbox, and not with full access
    #[arg(long)]
    pub confined: bool,
}

#[derive(Args)]
pub struct Exec {
    /// Hand the program this one's standard input
    #[arg(long)]
    pub stdin: bool,

    /// A plugin's name, `project` or `user`
    pub plugin: String,

    /// The program and its arguments. No shell reads them
    #[arg(value_name = "PROGRAM", required = true, last = true)]
    pub words: Vec<OsString>,
}

#[derive(Args)]
pub struct Run {
    /// Call it as a model would
    #[arg(long)]
    pub as_model: bool,

    /// Show what the command would change as a diff, and change nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Hand the command this program's standard input
    #[arg(long)]
    pub stdin: bool,

    /// A typed line, or /NAME and its words as they stand
    #[arg(value_name = "LINE", required = true, trailing_var_arg = true)]
    pub words: Vec<String>,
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

fn standard_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Standard::ALL.iter().map(|standard| standard.as_str()).chain(["all"]))
}

/// A port alone is on loopback.
fn address(text: &str) -> Result<SocketAddr, String> {
    let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text).parse::<u16>();
    port.map(|port| (Ipv4Addr::LOCALHOST, port).into())
        .or_else(|_| text.parse())
        .map_err(|_| "expected PORT or IP:PORT".to_owned())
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
