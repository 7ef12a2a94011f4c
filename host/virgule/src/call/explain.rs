//! What a command's template would do, found out without running it.

use crate::{
    Command, Host,
    base::text::Words,
    expand::{Values, called_name},
    format::template::{Slot, Span},
    shell::Judge,
    snapshot::Snapshot,
};

/// What the rules make of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpanStatus {
    /// Shell that the rules allow.
    Allowed,
    /// Shell that the rules allow for some arguments only.
    Conditional,
    /// It would fail the call.
    Refused,
    /// It calls a plugin's command, with no shell.
    Call,
}

impl SpanStatus {
    /// The stable name, as JSON output has it: `allowed`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Allowed => "allowed",
            Self::Conditional => "conditional",
            Self::Refused => "refused",
            Self::Call => "call",
        }
    }
}

/// One span of a template.
#[derive(Clone, Debug)]
pub struct SpanReport {
    source: String,
    line: usize,
    status: SpanStatus,
    parses: bool,
    reason: Option<String>,
}

impl SpanReport {
    /// Its text, as written.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The line of the command's file that it starts on.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What the rules make of it.
    pub fn status(&self) -> SpanStatus {
        self.status
    }

    /// Whether it could be parsed as bash. A call always can.
    pub fn parses(&self) -> bool {
        self.parses
    }

    /// Why it is refused, or may be.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }
}

/// How a command's template is read.
#[derive(Clone, Debug)]
pub struct Explanation {
    spans: Vec<SpanReport>,
    references: Vec<String>,
    placeholders: Vec<(String, String)>,
}

impl Explanation {
    /// Its spans, in order.
    pub fn spans(&self) -> &[SpanReport] {
        &self.spans
    }

    /// The text after each `@` that may name a file.
    pub fn references(&self) -> &[String] {
        &self.references
    }

    /// Each placeholder as written, with what it becomes: `$1` and `word 1`.
    pub fn placeholders(&self) -> &[(String, String)] {
        &self.placeholders
    }
}

/// Stands for each word while spans are judged with no call at hand.
const SAMPLE: &str = "ARGUMENT";

impl Host {
    /// Explains a command's template under this host's rules. Nothing is run or read for it.
    pub fn explain(&self, command: &Command) -> Explanation {
        self.snapshot().explain(command)
    }
}

impl Snapshot {
    pub(crate) fn explain(&self, command: &Command) -> Explanation {
        let definition = command.definition();
        let Some(template) = &definition.template else {
            return Explanation { spans: Vec::new(), references: Vec::new(), placeholders: Vec::new() };
        };
        let variables = self.variables_of(definition);
        let judge = self.judge_for(command, &variables, &mut Vec::new());
        let parsed = template.parsed();
        let indexes = parsed.placeholders.iter().filter_map(|found| match found.slot {
            Slot::Word { index, .. } | Slot::Named(index) => Some(index.min(100)),
            _ => None,
        });
        let words = Words::from_words(vec![SAMPLE.to_owned(); indexes.max().unwrap_or(0) + 1]);
        let values = Values { template, words: &words, variables: &variables };

        let meaning = |slot: &Slot| match slot {
            Slot::All => Some("all the arguments".to_owned()),
            Slot::Word { index, rest: true, .. } => Some(format!("the words from word {} on", index + 1)),
            Slot::Word { index, .. } | Slot::Named(index) => Some(format!("word {}", index + 1)),
            Slot::Variable(name) => values.variable(name).map(str::to_owned),
            Slot::Escape => None,
        };
        let placeholders = parsed
            .placeholders
            .iter()
            .filter_map(|found| Some((template.body[found.range.clone()].to_owned(), meaning(&found.slot)?)));
        let references = parsed.references.iter().filter_map(|found| {
            crate::format::template::spellings(&template.body[found.path.clone()]).into_iter().next()
        });
        let spans = template.spans().iter().take(self.limits.size(crate::Limit::Spans));
        Explanation {
            spans: spans.map(|span| self.report_on(command, &judge, values, span)).collect(),
            references: distinct(references),
            placeholders: distinct(placeholders),
        }
    }

    fn report_on(&self, command: &Command, judge: &Judge<'_>, values: Values<'_>, span: &Span) -> SpanReport {
        let source = values.template.source_of(span);
        let (parses, reason, status) = match called_name(source).map(|name| self.callee(command.name(), name)) {
            Some(Ok(_)) => (true, None, SpanStatus::Call),
            Some(Err(error)) => (true, Some(error.message().to_owned()), SpanStatus::Refused),
            None => {
                let script = values.script(span);
                let reason = judge.judge(&script).err();
                let status = match reason {
                    None => SpanStatus::Allowed,
                    Some(_) if judge.may_allow(&script) => SpanStatus::Conditional,
                    Some(_) => SpanStatus::Refused,
                };
                (script.unparsed.is_none(), reason, status)
            }
        };
        SpanReport {
            source: source.to_owned(),
            line: values.template.line_of(span.whole.start),
            status,
            parses,
            reason,
        }
    }
}

fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}
