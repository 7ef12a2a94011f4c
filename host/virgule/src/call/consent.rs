//! What commands ask for, and getting a person's word on it.

use std::{collections::HashSet, sync::Arc};

use super::{
    access::{self, demand_for_confinement, obstacle_to_confining},
    explain::shell_needs_of,
    needs::{ShellNeeds, needed_by, spans_of},
    plan::{ConsentNeeds, Invocation},
};
use crate::{
    Capability, CapabilityKind, Command, CommandKind, ConsentRequest, Error, ErrorCode, Result, ShellAccess,
    authorize::{ConfinedOffer, ConsentSubject, Withdrawn, confined_scope},
    base::text::{nearest, quoted_list},
    capability::{Capabilities, EVERY_COMMAND},
    catalog::Catalog,
    discover::{Definition, Scope, Source},
    mcp,
    snapshot::Snapshot,
};

/// Returns once all that a plan needs has consent. It gives the names of the commands that the person chose to confine.
pub(super) fn obtain(snapshot: &Snapshot, needs: ConsentNeeds, call: &Invocation) -> Result<HashSet<String>> {
    let answer = ask_in_turn(snapshot, needs, call);
    // Ctrl-C at a question also reads as a refusal, and the cancellation is the truer cause.
    call.context.check()?;
    answer
}

fn ask_in_turn(
    snapshot: &Snapshot,
    needs: ConsentNeeds,
    Invocation { command, caller, .. }: &Invocation,
) -> Result<HashSet<String>> {
    let (consents, mut confined) = (&snapshot.config.consents, HashSet::new());
    for (command, shell) in &needs.commands {
        if consents
            .require_or_confine(&offering_confinement(snapshot, of_command(snapshot, command, shell)?)?, *caller)?
        {
            confined.insert(command.name().to_owned());
        }
    }
    // Anyone can commit a settings file, so its allow rules count only once the person has seen them.
    if !needs.project_rules.is_empty()
        && let Some(project) = snapshot.catalog.sources().find(|source| source.scope == Scope::Project)
    {
        consents.require(&consents.request(project, None, needs.project_rules)?, *caller)?;
    }
    consents.confirm(&command.definition().source, command.name(), needs.to_confirm, *caller)?;
    Ok(confined)
}

/// What one command needs consent for, whatever words it is given.
pub(crate) fn for_command(snapshot: &Snapshot, command: &Command) -> Result<ConsentRequest> {
    offering_confinement(snapshot, of_command(snapshot, command, &shell_needs_of(snapshot, command.definition())?)?)
}

fn of_command(snapshot: &Snapshot, command: &Command, shell: &ShellNeeds) -> Result<ConsentRequest> {
    let (consents, definition) = (&snapshot.config.consents, command.definition());
    if command.kind() == CommandKind::Mcp
        && let Some(server) = snapshot.servers().of_command(command)
    {
        return mcp::consent_for(server, consents);
    }
    let mut request =
        consents.request(&definition.source, Some(command.name()), needed_by(snapshot, definition, shell))?;
    request.subject = ConsentSubject::Command(command.clone());
    Ok(request)
}

/// What a whole plugin, the `project` or a server needs consent for.
pub(crate) fn for_source(snapshot: &Snapshot, name: &str) -> Result<ConsentRequest> {
    if let Some(server) = snapshot.servers().named(name.trim_start_matches('/')) {
        return mcp::consent_for(server, &snapshot.config.consents);
    }
    offering_confinement(snapshot, of_source(snapshot, source_named(&snapshot.catalog, name)?, None)?)
}

/// With no `access`, each span is taken as it would run now.
fn of_source(snapshot: &Snapshot, source: &Arc<Source>, access: Option<ShellAccess>) -> Result<ConsentRequest> {
    let is_confined = access == Some(ShellAccess::Confined);
    let mut capabilities = Vec::from_iter(is_confined.then(|| Capability::to_confine(EVERY_COMMAND)));
    for definition in snapshot.catalog.definitions_of(source) {
        let mut shell = match access {
            Some(ShellAccess::Confined) => ShellNeeds::of_confinement(EVERY_COMMAND.to_owned()),
            Some(ShellAccess::Full) => with_full_access(snapshot, definition)?,
            None => shell_needs_of(snapshot, definition)?,
        };
        // A skill with no span may declare what its scripts need.
        if !definition.header.capabilities.requested_by_processes().is_empty() {
            shell.extend(confined_scope(definition).map(ShellNeeds::of_confinement).unwrap_or_default());
        }
        capabilities.extend(needed_by(snapshot, definition, &shell));
    }

    if source.scope == Scope::Project {
        // Its other rules are about tools that this host does not have.
        let rules = snapshot.rules.project_allow.iter();
        for rule in rules.filter(|rule| rule.is_about_commands() || rule.is_about_editing()) {
            capabilities.push(Capability::new(CapabilityKind::Rule, rule.to_string()));
        }
    }
    // A server runs outside the sandbox, which whoever confines a plugin does not mean to allow.
    for handle in snapshot.servers().handles.iter().filter(|_| !is_confined) {
        if handle.server.source.label() == source.label() {
            capabilities.push(mcp::capability_of(&handle.server));
        }
    }
    let mut request = snapshot.config.consents.request(source, None, capabilities)?;
    request.subject = ConsentSubject::Source;
    Ok(request)
}

fn with_full_access(snapshot: &Snapshot, definition: &Definition) -> Result<ShellNeeds> {
    match demand_for_confinement(&snapshot.config, definition) {
        Some(_) => shell_needs_of(snapshot, definition),
        None => Ok(ShellNeeds::of_full_access(definition)),
    }
}

/// The request for the same plugin or command, with all of its shell given `access`.
pub(crate) fn with_access(
    snapshot: &Snapshot,
    request: &ConsentRequest,
    access: ShellAccess,
) -> Result<ConsentRequest> {
    match access {
        ShellAccess::Full => offering_confinement(snapshot, as_full(snapshot, request)?),
        ShellAccess::Confined => match obstacle_for(snapshot, request) {
            None => as_confined(snapshot, request),
            Some(why) => {
                let name = request.command().unwrap_or(request.name());
                Err(Error::new(ErrorCode::Denied, format!("`{name}` cannot be confined: {why}")))
            }
        },
    }
}

fn as_full(snapshot: &Snapshot, request: &ConsentRequest) -> Result<ConsentRequest> {
    let (mut full, scope) = match &request.subject {
        ConsentSubject::Source => (of_source(snapshot, &request.source, Some(ShellAccess::Full))?, None),
        ConsentSubject::Command(command) => {
            let definition = command.definition();
            (of_command(snapshot, command, &with_full_access(snapshot, definition)?)?, Some(definition.full_name()))
        }
        ConsentSubject::Other => return Ok(request.clone()),
    };
    if full.capabilities().iter().any(|capability| capability.kind() == CapabilityKind::Shell) {
        full.withdrawn.push(Withdrawn { kind: CapabilityKind::Confined, value: scope });
    }
    Ok(full)
}

fn as_confined(snapshot: &Snapshot, request: &ConsentRequest) -> Result<ConsentRequest> {
    let ConsentSubject::Command(command) = &request.subject else {
        let mut confined = of_source(snapshot, &request.source, Some(ShellAccess::Confined))?;
        confined.withdrawn = Withdrawn::FULL_ACCESS.into();
        return Ok(confined);
    };
    let definition = command.definition();
    let mut confined = of_command(snapshot, command, &ShellNeeds::of_confinement(definition.full_name()))?;
    for span in spans_of(definition) {
        confined.withdrawn.push(Withdrawn { kind: CapabilityKind::Shell, value: Some(span.value().to_owned()) });
    }
    Ok(confined)
}

fn obstacle_for(snapshot: &Snapshot, request: &ConsentRequest) -> Option<String> {
    match &request.subject {
        ConsentSubject::Other => Some("an MCP server runs outside the sandbox".to_owned()),
        _ if request.source.scope.is_trusted() => {
            Some("it is your own, and needs no consent; give it `confine: true`".to_owned())
        }
        ConsentSubject::Command(command) => obstacle_to_confining(&snapshot.config, command.definition()),
        // A command that declares what cannot be enforced asks for itself, when it is called.
        ConsentSubject::Source => access::check_enforceable(&snapshot.config, &Capabilities::default()).err(),
    }
}

/// Gives a request for full access its alternative.
fn offering_confinement(snapshot: &Snapshot, mut request: ConsentRequest) -> Result<ConsentRequest> {
    if request.missing().iter().any(|capability| capability.kind() == CapabilityKind::Shell) {
        request.offer = match obstacle_for(snapshot, &request) {
            None => ConfinedOffer::Possible(Box::new(as_confined(snapshot, &request)?)),
            Some(why) => ConfinedOffer::Impossible(why),
        };
    }
    Ok(request)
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

/// Also the person's own commands, as `user`.
pub(super) fn any_source_named<'a>(catalog: &'a Catalog, name: &str) -> Result<&'a Arc<Source>> {
    let own =
        || catalog.sources().find(|source| matches!(source.scope, Scope::User | Scope::Managed) && source.name == name);
    source_named(catalog, name).or_else(|unknown| own().ok_or(unknown))
}

/// Only a plugin or the project, since the other sources need no consent.
fn source_named<'a>(catalog: &'a Catalog, name: &str) -> Result<&'a Arc<Source>> {
    let sources = || catalog.sources().filter(|source| !source.scope.is_trusted());
    let name = name.strip_prefix('/').unwrap_or(name);
    let by_folder = || sources().find(|source| source.folder_name.as_deref() == Some(name));
    if let Some(source) = sources().find(|source| source.name == name || source.label() == name).or_else(by_folder) {
        return Ok(source);
    }
    let plugin = name.split(':').next().unwrap_or(name);
    let near = nearest(plugin, sources().map(|source| source.name.as_str()));
    let advice = if near.is_empty() { String::new() } else { format!("; did you mean {}?", quoted_list(near)) };
    Err(Error::new(ErrorCode::UnknownCommand, format!("no plugin named `{name}` is loaded{advice}")))
}
