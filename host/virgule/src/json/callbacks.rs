//! The application's own code, behind one callback that takes and gives JSON.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::{
    params::{Params, invalid},
    running::RunningCalls,
};
use crate::{BoxError, Call, Consent, ConsentRequest, CustomCommand, Error, ErrorCode, FunctionCall, Reply, Result};

/// One use of a [`Binding`](super::Binding)'s callback. `docs/reference/methods.md` has each name, with its input and its answer.
#[non_exhaustive]
pub struct Question<'a> {
    /// What is asked, such as `consent`.
    pub name: &'static str,
    /// An object.
    pub input: Value,
    should_stop: &'a dyn Fn() -> bool,
}

impl Question<'_> {
    /// Whether the call that asks is cancelled or out of time, or the binding is closed. A callback that waits should ask.
    pub fn should_stop(&self) -> bool {
        (self.should_stop)()
    }
}

impl fmt::Debug for Question<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Question").field("name", &self.name).field("input", &self.input).finish_non_exhaustive()
    }
}

/// Reads the answer of a callback that gives text: `{"answer": …}`, or the JSON of a failure.
///
/// A failure with a code that is no [`ErrorCode`]'s is [`ErrorCode::CommandFailed`].
pub fn parse_answer(text: &str) -> Result<Value> {
    let mut object: Map<String, Value> =
        serde_json::from_str(text).map_err(|cause| invalid(format!("a callback's answer is not JSON: {cause}")))?;
    let Some(failure) = object.get("error") else { return Ok(object.remove("answer").unwrap_or_default()) };
    let code = ErrorCode::ALL.iter().find(|code| failure["code"] == code.as_str());
    Err(Error::new(*code.unwrap_or(&ErrorCode::CommandFailed), failure["message"].as_str().unwrap_or_default()))
}

type Answerer = dyn Fn(&Question<'_>) -> Result<Value> + Send + Sync;

/// Turns each of a host's callbacks into a [`Question`].
#[derive(Clone)]
pub(super) struct Application {
    pub answerer: Arc<Answerer>,
    pub calls: Arc<RunningCalls>,
    /// How often a source was cut off. The host keeps that as its failure, and only a reload asks it again.
    pub sources_cut_off: Arc<AtomicUsize>,
}

impl Application {
    pub fn ask<T: DeserializeOwned>(&self, name: &'static str, input: Value) -> Result<T> {
        self.ask_until(name, input, &|| self.calls.should_stop())
    }

    fn ask_until<T: DeserializeOwned>(
        &self,
        name: &'static str,
        input: Value,
        should_stop: &dyn Fn() -> bool,
    ) -> Result<T> {
        let answer = (self.answerer)(&Question { name, input, should_stop })?;
        serde_json::from_value(answer).map_err(|cause| invalid(format!("the answer to `{name}` is wrong: {cause}")))
    }

    /// A person may take long to answer, and their yes must not outlive the call that asked.
    pub fn ask_person(&self, name: &'static str, input: Value) -> Result<Value> {
        let answer = self.ask(name, input)?;
        if self.calls.should_stop() {
            return Err(Error::new(ErrorCode::Cancelled, format!("the call was cancelled during its {name}")));
        }
        Ok(answer)
    }

    /// For a listener, whose failure is no reason to end the work that it listens to.
    pub fn tell(&self, name: &'static str, input: Value) {
        let _ = self.ask::<Value>(name, input);
    }

    pub fn consent(&self, request: &ConsentRequest) -> Result<Consent> {
        let answer = self.ask_person("consent", json!(request))?;
        match answer.as_str() {
            Some("deny") => Ok(Consent::Deny),
            Some("once") => Ok(Consent::Once),
            Some("always") => Ok(Consent::Always),
            Some("confined-once") => Ok(Consent::ConfinedOnce),
            Some("confined-always") => Ok(Consent::ConfinedAlways),
            _ => Err(invalid(format!(
                r#"consent is "deny", "once", "always", "confined-once" or "confined-always", not {answer}"#
            ))),
        }
    }

    pub fn function(&self, name: &str, call: &FunctionCall, input: Value) -> Result<Value> {
        let input = json!({"name": name, "command": call.command(), "caller": call.caller().as_str(), "input": input});
        self.ask_until("function", input, &|| call.should_stop())
    }

    pub fn source(&self, name: &str) -> Result<Vec<CustomCommand>> {
        // Every call shares the answer, so the one that happens to ask must not cut it short.
        let described: Result<Vec<Value>> = self.ask_until("source", json!({"name": name}), &|| self.calls.is_closed());
        if described.as_ref().is_err_and(|error| error.code() == ErrorCode::Cancelled) {
            self.sources_cut_off.fetch_add(1, Ordering::Relaxed);
        }
        described?.into_iter().map(|command| self.command(Some(name), command)).collect()
    }

    /// A built-in, or a command of `source`. Each question about it has its source and its usage, to find it by.
    pub fn command(&self, source: Option<&str>, described: Value) -> Result<CustomCommand> {
        let mut params = Params::new("a command of the application", described)?;
        let usage: String = params.required("usage")?;
        let identity = json!({"source": source, "usage": usage});
        let description: Option<String> = params.optional("description")?;

        let mut command = match params.optional::<String>("markdown")? {
            Some(text) => CustomCommand::markdown(usage, text),
            None => {
                let (application, identity) = (self.clone(), identity.clone());
                CustomCommand::new(usage, "", move |call| application.run(&identity, call))
            }
        };
        if let Some(description) = description {
            command = command.key("description", description);
        }
        for (key, value) in params.or_default::<Map<String, Value>>("keys")? {
            command = command.key(key, value);
        }
        if params.or_default("available")? {
            let (application, identity) = (self.clone(), identity.clone());
            command = command.available_when(move || application.ask("available", identity.clone()).unwrap_or(false));
        }
        for argument in params.or_default::<Vec<String>>("completes")? {
            let (application, mut identity) = (self.clone(), identity.clone());
            identity["argument"] = argument.as_str().into();
            command = command.completer(&argument, move |_, typed| {
                let mut input = identity.clone();
                input["typed"] = typed.into();
                // A completer that fails must not disturb the typing.
                application.ask("complete", input).unwrap_or_default()
            });
        }
        params.finish()?;
        Ok(command)
    }

    fn run(&self, identity: &Value, call: &Call<'_>) -> Result<Reply, BoxError> {
        let mut input = identity.clone();
        input["command"] = call.command().name().into();
        input["raw"] = call.raw_arguments().into();
        input["arguments"] = call.arguments()?;
        input["caller"] = call.caller().as_str().into();
        input["stdin"] = json!({"base64": BASE64_STANDARD.encode(call.stdin())});

        match self.ask_until("command", input, &|| call.should_stop())? {
            Value::Null => Ok(().into()),
            Value::String(text) => Ok(Reply::Text(text)),
            other => match other["prompt"].as_str() {
                Some(text) => Ok(Reply::Prompt(text.to_owned())),
                None => Err(format!(r#"{} must give a string or {{"prompt": …}}"#, call.command().name()).into()),
            },
        }
    }
}
