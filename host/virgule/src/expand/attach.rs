//! Turning `@` references into attachments, through the file gate.

use std::{
    collections::HashSet,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use super::Values;
use crate::{
    Diagnostic, ErrorCode, Limit, Result,
    base::{context::CallContext, diagnostic::DiagnosticCode, disk, text::decode},
    format::template::{Piece, Reference, Slot, spellings, split_lines},
    gate::{ChosenBy, FileError, Gate, Kind},
};

const MAX_FAILURES: usize = 20;

/// A file, a part of one, or a folder's listing, that a prompt refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attachment {
    path: String,
    lines: Option<RangeInclusive<usize>>,
    text: String,
}

impl Attachment {
    /// The path as the reference spells it.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The lines that the reference asked for, from 1; `None` for all.
    pub fn lines(&self) -> Option<RangeInclusive<usize>> {
        self.lines.clone()
    }

    /// The contents. A folder's is one name on each line, with `/` after a subfolder.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// How far each kind of reference may reach, and where its path starts.
pub(crate) struct Choosers<'a> {
    /// For a path that is all the caller's.
    pub caller: (ChosenBy, &'a Path),
    /// For one that is all the author's.
    pub author: (ChosenBy, &'a Path),
    /// For one that is some of each.
    pub both: (ChosenBy, &'a Path),
}

pub(crate) struct Attacher<'a> {
    gate: Gate,
    context: &'a CallContext,
    choosers: Choosers<'a>,
    seen: HashSet<(PathBuf, Option<RangeInclusive<usize>>)>,
    attachments: Vec<Attachment>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Attacher<'a> {
    pub fn new(gate: Gate, context: &'a CallContext, choosers: Choosers<'a>) -> Self {
        Self { gate, context, choosers, seen: HashSet::new(), attachments: Vec::new(), diagnostics: Vec::new() }
    }

    /// Attaches what the body and the arguments refer to. What cannot be attached is a warning.
    pub fn attach_all(mut self, values: Values<'_>) -> Result<(Vec<Attachment>, Vec<Diagnostic>)> {
        for reference in &values.template.parsed().references {
            let (text, chosen_by) = self.spell(values, reference);
            self.attach(&text, chosen_by, Some(values.template.line_of(reference.path.start)))?;
        }
        let words = values.words.all().iter().enumerate();
        for (index, word) in words.filter(|_| !values.template.dialect.plain) {
            // Quotes around a whole sentence make it one word, and its references are still meant.
            let parts = if values.words.as_typed(index).starts_with('@') {
                vec![&**word]
            } else {
                word.split_whitespace().collect()
            };
            for path in parts.into_iter().filter_map(|part| part.strip_prefix('@')) {
                self.attach(path, self.choosers.caller, None)?;
            }
        }
        Ok((self.attachments, self.diagnostics))
    }

    /// A reference's text with its values in place, and who has thereby named it.
    fn spell(&self, values: Values<'_>, reference: &Reference) -> (String, (ChosenBy, &'a Path)) {
        let (mut text, mut callers) = (String::new(), Vec::new());
        for piece in values.template.pieces(reference.path.clone()) {
            let (part, is_callers) = match piece {
                Piece::Text(part) => (part.into(), false),
                // A path ends with its word, however many the placeholder takes in the text.
                Piece::Slot(Slot::All, _) => (values.word(0).unwrap_or_default().into(), true),
                Piece::Slot(Slot::Word { index, .. } | Slot::Named(index), _)
                    if values.word(*index).is_some_and(|word| !word.is_empty()) =>
                {
                    (values.word(*index).unwrap_or_default().into(), true)
                }
                Piece::Slot(slot, written) => (values.text(slot, written).unwrap_or(written.into()), false),
            };
            text += &part;
            callers.extend(is_callers.then_some(part));
        }
        // It is the caller's only if the author has added nothing that could change which file it names.
        let names_only =
            |word: &str| spellings(&text).first().is_some_and(|path| split_lines(path).0 == split_lines(word).0);
        let chosen_by = match &callers[..] {
            [] => self.choosers.author,
            [word] if text == **word || names_only(word) => {
                text = if text.contains("#L") { spellings(&text).swap_remove(0) } else { word.to_string() };
                self.choosers.caller
            }
            _ => self.choosers.both,
        };
        (text, chosen_by)
    }

    fn attach(&mut self, text: &str, (chosen_by, start): (ChosenBy, &Path), line: Option<usize>) -> Result<()> {
        self.context.check()?;
        let spellings = spellings(text);
        let candidates = spellings.iter().flat_map(|spelling| [(spelling.as_str(), None), split_lines(spelling)]);
        let mut candidates = candidates.filter(|(path, _)| !path.is_empty());
        // What names nothing, such as `@alice`, is just text.
        let Some((path, lines)) =
            candidates.find(|(path, _)| self.gate.absolute(path, start).symlink_metadata().is_ok())
        else {
            return Ok(());
        };
        let key = (disk::real_path(&self.gate.absolute(path, start)), lines.clone());
        // Each failure may have cost the reading of a large file.
        if self.diagnostics.len() >= MAX_FAILURES || self.seen.contains(&key) {
            return Ok(());
        }
        let (code, problem) = match self.read(path, lines.as_ref(), chosen_by, start) {
            Ok(text) => {
                self.seen.insert(key);
                self.attachments.push(Attachment { path: path.to_owned(), lines, text });
                return Ok(());
            }
            Err(FileError::Fatal(error)) => return Err(error),
            Err(FileError::Denied(message)) => (ErrorCode::Denied.into(), message),
            Err(FileError::TooLarge(message)) => (ErrorCode::LimitExceeded.into(), message),
            Err(FileError::NotFound) => (DiagnosticCode::NotAttached, "it leads nowhere".to_owned()),
            Err(FileError::Io(cause)) => (DiagnosticCode::NotAttached, cause.to_string()),
        };
        let last = if self.diagnostics.len() + 1 == MAX_FAILURES { "; nor is any later reference" } else { "" };
        self.diagnostics
            .push(Diagnostic::warning(code, format!("`@{path}` is not attached: {problem}{last}")).on_line(line));
        Ok(())
    }

    fn read(
        &mut self,
        path: &str,
        lines: Option<&RangeInclusive<usize>>,
        chosen_by: ChosenBy,
        start: &Path,
    ) -> Result<String, FileError> {
        let limits = &self.context.limits;
        let over = |limit, what: &str| FileError::TooLarge(limits.exceeded(limit, what).message().to_owned());
        if self.attachments.len() >= limits.size(Limit::Attachments) {
            return Err(over(Limit::Attachments, "the number of attachments"));
        }
        let place = self.gate.grant_named(path, start, chosen_by, false)?;
        let metadata = self.gate.stat(&place)?;
        let text = if metadata.is_dir() {
            let line =
                |entry: crate::gate::FolderEntry| entry.path + if entry.kind == Kind::Folder { "/\n" } else { "\n" };
            self.gate.list(&place)?.into_iter().map(line).collect()
        } else if lines.is_none() && metadata.len() / 2 > limits.get(Limit::AttachmentSize) {
            // Not even UTF-16 shrinks to fit, so it need not be read.
            return Err(over(Limit::AttachmentSize, "its size"));
        } else {
            let text = decode(self.gate.read(&place)?).ok_or_else(|| std::io::Error::other("it is not text"))?.text;
            lines.map_or(Ok(None), |lines| select(&text, lines).map(Some))?.unwrap_or(text)
        };
        if text.len() > limits.size(Limit::AttachmentSize) {
            Err(over(Limit::AttachmentSize, "its size"))
        } else {
            Ok(text)
        }
    }
}

fn select(text: &str, lines: &RangeInclusive<usize>) -> std::io::Result<String> {
    let selected: String =
        text.split_inclusive('\n').take(*lines.end()).skip(lines.start().saturating_sub(1)).collect();
    if selected.is_empty() {
        return Err(std::io::Error::other(format!("it has no lines {} to {}", lines.start(), lines.end())));
    }
    Ok(selected)
}
