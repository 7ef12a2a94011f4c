//! The application's functions, and which of them answers each question of the host.

use std::{
    collections::HashMap,
    ffi::{c_char, c_void},
};

use serde_json::{Value, json};
use virgule::{Error, ErrorCode, Result, json::Question};

use crate::{
    boundary::{invalid, parse, text},
    value::VirguleValue,
};

/// A reply for the person; or a secret; or a string as a function's result.
pub const VIRGULE_REPLY_TEXT: u32 = 0;
/// A reply for the model.
pub const VIRGULE_REPLY_PROMPT: u32 = 1;
/// A reply that fails the call with `command-failed`.
pub const VIRGULE_REPLY_ERROR: u32 = 2;
/// A reply of any JSON: a function's result, or a source's commands.
pub const VIRGULE_REPLY_JSON: u32 = 3;

/// The call fails with `denied`. So it does for any answer but the next four.
pub const VIRGULE_CONSENT_DENY: u32 = 0;
/// This call may go ahead.
pub const VIRGULE_CONSENT_ONCE: u32 = 1;
/// This call may go ahead, and what was shown is remembered.
pub const VIRGULE_CONSENT_ALWAYS: u32 = 2;
/// Like `VIRGULE_CONSENT_ONCE`, with its shell confined. It is on offer if the request has `/confined`.
pub const VIRGULE_CONSENT_CONFINED_ONCE: u32 = 257;
/// Like `VIRGULE_CONSENT_ALWAYS`, with its shell confined.
pub const VIRGULE_CONSENT_CONFINED_ALWAYS: u32 = 258;

/// Where a callback puts its result.
pub struct VirguleReply(Result<Value>);

/// A built-in. `call` has `/command`, `/raw`, `/caller` and `/arguments/NAME`. It and `reply` live until the callback returns.
pub type VirguleBuiltin =
    Option<unsafe extern "C" fn(data: *mut c_void, call: *const VirguleValue, reply: *mut VirguleReply)>;

/// Answers a question through `reply`. Both live until the callback returns.
pub type VirguleAnswer =
    Option<unsafe extern "C" fn(data: *mut c_void, question: *const VirguleValue, reply: *mut VirguleReply)>;

/// Asks a person, and gives a `VIRGULE_CONSENT_` value. `request` has `/name`, `/origin`, `/command`, and
/// `/capabilities/N/text` in plain words that are safe for a terminal. It lives until the callback returns.
pub type VirguleAsk = Option<unsafe extern "C" fn(data: *mut c_void, request: *const VirguleValue) -> u32>;

/// Hears of something. `news` lives until the callback returns.
pub type VirguleListener = Option<unsafe extern "C" fn(data: *mut c_void, news: *const VirguleValue)>;

/// Sets a callback's result, copying `text`. `kind` is a `VIRGULE_REPLY_` value. With no reply, the result is empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_reply(reply: Option<&mut VirguleReply>, kind: u32, text: *const c_char) {
    let Some(reply) = reply else { return };
    // SAFETY: the header's rules make `text` null or a string.
    reply.0 = unsafe { self::text(text, "text") }.and_then(|text| match kind {
        VIRGULE_REPLY_TEXT => Ok(text.into()),
        VIRGULE_REPLY_PROMPT => Ok(json!({"prompt": text})),
        VIRGULE_REPLY_ERROR => Err(Error::new(ErrorCode::CommandFailed, text)),
        VIRGULE_REPLY_JSON => parse(text, "the reply"),
        _ => Err(invalid(format!("{kind} is no kind of reply"))),
    });
}

/// A function of the application's, in one of its three forms.
#[derive(Clone, Copy)]
pub(crate) enum Function {
    Answer(unsafe extern "C" fn(*mut c_void, *const VirguleValue, *mut VirguleReply)),
    Ask(unsafe extern "C" fn(*mut c_void, *const VirguleValue) -> u32),
    Listener(unsafe extern "C" fn(*mut c_void, *const VirguleValue)),
}

/// Each function with the application's own pointer, by the name of its question and by what that is about.
#[derive(Default)]
pub(crate) struct Callbacks(pub HashMap<(&'static str, String), (Function, *mut c_void)>);

// SAFETY: this library only hands each pointer back, on the threads that the header names.
unsafe impl Send for Callbacks {}
// SAFETY: as for `Send`.
unsafe impl Sync for Callbacks {}

impl Callbacks {
    pub fn answer(&self, question: &Question<'_>) -> Result<Value> {
        let (name, about) = match (question.name, question.input["source"].as_str()) {
            // One function runs all of a source's commands.
            ("command", Some(source)) => ("command of a source", Some(source)),
            ("command", None) => ("command", question.input["usage"].as_str()),
            ("function" | "source", _) => (question.name, question.input["name"].as_str()),
            (name, _) => (name, None),
        };
        let Some(&(function, data)) = self.0.get(&(name, about.unwrap_or_default().to_owned())) else {
            return Err(invalid(format!("the application has no callback for this `{name}`")));
        };

        let input = VirguleValue::new(question.input.clone());
        match function {
            Function::Answer(answer) => {
                let mut reply = VirguleReply(Ok(Value::Null));
                // SAFETY: the application gave this function with this data, and both pointers outlive the call.
                unsafe { answer(data, &input, &mut reply) };
                reply.0
            }
            Function::Ask(ask) => {
                // SAFETY: as above.
                let consent = unsafe { ask(data, &input) };
                Ok(if name == "review" { decision_of(consent) } else { word_for(consent).into() })
            }
            Function::Listener(listen) => {
                // SAFETY: as above.
                unsafe { listen(data, &input) };
                Ok(Value::Null)
            }
        }
    }
}

fn word_for(consent: u32) -> &'static str {
    match consent {
        VIRGULE_CONSENT_ONCE => "once",
        VIRGULE_CONSENT_ALWAYS => "always",
        VIRGULE_CONSENT_CONFINED_ONCE => "confined-once",
        VIRGULE_CONSENT_CONFINED_ALWAYS => "confined-always",
        VIRGULE_CONSENT_DENY | 3.. => "deny",
    }
}

fn decision_of(consent: u32) -> Value {
    match consent {
        VIRGULE_CONSENT_ONCE | VIRGULE_CONSENT_ALWAYS => true.into(),
        VIRGULE_CONSENT_CONFINED_ONCE | VIRGULE_CONSENT_CONFINED_ALWAYS => "confined".into(),
        _ => false.into(),
    }
}
