//! Giving a module what its call grants: a gate, named paths and the declared environment.

use std::{env, sync::Arc};

use super::{Snapshot, plan::Invocation};
use crate::{
    AccessKind, Argument, Error, ErrorCode, Result,
    format::{Capabilities, Value},
    gate::{FileError, Gate, Namer, Place},
    route::Bound,
    sandbox::{Call, Given},
    text::Words,
};

impl Snapshot {
    /// The call must have consent for what its command declares.
    pub(super) fn prepare_module_call(&self, call: &Invocation, export: &str, bound: &Bound) -> Result<(Call, Gate)> {
        let capabilities = Arc::clone(&call.command.definition().header.capabilities);
        let read_only = call.command.definition().header.read_only;
        let mut guest_call = self.guest_call(export, &call.words, &capabilities);
        guest_call.functions = (!read_only).then(|| (Arc::clone(&self.functions), call.caller));
        guest_call.env.iter().for_each(|(name, _)| call.watch.record(AccessKind::Env, || name));
        let mut gate = self.gate_for(&call.command, capabilities, read_only, call.watch.clone());
        for (argument, binding) in call.command.arguments().iter().zip(bound) {
            let mut given = Vec::new();
            for (at, value) in binding.values.iter().enumerate() {
                let Value::Path(typed) = value else {
                    given.push(Given::Value(value.clone()));
                    continue;
                };
                let place = self.grant_path(&mut gate, typed, argument, binding.words.is_empty(), call)?;
                if let Some(word) = binding.words.get(at).map(|&index| &mut guest_call.argv[index]) {
                    word.replace_range(word.len() - typed.len().., &place.guest_path());
                }
                given.push(Given::Place(place));
            }
            guest_call.values.push((argument.name.clone(), given));
        }
        Ok((guest_call, gate))
    }

    fn grant_path(
        &self,
        gate: &mut Gate,
        typed: &str,
        argument: &Argument,
        defaulted: bool,
        call: &Invocation,
    ) -> Result<Place> {
        let (namer, start) = match call.is_typed_by_a_person() && !defaulted {
            true => (Namer::Person, &self.folders.current),
            false => (Namer::Other, &self.folders.workspace),
        };
        let place = gate.name(typed, start, namer, argument.writes).and_then(|place| match gate.stat(&place) {
            Err(FileError::NotFound) if !argument.writes && !defaulted => Err(FileError::NotFound),
            _ => Ok(place),
        });
        place.map_err(|error| match error {
            FileError::Denied(message) | FileError::TooLarge(message) => Error::new(ErrorCode::Denied, message),
            FileError::NotFound => {
                let message = format!("`{}` must be a file or folder, and `{typed}` does not exist", argument.name);
                Error::new(ErrorCode::InvalidArguments, message)
            }
            FileError::Io(cause) => Error::io("use", typed.as_ref(), &cause),
            FileError::Fatal(error) => error,
        })
    }

    pub(super) fn guest_call(&self, export: &str, words: &Words, capabilities: &Arc<Capabilities>) -> Call {
        let variable = |name: &String| match &self.environment {
            Some(variables) => variables.iter().find(|(given, _)| given == name).cloned(),
            None => Some((name.clone(), env::var_os(name)?.to_string_lossy().into_owned())),
        };
        let env = capabilities.env.iter().filter_map(variable).collect();
        Call {
            export: export.to_owned(),
            words: words.clone(),
            argv: words.all().to_vec(),
            env,
            capabilities: Arc::clone(capabilities),
            ..Call::default()
        }
    }
}
