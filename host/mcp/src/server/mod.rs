//! Offering a host's commands to MCP clients.

mod arguments;
mod handler;
mod http;
mod names;
mod offer;
mod stdio;
mod words;

use std::{fmt, sync::Arc, time::Duration};

pub use self::http::Http;
use rmcp::ServiceExt;
use tokio::sync::{Semaphore, watch};
use virgule::{CancelHandle, Error, ErrorCode, Event, Host, HostBuilder, Result, Watcher};

use self::handler::Handler;

const DEFAULT_CALLS: u32 = 32;

/// Serves prompt commands as MCP prompts, and module commands as tools, beside the tool for all that a model may call.
///
/// Each tool call is a model's, and no call raises a question of consent. It runs on a tokio runtime.
#[derive(Clone)]
pub struct Server {
    host: Host,
    reloads: watch::Receiver<()>,
    max_calls: u32,
    has_spare_arguments: bool,
    _watcher: Arc<Watcher>,
}

impl Server {
    /// Builds the host, reloads it when its files change, and tells clients of that.
    pub fn new(builder: HostBuilder) -> Result<Self> {
        let (changed, reloads) = watch::channel(());
        let listen = move |event: Event<'_>| {
            if let Event::Reloaded { .. } = event {
                changed.send_replace(());
            }
        };
        let host = builder.on_event(listen).build()?;
        Ok(Self {
            _watcher: Arc::new(host.watch()?),
            host,
            reloads,
            max_calls: DEFAULT_CALLS,
            has_spare_arguments: true,
        })
    }

    /// Sets how many calls may run at once. One more is refused at once. The default is 32.
    #[must_use]
    pub fn max_calls(self, calls: u32) -> Self {
        Self { max_calls: calls.min(1 << 20), ..self }
    }

    /// Sets whether prompts declare spare arguments, `+1` and on, for clients that give each argument one word.
    ///
    /// It is on by default. Turn it off for a client that shows a field for each.
    #[must_use]
    pub fn spare_arguments(self, has_spare_arguments: bool) -> Self {
        Self { has_spare_arguments, ..self }
    }

    /// The host whose commands it serves.
    pub fn host(&self) -> &Host {
        &self.host
    }

    /// Serves one client on standard input and output, until it closes them or `stop` is ready.
    ///
    /// Nothing else may write to standard output. Calls that are still running at the end are cancelled.
    pub async fn serve_stdio(&self, stop: impl Future<Output = ()>) -> Result<()> {
        let calls = self.new_calls();
        let handler = Handler { server: self.clone(), calls: calls.clone(), is_lasting: true };
        let (ends, relay) = stdio::connect();
        let serve = async {
            match handler.serve(ends).await {
                Ok(service) => service.waiting().await.map(drop).map_err(|cause| failed(&cause)),
                Err(rmcp::service::ServerInitializeError::ConnectionClosed(_)) => Ok(()),
                Err(cause) => Err(failed(&cause)),
            }
        };
        let result = tokio::select! {
            (result, ()) = async { tokio::join!(serve, relay) } => result,
            () = stop => Ok(()),
        };
        calls.end().await;
        result
    }

    fn new_calls(&self) -> Calls {
        Calls {
            turns: Arc::new(Semaphore::new(self.max_calls as usize)),
            most: self.max_calls,
            cancel: CancelHandle::new(),
        }
    }
}

/// The calls of one `serve`.
#[derive(Clone)]
struct Calls {
    turns: Arc<Semaphore>,
    most: u32,
    cancel: CancelHandle,
}

impl Calls {
    /// The process may exit next, and no span should outlive it.
    async fn end(&self) {
        self.cancel.cancel();
        drop(tokio::time::timeout(Duration::from_secs(2), self.turns.acquire_many(self.most)).await);
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Server").field(&self.host).finish()
    }
}

fn failed(cause: &dyn fmt::Display) -> Error {
    Error::new(ErrorCode::Io, format!("cannot serve MCP: {cause}"))
}
