//! Which command each name reaches.

use std::{
    collections::{HashMap, HashSet, VecDeque},
    sync::Arc,
};

use super::{
    command::{Command, Named},
    yielding,
};
use crate::{
    Diagnostic, Error, ErrorCode, Result,
    base::{
        diagnostic::DiagnosticCode,
        problem::Problem,
        text::{Letters, nearest, quoted_list},
    },
    discover::{Action, Definition},
};

pub(super) struct Index {
    /// Sorted by name.
    pub commands: Vec<Command>,
    /// The names that clash.
    pub diagnostics: Vec<Diagnostic>,
    /// Short names that are nobody's full name, with all the commands that they fit.
    short: HashMap<String, Vec<usize>>,
    /// Files that did not load. They take no name from others, but explain a miss.
    broken: Vec<Arc<Definition>>,
    /// They take no name either, but still run.
    unlisted: Vec<Arc<Definition>>,
}

impl Index {
    /// Of two definitions with one name and one rank, the earlier keeps the name.
    pub fn new(mut definitions: Vec<Arc<Definition>>) -> Self {
        definitions.sort_by_key(|definition| definition.rank());
        let unusable = |definition: &Arc<Definition>| {
            matches!(definition.action, Action::Broken(_)) && definition.template.is_none()
        };
        let (broken, usable): (Vec<_>, Vec<_>) = definitions.into_iter().partition(unusable);
        let (unlisted, usable) = split_off_unlisted(usable);
        let (yielding, usable): (Vec<_>, Vec<_>) = usable.into_iter().partition(|definition| definition.yields_names);
        let (mut named, mut diagnostics) = assign_full_names(usable);
        let taken = yielding::add(yielding, &mut named, &unlisted, &mut diagnostics);
        named.sort_by(|a, b| a.name.cmp(&b.name));

        let (mut short, full): (HashMap<_, Vec<_>>, HashSet<_>) =
            (HashMap::new(), named.iter().map(|command| &*command.name).collect());
        for (at, command) in
            named.iter().enumerate().filter(|(_, command)| command.name == command.definition.full_name())
        {
            let must_yield = |name: &str| command.definition.yields_names && taken.has(name);
            let is_free = |name: &String| !full.contains(&**name) && !must_yield(name);
            for name in command.definition.short_names().into_iter().filter(is_free) {
                short.entry(name).or_default().push(at);
            }
        }
        for (name, fitting) in &short {
            if let [only] = fitting[..] {
                named[only].aliases.push(name.clone());
            }
        }
        for command in &mut named {
            command.aliases.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
            command.letters = Letters::of(command.aliases.iter().chain([&command.name]).map(String::as_str));
        }
        Self {
            commands: named.into_iter().map(|named| Command(Arc::new(named))).collect(),
            diagnostics,
            short,
            broken,
            unlisted,
        }
    }

    pub fn by_full_name(&self, name: &str) -> Option<&Command> {
        self.commands.binary_search_by(|command| command.name().cmp(name)).ok().map(|at| &self.commands[at])
    }

    pub fn resolve(&self, name: &str) -> Result<Command> {
        if let Some(command) = self.by_full_name(name) {
            return Ok(command.clone());
        }
        let fitting =
            self.short.get(name).cloned().or_else(|| self.in_scope(name)).unwrap_or_else(|| self.in_any_case(name));
        match fitting[..] {
            [only] => Ok(self.commands[only].clone()),
            [] => self.as_last_resort(name).ok_or_else(|| self.broken_file(name).unwrap_or_else(|| self.unknown(name))),
            _ => Err(ambiguous(name, fitting.iter().map(|&at| &self.commands[at]))),
        }
    }

    pub fn ambiguous_names(&self) -> Vec<(&str, Vec<&Command>)> {
        let several = self.short.iter().filter(|(_, fitting)| fitting.len() > 1);
        let mut names: Vec<_> = several
            .map(|(name, fitting)| (name.as_str(), fitting.iter().map(|&at| &self.commands[at]).collect()))
            .collect();
        names.sort_by_key(|&(name, _)| name);
        names
    }

    fn as_last_resort(&self, name: &str) -> Option<Command> {
        let renamed = self.commands.iter().filter(|command| command.definition().answers_to(name)).cloned();
        let unlisted = self.unlisted.iter().filter(|definition| definition.answers_to(name));
        let mut fitting = renamed.chain(unlisted.map(|definition| Command::alone((**definition).clone())));
        fitting.next().filter(|_| fitting.next().is_none())
    }

    /// `user:x` is the person's `x`, whether or not another has taken that name.
    fn in_scope(&self, name: &str) -> Option<Vec<usize>> {
        let (scope, name) = name.split_once(':')?;
        let fits =
            |definition: &Definition| definition.source.scope.as_str() == scope && definition.full_name() == name;
        let fitting =
            self.commands.iter().map(Command::definition).enumerate().filter(|(_, definition)| fits(definition));
        let first = fitting.min_by_key(|(_, definition)| (definition.yields_names, definition.is_from_further_out()));
        first.map(|(at, _)| vec![at])
    }

    fn in_any_case(&self, name: &str) -> Vec<usize> {
        let lower = name.to_lowercase();
        let mut fitting: Vec<_> =
            (0..self.commands.len()).filter(|&at| self.commands[at].name().to_lowercase() == lower).collect();
        if fitting.is_empty() {
            fitting
                .extend(self.short.iter().filter(|(short, _)| short.to_lowercase() == lower).flat_map(|(_, all)| all));
            fitting.sort_unstable();
            fitting.dedup();
        }
        fitting
    }

    /// The error of the broken file that has this name, or else of a module that may have held it.
    fn broken_file(&self, name: &str) -> Option<Error> {
        let errors = || {
            self.broken.iter().filter_map(|definition| match &definition.action {
                Action::Broken(error) => Some((definition, error)),
                _ => None,
            })
        };
        let named = errors()
            .find(|(broken, _)| broken.full_name() == name || broken.short_names().iter().any(|short| short == name));
        let beside = || {
            errors().find(|(broken, _)| {
                let is_module = broken.path.as_ref().and_then(|path| path.extension()).is_some_and(|end| end == "wasm");
                is_module && broken.header.entries.is_empty() && name.starts_with(&format!("{}:", broken.source.name))
            })
        };
        named.or_else(beside).map(|(_, error)| error.clone())
    }

    fn unknown(&self, name: &str) -> Error {
        unknown(name, self.commands.iter().filter(|command| command.is_offered()))
    }
}

/// A marketplace's top may bundle the commands of the plugins that it offers. Each is listed once, as it is offered.
fn split_off_unlisted(mut definitions: Vec<Arc<Definition>>) -> (Vec<Arc<Definition>>, Vec<Arc<Definition>>) {
    if definitions.iter().any(|definition| definition.source.is_unoffered) {
        let key_of = |definition: &Definition| (definition.source.boundary.clone(), definition.own_name().to_owned());
        let offered =
            definitions.iter().filter(|definition| !definition.source.is_unoffered && !definition.is_unlisted);
        let offered: HashSet<_> = offered.map(|definition| key_of(definition)).collect();
        for definition in &mut definitions {
            if definition.source.is_unoffered && offered.contains(&key_of(definition)) {
                Arc::make_mut(definition).is_unlisted = true;
            }
        }
    }
    definitions.into_iter().partition(|definition| definition.is_unlisted)
}

pub(crate) fn ambiguous<'a>(name: &str, fitting: impl IntoIterator<Item = &'a Command>) -> Error {
    let names = quoted_list(fitting.into_iter().map(|command| format!("/{}", command.name())));
    Error::of(
        ErrorCode::AmbiguousCommand,
        Problem::new(format!("`/{name}` fits several commands"), format!("use one of {names}")),
    )
}

/// The error for a name that reaches nothing. It suggests only from `known`.
pub(crate) fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a Command> + Clone) -> Error {
    unknown_in("`/help`", name, known)
}

/// The same for a caller who finds the commands in `list`.
pub(crate) fn unknown_in<'a>(list: &str, name: &str, known: impl Iterator<Item = &'a Command> + Clone) -> Error {
    let names = known.clone().flat_map(|command| command.aliases().iter().map(String::as_str).chain([command.name()]));
    let mut near = nearest(name, names);
    if near.is_empty() {
        let starts_so = |command: &&Command| command.definition().own_name().starts_with(name);
        near.extend(known.clone().filter(starts_so).map(Command::name).take(8));
    }
    if near.is_empty() {
        let prefix = format!("{}:", name.split_once(':').map_or(name, |(plugin, _)| plugin));
        near.extend(known.map(Command::name).filter(|full| full.starts_with(&prefix)).take(8));
    }
    let advice = match near[..] {
        [] => format!("{list} lists the commands"),
        [only] => format!("did you mean `/{only}`?"),
        _ => format!("did you mean one of {}?", quoted_list(near.iter().map(|name| format!("/{name}")))),
    };
    Error::of(ErrorCode::UnknownCommand, Problem::new(format!("there is no command `/{name}`"), advice))
}

pub(super) fn shadowed(name: &str, winner: &Definition, loser: &Definition, fallback: &str) -> Diagnostic {
    let owner = winner.path.as_ref().map_or("a built-in".to_owned(), |path| format!("`{}`", path.display()));
    let message = format!("`/{name}` is taken by {owner}, so this command is `/{fallback}`");
    let note = Diagnostic::warning(DiagnosticCode::Shadowed, message).with_fix("rename one of them");
    note.in_file_if_any(loser.path.as_deref())
}

/// Gives each definition its full name or, if that is taken, one that starts with its scope.
fn assign_full_names(definitions: Vec<Arc<Definition>>) -> (Vec<Named>, Vec<Diagnostic>) {
    let mut named: Vec<_> = definitions.into_iter().map(Named::new).collect();
    let mut owners = HashMap::with_capacity(named.len());
    let clashes = (0..named.len()).map(|at| (*owners.entry(named[at].name.clone()).or_insert(at), at));
    let mut clashes: VecDeque<_> = clashes.filter(|(owner, at)| owner != at).collect();

    let mut diagnostics = Vec::new();
    while let Some((winner, loser)) = clashes.pop_front() {
        let definition = Arc::clone(&named[loser].definition);
        let scoped = format!("{}:{}", definition.source.label(), definition.parts.join(":"));
        // `/user:x` is the person's own, even if a folder or a plugin is named `user`.
        if let Some(&other) =
            owners.get(&scoped).filter(|&&other| !Arc::ptr_eq(&named[other].definition.source, &definition.source))
        {
            owners.remove(&scoped);
            clashes.push_back((loser, other));
        }
        // `/project:x` stays the name of the project's nearest `x`.
        let is_taken =
            definition.is_from_further_out() && Arc::ptr_eq(&named[winner].definition.source, &definition.source);
        let mut fallback = if is_taken { format!("{scoped}-2") } else { scoped.clone() };
        for number in 2.. {
            if *owners.entry(fallback.clone()).or_insert(loser) == loser {
                break;
            }
            fallback = format!("{scoped}-{number}");
        }
        diagnostics.push(shadowed(&named[winner].name, &named[winner].definition, &definition, &fallback));
        named[winner].shadows.push(fallback.clone());
        named[loser].name = fallback;
    }
    (named, diagnostics)
}
