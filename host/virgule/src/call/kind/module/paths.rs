//! Granting a module the paths that its call names.

use std::{collections::HashSet, path::Path, sync::Arc};

use super::command_line::CommandLine;
use crate::{
    Argument, Error, ErrorCode, Result,
    call::plan::Invocation,
    format::Value,
    gate::{ChosenBy, FileError, Gate, Place},
    route::Bound,
    sandbox::{Given, GuestInput},
    snapshot::{Folders, Snapshot},
};

/// Grants each path in `gate`, and gives `input` its arguments, with each path in a spelling that the guest can open.
pub(super) fn grant(
    snapshot: &Snapshot,
    call: &Invocation,
    bound: &Bound,
    gate: &mut Gate,
    input: &mut GuestInput,
) -> Result<()> {
    let folders = &snapshot.config.folders;
    let mut command_line = None;
    if input.program.command_line {
        let (chosen_by, start) = chooser(folders, call.is_typed_by_a_person());
        command_line = Some(CommandLine::new(gate, &snapshot.protected_paths, chosen_by, start));
    }

    let mut declared_words = HashSet::new();
    for (argument, binding) in call.command.arguments().iter().zip(bound) {
        let is_default = binding.words.is_empty();
        let mut given = Vec::new();
        for (at, value) in binding.values.iter().enumerate() {
            let Value::Path(typed) = value else {
                given.push(Given::Value(value.clone()));
                continue;
            };
            // A default is the plugin's own choice, whoever calls.
            let chosen = chooser(folders, call.is_typed_by_a_person() && !is_default);
            let place = grant_one(gate, typed, chosen, argument, is_default)?;

            if let Some(&index) = binding.words.get(at) {
                let spelling = match &mut command_line {
                    Some(line) => line.show(gate, typed, place.clone(), argument.writes),
                    None => Some(place.guest_path()),
                };
                // The word may start with `--name=`.
                let word = &mut input.argv[index];
                word.replace_range(word.len() - typed.len().., spelling.as_ref().unwrap_or(typed));
                declared_words.insert(index);
            }
            given.push(Given::Place(place));
        }
        input.values.push((argument.name.clone(), given));
    }

    // For a command-line tool, any other word may name a path too.
    if let Some(mut line) = command_line {
        for (index, word) in input.argv.iter_mut().enumerate() {
            call.context.check()?;
            if !declared_words.contains(&index) {
                line.take_word(gate, word).map_err(|error| error.about_naming(word))?;
            }
        }
        input.tree = Some(Arc::new(line.tree));
    }
    Ok(())
}

/// Who counts as having chosen a path, and the folder that it starts from.
fn chooser(folders: &Folders, is_typed_by_a_person: bool) -> (ChosenBy, &Path) {
    if is_typed_by_a_person { (ChosenBy::Person, &folders.current) } else { (ChosenBy::Other, &folders.workspace) }
}

fn grant_one(
    gate: &mut Gate,
    typed: &str,
    (chosen_by, start): (ChosenBy, &Path),
    argument: &Argument,
    is_default: bool,
) -> Result<Place> {
    let place =
        gate.grant_named(typed, start, chosen_by, argument.writes).map_err(|error| error.about_naming(typed))?;
    // A file to write may be new, and a module decides for itself what a missing default means.
    let is_missing = matches!(gate.stat(&place), Err(FileError::NotFound));
    if is_missing && !argument.writes && !is_default {
        let message = format!("`{}` must be a file or folder, and `{typed}` does not exist", argument.name);
        return Err(Error::new(ErrorCode::InvalidArguments, message));
    }
    Ok(place)
}
