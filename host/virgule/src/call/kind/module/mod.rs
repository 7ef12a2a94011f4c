//! Giving a module what its call grants: a gate, named paths and the declared environment.

mod command_line;

use std::{collections::HashSet, env, io, path::Path, sync::Arc};

use super::module::command_line::CommandLine;
use crate::{
    AccessKind, Argument, Error, ErrorCode, Result,
    base::text::Words,
    call::plan::Invocation,
    capability::Capabilities,
    format::Value,
    gate::{ChosenBy, FileError, Gate, Place},
    route::Bound,
    sandbox::{Given, GuestInput},
    snapshot::Snapshot,
};

impl Snapshot {
    /// The call must have consent for what its command declares.
    pub(crate) fn prepare_module_call(
        &self,
        call: &Invocation,
        export: &str,
        bound: &Bound,
    ) -> Result<(GuestInput, Gate)> {
        let header = &call.command.definition().header;
        let mut guest_call = self.guest_call(export, &call.words, &header.capabilities);
        guest_call.fixed = header.program.clone();
        if !header.read_only {
            guest_call.functions = Some((Arc::clone(&self.functions), call.caller));
        }
        for (name, _) in &guest_call.env {
            call.context.record(AccessKind::Env, || name);
        }

        let context = call.context.clone().raised_to(&header.limits);
        let mut gate = self.gate_for(&call.command, Arc::clone(&header.capabilities), header.read_only, context);
        let (chosen_by, start) = self.paths_start(call.is_typed_by_a_person());
        let mut command_line =
            header.program.command_line.then(|| CommandLine::new(&mut gate, &self.protected_paths, chosen_by, start));

        let mut path_words = HashSet::new();
        for (argument, binding) in call.command.arguments().iter().zip(bound) {
            let mut given = Vec::new();
            for (at, value) in binding.values.iter().enumerate() {
                let Value::Path(typed) = value else {
                    given.push(Given::Value(value.clone()));
                    continue;
                };
                let place = self.grant_path(&mut gate, typed, argument, binding.words.is_empty(), call)?;
                // A default is no word.
                if let Some(&index) = binding.words.get(at) {
                    let spelling = match &mut command_line {
                        Some(line) => line.show(&mut gate, typed, place.clone(), argument.writes),
                        None => Some(place.guest_path()),
                    };
                    let word = &mut guest_call.argv[index];
                    word.replace_range(word.len() - typed.len().., spelling.as_ref().unwrap_or(typed));
                    path_words.insert(index);
                }
                given.push(Given::Place(place));
            }
            guest_call.values.push((argument.name.clone(), given));
        }

        if let Some(mut line) = command_line {
            for (index, word) in guest_call.argv.iter_mut().enumerate() {
                if !path_words.contains(&index) {
                    line.take_word(&mut gate, word).map_err(|error| naming_error(error, word))?;
                }
            }
            guest_call.tree = Some(Arc::new(line.tree));
        }
        Ok((guest_call, gate))
    }

    /// Who counts as naming a path, and the folder that it starts from.
    fn paths_start(&self, is_typed_by_a_person: bool) -> (ChosenBy, &Path) {
        if is_typed_by_a_person {
            (ChosenBy::Person, &self.folders.current)
        } else {
            (ChosenBy::Other, &self.folders.workspace)
        }
    }

    fn grant_path(
        &self,
        gate: &mut Gate,
        typed: &str,
        argument: &Argument,
        defaulted: bool,
        call: &Invocation,
    ) -> Result<Place> {
        let (chosen_by, start) = self.paths_start(call.is_typed_by_a_person() && !defaulted);
        let place = gate.name(typed, start, chosen_by, argument.writes).map_err(|error| naming_error(error, typed))?;
        if matches!(gate.stat(&place), Err(FileError::NotFound)) && !argument.writes && !defaulted {
            let message = format!("`{}` must be a file or folder, and `{typed}` does not exist", argument.name);
            return Err(Error::new(ErrorCode::InvalidArguments, message));
        }
        Ok(place)
    }

    pub(crate) fn guest_call(&self, export: &str, words: &Words, capabilities: &Arc<Capabilities>) -> GuestInput {
        let variable = |name: &String| match &self.environment {
            Some(variables) => variables.iter().find(|(given, _)| given == name).cloned(),
            None => Some((name.clone(), env::var_os(name)?.to_string_lossy().into_owned())),
        };
        let env = capabilities.env.iter().filter_map(variable).collect();
        GuestInput {
            export: export.to_owned(),
            words: words.clone(),
            argv: words.all().to_vec(),
            env,
            capabilities: Arc::clone(capabilities),
            ..GuestInput::default()
        }
    }
}

fn naming_error(error: FileError, typed: &str) -> Error {
    match error {
        FileError::Denied(message) | FileError::TooLarge(message) => Error::new(ErrorCode::Denied, message),
        FileError::NotFound => Error::io("use", typed.as_ref(), &io::ErrorKind::NotFound.into()),
        FileError::Io(cause) => Error::io("use", typed.as_ref(), &cause),
        FileError::Fatal(error) => error,
    }
}
