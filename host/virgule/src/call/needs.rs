//! What one command needs consent for.

use std::collections::{BTreeSet, HashSet};

use super::{access::SpanAccess, spans::ShellOff};
use crate::{
    Capability, CapabilityKind, Command, authorize,
    base::disk,
    discover::Definition,
    format::{
        Template,
        template::{Span, called_name},
    },
    snapshot::Snapshot,
};

/// How a command's shell spans would run. One that only reads needs nothing.
#[derive(Clone, Default)]
pub(super) struct ShellNeeds {
    /// The spans with full access, by their place among all of the template's.
    pub full: BTreeSet<usize>,
    /// What the consent to confine the others is for, if they need one.
    pub confined_scope: Option<String>,
}

impl ShellNeeds {
    /// All of its spans have full access.
    pub fn of_full_access(definition: &Definition) -> Self {
        Self {
            full: (0..definition.template.as_ref().map_or(0, |template| template.spans().len())).collect(),
            confined_scope: None,
        }
    }

    pub fn of_confinement(scope: String) -> Self {
        Self { full: BTreeSet::new(), confined_scope: Some(scope) }
    }

    /// `has_full_access` says that the person has granted this span that, which is more than any confinement gives.
    pub fn add(&mut self, definition: &Definition, index: usize, access: SpanAccess, has_full_access: bool) {
        match access {
            SpanAccess::Full => drop(self.full.insert(index)),
            SpanAccess::Declared if !has_full_access => {
                self.confined_scope =
                    Some(authorize::confined_scope(definition).unwrap_or_else(|| definition.full_name()));
            }
            SpanAccess::Declared | SpanAccess::ReadOnly => {}
        }
    }

    pub fn extend(&mut self, other: Self) {
        self.full.extend(other.full);
        self.confined_scope = self.confined_scope.take().or(other.confined_scope);
    }
}

/// A module's capabilities, and the text of each span that needs consent.
pub(super) fn needed_by(snapshot: &Snapshot, definition: &Definition, shell: &ShellNeeds) -> Vec<Capability> {
    let mut needed = authorize::declared_by(definition);
    let shell_is_on = ShellOff::of(snapshot, definition).is_none();
    if let Some(scope) = shell.confined_scope.as_ref().filter(|_| shell_is_on) {
        needed.extend(authorize::confined_by(definition, scope));
    }
    for (index, span) in spans_of(definition).into_iter().enumerate() {
        let needs_consent = match called_name(span.value()) {
            // The other command has consent of its own, but this span would choose what that writes or runs.
            Some(name) => snapshot.catalog.resolve(name).is_ok_and(|callee| {
                let is_of_another = callee.definition().source.label() != definition.source.label();
                let has_words = span.value().split_whitespace().nth(1).is_some();
                has_write_argument(&callee) || (is_of_another && has_words && acts_on_words(snapshot, callee))
            }),
            None => shell_is_on && shell.full.contains(&index),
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
    template.spans().iter().map(|span| text_of(definition, template, span)).collect()
}

/// A span's text, as consent is given for it.
pub(super) fn text_of(definition: &Definition, template: &Template, span: &Span) -> Capability {
    let source = template.source_of(span);
    let kind = if called_name(source).is_some() { CapabilityKind::Call } else { CapabilityKind::Shell };
    let capability = Capability::new(kind, source);
    if source.contains("SKILL_DIR") { capability.in_skill(place_of(definition)) } else { capability }
}

/// Where a command's file is in its plugin or project: the folder for a skill, and otherwise the file.
fn place_of(definition: &Definition) -> String {
    let path = definition.skill_folder().or(definition.path.as_deref());
    let Some(real) = path.map(disk::real_path) else { return definition.full_name() };
    let source = &definition.source;
    let inside = real.strip_prefix(source.root.as_ref().unwrap_or(&source.origin)).unwrap_or(&real);
    if inside.as_os_str().is_empty() { ".".to_owned() } else { inside.to_string_lossy().replace('\\', "/") }
}
