//! A host as another language holds it.

use std::{
    fmt,
    sync::{Arc, Mutex, atomic::Ordering},
    time::Duration,
};

use serde_json::{Value, json};

use super::{Decision, Question, Review, Reviewer, callbacks::Application, dispatch, settings};
use crate::{
    CancelHandle, Diagnostic, Error, ErrorCode, Host, HostBuilder, McpConnector, Result,
    base::{context::lock, error::guarded},
};

/// After these, an application expects the next call to find what they have changed.
const CHANGE_PLUGINS: [&str; 5] = ["install", "update", "sync", "uninstall", "set_enabled"];

/// A host with its settings, its callbacks and its methods all in JSON. It is `Send + Sync`.
///
/// ```
/// # struct Connector;
/// # impl virgule::McpConnector for Connector {
/// #     fn connect(&self, _: &virgule::McpEndpoint, _: Box<dyn Fn() + Send + Sync>, _: &dyn Fn() -> bool)
/// #         -> Result<Box<dyn virgule::McpConnection>, virgule::BoxError> { Err("no servers".into()) }
/// # }
/// use serde_json::json;
/// use virgule::{CancelHandle, Host, json::Binding};
///
/// let settings = json!({"builtins": [{"usage": "/echo <word>"}]});
/// let binding = Binding::new(Host::builder(), settings, Connector, |question| {
///     Ok(question.input["arguments"]["word"].clone())
/// })?;
/// let outcome = binding.dispatch("run", json!({"line": "/echo hi"}), &CancelHandle::new())?;
/// assert_eq!(outcome["text"], "hi");
/// # Ok::<(), virgule::Error>(())
/// ```
pub struct Binding {
    /// `None` once it is closed.
    host: Mutex<Option<Host>>,
    #[cfg(feature = "watch")]
    watcher: Mutex<Option<crate::Watcher>>,
    application: Application,
}

impl Binding {
    /// Adds `settings` to `builder`, and builds the host. `connector` is used only if the settings ask for MCP.
    ///
    /// `callback` answers for all of the application's code. It runs on the thread of the call, or on a watcher's or a
    /// server's, and never before this returns.
    pub fn new(
        builder: HostBuilder,
        settings: Value,
        connector: impl McpConnector,
        callback: impl Fn(&Question<'_>) -> Result<Value> + Send + Sync + 'static,
    ) -> Result<Self> {
        let application =
            Application { answerer: Arc::new(callback), calls: Arc::default(), sources_cut_off: Arc::default() };
        let host = settings::apply(builder, settings, connector, &application)?.build()?;
        Ok(Self {
            host: Mutex::new(Some(host)),
            #[cfg(feature = "watch")]
            watcher: Mutex::default(),
            application,
        })
    }

    /// Like [`dispatch`], with these differences:
    ///
    /// - With the parameter `"review": true`, the callback is the reviewer.
    /// - A method that changes plugins also reloads.
    /// - `watch` and `unwatch` are methods too.
    /// - A panic is an error, with [`ErrorCode::Trapped`].
    pub fn dispatch(&self, method: &str, params: Value, cancel: &CancelHandle) -> Result<Value> {
        let closed = || Error::new(ErrorCode::Cancelled, "the host is closed");
        // The caller's handle may serve other hosts too, and closing this one must not end their calls.
        let cancel = cancel.child();
        let _running = self.application.calls.enter(&cancel).ok_or_else(closed)?;
        let host = lock(&self.host).clone().ok_or_else(closed)?;
        // A run finds that out for itself, and leaves an audit record.
        if cancel.is_cancelled() && method != "run" {
            return Err(cancelled(method));
        }
        guarded("Virgule", || Ok(self.perform(&host, method, params, &cancel)?))
    }

    fn perform(&self, host: &Host, method: &str, mut params: Value, cancel: &CancelHandle) -> Result<Value> {
        #[cfg(feature = "watch")]
        if let "watch" | "unwatch" = method {
            super::params::Params::new(method, params)?.finish()?;
            self.set_watching(host, method == "watch")?;
            return Ok(json!({"diagnostics": []}));
        }

        // The count is cleared last, so that no other call goes ahead without the source meanwhile.
        let cut_off = self.application.sources_cut_off.load(Ordering::Relaxed);
        if cut_off > 0 && method != "reload" {
            host.reload()?;
            let _ = self.application.sources_cut_off.compare_exchange(cut_off, 0, Ordering::Relaxed, Ordering::Relaxed);
        }

        let reviewer: Option<&Reviewer<'_>> = match params.as_object_mut().and_then(|params| params.remove("review")) {
            Some(Value::Bool(true)) => Some(&|review| self.review(method, review)),
            Some(Value::Bool(false) | Value::Null) | None => None,
            Some(_) => return Err(super::params::invalid(format!("{method}: `review` is wrong: expected a boolean"))),
        };
        let mut result = dispatch(host, method, params, cancel, reviewer)?;

        // The change stands, so this is no failure of the method.
        if CHANGE_PLUGINS.contains(&method)
            && let Err(error) = host.reload()
            && let Some(diagnostics) = result["diagnostics"].as_array_mut()
        {
            diagnostics.push(json!(Diagnostic::error(error.code(), error.message())));
        }
        // An update and an install go on past one plugin's failure, and report a cancellation as one.
        let was_cut_off = |plugin: &Value| plugin["error"]["code"] == ErrorCode::Cancelled.as_str();
        if cancel.is_cancelled()
            && ["plugins", "dependencies"].iter().filter_map(|key| result[key].as_array()).flatten().any(was_cut_off)
        {
            return Err(cancelled(method));
        }
        Ok(result)
    }

    fn review(&self, method: &str, review: Review<'_>) -> Result<Decision> {
        if !review.has_question() {
            return Ok(Decision::Yes);
        }
        Decision::from_answer(&self.application.ask_person("review", json!({"method": method, "subject": review}))?)
    }

    #[cfg(feature = "watch")]
    fn set_watching(&self, host: &Host, watches: bool) -> Result<()> {
        // To start or stop a watcher may wait for a listener, which may call this. So neither happens under the lock.
        let new = if watches { Some(host.watch()?) } else { None };
        let old = std::mem::replace(&mut *lock(&self.watcher), new);
        drop(old);
        Ok(())
    }

    /// Cancels every call, stops watching, and ends the MCP servers. Each later call fails with [`ErrorCode::Cancelled`].
    ///
    /// It waits up to `patience` for the calls of other threads. A call that outlasts that, or whose own callback
    /// has closed, ends the servers when it returns.
    pub fn close(&self, patience: Duration) {
        self.application.calls.close(patience);
        // Each is dropped with its lock free, since that waits for threads that may be in a callback.
        #[cfg(feature = "watch")]
        {
            let watcher = lock(&self.watcher).take();
            drop(watcher);
        }
        let host = lock(&self.host).take();
        drop(host);
    }
}

fn cancelled(method: &str) -> Error {
    Error::new(ErrorCode::Cancelled, format!("{method} was cancelled"))
}

impl Drop for Binding {
    fn drop(&mut self) {
        self.close(Duration::ZERO);
    }
}

impl fmt::Debug for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Binding").field(&*lock(&self.host)).finish()
    }
}
