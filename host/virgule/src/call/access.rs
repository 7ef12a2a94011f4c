//! Whether a span runs confined or with full access, and what it can reach if confined.
//!
//! No span that was to be confined runs unconfined without a consent to full access.

use std::{env, path::PathBuf, sync::Arc};

use super::plan::Invocation;
use crate::{
    Capability, Error, ErrorCode, Result,
    authorize::{Grant, confined_scope, declared_by},
    base::disk::{self, Real},
    bash::Script,
    capability::Capabilities,
    confine::{self, GitUse, ProcessBounds},
    discover::{Definition, Source},
    format::{Rule, Value},
    route::Bound,
    shell::Judge,
    snapshot::{Config, Snapshot},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SpanAccess {
    /// It runs with all of the person's access, after consent to its text.
    Full,
    /// It only reads. It runs confined, with nothing that its command declares, and needs no consent.
    ReadOnly,
    /// It runs confined, with what its command declares, after consent to that.
    Declared,
}

/// What decides the access of one command's spans.
pub(crate) struct AccessTerms<'a> {
    snapshot: &'a Snapshot,
    definition: &'a Definition,
    /// `None` for the person's own commands, which need none.
    grant: Option<Grant>,
}

impl<'a> AccessTerms<'a> {
    pub fn of(snapshot: &'a Snapshot, definition: &'a Definition) -> Result<Self> {
        Ok(Self { snapshot, definition, grant: snapshot.config.consents.grant_of(&definition.source)? })
    }

    /// As if nothing had been granted.
    pub fn without_grant(snapshot: &'a Snapshot, definition: &'a Definition) -> Self {
        Self { snapshot, definition, grant: None }
    }

    /// Whether the person has agreed to full access for the span with this text, and had that remembered.
    pub fn has_full_access(&self, text: &Capability) -> bool {
        self.grant.as_ref().is_some_and(|grant| grant.covers(text))
    }

    /// `typed` are the paths that a person has typed for it. The error says why it must be confined and cannot be.
    pub fn choose(
        &self,
        judge: &Judge<'_>,
        script: &Script,
        text: &Capability,
        typed: &[PathBuf],
    ) -> Result<SpanAccess, String> {
        let Self { snapshot, definition, .. } = *self;
        let config = &snapshot.config;
        let only_reads = || config.confines_read_only && self.is_known_to_only_read(judge, script, typed);
        // What its command declares may be meant for a span that only reads, such as `cat .env`.
        let confined = || match definition.header.capabilities.requested_by_processes().is_empty() && only_reads() {
            true => SpanAccess::ReadOnly,
            false => SpanAccess::Declared,
        };

        if let Some(demand) = demand_for_confinement(config, definition) {
            let obstacle = obstacle_to_confining(config, definition);
            return obstacle.map_or_else(|| Ok(confined()), |why| Err(format!("{demand}, and {why}")));
        }
        if self.was_granted_confined(text) {
            return match obstacle_to_confining(config, definition) {
                None => Ok(confined()),
                // The plugin can bring an obstacle about, so a standing `--yes` must not do for the question.
                Some(why) if config.consents.approve_declared => Err(format!("it was granted confined, and {why}")),
                Some(_) => Ok(SpanAccess::Full),
            };
        }

        // What ran with full access before there was any confinement still does, since it might give another result.
        let has_consent =
            definition.source.scope.is_trusted() || config.consents.approve_declared || self.has_full_access(text);
        let keeps_full_access = has_consent && judge.judge(script, false).is_ok();
        Ok(if !keeps_full_access && only_reads() { SpanAccess::ReadOnly } else { SpanAccess::Full })
    }

    /// Whether it can run confined to reading, and give the same result.
    pub fn is_known_to_only_read(&self, judge: &Judge<'_>, script: &Script, typed: &[PathBuf]) -> bool {
        let Self { snapshot, definition, .. } = *self;
        check_enforceable(&snapshot.config, &Capabilities::default()).is_ok()
            && judge.fits(script, &bounds(snapshot, definition, judge, SpanAccess::ReadOnly, typed, script.runs_git()))
    }

    /// Whether the person chose to confine the command, and has not since given this span full access.
    fn was_granted_confined(&self, text: &Capability) -> bool {
        let choice = Capability::to_confine(&self.definition.full_name());
        self.grant.as_ref().is_some_and(|grant| grant.covers(&choice) && !grant.covers(text))
    }
}

/// Refuses a command that declares what the application has switched off.
pub(super) fn check_not_forbidden(config: &Config, definition: &Definition) -> Result<()> {
    if config.forbidden.is_empty() {
        return Ok(());
    }
    let mut declared = declared_by(definition);
    declared.extend(definition.header.capabilities.requested_by_processes());
    match declared.iter().find(|capability| config.forbidden.contains(&capability.kind())) {
        Some(capability) => {
            let message =
                format!("{} asks to {capability}, and this application has switched that off", definition.full_name());
            Err(Error::new(ErrorCode::Denied, message))
        }
        None => Ok(()),
    }
}

/// Who will not have the command's shell run unconfined, in words for an error.
pub(super) fn demand_for_confinement(config: &Config, definition: &Definition) -> Option<&'static str> {
    if confined_scope(definition).is_some() {
        Some("`confine: true` asks to confine it")
    } else {
        config.confines_all.then_some("every span must be confined")
    }
}

/// Why the command's spans cannot be confined to what it declares.
pub(super) fn obstacle_to_confining(config: &Config, definition: &Definition) -> Option<String> {
    check_enforceable(config, &definition.header.capabilities).err()
}

pub(crate) fn check_enforceable(config: &Config, capabilities: &Capabilities) -> Result<(), String> {
    if config.runner.is_some() {
        return Err("the application runs spans its own way, where they cannot be confined".to_owned());
    }
    confine::check_enforceable(capabilities, &config.folders.workspace)
}

/// The bounds of a command's confined spans. `runs_git` says that one of them starts git itself.
pub(super) fn bounds<'a>(
    snapshot: &'a Snapshot,
    definition: &Definition,
    judge: &Judge<'_>,
    access: SpanAccess,
    typed: &[PathBuf],
    runs_git: bool,
) -> ProcessBounds<'a> {
    let is_declared = access == SpanAccess::Declared;
    let git = match (runs_git, is_declared) {
        (true, _) => GitUse::Certain,
        (false, true) => GitUse::Possible,
        (false, false) => GitUse::Never,
    };
    ProcessBounds {
        own: Vec::from_iter(definition.assets()),
        typed: typed.to_vec(),
        capabilities: if is_declared { Arc::clone(&definition.header.capabilities) } else { Arc::default() },
        may_write: is_declared && !definition.header.read_only,
        git,
        ..least_bounds(snapshot, &definition.source, &judge.disallowed)
    }
}

/// What any confined process of `source` gets. `disallowed` are a command's own denials.
pub(super) fn least_bounds<'a>(snapshot: &'a Snapshot, source: &Source, disallowed: &[Rule]) -> ProcessBounds<'a> {
    let (rules, folders) = (&snapshot.rules, &snapshot.config.folders);
    let denials = rules.deny.iter().chain(&rules.ask).chain(disallowed);
    ProcessBounds {
        protected_paths: &snapshot.protected_paths,
        repository: &folders.repository,
        denials: denials.filter(|rule| rule.is_about_reading() || rule.is_about_editing()).cloned().collect(),
        own: Vec::new(),
        data: source.root.as_ref().map(|_| folders.data_of(source)),
        typed: Vec::new(),
        only_opened: None,
        capabilities: Arc::default(),
        may_write: false,
        git: GitUse::Never,
    }
}

/// The real paths of what a person's own words name, by the rules for a module's path arguments.
pub(super) fn typed_paths(snapshot: &Snapshot, call: &Invocation, bound: &Bound) -> Vec<PathBuf> {
    if !call.is_typed_by_a_person() {
        return Vec::new();
    }
    let folders = &snapshot.config.folders;
    let is_declared_path = |word: &String| {
        let mut values = bound.iter().flat_map(|binding| &binding.values);
        values.any(|value| matches!(value, Value::Path(typed) if typed == word))
    };

    let mut paths = Vec::new();
    let gate = snapshot.gate_for(&call.command, Arc::default(), true, call.context.clone());
    for word in call.words.all().iter().filter(|word| !word.is_empty()) {
        // A span runs in the workspace, and nothing in its words is expanded.
        let spelt = disk::normalize(&folders.workspace.join(word));
        let Ok(real) = spelt.real() else { continue };
        // In a sentence, `/` and `..` are seldom meant as all that lies there.
        let is_too_wide = folders.home.iter().chain([&folders.workspace]).any(|inner| inner.starts_with(&real));
        if (!is_too_wide || is_declared_path(word)) && gate.may_be_typed(&spelt, &real) {
            paths.push(real);
        }
    }
    paths
}

/// The values of the variables that `capabilities` names, which must have consent.
pub(super) fn declared_variables(config: &Config, capabilities: &Capabilities) -> Vec<(String, String)> {
    capabilities.env.iter().filter_map(|name| Some((name.clone(), variable(config, name)?))).collect()
}

/// From the environment that the application gives modules, or else from the process's.
pub(super) fn variable(config: &Config, name: &str) -> Option<String> {
    match &config.environment {
        Some(given) => given.iter().find(|(other, _)| other == name).map(|(_, value)| value.clone()),
        None => env::var_os(name).map(|value| value.to_string_lossy().into_owned()),
    }
}
