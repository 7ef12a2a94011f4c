//! One run of a server: a thread that starts it and then follows its list of prompts.

use std::{
    sync::{Arc, Condvar, Mutex},
    thread::{self, JoinHandle},
    time::Duration,
};

use serde_json::Value;

use super::{McpConnection, McpConnector, prompts};
use crate::{
    BoxError, CancelHandle, Error, ErrorCode, Limit, McpEndpoint, Result,
    base::{
        context::{CallContext, TICK, lock},
        error::guarded,
    },
};

/// A server that says without end that its prompts have changed is asked no more often than this.
const BETWEEN_LISTS: Duration = Duration::from_millis(200);

/// Dropping it ends the server, and waits for that.
pub(super) struct ServerWorker {
    shared: Arc<WorkerState>,
    stop: CancelHandle,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct WorkerState {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// `None` while it starts.
    outcome: Option<Result<Arc<Session>>>,
    is_stale: bool,
}

pub(super) struct Session {
    connection: Box<dyn McpConnection>,
    /// What must not show in a message, and what to show instead.
    secret: Option<(String, String)>,
}

impl ServerWorker {
    /// `context` names the server. `on_list` gets each list of prompts, on the run's thread.
    pub fn start(
        connector: Arc<dyn McpConnector>,
        endpoint: McpEndpoint,
        shown: String,
        context: &CallContext,
        on_list: impl Fn(Vec<Value>) + Send + 'static,
    ) -> Result<Self> {
        let (shared, stop) = (Arc::new(WorkerState::default()), CancelHandle::new());
        let (own, context) = (Arc::clone(&shared), context.cancelled_by(stop.clone()));
        let work = move || {
            let waker = Arc::downgrade(&own);
            let on_change =
                move || waker.upgrade().iter().for_each(|shared| shared.change(|state| state.is_stale = true));
            let secret = if let McpEndpoint::Http { url, .. } = &endpoint { Some((url.clone(), shown)) } else { None };
            let starting = context.timed(Limit::ServerTime);
            let connection =
                attempt(&starting, secret.as_ref(), |stop| connector.connect(&endpoint, Box::new(on_change), stop));
            let session = connection.map(|connection| Arc::new(Session { connection, secret }));
            let outcome = session.and_then(|session| session.list(&starting).map(&on_list).map(|()| session));
            own.change(|state| state.outcome = Some(outcome.clone()));
            while let Some(session) = outcome.as_ref().ok().filter(|_| own.wait_for_news(&context)) {
                // A list that fails leaves the last one.
                drop(session.list(&context.timed(Limit::ServerTime)).map(&on_list));
                thread::park_timeout(BETWEEN_LISTS);
            }
        };
        let thread = thread::Builder::new().name("virgule-mcp".to_owned()).spawn(work);
        let thread = thread.map_err(|cause| Error::new(ErrorCode::Io, format!("cannot start a thread: {cause}")))?;
        Ok(Self { shared, stop, thread: Some(thread) })
    }

    /// `None` while it starts. A server that has ended since is an error.
    pub fn outcome(&self, context: &CallContext) -> Option<Result<Arc<Session>>> {
        let outcome = lock(&self.shared.state).outcome.clone()?;
        Some(outcome.and_then(|session| {
            session.connection.ending().map_or(Ok(session), |why| Err(failed(context, &why, None)))
        }))
    }

    /// Giving up on the wait leaves the server to start for the next caller.
    pub fn wait(&self, context: &CallContext) -> Result<Arc<Session>> {
        loop {
            let state = lock(&self.shared.state);
            if let Some(outcome) = &state.outcome {
                return outcome.clone();
            }
            drop(self.shared.changed.wait_timeout(state, TICK));
            context.check()?;
        }
    }
}

impl Drop for ServerWorker {
    fn drop(&mut self) {
        self.shared.change(|_| self.stop.cancel());
        let other = self.thread.take().filter(|other| other.thread().id() != thread::current().id());
        // Its panic has been printed.
        let _ = other.inspect(|other| other.thread().unpark()).map(JoinHandle::join);
    }
}

impl WorkerState {
    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }

    /// Whether the prompts have changed, and the run has not been stopped.
    fn wait_for_news(&self, context: &CallContext) -> bool {
        let state = self.changed.wait_while(lock(&self.state), |state| !state.is_stale && context.check().is_ok());
        state.is_ok_and(|mut state| std::mem::take(&mut state.is_stale)) && context.check().is_ok()
    }
}

impl Session {
    pub fn request(&self, method: &str, params: Value, context: &CallContext) -> Result<Value> {
        attempt(context, self.secret.as_ref(), |stop| self.connection.request(method, params, stop))
    }

    fn list(&self, context: &CallContext) -> Result<Vec<Value>> {
        prompts::fetch(context, |params| self.request("prompts/list", params, context))
    }
}

fn attempt<T>(
    context: &CallContext,
    secret: Option<&(String, String)>,
    work: impl FnOnce(&dyn Fn() -> bool) -> Result<T, BoxError>,
) -> Result<T> {
    guarded("the connector", || work(&|| context.check().is_err())).map_err(|error| match context.check() {
        // What a silent server last printed may say why.
        Err(stopped) if stopped.code() == ErrorCode::TimedOut && !error.message().is_empty() => {
            Error::new(stopped.code(), format!("{} ({})", stopped.message(), error.message()))
        }
        Err(stopped) => stopped,
        Ok(()) => Error::new(error.code(), failed(context, error.message(), secret).message()),
    })
}

fn failed(context: &CallContext, why: &str, secret: Option<&(String, String)>) -> Error {
    let why = secret.map_or(why.to_owned(), |(url, shown)| why.replace(url, shown));
    Error::new(ErrorCode::CommandFailed, format!("{} failed: {why}", context.subject))
}
