//! All that a plugin may touch and run, and how two versions differ in that.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    Capability, CapabilityKind,
    authorize::{self, Grant},
    call::spans_of,
    capability::EVERY_COMMAND,
    discover::Definition,
    format::ArgumentType,
};

/// Which of a plugin's commands a person has chosen to confine.
#[derive(Clone, Copy)]
pub(crate) enum ConfinedChoice<'a> {
    /// As its grant says, so that an update gives no command full access that was confined.
    Earlier(Option<&'a Grant>),
    All,
}

impl ConfinedChoice<'_> {
    pub fn is_for_all(self) -> bool {
        match self {
            Self::Earlier(grant) => grant.is_some_and(|grant| grant.covers(&Capability::to_confine(EVERY_COMMAND))),
            Self::All => true,
        }
    }

    /// What the consent to confine a command with these shell `spans` is for, if it is confined.
    fn scope_of(self, definition: &Definition, spans: &[Capability]) -> Option<String> {
        let scope = if self.is_for_all() { EVERY_COMMAND.to_owned() } else { definition.full_name() };
        let is_chosen = match self {
            Self::Earlier(grant) => grant.is_some_and(|grant| {
                grant.covers(&Capability::to_confine(&scope)) && !spans.iter().any(|span| grant.covers(span))
            }),
            Self::All => true,
        };
        if is_chosen { Some(scope) } else { authorize::confined_scope(definition) }
    }
}

/// What needs consent, and beside it what a person would want to know of. `servers` are the plugin's MCP servers.
pub(crate) fn requested_capabilities(
    definitions: &[Arc<Definition>],
    servers: &[Capability],
    choice: ConfinedChoice<'_>,
) -> Vec<Capability> {
    let mut powers = BTreeSet::from_iter(choice.is_for_all().then(|| Capability::to_confine(EVERY_COMMAND)));
    // A server runs outside the sandbox, so that of a confined plugin asks for itself when it is first used.
    let has_consent =
        |server: &Capability| matches!(choice, ConfinedChoice::Earlier(Some(grant)) if grant.covers(server));
    powers.extend(servers.iter().filter(|server| !choice.is_for_all() || has_consent(server)).cloned());

    for definition in definitions {
        let header = &definition.header;
        let (shell, calls): (Vec<_>, Vec<_>) =
            spans_of(definition).into_iter().partition(|span| span.kind() == CapabilityKind::Shell);
        let may_start_processes = !shell.is_empty() || !header.capabilities.requested_by_processes().is_empty();
        match choice.scope_of(definition, &shell).filter(|_| may_start_processes) {
            Some(scope) => powers.extend(authorize::confined_by(definition, &scope)),
            None => powers.extend(shell),
        }
        powers.extend(authorize::declared_by(definition).into_iter().chain(calls));

        let paths = header.signature.arguments.iter().filter(|argument| argument.value_type == ArgumentType::Path);
        let defaults = paths.filter_map(|argument| argument.default.as_ref()).filter(|_| definition.action.runs_code());
        powers.extend(defaults.map(|path| Capability::new(CapabilityKind::ReadDefault, path)));
        powers.extend(header.allowed_tools.iter().map(|tool| Capability::new(CapabilityKind::Tool, tool)));
        powers.extend(header.hooks.iter().map(|hook| Capability::new(CapabilityKind::Hook, hook.to_string())));
    }
    powers.into_iter().collect()
}

/// Those of `powers` that `others` do not cover.
pub(crate) fn beyond(powers: &[Capability], others: &[Capability]) -> Vec<Capability> {
    let same: BTreeSet<_> = others.iter().collect();
    let others: BTreeSet<_> = others.iter().map(|other| (other.kind(), other.value())).collect();
    let has = |kind, value: &str| others.contains(&(kind, value));
    let limits = || others.iter().filter(|(kind, _)| *kind == CapabilityKind::Limit).map(|&(_, value)| value);
    let is_covered = |power: &Capability| same.contains(power) || power.is_implied(has, limits());
    powers.iter().filter(|power| !is_covered(power)).cloned().collect()
}

/// Those of `powers` that a grant holds.
pub(crate) fn needing_consent(powers: &[Capability]) -> Vec<Capability> {
    let is_only_shown =
        |kind| matches!(kind, CapabilityKind::ReadDefault | CapabilityKind::Tool | CapabilityKind::Hook);
    powers.iter().filter(|power| !is_only_shown(power.kind())).cloned().collect()
}
