//! MCP servers' prompts as commands. The protocol itself is a connector's, such as that of `virgule-mcp`.

mod handle;
mod message;
mod prompts;
mod servers;
mod status;
mod worker;

pub(crate) use handle::{ServerHandle, ServerSetup};
pub use message::Message;
pub(crate) use message::as_text;
pub(crate) use prompts::PREFIX;
use serde_json::Value;
pub(crate) use servers::{Servers, capability_of, consent_for, has_prefix};
pub use status::{McpServer, McpState};

use crate::{BoxError, McpEndpoint};

/// Opens connections to MCP servers, for [`HostBuilder::mcp_connector`](crate::HostBuilder::mcp_connector).
///
/// The host has settled consent, rules and time limits by the time it calls this. Each method blocks, and must give up soon
/// after `should_stop` says so.
pub trait McpConnector: Send + Sync + 'static {
    /// Starts or reaches a server. `on_change` is to be called whenever that says that its prompts have changed.
    fn connect(
        &self,
        endpoint: &McpEndpoint,
        on_change: Box<dyn Fn() + Send + Sync>,
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Box<dyn McpConnection>, BoxError>;
}

/// One connection. Dropping it ends every process that it started.
pub trait McpConnection: Send + Sync {
    /// Sends `prompts/list`, `prompts/get` or `completion/complete`, and gives the result. A server that lacks the
    /// capability gives `{}`.
    fn request(&self, method: &str, params: Value, should_stop: &dyn Fn() -> bool) -> Result<Value, BoxError>;

    /// Why it has ended, if it has.
    fn ending(&self) -> Option<String>;
}
