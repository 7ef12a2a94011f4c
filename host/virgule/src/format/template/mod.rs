//! A command's body, parsed once into text, placeholders, spans and references.
//!
//! Everything here is a range of the author's own text. Values join in only when a caller
//! walks the [`Piece`]s, so nothing inserted can ever be parsed.

mod examples;
mod in_shell;
mod layout;
mod placeholders;
mod positions;
mod readings;
mod references;

use std::{ops::Range, sync::OnceLock};

pub(crate) use layout::{BodyLayout, Span, called_name};
pub(crate) use placeholders::{Placeholder, Slot};
pub(crate) use readings::{Reading, has_extension, likeliest_path, readings, readings_with_spaces};
pub(crate) use references::{Reference, in_arguments as references_in_arguments, length_of_more};

/// How a file says that `$N` counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Base {
    /// Work it out from the body.
    #[default]
    Guess,
    From(usize),
    /// `$N` is never a placeholder.
    Off,
}

/// What the frontmatter and the file's place say about its body.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dialect {
    pub declares_arguments: bool,
    /// How many words `argument-hint` asks for.
    pub hinted_words: usize,
    /// The names of the words, from the `arguments` key.
    pub names: Vec<String>,
    pub base: Base,
    /// A Builder prompt, which knows `$ARGUMENTS` and nothing else.
    pub plain: bool,
}

#[derive(Debug)]
pub(crate) struct Template {
    pub body: String,
    pub dialect: Dialect,
    /// The line of its file that the body starts on.
    first_line: usize,
    parsed: OnceLock<Parsed>,
}

#[derive(Debug, Default)]
pub(crate) struct Parsed {
    pub layout: BodyLayout,
    /// In order, in text and in spans alike.
    pub placeholders: Vec<Placeholder>,
    pub references: Vec<Reference>,
    /// The number that means the first word, if any `$N` counts.
    pub first_position: Option<usize>,
    /// Each `$N` that was read as plain text.
    pub passed_over: Vec<Range<usize>>,
    /// Some were taken for prices or for code that the body only shows, which may be a wrong guess.
    pub has_examples: bool,
}

pub(crate) enum Piece<'a> {
    Text(&'a str),
    /// A placeholder, and how it was written.
    Slot(&'a Slot, &'a str),
}

impl Clone for Template {
    fn clone(&self) -> Self {
        Self::new(self.body.clone(), self.first_line, self.dialect.clone())
    }
}

impl Template {
    pub fn new(body: String, first_line: usize, dialect: Dialect) -> Self {
        Self { body, dialect, first_line, parsed: OnceLock::new() }
    }

    pub fn parsed(&self) -> &Parsed {
        self.parsed.get_or_init(|| {
            if self.dialect.plain {
                return Parsed { placeholders: placeholders::only_arguments(&self.body), ..Parsed::default() };
            }
            let layout = BodyLayout::scan(&self.body);
            let found = placeholders::scan(&self.body, &layout.spans, &self.dialect.names);
            let mut parsed = positions::settle(&self.body, &self.dialect, layout, found);
            parsed.references = references::scan(&self.body, &parsed.layout, &parsed.placeholders);
            parsed
        })
    }

    pub fn spans(&self) -> &[Span] {
        &self.parsed().layout.spans
    }

    /// What stands between a span's backticks or fences.
    pub fn source_of(&self, span: &Span) -> &str {
        &self.body[span.source.clone()]
    }

    pub fn has_arguments_in(&self, span: &Span) -> bool {
        self.pieces(span.source.clone()).iter().any(|piece| matches!(piece, Piece::Slot(slot, _) if slot.is_argument()))
    }

    /// The text and placeholders of one part of the body.
    pub fn pieces(&self, range: Range<usize>) -> Vec<Piece<'_>> {
        let all = &self.parsed().placeholders;
        let inside = all[all.partition_point(|found| found.range.start < range.start)..].iter();
        let (mut pieces, mut at) = (Vec::new(), range.start);
        for found in inside.take_while(|found| found.range.end <= range.end) {
            pieces.extend((at < found.range.start).then(|| Piece::Text(&self.body[at..found.range.start])));
            pieces.push(Piece::Slot(&found.slot, &self.body[found.range.clone()]));
            at = found.range.end;
        }
        pieces.extend((at < range.end).then(|| Piece::Text(&self.body[at..range.end])));
        pieces
    }

    /// The line of the file on which the body's byte `at` stands.
    pub fn line_of(&self, at: usize) -> usize {
        self.first_line + self.parsed().layout.line_starts.partition_point(|&start| start <= at).saturating_sub(1)
    }
}

/// Whether one of `ranges`, which are in order and apart, holds `at`.
pub(crate) fn covers<T>(ranges: &[T], at: usize, range_of: impl Fn(&T) -> &Range<usize>) -> bool {
    ranges.get(ranges.partition_point(|item| range_of(item).end <= at)).is_some_and(|item| range_of(item).contains(&at))
}

fn starts_a_word(text: &str, at: usize) -> bool {
    text[..at].chars().next_back().is_none_or(char::is_whitespace)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_pieces_of_any_body_add_up_to_it(
            body in r#"(\$|\$ARGUMENTS|\$\{|[012}\[\]!`@"'{ \n\\é.#]|:-|```|```!\n|!`|name|~~~){0,30}"#,
            declares_arguments: bool,
        ) {
            let template = Template::new(body.clone(), 1, Dialect { declares_arguments, names: vec!["name".into()], ..Dialect::default() });
            let written = |range: Range<usize>| -> String {
                template.pieces(range).iter().map(|(Piece::Text(text) | Piece::Slot(_, text))| *text).collect()
            };
            let (mut rebuilt, mut at) = (String::new(), 0);
            for span in template.spans() {
                prop_assert_eq!(written(span.source.clone()), template.source_of(span));
                rebuilt += &(written(at..span.whole.start) + &body[span.whole.clone()]);
                at = span.whole.end;
            }
            prop_assert_eq!(rebuilt + &written(at..body.len()), body.as_str());
            for reference in &template.parsed().references {
                prop_assert_eq!(written(reference.path.clone()), &body[reference.path.clone()]);
                prop_assert!(!covers(template.spans(), reference.path.start, |span| &span.whole));
            }
        }
    }
}
