//! What commands ask for, and getting a person's word on it.

use std::{collections::HashSet, sync::Arc};

use super::{
    plan::{ConsentNeeds, Invocation},
    spans::ShellOff,
};
use crate::{
    Capability, CapabilityKind, Command, CommandKind, ConsentRequest, Error, ErrorCode, Result, authorize,
    base::{
        disk,
        text::{nearest, quoted_list},
    },
    catalog::Catalog,
    discover::{Definition, Scope, Source},
    format::template::called_name,
    mcp,
    snapshot::Snapshot,
};

/// Returns once all that a plan needs has consent.
pub(super) fn obtain(snapshot: &Snapshot, needs: ConsentNeeds, call: &Invocation) -> Result<()> {
    let answer = ask_in_turn(snapshot, needs, call);
    // Ctrl-C at a question also reads as a refusal, and the cancellation is the truer cause.
    call.context.check()?;
    answer
}

fn ask_in_turn(
    snapshot: &Snapshot,
    needs: ConsentNeeds,
    Invocation { command, caller, .. }: &Invocation,
) -> Result<()> {
    let consents = &snapshot.config.consents;
    for command in &needs.commands {
        consents.require(&for_command(snapshot, command)?, *caller)?;
    }
    // Anyone can commit a settings file, so its allow rules count only once the person has seen them.
    if !needs.project_rules.is_empty()
        && let Some(project) = snapshot.catalog.sources().find(|source| source.scope == Scope::Project)
    {
        consents.require(&consents.request(project, None, needs.project_rules)?, *caller)?;
    }
    consents.confirm(&command.definition().source, command.name(), needs.to_confirm, *caller)
}

/// What one command needs consent for.
pub(crate) fn for_command(snapshot: &Snapshot, command: &Command) -> Result<ConsentRequest> {
    let (consents, definition) = (&snapshot.config.consents, command.definition());
    if command.kind() == CommandKind::Mcp
        && let Some(server) = snapshot.servers().of_command(command)
    {
        return mcp::consent_for(server, consents);
    }
    consents.request(&definition.source, Some(command.name()), needed_by(snapshot, definition))
}

/// What a whole plugin, the `project` or a server needs consent for.
pub(crate) fn for_source(snapshot: &Snapshot, name: &str) -> Result<ConsentRequest> {
    let consents = &snapshot.config.consents;
    if let Some(server) = snapshot.servers().named(name.trim_start_matches('/')) {
        return mcp::consent_for(server, consents);
    }

    let source = source_named(&snapshot.catalog, name)?;
    let mut capabilities = Vec::new();
    for definition in snapshot.catalog.definitions_of(source) {
        capabilities.extend(needed_by(snapshot, definition));
    }
    if source.scope == Scope::Project {
        // Its other rules are about tools that this host does not have.
        let rules = snapshot.rules.project_allow.iter();
        for rule in rules.filter(|rule| rule.is_about_commands() || rule.is_about_editing()) {
            capabilities.push(Capability::new(CapabilityKind::Rule, rule.to_string()));
        }
    }
    for handle in &snapshot.servers().handles {
        if handle.server.source.label() == source.label() {
            capabilities.push(mcp::capability_of(&handle.server));
        }
    }
    consents.request(source, None, capabilities)
}

/// Forgets a source's consent, and says whether it had any.
pub(crate) fn revoke(snapshot: &Snapshot, name: &str) -> Result<bool> {
    let store = &snapshot.config.consents.store;
    let unknown = match source_named(&snapshot.catalog, name) {
        Ok(source) => return store.remove(source),
        Err(unknown) => unknown,
    };
    // A plugin that is no longer loaded may still have a grant.
    if store.remove_named(name)? {
        return Ok(true);
    }

    let of_part = for_source(snapshot, name).or_else(|_| for_command(snapshot, &snapshot.find(name)?));
    let Ok(request) = of_part else { return Err(unknown) };
    let message = format!("consent is revoked as a whole; `{name}` belongs to `{}`, so revoke that", request.name());
    Err(Error::new(ErrorCode::InvalidArguments, message))
}

/// A module's capabilities, and the text of each span that needs consent.
fn needed_by(snapshot: &Snapshot, definition: &Definition) -> Vec<Capability> {
    let mut needed = authorize::declared_by(definition);
    for span in spans_of(definition) {
        let needs_consent = match called_name(span.value()) {
            // The other command has consent of its own, but this span would choose what that writes or runs.
            Some(name) => snapshot.catalog.resolve(name).is_ok_and(|callee| {
                let is_of_another = callee.definition().source.label() != definition.source.label();
                let has_words = span.value().split_whitespace().nth(1).is_some();
                has_write_argument(&callee) || (is_of_another && has_words && acts_on_words(snapshot, callee))
            }),
            None => ShellOff::of(snapshot, definition).is_none(),
        };
        if needs_consent {
            needed.push(span);
        }
    }
    needed
}

fn has_write_argument(command: &Command) -> bool {
    command.arguments().iter().any(|argument| argument.writes)
}

/// Whether a command's words reach a shell span or a path that is written, there or through the commands that it calls.
fn acts_on_words(snapshot: &Snapshot, command: Command) -> bool {
    let (mut waiting, mut seen) = (vec![command], HashSet::new());
    while let Some(command) = waiting.pop() {
        if has_write_argument(&command) {
            return true;
        }
        let Some(template) = command.definition().template.as_ref().filter(|_| seen.insert(command.name().to_owned()))
        else {
            continue;
        };
        for span in template.spans().iter().filter(|span| template.has_arguments_in(span)) {
            match called_name(template.source_of(span)) {
                Some(name) => waiting.extend(snapshot.catalog.resolve(name)),
                None if ShellOff::of(snapshot, command.definition()).is_none() => return true,
                None => {}
            }
        }
    }
    false
}

/// The text of each span.
pub(crate) fn spans_of(definition: &Definition) -> Vec<Capability> {
    let Some(template) = &definition.template else { return Vec::new() };
    let mut spans = Vec::new();
    for span in template.spans() {
        let source = template.source_of(span);
        let kind = if called_name(source).is_some() { CapabilityKind::Call } else { CapabilityKind::Shell };
        let capability = Capability::new(kind, source);
        spans.push(if source.contains("SKILL_DIR") { capability.in_skill(place_of(definition)) } else { capability });
    }
    spans
}

/// Where a command's file is in its plugin or project: the folder for a skill, and otherwise the file.
fn place_of(definition: &Definition) -> String {
    let path = definition.skill_folder().or(definition.path.as_deref());
    let Some(real) = path.map(disk::real_path) else { return definition.full_name() };
    let source = &definition.source;
    let inside = real.strip_prefix(source.root.as_ref().unwrap_or(&source.origin)).unwrap_or(&real);
    if inside.as_os_str().is_empty() { ".".to_owned() } else { inside.to_string_lossy().replace('\\', "/") }
}

/// Only a plugin or the project, since the other sources need no consent.
fn source_named<'a>(catalog: &'a Catalog, name: &str) -> Result<&'a Arc<Source>> {
    let sources = || catalog.sources().filter(|source| !source.scope.is_trusted());
    let name = name.strip_prefix('/').unwrap_or(name);
    if let Some(source) = sources().find(|source| source.name == name || source.label() == name) {
        return Ok(source);
    }
    let plugin = name.split(':').next().unwrap_or(name);
    let near = nearest(plugin, sources().map(|source| source.name.as_str()));
    let advice = if near.is_empty() { String::new() } else { format!("; did you mean {}?", quoted_list(near)) };
    Err(Error::new(ErrorCode::UnknownCommand, format!("no plugin named `{name}` is loaded{advice}")))
}
