//! Instantiating a module and calling what it exports.

use wasmtime::{Result, Store, TypedFunc};
use wasmtime_wasi::{I32Exit, p2::bindings::Command};

use super::{
    contract::{CallHandle, Plugin, commands::Output},
    failure,
    guest::Guest,
    link::Linked,
    transcript::Stream,
    wasi::preview1::Descriptors,
};
use crate::{
    base::output,
    discover::ModuleFile,
    route::{CommandResult, Reply},
};

/// A completer's suggestion: the word, and a note on it.
pub(crate) type Suggestion = (String, Option<String>);

enum Instance {
    Plugin(Plugin),
    Program(Command),
    /// Its `_start`.
    Preview1(TypedFunc<(), ()>),
}

pub(super) async fn run(store: &mut Store<Guest>, linked: &Linked, module: &ModuleFile) -> Result<CommandResult> {
    let ended = match instantiate(store, linked, module).await? {
        Instance::Plugin(plugin) => return run_plugin(store, plugin).await.map(CommandResult::from),
        Instance::Program(program) => match program.wasi_cli_run().call_run(&mut *store).await {
            Ok(Ok(())) => Ok(()),
            Ok(Err(())) => Err(I32Exit(1).into()),
            Err(stop) => Err(stop),
        },
        Instance::Preview1(start) => start.call_async(&mut *store, ()).await,
    };
    let status = match ended {
        Ok(()) => 0,
        Err(stop) => stop.downcast::<I32Exit>()?.0,
    };
    let Guest { context, transcript, .. } = store.data();
    if status != 0 {
        return Err(failure::exited(status, transcript, context).into());
    }
    Ok(CommandResult::Output(output::Output::new(transcript.take(Stream::Stdout))))
}

async fn run_plugin(store: &mut Store<Guest>, plugin: Plugin) -> Result<Reply> {
    let call = store.data_mut().table.push(CallHandle)?;
    // Counting from here tells `Guest::on_crossing` when the command has returned, and its input can be freed.
    store.data_mut().depth = Some(0);
    let result = plugin.virgule_plugin_commands().call_run(&mut *store, call).await?;
    let Guest { context, transcript, .. } = store.data();
    let output = result.map_err(|failure| failure::reported(&failure, context))?;
    let (Output::Text(text) | Output::Prompt(text)) = &output;
    transcript.spend(text.len())?;
    Ok(match output {
        Output::Prompt(text) => Reply::Prompt(text),
        Output::Text(text) if text.is_empty() => Reply::Text(transcript.take_stdout()),
        Output::Text(text) => Reply::Text(text),
    })
}

pub(super) async fn complete(
    store: &mut Store<Guest>,
    linked: &Linked,
    module: &ModuleFile,
    argument: &str,
    prefix: &str,
) -> Result<Vec<Suggestion>> {
    let Instance::Plugin(plugin) = instantiate(store, linked, module).await? else { return Ok(Vec::new()) };
    let call = store.data_mut().table.push(CallHandle)?;
    let found = plugin.virgule_plugin_commands().call_complete(&mut *store, call, argument, prefix).await?;
    let sizes = found
        .iter()
        .map(|item| size_of_val(item) + item.value.len() + item.description.as_ref().map_or(0, String::len));
    store.data().transcript.spend(sizes.sum())?;
    Ok(found.into_iter().map(|item| (item.value, item.description)).collect())
}

/// The types of exports can be checked only on an instance.
async fn instantiate(store: &mut Store<Guest>, linked: &Linked, module: &ModuleFile) -> Result<Instance> {
    let typed = match linked {
        Linked::Plugin(component, exports) => {
            let instance = component.instantiate_async(&mut *store).await?;
            exports.load(store, &instance).map(Instance::Plugin)
        }
        Linked::Program(component, exports) => {
            let instance = component.instantiate_async(&mut *store).await?;
            exports.load(store, &instance).map(Instance::Program)
        }
        Linked::Preview1(core) => {
            // A module may run code, and so call WASI, while it is instantiated.
            let guest = store.data_mut();
            guest.descriptors = Descriptors::standard(guest.call.stdin.clone(), &guest.transcript, &guest.files);
            let instance = core.instantiate_async(&mut *store).await?;
            instance.get_typed_func(store, "_start").map(Instance::Preview1)
        }
    };
    Ok(typed.map_err(|cause| module.invalid(format!("does not fit this host: {cause:#}")))?)
}
