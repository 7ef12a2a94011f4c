//! The addon: the library's JSON layer, off the event loop. The TypeScript in `lib/` gives it names, types and promises.

mod mailbox;
mod threads;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    thread,
    time::Duration,
};

use mailbox::{CURRENT_CALL, Mailbox, Message};
use napi::bindgen_prelude::Function;
use napi_derive::napi;
use serde_json::{Value, json};
use virgule::{CancelHandle, Error, ErrorCode, Host, Result, json::Binding};

/// How long an exit waits for a host's calls to end their programs.
const PATIENCE_AT_EXIT: Duration = Duration::from_secs(2);

/// The hosts and calls of one JavaScript thread, by the numbers that it has given them.
#[napi]
pub struct Hosts {
    mailbox: Arc<Mailbox>,
    open: HashMap<i64, Arc<Binding>>,
    /// An exit has to wait for these too.
    closing: Vec<Weak<Binding>>,
    calls: Arc<Mutex<HashMap<i64, CancelHandle>>>,
}

#[napi]
impl Hosts {
    /// `deliver` gets every result and every question.
    #[napi(constructor)]
    pub fn new(deliver: Function<'_, Message, ()>) -> napi::Result<Self> {
        Ok(Self {
            mailbox: Arc::new(Mailbox::new(&deliver)?),
            open: HashMap::new(),
            closing: Vec::new(),
            calls: Arc::default(),
        })
    }

    /// Builds a host. It gives the JSON of any failure.
    #[napi]
    pub fn open(&mut self, host: i64, settings: String) -> Option<String> {
        let (mailbox, connector) = (Arc::clone(&self.mailbox), virgule_mcp::Connector::default());
        let built = parse(&settings).and_then(|settings| {
            Binding::new(Host::builder(), settings, connector, move |question| mailbox.ask(host, question))
        });
        match built {
            Ok(binding) => {
                self.open.insert(host, Arc::new(binding));
                None
            }
            Err(error) => Some(json!(error).to_string()),
        }
    }

    /// Starts a method. Its result or its failure is delivered.
    #[napi]
    pub fn start(&self, host: i64, call: i64, method: String, params: String) {
        let Some(binding) = self.open.get(&host).map(Arc::clone) else {
            return report(&self.mailbox, call, Err(Error::new(ErrorCode::Cancelled, "the host is closed")));
        };
        let (mailbox, calls, cancel) = (Arc::clone(&self.mailbox), Arc::clone(&self.calls), CancelHandle::new());
        lock(&calls).insert(call, cancel.clone());

        let started = threads::run(move || {
            CURRENT_CALL.set(Some(call));
            let result = parse(&params).and_then(|params| binding.dispatch(&method, params, &cancel));
            lock(&calls).remove(&call);
            report(&mailbox, call, result);
        });
        if let Err(cause) = started {
            lock(&self.calls).remove(&call);
            report(&self.mailbox, call, Err(Error::new(ErrorCode::Io, format!("cannot start a thread: {cause}"))));
        }
    }

    /// Cancels a call, if it has not ended.
    #[napi]
    pub fn cancel(&self, call: i64) {
        lock(&self.calls).get(&call).inspect(|cancel| cancel.cancel());
    }

    /// Gives the answer to a question, as `parse_answer` reads it.
    #[napi]
    pub fn answer(&self, question: i64, answer: String) {
        self.mailbox.answer(question, answer);
    }

    /// Starts to close a host, and delivers a result for `call` when all of it has ended.
    #[napi]
    pub fn close(&mut self, host: i64, call: i64) {
        let (binding, mailbox) = (self.open.remove(&host), Arc::clone(&self.mailbox));
        self.closing.retain(|binding| binding.strong_count() > 0);
        self.closing.extend(binding.as_ref().map(Arc::downgrade));
        let close = move || {
            binding.inspect(|binding| binding.close(Duration::MAX));
            report(&mailbox, call, Ok(json!({})));
        };
        // Not in the pool, whose every thread may be held by the calls that this is to end.
        if let Err(cause) = thread::Builder::new().name("virgule-close".to_owned()).spawn(close) {
            report(&self.mailbox, call, Err(Error::new(ErrorCode::Io, format!("cannot start a thread: {cause}"))));
        }
    }

    /// Closes every host, and blocks until then. It is for an exit, which would leave their programs running.
    #[napi]
    pub fn close_all(&mut self) {
        lock(&self.calls).values().for_each(CancelHandle::cancel);
        let closing = self.closing.drain(..).filter_map(|binding| binding.upgrade());
        for binding in self.open.drain().map(|(_, binding)| binding).chain(closing) {
            binding.close(PATIENCE_AT_EXIT);
        }
    }
}

/// A worker that is terminated runs no more JavaScript, and this is all that is heard of it.
impl Drop for Hosts {
    fn drop(&mut self) {
        self.close_all();
    }
}

fn report(mailbox: &Mailbox, call: i64, result: Result<Value>) {
    match result {
        Ok(result) => mailbox.post("result", call, result.to_string()),
        Err(error) => mailbox.post("failure", call, json!(error).to_string()),
    };
}

fn parse(json: &str) -> Result<Value> {
    serde_json::from_str(json)
        .map_err(|cause| Error::new(ErrorCode::InvalidArguments, format!("cannot read the options: {cause}")))
}

/// A panic elsewhere leaves none of this crate's locked data half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
