//! Completing a partly typed line: names, flags, choices, and a module's own suggestions.

use super::Host;
use crate::{
    Argument, Command,
    route::{self, Slot},
    text::Words,
};

/// A word, and a note on it.
type Candidate = (String, Option<String>);

/// One way to go on with a line.
#[derive(Clone, Debug)]
pub struct Completion {
    replacement: String,
    label: String,
    description: Option<String>,
}

impl Completion {
    /// The whole new line.
    pub fn replacement(&self) -> &str {
        &self.replacement
    }

    /// The word to show in a list.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// A note to show beside it.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }
}

impl Host {
    /// The ways to finish the last word of `line`, best first.
    ///
    /// The only guest code that this runs is an argument's own completer. That cannot write,
    /// raises no question of consent, and suggests nothing if it fails.
    pub fn complete(&self, line: &str) -> Vec<Completion> {
        let (kept, candidates) = match route::split_line(line) {
            None if line == "/" => ("", self.names_for("")),
            Some((name, "")) => ("", self.names_for(name)),
            Some((name, rest)) => {
                let words = Words::parse(rest);
                let finished = words.all().len() - usize::from(!rest.ends_with(char::is_whitespace));
                let typed = words.all().get(finished).map_or(0, |_| words.raw().len() - words.start_of(finished));
                let values = self.catalog.resolve(name).map(|command| self.values_for(&command, &words, finished));
                (&line[..line.len() - typed], values.unwrap_or_default())
            }
            None => ("", Vec::new()),
        };
        let complete = |(label, description): Candidate| Completion {
            replacement: format!("{kept}{} ", Words::quote(&label)),
            label,
            description,
        };
        candidates.into_iter().map(complete).collect()
    }

    fn names_for(&self, prefix: &str) -> Vec<Candidate> {
        let fits = |command: &&Command| {
            let mut names = command.aliases().iter().map(String::as_str).chain([command.name()]);
            command.is_user_invocable() && names.any(|name| name.starts_with(prefix))
        };
        let candidate = |command: &Command| (format!("/{}", command.name()), Some(command.description().to_owned()));
        self.catalog.commands().iter().filter(fits).map(candidate).collect()
    }

    /// Candidates for the word after the first `finished` ones.
    fn values_for(&self, command: &Command, words: &Words, finished: usize) -> Vec<Candidate> {
        let prefix = words.all().get(finished).map_or("", |word| word.trim_start_matches(['"', '\'']));
        let mut candidates = match route::slot_after(&command.definition().header.signature, &words.all()[..finished]) {
            Slot { takes_flags: true, .. } if prefix.starts_with('-') => {
                let flags = command.arguments().iter().filter(|argument| argument.flag);
                flags.map(|flag| (format!("--{}", flag.name), flag.description.clone())).collect()
            }
            Slot { argument: Some(argument), .. } if argument.completes => {
                return self.ask_module(command, words, argument, prefix);
            }
            Slot { argument, .. } => argument
                .iter()
                .flat_map(|argument| &argument.choices)
                .map(|choice| (choice.clone(), None))
                .collect::<Vec<_>>(),
        };
        candidates.retain(|(word, _)| word.starts_with(prefix));
        candidates
    }

    #[cfg(feature = "wasm")]
    fn ask_module(&self, command: &Command, words: &Words, argument: &Argument, prefix: &str) -> Vec<Candidate> {
        use std::sync::Arc;

        let definition = command.definition();
        let crate::discover::Action::Module { file, export, world: crate::format::module::World::Plugin } =
            &definition.action
        else {
            return Vec::new();
        };
        let capabilities = match self.consent_for(command).and_then(|request| self.consents.require(&request, false)) {
            Ok(()) => Arc::clone(&definition.header.capabilities),
            Err(_) => Arc::default(),
        };
        let call = self.guest_call(export, words, &capabilities);
        let watch = crate::watch::Watch::new(command.name(), Arc::clone(&self.limits), <_>::default());
        let gate = self.gate_for(command, capabilities, true, watch);
        self.sandbox.complete(file, call, gate, &argument.name, prefix).unwrap_or_default()
    }

    #[cfg(not(feature = "wasm"))]
    fn ask_module(&self, _: &Command, _: &Words, _: &Argument, _: &str) -> Vec<Candidate> {
        Vec::new()
    }
}
