//! What each placeholder becomes: in text, in a shell span, and in a span that calls a command.

use std::{borrow::Cow, collections::HashSet, ops::Range};

use crate::{
    Diagnostic, Limit, Result, Severity,
    base::{context::CallContext, diagnostic::DiagnosticCode, text::Words},
    bash::{Fragment, Parameter, Script},
    format::{
        Template,
        template::{Piece, Slot, Span},
    },
};

/// Stands for a value while the author's text is split into words. No text file holds one.
const HOLE: char = '\0';

#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub template: &'a Template,
    pub words: &'a Words,
    pub variables: &'a [(String, String)],
}

impl<'a> Values<'a> {
    pub fn word(&self, index: usize) -> Option<&'a str> {
        self.words.all().get(index).map(String::as_str)
    }

    pub fn variable(&self, name: &str) -> Option<&'a str> {
        self.variables.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    /// The indexes of the caller's words that `slot` takes, whether there are so many or not.
    fn words_taken_by(slot: &Slot) -> Range<usize> {
        match slot {
            Slot::Word { index, rest: true, .. } => *index..usize::MAX,
            Slot::Word { index, .. } | Slot::Named(index) | Slot::Form(Parameter::Word(index)) => *index..index + 1,
            // A count shows none of them.
            Slot::Form(Parameter::Positional { name, .. }) if name == "#" => 0..0,
            Slot::All | Slot::Form(Parameter::All | Parameter::Positional { .. }) | Slot::Positionals => 0..usize::MAX,
            Slot::Variable(_) | Slot::Escape => 0..0,
        }
    }

    /// The slot as text; `None` if its word is missing and nothing stands in.
    pub fn text(&self, slot: &'a Slot, written: &'a str) -> Option<Cow<'a, str>> {
        Some(match slot {
            Slot::All => self.words.raw().into(),
            Slot::Word { index, rest: true, .. } if self.word(*index).is_some() => self.words.rest(*index).into(),
            Slot::Word { index, default, .. } => {
                self.word(*index).filter(|word| !word.is_empty() || default.is_none()).or(default.as_deref())?.into()
            }
            Slot::Named(index) => self.word(*index).unwrap_or_default().into(),
            Slot::Variable(name) => self.variable(name).unwrap_or(written).into(),
            Slot::Escape | Slot::Positionals => "".into(),
            Slot::Form(_) => written.into(),
        })
    }

    /// `carriers` are the files that earlier spans may write an argument to.
    pub fn script(&self, span: &Span, carriers: &HashSet<String>) -> Script {
        let fragment = |piece| match piece {
            Piece::Text(text) => Fragment::Source(text),
            Piece::Slot(Slot::All, _) => Fragment::All,
            // This one stands in quotes, where its default is plain text.
            Piece::Slot(Slot::Word { index, default: Some(default), .. }, _)
                if self.word(*index).is_none_or(str::is_empty) =>
            {
                Fragment::Source(default)
            }
            Piece::Slot(Slot::Word { index, .. }, _) if self.word(*index).is_none() => Fragment::Unset(index + 1),
            Piece::Slot(Slot::Word { index, .. } | Slot::Named(index), _) => Fragment::Word(self.word(*index)),
            Piece::Slot(Slot::Variable(name), written) => {
                self.variable(name).map_or(Fragment::Source(written), |value| Fragment::Fixed(value, written))
            }
            Piece::Slot(Slot::Escape, _) => Fragment::Escape,
            Piece::Slot(Slot::Form(parameter), written) => Fragment::Form(parameter, written),
            Piece::Slot(Slot::Positionals, _) => Fragment::Positionals,
        };
        let fragments: Vec<_> = self.template.pieces(span.source.clone()).into_iter().map(fragment).collect();
        Script::new(&fragments, self.words, self.variables, carriers)
    }

    /// The words after the name, in a span that calls a command. They are split before any value is in them.
    pub fn call_words(&self, span: &Span) -> Words {
        let (mut line, mut slots) = (String::new(), Vec::new());
        for piece in self.template.pieces(span.source.clone()) {
            match piece {
                Piece::Text(text) => line.extend(text.chars().filter(|&c| c != HOLE)),
                Piece::Slot(slot, written) => {
                    line.push(HOLE);
                    slots.push((slot, written));
                }
            }
        }
        let (typed, mut slots, mut words) = (Words::parse(&line), slots.into_iter().peekable(), Vec::new());
        for (index, word) in typed.all().iter().enumerate().skip(1) {
            let alone = typed.as_typed(index).strip_prefix(HOLE) == Some("");
            match slots.next_if(|_| alone) {
                Some((Slot::All, _)) => words.extend_from_slice(self.words.all()),
                Some((Slot::Named(index), _)) => words.extend(self.word(*index).map(str::to_owned)),
                Some((slot, written)) => words.extend(self.text(slot, written).map(Cow::into_owned)),
                None => {
                    let mut parts = word.split(HOLE);
                    let first = parts.next().unwrap_or_default().to_owned();
                    let mut value =
                        || slots.next().and_then(|(slot, written)| self.text(slot, written)).unwrap_or_default();
                    words.push(parts.fold(first, |word, part| word + &value() + part));
                }
            }
        }
        Words::from_words(words)
    }
}

/// Builds the expanded text from left to right.
pub(crate) struct Filler<'a> {
    values: Values<'a>,
    context: &'a CallContext,
    text: String,
    /// Which of the caller's words have been given a place.
    taken: HashSet<Range<usize>>,
    /// Each placeholder that had no word, with its first line.
    missing: Vec<(&'a str, usize)>,
}

impl<'a> Filler<'a> {
    pub fn new(values: Values<'a>, context: &'a CallContext) -> Self {
        Self { values, context, text: String::new(), taken: HashSet::new(), missing: Vec::new() }
    }

    pub fn push(&mut self, text: &str) -> Result<()> {
        if self.text.len() + text.len() > self.context.limits.size(Limit::Output) {
            return Err(self.context.exceeded(Limit::Output, "the prompt"));
        }
        self.text.push_str(text);
        Ok(())
    }

    /// Adds a part of the body that has no span in it.
    pub fn fill(&mut self, range: Range<usize>) -> Result<()> {
        let Values { template, .. } = self.values;
        let mut at = range.start;
        for piece in template.pieces(range) {
            let (Piece::Text(written) | Piece::Slot(_, written)) = piece;
            let value = match piece {
                Piece::Text(text) => Some(text.into()),
                Piece::Slot(slot, _) => {
                    self.taken.insert(Values::words_taken_by(slot));
                    self.values.text(slot, written)
                }
            };
            if value.is_none() && self.missing.len() < 10 && self.missing.iter().all(|(other, _)| *other != written) {
                self.missing.push((written, template.line_of(at)));
            }
            self.push(value.as_deref().unwrap_or(written))?;
            at += written.len();
        }
        Ok(())
    }

    /// Adds what a span gave.
    pub fn push_output(&mut self, span: &Span, output: &str) -> Result<()> {
        for piece in self.values.template.pieces(span.source.clone()) {
            if let Piece::Slot(slot, _) = piece {
                self.taken.insert(Values::words_taken_by(slot));
            }
        }
        self.push(output.trim_end())
    }

    /// Appends arguments that nothing took, and gives the text with its warnings.
    pub fn finish(mut self) -> Result<(String, Vec<Diagnostic>)> {
        let Values { template, words, .. } = self.values;
        let is_taken = |index: &usize| self.taken.iter().any(|range| range.contains(index));
        let left: Vec<_> = (0..words.all().len()).filter(|index| !is_taken(index)).collect();
        // A word may have been meant for a `$N` that was read as text.
        let is_appended = !left.is_empty() && (left.len() == words.all().len() || template.parsed().has_examples);
        if is_appended {
            if template.dialect.plain {
                self.text.truncate(self.text.trim_end().len());
            }
            self.push(if template.dialect.plain { "\n\n" } else { "\n\nARGUMENTS: " })?;
            self.push(words.raw())?;
        }
        let warn = |&(written, line): &(&str, usize)| {
            Diagnostic::warning(
                DiagnosticCode::MissingArgument,
                format!("no word was given for `{written}`, so it stays as written"),
            )
            .on_line(line)
        };
        let mut notes: Vec<_> = self.missing.iter().map(warn).collect();
        if let Some(&first) = left.first().filter(|_| !is_appended) {
            let message = format!("the command has no place for word {}, `{:.40}`", first + 1, words.all()[first]);
            notes.push(
                Diagnostic::new(Severity::Info, DiagnosticCode::UnusedArgument, message)
                    .with_fix("quote words that belong together"),
            );
        }
        Ok((self.text, notes))
    }
}
