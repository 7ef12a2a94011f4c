//! Slash commands for any application: Markdown prompts and sandboxed WebAssembly plugins.
//!
//! A [`Host`] loads commands from folders, routes a typed line to one of them, and returns
//! an [`Outcome`]. It calls no model: what to do with a prompt is up to the application.
//!
//! ```
//! use virgule::{Host, Outcome};
//!
//! # std::env::set_current_dir("../..")?;
//! # let state = tempfile::tempdir()?;
//! let host = Host::builder().app("myapp").workspace(".").plugin_dir("plugins")
//! #   .state_dir(state.path())
//!     .build()?;
//! match host.run("/code:todos docs/sample")? {
//!     Outcome::Text(text) => println!("{text}"),
//!     Outcome::Prompt(prompt) => println!("for the model: {}", prompt.text()),
//!     Outcome::Passthrough(line) => println!("not a command: {line}"),
//!     _ => {}
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Without modules, much of the file gate has no user.
#![cfg_attr(not(feature = "wasm"), allow(unused, clippy::ptr_arg))]

// Each folder imports only those above it, and `tests/structure.rs` holds it to that. `docs/architecture.md` is the map.
// The blank lines keep rustfmt from sorting them.
mod base;
mod bash;

mod process;

mod capability;

mod format;

mod bundle;

mod discover;

mod catalog;

mod route;

mod authorize;

mod gate;

mod confine;

mod shell;

mod expand;

#[cfg(feature = "wasm")]
mod sandbox;

mod mcp;

mod snapshot;

mod call;

mod complete;

mod check;

#[cfg(feature = "install")]
mod install;

mod host;

pub mod json;

#[cfg(feature = "author")]
pub mod author;

#[cfg(any(test, fuzzing))]
pub mod fuzz;

pub use authorize::{Consent, ConsentRequest, Permissions, ShellAccess};
pub use base::audit::{Access, AccessKind, Audit};
pub use base::caller::Caller;
pub use base::cancel::CancelHandle;
pub use base::diagnostic::{Diagnostic, Severity};
pub use base::error::{BoxError, Error, ErrorCode, Result};
pub use base::event::{Changes, Event};
pub use base::limits::Limit;
pub use base::reach::Reach;
pub use base::text::{printable, printable_line};
pub use call::{
    Exec, ExecOutput, Explanation, Outcome, Prompt, SpanReport, SpanStatus, Text,
    kind::custom::{Call, CustomCommand},
    model::{ModelList, ModelTool},
};
pub use capability::functions::FunctionCall;
pub use capability::secrets::SecretRequest;
pub use capability::{Capability, CapabilityKind};
pub use catalog::{Command, CommandKind, Listing};
pub use check::Standard;
pub use complete::{Completion, CompletionKind};
pub use discover::Layout;
pub use expand::Attachment;
pub use format::{Argument, ArgumentType, Hook, McpEndpoint};
pub use gate::{FileChange, FileChangeKind, PendingChanges};
#[cfg(feature = "watch")]
pub use host::Watcher;
pub use host::{Host, HostBuilder};
#[cfg(feature = "install")]
pub use install::{Installer, Origin, Staged, StagedSync};
pub use mcp::{McpConnection, McpConnector, McpServer, McpState, Message};
pub use route::{Reply, Request};
#[cfg(feature = "wasm")]
pub use sandbox::run_compiler;
pub use shell::{ShellCall, ShellOutput};
pub use snapshot::{Plugin, PluginKind};

/// Property tests try the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases: 1024, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
