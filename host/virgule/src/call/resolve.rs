//! From the name that a caller typed to a command.

use super::model;
use crate::{
    Caller, Command, Error, Result, catalog,
    mcp::{PREFIX, ServerHandle},
    snapshot::Snapshot,
};

pub(super) enum Resolved<'a> {
    Command(Command),
    /// Only the server knows its prompts, and starting it is a part of the call.
    Server(&'a ServerHandle),
}

pub(super) fn by_name<'a>(snapshot: &'a Snapshot, name: &str, caller: Caller) -> Result<Resolved<'a>> {
    if let Some(server) = snapshot.server_of_prompt(name) {
        return Ok(Resolved::Server(server));
    }
    match snapshot.catalog.resolve(name) {
        Ok(command) => Ok(Resolved::Command(command)),
        Err(_) if caller == Caller::Model => Err(error_for_model(snapshot, name)),
        // The catalog cannot suggest a server's prompts.
        Err(_) if name.starts_with(PREFIX) => {
            Err(catalog::unknown(name, snapshot.commands().iter().filter(|command| command.is_offered())))
        }
        Err(error) => Err(error),
    }
}

/// A model hears of no command that it may not call.
fn error_for_model(snapshot: &Snapshot, name: &str) -> Error {
    let commands = snapshot.commands();
    let known = commands.iter().filter(|command| model::may_call(snapshot, command));
    let has_short_name = |command: &&Command| command.definition().short_names().iter().any(|short| short == name);
    let fitting: Vec<_> = known.clone().filter(has_short_name).collect();
    if fitting.is_empty() {
        catalog::unknown_in("the tool's description", name, known)
    } else {
        catalog::ambiguous(name, fitting)
    }
}
