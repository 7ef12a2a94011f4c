//! Completing a partly typed line.

mod names;
mod paths;
mod rank;
mod values;

use std::ops::Range;

use crate::{Command, Host, Limit, base::text::Words, route};

/// What a [`Completion`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CompletionKind {
    /// A command's name.
    Command,
    /// A flag's name.
    Flag,
    /// A choice, or a completer's suggestion.
    Value,
    /// A file, as an argument or an `@` reference.
    File,
    /// A folder. No space follows it, so that completing can go on inside.
    Folder,
}

impl CompletionKind {
    /// The stable name, as JSON output has it: `command`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Command => "command",
            Self::Flag => "flag",
            Self::Value => "value",
            Self::File => "file",
            Self::Folder => "folder",
        }
    }
}

/// One way to go on with a line. Its text may be a plugin's; pass it through [`printable`](crate::printable) for a terminal.
#[derive(Clone, Debug)]
pub struct Completion {
    replacement: String,
    replaced: Range<usize>,
    cursor: usize,
    candidate: Candidate,
}

#[derive(Clone, Debug)]
struct Candidate {
    kind: CompletionKind,
    label: String,
    /// The word as it must be typed.
    typed: String,
    description: Option<String>,
    command: Option<Command>,
}

impl Candidate {
    fn new(kind: CompletionKind, label: String, description: Option<String>) -> Self {
        Self { kind, typed: Words::quote(&label), label, description, command: None }
    }

    /// A word goes into the person's line, where it cannot be made printable.
    fn is_plain(&self) -> bool {
        crate::printable_line(&self.label) == self.label
    }
}

impl Completion {
    /// The whole new line.
    pub fn replacement(&self) -> &str {
        &self.replacement
    }

    /// The bytes of the old line that give way.
    pub fn replaced(&self) -> Range<usize> {
        self.replaced.clone()
    }

    /// The byte of the new line that the cursor goes to.
    pub fn cursor(&self) -> usize {
        self.cursor
    }

    /// What it is.
    pub fn kind(&self) -> CompletionKind {
        self.candidate.kind
    }

    /// The word to show in a list.
    pub fn label(&self) -> &str {
        &self.candidate.label
    }

    /// A note to show beside it.
    pub fn description(&self) -> Option<&str> {
        self.candidate.description.as_deref().or(self.command().map(Command::description))
    }

    /// The command that it names, for its hint and its label.
    pub fn command(&self) -> Option<&Command> {
        self.candidate.command.as_ref()
    }
}

impl Host {
    /// The ways to finish the last word of `line`, best first. See [`complete_at`](Self::complete_at).
    pub fn complete(&self, line: &str) -> Vec<Completion> {
        self.complete_at(line, line.len())
    }

    /// The ways to finish the word that a person is typing at the byte `cursor`, best first.
    ///
    /// It matches loosely, and offers names after a `/`, also in the middle of a line; files after an `@`; and a
    /// command's flags, choices and paths. The only guest code that this runs is an argument's own completer. That cannot
    /// write, raises no question of consent, and suggests nothing if it fails.
    pub fn complete_at(&self, line: &str, cursor: usize) -> Vec<Completion> {
        let (now, cursor) = (self.snapshot(), line.floor_char_boundary(cursor));
        let (before, most) = (&line[..cursor], now.limits.size(Limit::Completions));
        let call = route::split_line(before)
            .filter(|(_, rest)| !rest.is_empty())
            .map(|(name, rest)| (name, Words::parse(rest)));
        // In prose a quote is just a quote, so only a command's words are split as arguments are.
        let start = match &call {
            Some((_, words)) => cursor - words.unfinished(before),
            None => word_start(before),
        };
        let word = &before[start..];
        let of_command = call.filter(|_| !word.starts_with('@')).and_then(|(name, words)| {
            now.values_for(
                self,
                &if now.link_for(name).is_some() { now.find(name) } else { now.catalog.resolve(name) }
                    .ok()
                    .filter(Command::is_available)?,
                &words,
                word,
            )
        });
        let mut candidates = of_command.unwrap_or_else(|| match word.split_at_checked(1) {
            Some(("/", name)) if !name.contains('/') => now.names_for(name, most),
            Some(("@", path)) => now.paths_for("@", path),
            _ => Vec::new(),
        });
        candidates.retain(Candidate::is_plain);
        candidates.truncate(most);

        // A word goes on past the cursor to its closing quote, or else to a space.
        let quoted_end =
            Words::length_of_first(&line[start..]).map(|length| start + length).filter(|&end| end >= cursor);
        let end = quoted_end
            .unwrap_or_else(|| line[cursor..].find(char::is_whitespace).map_or(line.len(), |length| cursor + length));
        let complete = |candidate: Candidate| {
            let is_whole = candidate.kind != CompletionKind::Folder
                && !(candidate.kind == CompletionKind::Flag && candidate.label.ends_with('='));
            let (space, end) =
                (if is_whole { " " } else { "" }, end + usize::from(is_whole && line[end..].starts_with(' ')));
            let replacement = [&line[..start], &candidate.typed, space, &line[end..]].concat();
            Completion {
                replacement,
                replaced: start..end,
                cursor: start + candidate.typed.len() + space.len(),
                candidate,
            }
        };
        candidates.into_iter().map(complete).collect()
    }
}

/// Where the last word starts. `\ ` does not end one.
fn word_start(text: &str) -> usize {
    let mut gaps =
        text.rmatch_indices(char::is_whitespace).filter(|&(at, gap)| gap != " " || !text[..at].ends_with('\\'));
    gaps.next().map_or(0, |(at, gap)| at + gap.len())
}
