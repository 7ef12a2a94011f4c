//! Giving a module what its call grants: a gate, named paths and the declared environment.

use std::{env, sync::Arc};

use super::{Host, run::Invocation};
use crate::{
    Command, Error, ErrorCode, Result,
    format::{Capabilities, Value},
    gate::{FileError, Gate, Grants, Namer},
    route::{Binding, Bound, Caller},
    sandbox::{Call, Given},
    text::Words,
    watch::Watch,
};

impl Host {
    /// The call must have consent for what its command declares.
    pub(super) fn prepare_module_call(
        &self,
        call: &Invocation,
        export: &str,
        bound: Bound<'_>,
    ) -> Result<(Call, Gate)> {
        let capabilities = Arc::clone(&call.command.definition().header.capabilities);
        let mut guest_call = guest_call(export, &call.words, &capabilities);
        let mut gate = self.gate_for(&call.command, capabilities, false, call.watch.clone());
        for binding in &bound {
            let given = binding.values.iter().map(|value| match value {
                Value::Path(typed) => self.grant_path(&mut gate, typed, binding, call.caller),
                other => Ok(Given::Value(other.clone())),
            });
            guest_call.values.push((binding.argument.name.clone(), given.collect::<Result<_>>()?));
        }
        Ok((guest_call, gate))
    }

    pub(super) fn gate_for(
        &self,
        command: &Command,
        capabilities: Arc<Capabilities>,
        read_only: bool,
        watch: Watch,
    ) -> Gate {
        let source = &command.definition().source;
        let grants =
            Grants { capabilities, assets: source.assets.clone(), data: Some(self.folders.data_of(source)), read_only };
        Gate::new(Arc::clone(&self.fences), Arc::clone(&self.rules), grants, watch)
    }

    fn grant_path(&self, gate: &mut Gate, typed: &str, binding: &Binding<'_>, caller: Caller) -> Result<Given> {
        let (namer, start) = match caller {
            Caller::Person if !binding.defaulted => (Namer::Person, &self.folders.current),
            _ => (Namer::Other, &self.folders.workspace),
        };
        let Binding { argument, defaulted, .. } = binding;
        let place = gate.name(typed, start, namer, argument.writes).and_then(|place| match gate.stat(&place) {
            Err(FileError::NotFound) if !argument.writes && !defaulted => Err(FileError::NotFound),
            _ => Ok(place),
        });
        place.map(Given::Place).map_err(|error| match error {
            FileError::Denied(message) | FileError::TooLarge(message) => Error::new(ErrorCode::Denied, message),
            FileError::NotFound => {
                let message = format!("`{}` must be a file or folder, and `{typed}` does not exist", argument.name);
                Error::new(ErrorCode::InvalidArguments, message)
            }
            FileError::Io(cause) => Error::io("use", typed.as_ref(), &cause),
            FileError::Fatal(error) => error,
        })
    }
}

pub(super) fn guest_call(export: &str, words: &Words, capabilities: &Capabilities) -> Call {
    let variable = |name: &String| Some((name.clone(), env::var_os(name)?.to_string_lossy().into_owned()));
    let env = capabilities.env.iter().filter_map(variable).collect();
    Call { export: export.to_owned(), words: words.clone(), env, ..Call::default() }
}
