//! Completing a command's arguments: flags, choices, paths, and what its own completer suggests.

use super::{Candidate, CompletionKind, paths, rank::Ranker};
use crate::{
    Argument, Command, CommandKind, Host,
    base::text::Words,
    call::kind::{self, PartialArgument, Suggestions},
    format::ArgumentType,
    route,
    snapshot::Snapshot,
};

/// `word` is the last of `words` as it is being typed, or empty. `None` where any text may stand.
pub(super) fn of_call(
    snapshot: &Snapshot,
    host: &Host,
    name: &str,
    words: &Words,
    word: &str,
) -> Option<Vec<Candidate>> {
    // `resolve` reads no more files than it must, but it does not know the servers' prompts.
    let is_prompt = snapshot.server_of_prompt(name).is_some();
    let command = if is_prompt { snapshot.find(name) } else { snapshot.catalog.resolve(name) }.ok()?;
    if !command.is_available() {
        return None;
    }

    let finished = &words.all()[..words.all().len() - usize::from(!word.is_empty())];
    let line = PartialLine { snapshot, host, command: &command, words, finished };
    if command.kind() == CommandKind::Mcp { line.for_server(word) } else { line.for_signature(word) }
}

struct PartialLine<'a> {
    snapshot: &'a Snapshot,
    host: &'a Host,
    command: &'a Command,
    words: &'a Words,
    finished: &'a [String],
}

impl PartialLine<'_> {
    fn for_signature(&self, word: &str) -> Option<Vec<Candidate>> {
        let next = route::next_word_after(&self.command.definition().header.signature, self.finished);
        let flags: Vec<_> = self.command.arguments().iter().filter(|argument| argument.flag).collect();
        if !next.takes_flags || !word.starts_with('-') || flags.is_empty() {
            return self.values_of(next.argument?, word);
        }

        let Some((name, typed)) = word.split_once('=') else {
            return Some(Ranker::new(word).sort(flags.iter().map(|flag| flag_candidate(flag, ""))));
        };
        let flag = flags.iter().find(|flag| name.strip_prefix("--") == Some(&flag.name))?;
        Some(after(&format!("{name}="), self.values_of(flag, typed)?))
    }

    /// Any argument of a prompt can be given by its position, or as `--name=value`.
    fn for_server(&self, word: &str) -> Option<Vec<Candidate>> {
        let arguments = self.command.arguments();
        let (lead, typed) = match word.find('=') {
            Some(at) if word.starts_with("--") => word.split_at(at + 1),
            None if word.starts_with("--") => {
                return Some(Ranker::new(word).sort(arguments.iter().map(|argument| flag_candidate(argument, "="))));
            }
            _ => ("", word),
        };
        let named = arguments.iter().find(|argument| lead == format!("--{}=", argument.name));
        let (_, next) = route::given_so_far(arguments, self.finished);
        Some(after(lead, self.suggestions(named.or(next)?, &Words::unquote(typed))?))
    }

    fn values_of(&self, argument: &Argument, typed: &str) -> Option<Vec<Candidate>> {
        let start = Words::unquote(typed);
        if let Some(suggested) = self.suggestions(argument, &start) {
            return Some(suggested);
        }
        match argument.value_type {
            // It promises a completer that this command does not have.
            _ if argument.completes => Some(Vec::new()),
            _ if !argument.choices.is_empty() => Some(ranked(argument.choices.clone(), &start)),
            ArgumentType::Path => Some(paths::fitting(self.snapshot, "", typed)),
            ArgumentType::Bool => Some(ranked(vec!["true".to_owned(), "false".to_owned()], &start)),
            _ => None,
        }
    }

    /// What the command's own completer gives.
    fn suggestions(&self, argument: &Argument, typed: &str) -> Option<Vec<Candidate>> {
        let partial =
            PartialArgument { command: self.command, words: self.words, finished: self.finished, argument, typed };
        Some(match kind::suggest(self.snapshot, self.host, &partial)? {
            Suggestions::Unranked(values) => ranked(values, typed),
            Suggestions::Ranked(values) => {
                values.into_iter().map(|(value, note)| Candidate::new(CompletionKind::Value, value, note)).collect()
            }
        })
    }
}

fn ranked(values: Vec<String>, typed: &str) -> Vec<Candidate> {
    Ranker::new(typed).sort(values.into_iter().map(|value| Candidate::new(CompletionKind::Value, value, None)))
}

fn flag_candidate(flag: &Argument, ending: &str) -> Candidate {
    Candidate::new(CompletionKind::Flag, format!("--{}{ending}", flag.name), flag.description.clone())
}

/// The candidates as they are typed after `lead`.
fn after(lead: &str, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    for candidate in &mut candidates {
        candidate.typed.insert_str(0, lead);
    }
    candidates
}
