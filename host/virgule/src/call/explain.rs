//! What a command's template would do, found out without running it.

use super::{
    access::{self, AccessTerms, SpanAccess},
    callers, judge_for,
    needs::{self, ShellNeeds},
};
use crate::{
    Command, Limit, Reach, Result,
    base::text::Words,
    bash::Parameter,
    discover::Definition,
    expand::Values,
    format::{
        Template,
        template::{Slot, Span, called_name, readings},
    },
    shell::{Judge, SpanRefusal},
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
    reach: Option<Reach>,
    pub(crate) refusal: Option<SpanRefusal>,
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

    /// What it can touch, if it runs confined. A path that a person types for it is added when they do.
    pub fn reach(&self) -> Option<&Reach> {
        self.reach.as_ref()
    }

    /// Why it is refused, or may be.
    pub fn reason(&self) -> Option<&str> {
        Some(self.refusal.as_ref()?.problem.text())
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

pub(crate) fn explain(snapshot: &Snapshot, command: &Command) -> Explanation {
    let definition = command.definition();
    let Some(template) = &definition.template else {
        return Explanation { spans: Vec::new(), references: Vec::new(), placeholders: Vec::new() };
    };
    let parsed = template.parsed();
    let variables = snapshot.variables_of(definition);
    let words = sample_words(template);
    let values = Values { template, words: &words, variables: &variables };

    let judge = judge_for(snapshot, definition, &variables, &mut Vec::new());
    // A grant that cannot be read is the error of a call, and of a request for consent.
    let terms =
        AccessTerms::of(snapshot, definition).unwrap_or_else(|_| AccessTerms::without_grant(snapshot, definition));
    let spans = template.spans().iter().take(snapshot.config.limits.size(Limit::Spans));
    let spans = spans.map(|span| report_on(snapshot, command, &judge, &terms, values, span)).collect();

    let mut placeholders = Vec::new();
    for found in &parsed.placeholders {
        if let Some(meaning) = meaning_of(&found.slot, values) {
            let written = &template.body[found.range.clone()];
            let is_unfinished = written.starts_with("${") && !written.ends_with('}');
            placeholders.push((if is_unfinished { format!("{written}…}}") } else { written.to_owned() }, meaning));
        }
    }
    let mut references = Vec::new();
    for found in &parsed.references {
        references.extend(readings(&template.body[found.path.clone()]).into_iter().next().map(|reading| reading.path));
    }
    Explanation { spans, references: distinct(references), placeholders: distinct(placeholders) }
}

/// How a command's shell spans would run, with no call at hand.
pub(super) fn shell_needs_of(snapshot: &Snapshot, definition: &Definition) -> Result<ShellNeeds> {
    let mut needs = ShellNeeds::default();
    let Some(template) = definition.template.as_ref().filter(|template| !template.spans().is_empty()) else {
        return Ok(needs);
    };
    let (variables, words) = (snapshot.variables_of(definition), sample_words(template));
    let values = Values { template, words: &words, variables: &variables };
    let (judge, terms) =
        (judge_for(snapshot, definition, &variables, &mut Vec::new()), AccessTerms::of(snapshot, definition)?);

    for (index, span) in template.spans().iter().enumerate().take(snapshot.config.limits.size(Limit::Spans)) {
        if called_name(template.source_of(span)).is_none() {
            let text = needs::text_of(definition, template, span);
            // One that must be confined and cannot be is refused, and could be confined on another day.
            let access =
                terms.choose(&judge, &values.script(span, &<_>::default()), &text, &[]).unwrap_or(SpanAccess::Declared);
            needs.add(definition, index, access, terms.has_full_access(&text));
        }
    }
    Ok(needs)
}

/// As many words as the template has placeholders for.
fn sample_words(template: &Template) -> Words {
    let mut highest = 0;
    for found in &template.parsed().placeholders {
        if let Slot::Word { index, .. } | Slot::Named(index) | Slot::Form(Parameter::Word(index)) = found.slot {
            highest = highest.max(index.min(100));
        }
    }
    Words::from_words(vec![SAMPLE.to_owned(); highest + 1])
}

fn meaning_of(slot: &Slot, values: Values<'_>) -> Option<String> {
    match slot {
        Slot::All | Slot::Form(Parameter::All) => Some("all the arguments".to_owned()),
        Slot::Word { index, rest: true, .. } => Some(format!("the words from word {} on", index + 1)),
        Slot::Word { index, .. } | Slot::Named(index) | Slot::Form(Parameter::Word(index)) => {
            Some(format!("word {}", index + 1))
        }
        Slot::Form(Parameter::Positional { .. }) => Some("the words, as bash has them".to_owned()),
        Slot::Variable(name) => values.variable(name).map(str::to_owned),
        Slot::Escape | Slot::Positionals => None,
    }
}

fn report_on(
    snapshot: &Snapshot,
    command: &Command,
    judge: &Judge<'_>,
    terms: &AccessTerms<'_>,
    values: Values<'_>,
    span: &Span,
) -> SpanReport {
    let (source, definition) = (values.template.source_of(span), command.definition());
    let line = values.template.line_of(span.whole.start);
    let report = SpanReport {
        source: source.to_owned(),
        line,
        status: SpanStatus::Call,
        parses: true,
        reach: None,
        refusal: None,
    };
    if let Some(name) = called_name(source) {
        let Err(error) = callers::callee(&snapshot.catalog, command.name(), name) else { return report };
        return SpanReport {
            status: SpanStatus::Refused,
            refusal: Some(SpanRefusal::because(error.problem().clone())),
            ..report
        };
    }

    let script = values.script(span, &<_>::default());
    let report = SpanReport { parses: script.unparsed.is_none(), ..report };
    let access = match terms.choose(judge, &script, &needs::text_of(definition, values.template, span), &[]) {
        Ok(access) => access,
        Err(why) => {
            return SpanReport { status: SpanStatus::Refused, refusal: Some(SpanRefusal::because(why)), ..report };
        }
    };
    let is_confined = access != SpanAccess::Full;
    let refusal = judge.judge(&script, is_confined).err();
    let status = match refusal {
        None => SpanStatus::Allowed,
        Some(_) if judge.may_allow(&script) => SpanStatus::Conditional,
        Some(_) => SpanStatus::Refused,
    };
    let reach =
        is_confined.then(|| access::bounds(snapshot, definition, judge, access, &[], script.runs_git()).reach());
    SpanReport { status, refusal, reach, ..report }
}

fn distinct<T: Clone + Eq + std::hash::Hash>(items: Vec<T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}
