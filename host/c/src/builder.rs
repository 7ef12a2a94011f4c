//! Describing a host. A mistake is kept until the host is built, so that C need check only once.

use std::ffi::{c_char, c_void};

use serde_json::{Map, Value, json};
use virgule::{Host, HostBuilder, Result, json::Binding};

use crate::{
    boundary::{caught, free, given, invalid, text},
    callbacks::{Callbacks, Function, VirguleAnswer, VirguleAsk, VirguleBuiltin, VirguleListener},
    value::VirguleValue,
};

/// Describes a host.
pub struct VirguleBuilder(Result<Description>);

#[derive(Default)]
struct Description {
    builder: HostBuilder,
    settings: Map<String, Value>,
    callbacks: Callbacks,
}

impl Description {
    /// A list or an object grows, and any other setting is replaced. A `null` is one that was left out.
    fn add(&mut self, key: &str, value: Value) {
        match (self.settings.get_mut(key), value) {
            (Some(Value::Array(earlier)), Value::Array(more)) => earlier.extend(more),
            (Some(Value::Object(earlier)), Value::Object(more)) => earlier.extend(more),
            (_, Value::Null) => {}
            (_, value) => drop(self.settings.insert(key.to_owned(), value)),
        }
    }

    fn register(&mut self, question: &'static str, about: &str, function: Function, data: *mut c_void) {
        self.callbacks.0.insert((question, about.to_owned()), (function, data));
    }
}

impl VirguleBuilder {
    pub(crate) fn build(self) -> Result<Binding> {
        let Description { builder, settings, callbacks } = self.0?;
        let connector = virgule_mcp::Connector::default();
        Binding::new(builder, settings.into(), connector, move |question| callbacks.answer(question))
    }
}

fn change(builder: Option<&mut VirguleBuilder>, change: impl FnOnce(&mut Description) -> Result<()>) {
    if let Some(VirguleBuilder(state)) = builder
        && let Ok(description) = state
        && let Err(error) = caught(|| change(description))
    {
        *state = Err(error);
    }
}

/// For a callback of which a host has one. `setting` switches its `question` on.
fn set_callback(
    builder: Option<&mut VirguleBuilder>,
    (setting, question): (&str, &'static str),
    function: Result<Function>,
    data: *mut c_void,
) {
    change(builder, |description| {
        description.register(question, "", function?, data);
        description.add(setting, true.into());
        Ok(())
    });
}

/// Starts to describe a host. Every setting has a default.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_new() -> Box<VirguleBuilder> {
    Box::new(VirguleBuilder(Ok(Description::default())))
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
    change(builder, |description| {
        // SAFETY: the header's rules make each of them null or a string.
        let (key, value) = unsafe { (text(key, "key")?, text(value, "value")?) };
        description.builder = std::mem::replace(&mut description.builder, Host::builder()).set(key, value)?;
        Ok(())
    });
}

/// Adds an object of settings, such as `{"mcp": true, "confine_read_only": true}`, and frees it.
///
/// `docs/reference/methods.md` has them all. Lists and objects add to earlier ones. They apply after those of `virgule_builder_set`.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_configure(builder: Option<&mut VirguleBuilder>, settings: Option<Box<VirguleValue>>) {
    change(builder, |description| {
        let Value::Object(settings) = given(settings, "settings")?.into_input()? else {
            return Err(invalid("`settings` is no object".to_owned()));
        };
        settings.into_iter().for_each(|(key, value)| description.add(&key, value));
        Ok(())
    });
}

/// Adds a built-in command. `usage` gives its name and arguments, as in `/ps [kill|logs] <id:int>`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_builder_builtin(
    builder: Option<&mut VirguleBuilder>,
    usage: *const c_char,
    description: *const c_char,
    run: VirguleBuiltin,
    data: *mut c_void,
) {
    change(builder, |host| {
        // SAFETY: the header's rules make each of them null or a string.
        let (usage, description) = unsafe { (text(usage, "usage")?, text(description, "description")?) };
        host.register("command", usage, Function::Answer(given(run, "run")?), data);
        host.add("builtins", json!([{"usage": usage, "description": description}]));
        Ok(())
    });
}

/// Adds a source of commands, such as a database. They are named `/name:command`.
///
/// `list` replies with JSON: `[{"usage": "/find <word>", "description": "…"}, {"usage": "hello", "markdown": "…"}]`. It is
/// called when they are first needed and at each reload, and must not use this host. `run` runs those that have no
/// Markdown, and may be null if all have.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_builder_source(
    builder: Option<&mut VirguleBuilder>,
    name: *const c_char,
    list: VirguleAnswer,
    run: VirguleBuiltin,
    data: *mut c_void,
) {
    change(builder, |description| {
        // SAFETY: the header's rules make `name` null or a string.
        let name = unsafe { text(name, "name") }?;
        description.register("source", name, Function::Answer(given(list, "list")?), data);
        if let Some(run) = run {
            description.register("command of a source", name, Function::Answer(run), data);
        }
        description.add("sources", json!([name]));
        Ok(())
    });
}

/// Offers modules a function. Its question has `/command`, `/caller`, and a plugin's JSON in `/input`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_builder_function(
    builder: Option<&mut VirguleBuilder>,
    name: *const c_char,
    function: VirguleAnswer,
    data: *mut c_void,
) {
    change(builder, |description| {
        // SAFETY: the header's rules make `name` null or a string.
        let name = unsafe { text(name, "name") }?;
        description.register("function", name, Function::Answer(given(function, "function")?), data);
        description.add("functions", json!([name]));
        Ok(())
    });
}

/// Takes secrets from `store`, and not from the environment. Its question has `/name`, `/origin` and `/command`.
/// With no reply, the secret is not set.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_secrets(
    builder: Option<&mut VirguleBuilder>,
    store: VirguleAnswer,
    data: *mut c_void,
) {
    set_callback(builder, ("secrets", "secret"), given(store, "store").map(Function::Answer), data);
}

/// Sets how to ask a person for consent. Without it, a call that needs some fails with `needs-consent`.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_on_consent(builder: Option<&mut VirguleBuilder>, ask: VirguleAsk, data: *mut c_void) {
    set_callback(builder, ("on_consent", "consent"), given(ask, "ask").map(Function::Ask), data);
}

/// Sets who reviews a `virgule_call` that has `"review": true`: changes to files, a grant, an install or a sync.
///
/// Its request has `/method`, and what would change in `/subject`. "Once" and "always" both mean yes.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_on_review(builder: Option<&mut VirguleBuilder>, ask: VirguleAsk, data: *mut c_void) {
    change(builder, |description| {
        description.register("review", "", Function::Ask(given(ask, "ask")?), data);
        Ok(())
    });
}

/// Sets who hears of logs, progress, compiles, fetches and reloads. `/kind` says which.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_on_event(
    builder: Option<&mut VirguleBuilder>,
    listener: VirguleListener,
    data: *mut c_void,
) {
    set_callback(builder, ("on_event", "event"), given(listener, "listener").map(Function::Listener), data);
}

/// Sets who gets the record of each call, with what it read, wrote, ran and was denied.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_on_audit(
    builder: Option<&mut VirguleBuilder>,
    auditor: VirguleListener,
    data: *mut c_void,
) {
    set_callback(builder, ("on_audit", "audit"), given(auditor, "auditor").map(Function::Listener), data);
}

/// Frees a builder that was not given to `virgule_host_new`.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_builder_free(builder: Option<Box<VirguleBuilder>>) {
    free(builder);
}
