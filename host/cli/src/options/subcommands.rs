//! The subcommands, each with its own flags.

use std::{
    ffi::OsString,
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
};

use clap::{Args, builder::PossibleValuesParser};
use virgule::{Limit, Standard, author::Language};

#[derive(clap::Subcommand)]
pub enum Subcommand {
    #[command(flatten)]
    Task(Task),

    /// Serve the commands to an MCP client, on standard input and output
    Mcp(Mcp),

    /// Run a command for the hook that `link` writes
    #[command(hide = true)]
    Answer {
        #[arg(long)]
        state_dir: PathBuf,
        #[arg(long)]
        cache_dir: PathBuf,
    },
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
        /// Put a copy of the Rust SDK in the plugin, as happens anyway where there is no checkout
        #[arg(long, conflicts_with = "sdk")]
        copy_sdk: bool,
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
    /// Make the installed plugins' modules and scripts commands of an agent, after showing what that writes
    Link {
        /// The agent
        agent: Agent,
    },
    /// Remove all that `link` wrote
    Unlink {
        /// The agent
        agent: Agent,
    },

    /// Print a script that completes these subcommands in a shell
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
    /// Print the manual page, as in `virgule manual | man -l -`
    Manual,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Agent {
    /// Claude Code
    #[value(alias = "claude-code")]
    Claude,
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

impl Run {
    /// Whether the shell has split the line into a name and its words. Otherwise it is one line, as it would be typed.
    pub fn is_split(&self) -> bool {
        self.words.len() > 1 && !self.words[0].contains(char::is_whitespace)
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
