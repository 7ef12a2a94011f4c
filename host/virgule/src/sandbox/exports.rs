//! Instantiating a module and calling what it exports.

use wasmtime::{Result, Store, component::Instance};
use wasmtime_wasi::{I32Exit, p2::bindings::Command};

use super::{
    compile::Linked,
    contract::{CallHandle, Plugin, commands::Output},
    failure,
    guest::Guest,
};
use crate::{discover::ModuleFile, route::Reply};

/// A completer's suggestion: the word, and a note on it.
pub(crate) type Suggestion = (String, Option<String>);

pub(super) async fn run_plugin(store: &mut Store<Guest>, linked: &Linked, module: &ModuleFile) -> Result<Reply> {
    let plugin = instantiate(store, linked, module, |store, instance| Plugin::new(store, instance)).await?;
    let call = store.data_mut().table.push(CallHandle)?;
    let result = plugin.virgule_plugin_commands().call_run(&mut *store, call).await?;
    let Guest { gate, transcript, .. } = store.data();
    let output = result.map_err(|failure| failure::reported(&failure, &gate.watch))?;
    let (Output::Text(text) | Output::Prompt(text)) = &output;
    transcript.spend(text.len())?;
    Ok(match output {
        Output::Prompt(text) => Reply::Prompt(text),
        Output::Text(text) if text.is_empty() => Reply::Text(transcript.take_stdout()),
        Output::Text(text) => Reply::Text(text),
    })
}

pub(super) async fn run_program(store: &mut Store<Guest>, linked: &Linked, module: &ModuleFile) -> Result<Reply> {
    let program = instantiate(store, linked, module, |store, instance| Command::new(store, instance)).await?;
    match program.wasi_cli_run().call_run(&mut *store).await {
        Ok(Err(())) => Err(I32Exit(1).into()),
        Err(stop) if !matches!(stop.downcast_ref(), Some(I32Exit(0))) => Err(stop),
        _ => Ok(Reply::Text(store.data().transcript.take_stdout())),
    }
}

pub(super) async fn complete(
    store: &mut Store<Guest>,
    linked: &Linked,
    module: &ModuleFile,
    argument: &str,
    prefix: &str,
) -> Result<Vec<Suggestion>> {
    let plugin = instantiate(store, linked, module, |store, instance| Plugin::new(store, instance)).await?;
    let call = store.data_mut().table.push(CallHandle)?;
    let found = plugin.virgule_plugin_commands().call_complete(&mut *store, call, argument, prefix).await?;
    let sizes = found
        .iter()
        .map(|item| size_of_val(item) + item.value.len() + item.description.as_ref().map_or(0, String::len));
    store.data().transcript.spend(sizes.sum())?;
    Ok(found.into_iter().map(|item| (item.value, item.description)).collect())
}

/// The types of exports can be checked only on an instance, which is what `bind` does.
async fn instantiate<T>(
    store: &mut Store<Guest>,
    linked: &Linked,
    module: &ModuleFile,
    bind: impl FnOnce(&mut Store<Guest>, &Instance) -> Result<T>,
) -> Result<T> {
    let instance = linked.instantiate_async(&mut *store).await?;
    Ok(bind(store, &instance).map_err(|cause| module.invalid(&format!("does not fit this host: {cause:#}")))?)
}
