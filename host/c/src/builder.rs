//! Describing a host. A mistake is kept until the host is built, so that C need check only once.

use std::ffi::{c_char, c_void};

use virgule::{CustomCommand, Host, HostBuilder, Result};

use crate::{
    boundary::{caught, free, given, text},
    callbacks::{Data, VirguleAsk, VirguleBuiltin},
};

/// Describes a host.
pub struct VirguleBuilder(pub(crate) Result<HostBuilder>);

fn change(builder: Option<&mut VirguleBuilder>, change: impl FnOnce(HostBuilder) -> Result<HostBuilder>) {
    if let Some(VirguleBuilder(state)) = builder {
        *state = std::mem::replace(state, Ok(Host::builder())).and_then(|builder| caught(|| change(builder)));
    }
}

/// Starts to describe a host. Every setting has a default.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_new() -> Box<VirguleBuilder> {
    Box::new(VirguleBuilder(Ok(Host::builder())))
}

/// Changes a setting. `virgule_host_new` reports any mistake.
///
/// - `app`, `workspace`, `current-dir`, `home-dir`, `state-dir`, `managed-dir`: a name or a path
/// - `plugin-dir`, `allow`, `ask`, `deny`: a path or a rule; these add to what is there
/// - `shell`, `installed-plugins`, `approve-declared`, `pass-unknown`: `true` or `false`
/// - the name of any limit: a value with its unit, as `5s` is for `call-time`
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_builder_set(
    builder: Option<&mut VirguleBuilder>,
    key: *const c_char,
    value: *const c_char,
) {
    change(builder, |builder| {
        // SAFETY: the header's rules make each of them null or a string.
        let (key, value) = unsafe { (text(key, "key")?, text(value, "value")?) };
        builder.set(key, value)
    });
}

/// Adds a built-in command. `usage` gives its name and arguments, as in `/ps [kill|logs] <id:int>`.
///
/// `run` gets `data`, on the thread that runs the command. That must stay valid until the host is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_builder_builtin(
    builder: Option<&mut VirguleBuilder>,
    usage: *const c_char,
    description: *const c_char,
    run: VirguleBuiltin,
    data: *mut c_void,
) {
    change(builder, |builder| {
        // SAFETY: the header's rules make each of them null or a string.
        let (usage, description) = unsafe { (text(usage, "usage")?, text(description, "description")?) };
        let data = given(run, "run").map(|_| Data(data))?;
        Ok(builder.builtin(CustomCommand::new(usage, description, move |call| data.run(run, call))))
    });
}

/// Sets how to ask a person for consent. Without it, a call that needs some fails with `needs-consent`.
///
/// `ask` gets `data`, on the thread that runs the command. That must stay valid until the host is freed.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_on_consent(builder: Option<&mut VirguleBuilder>, ask: VirguleAsk, data: *mut c_void) {
    change(builder, |builder| {
        let data = given(ask, "ask").map(|_| Data(data))?;
        Ok(builder.on_consent(move |request| data.ask(ask, request)))
    });
}

/// Frees a builder that was not given to `virgule_host_new`.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_free(builder: Option<Box<VirguleBuilder>>) {
    free(builder);
}
