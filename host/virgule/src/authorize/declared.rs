//! What a command's header asks consent for.

use crate::{
    capability::{Capability, EVERY_COMMAND, WrittenArgument, limits},
    discover::Definition,
    format::ArgumentType,
};

pub(crate) fn declared_by(definition: &Definition) -> Vec<Capability> {
    // Markdown's capabilities are for its confined spans, and are asked for with those.
    if !definition.action.runs_code() {
        return Vec::new();
    }
    let header = &definition.header;
    let mut declared = header.capabilities.requested();
    for argument in header.signature.arguments.iter().filter(|argument| argument.writes) {
        declared.push(Capability::to_write(WrittenArgument {
            command: definition.full_name(),
            name: argument.name.clone(),
            default: argument.default.as_ref().map(ToString::to_string),
        }));
    }
    let is_given_files = || {
        let takes_paths = header.signature.arguments.iter().any(|argument| argument.value_type == ArgumentType::Path);
        let has_spans = definition.template.as_ref().is_some_and(|template| !template.spans().is_empty());
        takes_paths || header.program.command_line || has_spans
    };
    declared.extend(header.capabilities.sending_files(is_given_files()));
    declared.extend(header.limits.iter().map(|&(limit, amount)| limits::requested(limit, amount)));
    declared
}

/// What a consent to confine the command is for, if its author asks for that: its name, or every command of its plugin.
pub(crate) fn confined_scope(definition: &Definition) -> Option<String> {
    if definition.source.confines {
        return Some(EVERY_COMMAND.to_owned());
    }
    definition.header.confines.then(|| definition.full_name())
}

/// What its spans need consent for when they are confined, in place of their text.
pub(crate) fn confined_by(definition: &Definition, scope: &str) -> Vec<Capability> {
    let mut needed = definition.header.capabilities.requested_by_processes();
    needed.push(Capability::to_confine(scope));
    needed
}
