//! What a command's header asks consent for.

use crate::{
    capability::{Capability, WrittenArgument, limits},
    discover::Definition,
};

pub(crate) fn declared_by(definition: &Definition) -> Vec<Capability> {
    // Markdown has no code to use capabilities with.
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
    declared.extend(header.limits.iter().map(|&(limit, amount)| limits::requested(limit, amount)));
    declared
}
