//! The component that runs scripts, and the host's half of `interpreter/wit/interpreter.wit`.

use std::{borrow::Cow, sync::Arc};

use serde::Deserialize;
use wasmtime::component::{ComponentType, Linker, Lower};

use super::guest::Guest;
use crate::{
    Argument, Result,
    base::{limits::Limits, text::decode},
    discover::{ModuleFile, ScriptFile},
    format::script::without_header,
    gate::{FileError, Place},
};

pub(super) const INTERFACE: &str = "virgule:interpreter/script";

/// Each call in a script is a large frame of the interpreter's. With the `stack` limit alone, 900 of them would fit.
pub(super) const STACK_FACTOR: usize = 32;

/// `cargo build-plugins` builds it from `interpreter/`. Without the feature no file is a script, and nothing asks for it.
const COMPONENT: &[u8] = cfg_select! {
    feature = "scripts" => { include_bytes!("../../interpreter.wasm") }
    _ => { &[] }
};

/// What the interpreter is to do.
pub(crate) struct ScriptJob {
    pub script: Arc<ScriptFile>,
    pub arguments: Vec<ScriptArgument>,
    /// Parse and link the script, and run none of it.
    pub is_check: bool,
}

#[derive(Clone, ComponentType, Lower)]
#[component(record)]
pub(crate) struct ScriptArgument {
    name: String,
    many: bool,
}

impl From<&Argument> for ScriptArgument {
    fn from(argument: &Argument) -> Self {
        Self { name: argument.name.clone(), many: argument.many }
    }
}

/// What a check found.
#[derive(Deserialize)]
pub(crate) struct ScriptFault {
    /// From the script's `assets`.
    pub path: String,
    pub line: Option<usize>,
    pub message: String,
    /// The file is wrong by itself, whatever it imports.
    pub is_syntax: bool,
}

#[derive(ComponentType, Lower)]
#[component(record)]
struct JobRecord {
    path: String,
    arguments: Vec<ScriptArgument>,
    #[component(name = "is-check")]
    is_check: bool,
}

pub(super) fn module() -> Result<ModuleFile> {
    // The application's limit on modules' files is for plugins.
    ModuleFile::in_memory("script-interpreter.wasm".into(), Arc::new(Cow::Borrowed(COMPONENT)), &Limits::default())
}

pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
    let mut interface = linker.instance(INTERFACE)?;
    interface.func_wrap("get-job", |store, ()| {
        let ScriptJob { script, arguments, is_check } = job_of(store.data())?;
        Ok((JobRecord { path: script.name.clone(), arguments: arguments.clone(), is_check: *is_check },))
    })?;
    interface.func_wrap("read", |store, (path,): (String,)| Ok((read(store.data(), &path)?.map(without_header),)))
}

fn job_of(guest: &Guest) -> wasmtime::Result<&ScriptJob> {
    guest.call.script.as_ref().ok_or_else(|| wasmtime::format_err!("`{INTERFACE}` is for the host's own interpreter"))
}

/// The inner error is for the script's author.
fn read(guest: &Guest, path: &str) -> wasmtime::Result<Result<String, String>> {
    let script = &job_of(guest)?.script;
    if path == script.name {
        return Ok(Ok(script.text.clone()));
    }
    Ok(match guest.gate.join(&Place::assets(), path).and_then(|place| guest.gate.read(&place)) {
        Ok(bytes) => decode(bytes).map(|decoded| decoded.text).ok_or("this file is not text".to_owned()),
        Err(FileError::Denied(message) | FileError::TooLarge(message)) => Err(message),
        Err(FileError::NotFound) => Err("this file does not exist".to_owned()),
        Err(FileError::Io(cause)) => Err(cause.to_string()),
        Err(FileError::Fatal(error)) => return Err(error.into()),
    })
}
