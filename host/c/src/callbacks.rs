//! The application's built-ins, and its answer to a question of consent.

use std::ffi::{c_char, c_void};

use serde_json::{Value, json};
use virgule::{BoxError, Call, Consent, ConsentRequest, Reply};

use crate::{
    boundary::{invalid, text},
    value::VirguleValue,
};

/// A reply for the person.
pub const VIRGULE_REPLY_TEXT: u32 = 0;
/// A reply for the model.
pub const VIRGULE_REPLY_PROMPT: u32 = 1;
/// A reply that fails the call with `command-failed`.
pub const VIRGULE_REPLY_ERROR: u32 = 2;

/// The call fails with `denied`. So it does for any answer but the next two.
pub const VIRGULE_CONSENT_DENY: u32 = 0;
/// This call may go ahead.
pub const VIRGULE_CONSENT_ONCE: u32 = 1;
/// This call may go ahead, and what was shown is remembered.
pub const VIRGULE_CONSENT_ALWAYS: u32 = 2;

/// Where a built-in puts its result.
pub struct VirguleReply(Result<Reply, BoxError>);

/// A built-in. `call` has `/command`, `/raw` and `/arguments/NAME`. It and `reply` live until the callback returns.
pub type VirguleBuiltin =
    Option<unsafe extern "C" fn(data: *mut c_void, call: *const VirguleValue, reply: *mut VirguleReply)>;

/// Asks a person, and gives a `VIRGULE_CONSENT_` value. `request` has `/name`, `/origin`, `/command`, and
/// `/capabilities/N/text` in plain words that are safe for a terminal. It lives until the callback returns.
pub type VirguleAsk = Option<unsafe extern "C" fn(data: *mut c_void, request: *const VirguleValue) -> u32>;

/// The application's own pointer, which it gets back in its callback.
#[derive(Clone, Copy)]
pub(crate) struct Data(pub *mut c_void);

// SAFETY: this library only hands the pointer back, on whichever thread the application calls the host from.
unsafe impl Send for Data {}
// SAFETY: as for `Send`.
unsafe impl Sync for Data {}

/// Sets a built-in's result, copying `text`. `kind` is a `VIRGULE_REPLY_` value. With no reply, the result is empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_reply(reply: Option<&mut VirguleReply>, kind: u32, text: *const c_char) {
    let Some(reply) = reply else { return };
    // SAFETY: the header's rules make `text` null or a string.
    reply.0 = match (kind, unsafe { self::text(text, "text") }.map(str::to_owned)) {
        (_, Err(error)) => Err(error.into()),
        (VIRGULE_REPLY_TEXT, Ok(text)) => Ok(Reply::Text(text)),
        (VIRGULE_REPLY_PROMPT, Ok(text)) => Ok(Reply::Prompt(text)),
        (VIRGULE_REPLY_ERROR, Ok(text)) => Err(text.into()),
        _ => Err(invalid(format!("{kind} is no kind of reply")).into()),
    };
}

impl Data {
    pub fn run(self, builtin: VirguleBuiltin, call: &Call<'_>) -> Result<Reply, BoxError> {
        let arguments: Value = call.arguments()?;
        let call = VirguleValue::new(
            json!({"command": call.command().name(), "raw": call.raw_arguments(), "arguments": arguments}),
        );
        let mut reply = VirguleReply(Ok(().into()));
        // SAFETY: the application gave this function with this data, and both pointers outlive the call.
        builtin.inspect(|builtin| unsafe { builtin(self.0, &call, &mut reply) });
        reply.0
    }

    pub fn ask(self, ask: VirguleAsk, request: &ConsentRequest) -> Consent {
        let request = VirguleValue::new(json!(request));
        // SAFETY: the application gave this function with this data, and the request outlives the call.
        match ask.map_or(VIRGULE_CONSENT_DENY, |ask| unsafe { ask(self.0, &request) }) {
            VIRGULE_CONSENT_ONCE => Consent::Once,
            VIRGULE_CONSENT_ALWAYS => Consent::Always,
            _ => Consent::Deny,
        }
    }
}
