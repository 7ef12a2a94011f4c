//! Connections to MCP servers. Each has a thread and a runtime of its own, so that none can hold up another.

mod process;
mod session;

use std::{
    sync::{Arc, Mutex, PoisonError, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

use serde_json::Value;
use tokio::sync::{mpsc::UnboundedSender, oneshot};
use virgule::{BoxError, McpConnection, McpConnector, McpEndpoint};

use self::{process::Output, session::Errand};

const BETWEEN_CHECKS: Duration = Duration::from_millis(10);

/// Reaches MCP servers over standard input and output, and over streamable HTTP. It needs no async runtime of the application's.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Connector;

impl McpConnector for Connector {
    fn connect(
        &self,
        endpoint: &McpEndpoint,
        on_change: Box<dyn Fn() + Send + Sync>,
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Box<dyn McpConnection>, BoxError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let ((errands, inbox), (stop, stopped), (ready, connected)) =
            (tokio::sync::mpsc::unbounded_channel(), oneshot::channel(), mpsc::channel());
        let (output, ending) = (Output::default(), Arc::new(Mutex::new(None)));
        let session = session::Session {
            endpoint: endpoint.clone(),
            on_change: on_change.into(),
            output: output.clone(),
            ending: Arc::clone(&ending),
        };
        let work = move || {
            runtime.block_on(session.run(ready, inbox, stopped));
            // A name lookup that hangs is not waited for.
            runtime.shutdown_background();
        };
        let thread = thread::Builder::new().name("virgule-mcp-io".to_owned()).spawn(work)?;
        let connection = Connection { errands, output, ending, running: Some((stop, thread)) };
        connection.wait(&connected, should_stop)?;
        Ok(Box::new(connection))
    }
}

struct Connection {
    errands: UnboundedSender<Errand>,
    output: Output,
    ending: Arc<Mutex<Option<String>>>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Connection {
    fn wait<T>(
        &self,
        answers: &mpsc::Receiver<Result<T, BoxError>>,
        should_stop: &dyn Fn() -> bool,
    ) -> Result<T, BoxError> {
        loop {
            match answers.recv_timeout(BETWEEN_CHECKS) {
                Ok(answer) => return answer,
                Err(mpsc::RecvTimeoutError::Timeout) if !should_stop() => {}
                Err(mpsc::RecvTimeoutError::Timeout) => return Err(self.output.last_words().into()),
                Err(mpsc::RecvTimeoutError::Disconnected) => return Err(self.ending().unwrap_or_default().into()),
            }
        }
    }
}

impl McpConnection for Connection {
    fn request(&self, method: &str, params: Value, should_stop: &dyn Fn() -> bool) -> Result<Value, BoxError> {
        let ((answer, answers), (_waiting, abandoned)) = (mpsc::channel(), oneshot::channel());
        self.output.allow_more();
        // If the session is over the errand is dropped, and the wait says why.
        drop(self.errands.send(Errand { method: method.to_owned(), params, answer, abandoned }));
        self.wait(&answers, should_stop)
    }

    fn ending(&self) -> Option<String> {
        self.ending.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            // Its panic has been printed.
            let _ = thread.join();
        }
    }
}
