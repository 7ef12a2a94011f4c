//! What an application's command gets when it is called.

use std::fmt;

use serde::de::DeserializeOwned;

use super::arguments::Arguments;
use crate::{
    Caller, Command, Error, ErrorCode, Host, Outcome, Request, Result,
    base::{context::CallContext, text::Words},
    discover::Callback,
    route::Bound,
};

/// One call of a [`CustomCommand`](super::CustomCommand).
pub struct Call<'a> {
    pub(super) host: &'a Host,
    pub(super) command: &'a Command,
    pub(super) words: &'a Words,
    pub(super) bound: &'a Bound,
    pub(super) stdin: &'a [u8],
    pub(super) caller: Caller,
    pub(crate) context: &'a CallContext,
}

impl Call<'_> {
    /// The checked arguments as a struct, by their names with `_` for `-`; as a tuple, in order; or as the only value.
    ///
    /// One that was left out is `None`, or `false` for a switch. A path is a string as it was typed, which no gate has seen.
    pub fn arguments<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Arguments::new(self.command.arguments(), self.bound)).map_err(|cause| {
            Error::new(ErrorCode::InvalidArguments, format!("{cause}\nUsage: {}", self.command.usage()))
        })
    }

    /// Everything after the command's name, as it was typed.
    pub fn raw_arguments(&self) -> &str {
        self.words.raw()
    }

    /// The request's standard input.
    pub fn stdin(&self) -> &[u8] {
        self.stdin
    }

    /// The command that is being called.
    pub fn command(&self) -> &Command {
        self.command
    }

    /// Runs another command for the same caller, with this call's cancellation and its listener.
    ///
    /// So a model's words stay a model's, and reach no protected file and no question of consent.
    pub fn run(&self, request: impl Into<Request>) -> Result<Outcome> {
        let listener = self.context.observers.of_request.clone().map(Callback);
        let request = Request { listener, ..request.into() }.cancel_with(self.context.cancel_handle());
        self.host.run(Request { caller: self.caller.or_stricter(request.caller), ..request })
    }

    /// The host, to list or reload. What it runs counts as a person's own line; [`run`](Self::run) keeps the caller.
    pub fn host(&self) -> &Host {
        self.host
    }

    /// Who made the call. For a built-in that is always a person.
    pub fn caller(&self) -> Caller {
        self.caller
    }

    /// Whether the call has been cancelled. Long work should ask now and then, and fail if so.
    pub fn should_stop(&self) -> bool {
        self.context.check().is_err()
    }

    /// Sends listeners an [`Event::Progress`](crate::Event::Progress).
    pub fn progress(&self, done: u64, total: Option<u64>, message: &str) {
        self.context.tell(crate::Event::Progress { command: self.command.name(), done, total, message });
    }
}

impl fmt::Debug for Call<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call").field("command", &self.command.name()).field("arguments", &self.words.raw()).finish()
    }
}
