//! All that a plugin may touch and run, and how two versions differ in that.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    Capability, CapabilityKind, Diagnostic, authorize,
    base::limits::Limits,
    call::consent::spans_of,
    discover::{Definition, ServerFinder, Source},
    format::ArgumentType,
    mcp::capability_of,
};

/// What needs consent, and beside it what a person would want to know of.
pub(crate) fn requested_capabilities(
    source: &Arc<Source>,
    definitions: &[Arc<Definition>],
    limits: &Limits,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Capability> {
    let mut powers: BTreeSet<_> =
        ServerFinder { source, limits, diagnostics }.in_own_files().iter().map(capability_of).collect();
    for definition in definitions {
        let header = &definition.header;
        powers.extend(authorize::declared_by(definition).into_iter().chain(spans_of(definition)));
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
