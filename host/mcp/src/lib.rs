//! MCP for Virgule, both ways.
//!
//! [`Connector`] makes the prompts of MCP servers commands of a host:
//!
//! ```
//! let host = virgule::Host::builder().mcp_connector(virgule_mcp::Connector::default()).build()?;
//! for server in host.mcp_servers() {
//!     println!("{}: {}", server.name(), server.state().as_str());
//! }
//! # Ok::<(), virgule::Error>(())
//! ```
//!
//! [`Server`] offers a host's commands to any MCP client:
//!
//! ```no_run
//! # async fn serve() -> virgule::Result<()> {
//! let server = virgule_mcp::Server::new(virgule::Host::builder().plugin_dir("plugins"))?;
//! server.serve_stdio(std::future::pending()).await
//! # }
//! ```

#[cfg(feature = "client")]
mod client;
#[cfg(feature = "server")]
mod server;

#[cfg(feature = "client")]
pub use client::Connector;
#[cfg(feature = "server")]
pub use server::{Http, Server};
