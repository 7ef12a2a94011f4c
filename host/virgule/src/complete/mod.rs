//! Completing a partly typed line.

mod names;
mod paths;
mod rank;
mod values;

use std::ops::Range;

use crate::{
    Command, Host, Limit,
    base::text::{Words, split_line},
    snapshot::Snapshot,
};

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

/// The ways to finish the word at the byte `cursor`, best first. `host` is only handed to the application's completers.
pub(crate) fn complete(snapshot: &Snapshot, host: &Host, line: &str, cursor: usize) -> Vec<Completion> {
    let cursor = line.floor_char_boundary(cursor);
    let (before, most) = (&line[..cursor], snapshot.config.limits.size(Limit::Completions));

    // In prose a quote is just a quote, so only a command's words are split as arguments are.
    let call = match split_line(before) {
        Some((name, rest)) if !rest.is_empty() => Some((name, Words::parse(rest))),
        _ => None,
    };
    let start = match &call {
        Some((_, words)) => cursor - words.unfinished(before),
        None => word_start(before),
    };
    let word = &before[start..];

    // A command's own arguments come first. Where any text may stand, so may a name or a reference.
    let of_command = match &call {
        Some((name, words)) if !word.starts_with('@') => values::of_call(snapshot, host, name, words, word),
        _ => None,
    };
    let mut candidates = of_command.unwrap_or_else(|| match word.split_at_checked(1) {
        Some(("/", name)) if !name.contains('/') => names::fitting(&snapshot.commands(), name, most),
        Some(("@", path)) => paths::fitting(snapshot, "@", path),
        _ => Vec::new(),
    });
    candidates.retain(Candidate::is_plain);
    candidates.truncate(most);

    let replaced = start..word_end(line, start, cursor);
    candidates.into_iter().map(|candidate| put_in(line, replaced.clone(), candidate)).collect()
}

fn put_in(line: &str, Range { start, mut end }: Range<usize>, candidate: Candidate) -> Completion {
    // After a folder or `--name=`, the word goes on.
    let goes_on = candidate.kind == CompletionKind::Folder
        || (candidate.kind == CompletionKind::Flag && candidate.label.ends_with('='));
    let space = if goes_on { "" } else { " " };
    if !goes_on && line[end..].starts_with(' ') {
        end += 1;
    }
    Completion {
        replacement: [&line[..start], &candidate.typed, space, &line[end..]].concat(),
        replaced: start..end,
        cursor: start + candidate.typed.len() + space.len(),
        candidate,
    }
}

/// A word goes on past the cursor to its closing quote, or else to a space.
fn word_end(line: &str, start: usize, cursor: usize) -> usize {
    match Words::length_of_first(&line[start..]) {
        Some(length) if start + length >= cursor => start + length,
        _ => line[cursor..].find(char::is_whitespace).map_or(line.len(), |length| cursor + length),
    }
}

/// Where the last word starts. `\ ` does not end one.
fn word_start(text: &str) -> usize {
    let mut gaps =
        text.rmatch_indices(char::is_whitespace).filter(|&(at, gap)| gap != " " || !text[..at].ends_with('\\'));
    gaps.next().map_or(0, |(at, gap)| at + gap.len())
}
