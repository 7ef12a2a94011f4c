//! Turning `@` references into attachments, through the file gate.

use std::{
    collections::HashSet,
    io,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use super::{Attachment, Values, spelling};
use crate::{
    Diagnostic, ErrorCode, Limit, Result,
    base::{
        context::CallContext,
        diagnostic::DiagnosticCode,
        disk,
        text::{Words, decode},
    },
    format::template::{
        Piece, Reading, Reference, Slot, has_extension, length_of_more, likeliest_path, readings, readings_with_spaces,
        references_in_arguments,
    },
    gate::{ChosenBy, FileError, Gate, Kind},
};

const MAX_FAILURES: usize = 20;
/// Each lists a folder.
const MAX_SLIPS_SOUGHT: usize = 20;

/// Who chose a path, which decides how far it may reach, and the folders that it may start from, in order.
#[derive(Clone, Copy)]
pub(crate) struct Chooser<'a> {
    pub chosen_by: ChosenBy,
    pub starts: &'a [&'a Path],
}

pub(crate) struct Choosers<'a> {
    /// For a path that is all the caller's.
    pub caller: Chooser<'a>,
    /// For one that is all the author's.
    pub author: Chooser<'a>,
    /// For one that is some of each.
    pub both: Chooser<'a>,
}

/// One reference with its values in place.
struct Wanted<'a> {
    word: String,
    readings: Vec<Reading>,
    chooser: Chooser<'a>,
    line: Option<usize>,
    is_in_code: bool,
}

impl<'a> Wanted<'a> {
    fn new(word: &str, more: &str, chooser: Chooser<'a>) -> Self {
        let readings = [readings_with_spaces(word, more), readings(word)].concat();
        Self { word: word.to_owned(), readings, chooser, line: None, is_in_code: false }
    }
}

pub(crate) struct Attacher<'a> {
    gate: Gate,
    context: &'a CallContext,
    choosers: Choosers<'a>,
    seen: HashSet<(PathBuf, Option<RangeInclusive<usize>>)>,
    slips_sought: HashSet<String>,
    attachments: Vec<Attachment>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Attacher<'a> {
    pub fn new(gate: Gate, context: &'a CallContext, choosers: Choosers<'a>) -> Self {
        let (seen, slips_sought, attachments, diagnostics) = Default::default();
        Self { gate, context, choosers, seen, slips_sought, attachments, diagnostics }
    }

    /// Attaches what the body and the arguments refer to. What cannot be attached is a warning.
    pub fn attach_all(mut self, values: Values<'_>) -> Result<(Vec<Attachment>, Vec<Diagnostic>)> {
        let (template, parsed) = (values.template, values.template.parsed());
        for reference in &parsed.references {
            let (line, is_in_code) =
                (template.line_of(reference.path.start), !parsed.layout.in_prose(reference.path.start));
            self.attach(&Wanted { line: Some(line), is_in_code, ..self.in_body(values, reference) })?;
        }
        if !template.dialect.plain {
            self.attach_arguments(values.words)?;
        }
        Ok((self.attachments, self.diagnostics))
    }

    fn attach_arguments(&mut self, words: &Words) -> Result<()> {
        let (typed, mut index) = (words.raw(), 0);
        for Reference { path, more } in references_in_arguments(typed) {
            while index + 1 < words.all().len() && words.range(index).end < path.start {
                index += 1;
            }
            // The caller's own quotes or backslashes may have said where the path ends.
            let whole = words.all()[index].strip_prefix('@').filter(|_| words.range(index).start + 1 == path.start);
            let wanted = match whole.filter(|whole| whole.contains(' ')) {
                Some(whole) => Wanted::new(whole, "", self.choosers.caller),
                None => Wanted::new(&typed[path], &typed[more], self.choosers.caller),
            };
            self.attach(&wanted)?;
        }
        Ok(())
    }

    fn in_body(&self, values: Values<'_>, reference: &Reference) -> Wanted<'a> {
        let (mut text, mut callers) = (String::new(), Vec::new());
        for piece in values.template.pieces(reference.path.clone()) {
            // A path starts with one word, however many the placeholder takes in the text.
            let (index, takes_rest) = match piece {
                Piece::Slot(Slot::All, _) => (Some(0), true),
                Piece::Slot(Slot::Word { index, rest, .. }, _) => (Some(*index), *rest),
                Piece::Slot(Slot::Named(index), _) => (Some(*index), false),
                Piece::Slot(..) | Piece::Text(_) => (None, false),
            };
            match (
                index.and_then(|index| Some((index, values.word(index)?))).filter(|(_, word)| !word.is_empty()),
                piece,
            ) {
                (Some((index, word)), _) => {
                    text += word;
                    let after = if takes_rest { &values.words.raw()[values.words.range(index).end..] } else { "" };
                    callers.push((word, &after[..length_of_more(after)]));
                }
                (None, Piece::Text(part)) => text += part,
                (None, Piece::Slot(slot, written)) => text += &values.text(slot, written).unwrap_or(written.into()),
            }
        }

        let more = &values.template.body[reference.more.clone()];
        let [(word, callers_more)] = callers[..] else {
            let chooser = if callers.is_empty() { self.choosers.author } else { self.choosers.both };
            return Wanted::new(&text, more, chooser);
        };
        // It is the caller's only if the author has added nothing that could change which file it names.
        let Some(authors) = readings(&text).into_iter().find(|reading| reading.path == word || text == word) else {
            return Wanted::new(&text, more, self.choosers.both);
        };
        let mut wanted = Wanted::new(word, callers_more, self.choosers.caller);
        for reading in wanted.readings.iter_mut().filter(|reading| reading.lines.is_none() && text != word) {
            reading.lines.clone_from(&authors.lines);
        }
        wanted
    }

    fn attach(&mut self, wanted: &Wanted<'_>) -> Result<()> {
        self.context.check()?;
        // Each failure may have cost the reading of a large file.
        if self.diagnostics.len() >= MAX_FAILURES {
            return Ok(());
        }
        let Some((path, lines, start)) = self.locate(wanted) else {
            self.warn_of_slip(wanted);
            return Ok(());
        };
        let key = (disk::real_path(&self.gate.absolute(&path, start)), lines.clone());
        if self.seen.contains(&key) {
            return Ok(());
        }
        let (code, problem) = match self.read(&path, lines, wanted.chooser.chosen_by, start) {
            Ok(attachment) => {
                self.seen.insert(key);
                self.attachments.push(attachment);
                return Ok(());
            }
            Err(FileError::Fatal(error)) => return Err(error),
            Err(FileError::Denied(message)) => (ErrorCode::Denied.into(), message),
            Err(FileError::TooLarge(message)) => (ErrorCode::LimitExceeded.into(), message),
            Err(FileError::NotFound) => (DiagnosticCode::NotAttached, "it leads nowhere".to_owned()),
            Err(FileError::Io(cause)) => (DiagnosticCode::NotAttached, cause.to_string()),
        };
        self.warn(code, &path, &problem, wanted.line);
        Ok(())
    }

    /// The first reading that names something, with the folder that it starts from.
    fn locate<'s>(&self, wanted: &Wanted<'s>) -> Option<(String, Option<RangeInclusive<usize>>, &'s Path)> {
        for Reading { path, lines, is_file_only } in &wanted.readings {
            for &start in wanted.chooser.starts {
                let found = spelling::on_disk(&self.gate, path, start);
                if let Some(path) = found.filter(|path| !is_file_only || self.gate.absolute(path, start).is_file()) {
                    return Some((path, lines.clone(), start));
                }
            }
        }
        None
    }

    /// What names nothing, such as `@alice`, is just text. It is worth a word if it is nearly the path of a file.
    fn warn_of_slip(&mut self, wanted: &Wanted<'_>) {
        let Some(path) = likeliest_path(&wanted.word).filter(|path| has_extension(path) || path.contains('/')) else {
            return;
        };
        if wanted.is_in_code || self.slips_sought.len() >= MAX_SLIPS_SOUGHT || !self.slips_sought.insert(path.clone()) {
            return;
        }
        if let Some(meant) = spelling::likely_meant(&self.gate, &path, wanted.chooser.starts[0]) {
            let problem = format!("there is no such file; did you mean `@{meant}`?");
            self.warn(DiagnosticCode::NotAttached, &path, &problem, wanted.line);
        }
    }

    fn warn(&mut self, code: DiagnosticCode, path: &str, problem: &str, line: Option<usize>) {
        let last = if self.diagnostics.len() + 1 == MAX_FAILURES { "; nor is any later reference" } else { "" };
        self.diagnostics
            .push(Diagnostic::warning(code, format!("`@{path}` is not attached: {problem}{last}")).on_line(line));
    }

    fn read(
        &mut self,
        path: &str,
        lines: Option<RangeInclusive<usize>>,
        chosen_by: ChosenBy,
        start: &Path,
    ) -> Result<Attachment, FileError> {
        let limits = &self.context.limits;
        let over = |limit, what: &str| FileError::TooLarge(limits.exceeded(limit, what).message().to_owned());
        if self.attachments.len() >= limits.size(Limit::Attachments) {
            return Err(over(Limit::Attachments, "the number of attachments"));
        }
        let place = self.gate.grant_named(path, start, chosen_by, false)?;
        let metadata = self.gate.stat(&place)?;

        // Not even UTF-16 shrinks to fit, so only an image or a PDF of this size could be attached.
        let is_too_long_for_text = lines.is_none() && metadata.len() / 2 > limits.get(Limit::AttachmentSize);
        let (text, lines) = if metadata.is_dir() {
            let line =
                |entry: crate::gate::FolderEntry| entry.path + if entry.kind == Kind::Folder { "/\n" } else { "\n" };
            (self.gate.list(&place)?.into_iter().map(line).collect(), None)
        } else if is_too_long_for_text && metadata.len() > limits.get(Limit::MediaSize) {
            return Err(over(
                if has_media_extension(path) { Limit::MediaSize } else { Limit::AttachmentSize },
                "its size",
            ));
        } else {
            let bytes = self.gate.read(&place)?;
            if let Some(media) = Attachment::of_media(path, &bytes) {
                let total: usize =
                    self.attachments.iter().chain([&media]).filter_map(Attachment::bytes).map(<[u8]>::len).sum();
                let fits = total <= limits.size(Limit::MediaSize);
                return if fits { Ok(media) } else { Err(over(Limit::MediaSize, "the size of the images and PDFs")) };
            }
            let text = decode(bytes).ok_or_else(|| io::Error::other("it is neither text, an image nor a PDF"))?.text;
            match lines {
                Some(lines) => select(&text, &lines)?,
                None => (text, None),
            }
        };
        if text.len() > limits.size(Limit::AttachmentSize) {
            return Err(over(Limit::AttachmentSize, "its size"));
        }
        Ok(Attachment::of_text(path, lines, text))
    }
}

/// Only to name the right limit for a file that is too large to look into.
fn has_media_extension(path: &str) -> bool {
    [".png", ".jpg", ".jpeg", ".gif", ".webp", ".pdf"].iter().any(|ending| path.to_lowercase().ends_with(ending))
}

/// Those lines, and their range. One with an open end gets that of the file.
fn select(text: &str, lines: &RangeInclusive<usize>) -> io::Result<(String, Option<RangeInclusive<usize>>)> {
    let (first, last) = (*lines.start(), *lines.end());
    let last = if last == usize::MAX { text.lines().count().max(first) } else { last };
    let selected: String = text.split_inclusive('\n').take(last).skip(first.saturating_sub(1)).collect();
    if selected.is_empty() {
        return Err(io::Error::other(format!("it has no lines {first} to {last}")));
    }
    Ok((selected, Some(first..=last)))
}
