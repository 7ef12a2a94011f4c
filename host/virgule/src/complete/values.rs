//! Completing a command's arguments: flags, choices, paths, and what its own completer suggests.

use super::{Candidate, CompletionKind, rank::Ranker};
use crate::{
    Argument, Command, CommandKind, Host, base::text::Words, call::kind::custom::Handler, format::ArgumentType, route,
    snapshot::Snapshot,
};

impl Snapshot {
    /// `word` is the last of `words` as it is being typed, or empty. `None` where any text may stand.
    pub(super) fn values_for(
        &self,
        host: &Host,
        command: &Command,
        words: &Words,
        word: &str,
    ) -> Option<Vec<Candidate>> {
        let finished = &words.all()[..words.all().len() - usize::from(!word.is_empty())];
        if command.kind() == CommandKind::Mcp {
            return self.values_of_server(command, finished, word);
        }
        let slot = route::slot_after(&command.definition().header.signature, finished);
        let mut flags = command.arguments().iter().filter(|argument| argument.flag).peekable();
        if !slot.takes_flags || !word.starts_with('-') || flags.peek().is_none() {
            return self.values_of(host, command, words, slot.argument?, word);
        }
        let Some((name, typed)) = word.split_once('=') else {
            let flag = |flag: &Argument| {
                Candidate::new(CompletionKind::Flag, format!("--{}", flag.name), flag.description.clone())
            };
            return Some(Ranker::new(word).sort(flags.map(flag)));
        };
        let flag = flags.find(|flag| name.strip_prefix("--") == Some(&flag.name))?;
        let joined = |value: Candidate| Candidate { typed: format!("{name}={}", value.typed), ..value };
        Some(self.values_of(host, command, words, flag, typed)?.into_iter().map(joined).collect())
    }

    fn values_of(
        &self,
        host: &Host,
        command: &Command,
        words: &Words,
        argument: &Argument,
        typed: &str,
    ) -> Option<Vec<Candidate>> {
        let start = Words::unquote(typed);
        let value = |word| Candidate::new(CompletionKind::Value, word, None);
        let own = Handler::of(command).and_then(|handler| handler.complete(host, &argument.name, &start));
        let values = match (own, argument.value_type) {
            (Some(values), _) => values,
            _ if argument.completes => return Some(self.ask_module(command, words, argument, &start)),
            _ if !argument.choices.is_empty() => argument.choices.clone(),
            (_, ArgumentType::Path) => return Some(self.paths_for("", typed)),
            (_, ArgumentType::Bool) => vec!["true".to_owned(), "false".to_owned()],
            _ => return None,
        };
        Some(Ranker::new(&start).sort(values.into_iter().map(value)))
    }

    /// A server ranks its own suggestions.
    fn values_of_server(&self, command: &Command, finished: &[String], word: &str) -> Option<Vec<Candidate>> {
        let (lead, typed) = word.split_at(word.find('=').filter(|_| word.starts_with("--")).map_or(0, |at| at + 1));
        let flag = |argument: &Argument| format!("--{}=", argument.name);
        if lead.is_empty() && word.starts_with("--") {
            let names = command
                .arguments()
                .iter()
                .map(|argument| Candidate::new(CompletionKind::Flag, flag(argument), argument.description.clone()));
            return Some(Ranker::new(word).sort(names));
        }
        let named = command.arguments().iter().find(|argument| flag(argument) == lead);
        let values = self.ask_server(command, finished, named, &Words::unquote(typed))?.into_iter();
        let candidates = values.map(|value| Candidate::new(CompletionKind::Value, value, None));
        Some(candidates.map(|value| Candidate { typed: format!("{lead}{}", value.typed), ..value }).collect())
    }

    /// A module ranks its own suggestions.
    #[cfg(feature = "wasm")]
    fn ask_module(&self, command: &Command, words: &Words, argument: &Argument, prefix: &str) -> Vec<Candidate> {
        use std::sync::Arc;

        use crate::{discover::Action, format::module::World};

        let definition = command.definition();
        let Action::Module { file, export, world: World::Plugin } = &definition.action else { return Vec::new() };
        // Completion cannot ask, so with no consent the module gets nothing that it declares.
        let has_consent = self.consent_for(command).and_then(|request| self.consents.require(&request, None)).is_ok();
        let (mut capabilities, mut context) = (Arc::default(), self.context(command.name(), <_>::default()));
        if has_consent {
            capabilities = Arc::clone(&definition.header.capabilities);
            context = context.raised_to(&definition.header.limits);
        }
        let call = self.guest_call(export, words, &capabilities);
        let gate = self.gate_for(command, capabilities, true, context);
        let found = self.sandbox.complete(file, call, gate, &argument.name, prefix).unwrap_or_default();
        found.into_iter().map(|(word, note)| Candidate::new(CompletionKind::Value, word, note)).collect()
    }

    #[cfg(not(feature = "wasm"))]
    fn ask_module(&self, _: &Command, _: &Words, _: &Argument, _: &str) -> Vec<Candidate> {
        Vec::new()
    }
}
