//! Finding every command and redirection in a script, wherever it is nested.

use std::collections::{HashMap, HashSet};

use brush_parser::ast::{
    Assignment, AssignmentName, AssignmentValue, BinaryPredicate as Binary, Command, CommandPrefixOrSuffixItem as Item,
    CompoundCommand as Compound, CompoundList, ExtendedTestExpr as Test, IoFileRedirectKind as RedirectKind,
    IoFileRedirectTarget as Target, IoRedirect, Pipeline, RedirectList, SimpleCommand, UnaryPredicate as Unary,
};

use super::{
    evaluation::{self, Inner},
    field::Field,
    parse,
    word::{Quoting, Value},
};

const MAX_DEPTH: usize = 16;
/// `env eval env eval …` holds exponentially many inner scripts.
const MAX_NESTED: usize = 2000;

/// Something in a span that needs a rule.
#[derive(Debug)]
pub(super) enum Part {
    /// Its leading `NAME=value` words, then the rest. Either may be empty.
    Command {
        settings: Vec<Field>,
        words: Vec<Field>,
    },
    /// What another command may run, as in `xargs rm`. Only deny rules look at it.
    Indirect(Vec<Field>),
    Write(Field),
    Read(Field),
    /// What cannot be followed; the text completes "it …".
    Opaque(String),
}

#[derive(Default)]
pub(super) struct Findings {
    pub parts: Vec<Part>,
    /// Why some of it could not be parsed.
    pub unparsed: Option<String>,
    /// What would evaluate an argument as code.
    pub evaluator: Option<String>,
    /// How each of the host's variables is quoted where it stands.
    pub quoting: HashMap<String, Quoting>,
    /// The delimiter, as written, and the text of each quoted here-document with such a variable.
    pub quoted_documents: Vec<(String, String)>,
}

/// Which of the script's own variables may hold an argument.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Taint {
    pub names: HashSet<String>,
    /// The script sets variables in a way that is not followed, as `read` does.
    pub everything: bool,
}

pub(super) struct Walker<'a> {
    pub values: &'a HashMap<String, Value>,
    /// Whether any of `values` comes from the caller.
    pub has_arguments: bool,
    pub taint: Taint,
    /// How often an argument has been met, for telling whether a stretch of script uses one.
    pub arguments_met: usize,
    pub found: Findings,
    /// The script being walked, without its line continuations.
    source: String,
    stdin_tainted: bool,
    indirect: bool,
    depth: usize,
    nested: usize,
}

/// Walks `script` until no more variables turn out to hold an argument, since a loop can carry one backward.
pub(super) fn analyse(script: &str, values: &HashMap<String, Value>) -> Findings {
    let has_arguments = values.values().any(Value::is_argument);
    let mut taint = Taint::default();
    for round in 0.. {
        taint.everything |= round > 3;
        let mut walker = Walker {
            values,
            has_arguments,
            taint: taint.clone(),
            arguments_met: 0,
            found: Findings::default(),
            source: String::new(),
            stdin_tainted: false,
            indirect: false,
            depth: 0,
            nested: 0,
        };
        walker.script(script);
        if walker.taint == taint || taint.everything || !has_arguments {
            return walker.found;
        }
        taint = walker.taint;
    }
    Findings::default()
}

impl Walker<'_> {
    pub fn script(&mut self, source: &str) {
        let outer = std::mem::replace(&mut self.source, source.replace("\\\n", ""));
        self.nested(|walker| match parse::program(source) {
            Ok(program) => program.complete_commands.iter().for_each(|list| walker.list(list)),
            Err(why) => walker.give_up(why),
        });
        self.source = outer;
    }

    /// The parser drops what it takes for a comment, also where bash does not: `$[#…`.
    pub fn expect_in_source(&mut self, text: &str) {
        if text.contains('\n') && !self.source.contains(&text.replace("\\\n", "")) {
            self.give_up("it has a comment or a here-document inside an expansion".to_owned());
        }
    }

    pub fn nested(&mut self, walk: impl FnOnce(&mut Self)) {
        self.nested += 1;
        if self.depth == MAX_DEPTH || self.nested > MAX_NESTED {
            return self.give_up("it nests too deeply".to_owned());
        }
        self.depth += 1;
        walk(self);
        self.depth -= 1;
    }

    pub fn give_up(&mut self, why: String) {
        self.found.unparsed.get_or_insert(why);
    }

    /// Runs `walk`, and says whether it met an argument.
    pub fn meets_argument(&mut self, walk: impl FnOnce(&mut Self)) -> bool {
        let before = self.arguments_met;
        walk(self);
        self.arguments_met > before
    }

    pub fn evaluates(&mut self, what: &str) {
        self.found.evaluator.get_or_insert_with(|| what.to_owned());
    }

    pub fn add(&mut self, part: Part) {
        self.found.parts.extend(match part {
            Part::Command { words, .. } if self.indirect => Some(Part::Indirect(words)),
            part @ Part::Indirect(_) => Some(part),
            part => (!self.indirect).then_some(part),
        });
    }

    fn list(&mut self, list: &CompoundList) {
        for (_, pipeline) in list.0.iter().flat_map(|item| item.0.iter()) {
            self.pipeline(pipeline);
        }
    }

    fn pipeline(&mut self, pipeline: &Pipeline) {
        let outer = self.stdin_tainted;
        for command in &pipeline.seq {
            self.stdin_tainted |= self.meets_argument(|walker| walker.command(command));
        }
        // `exec <<<"$1"` and functions carry input where this walk does not follow.
        self.stdin_tainted = outer || (self.taint.everything && self.has_arguments);
    }

    fn command(&mut self, command: &Command) {
        match command {
            Command::Simple(simple) => self.simple(simple),
            Command::Compound(compound, redirects) => {
                self.redirects(redirects.as_ref());
                self.compound(compound);
            }
            Command::Function(function) => {
                self.taint.everything = true;
                self.stdin_tainted |= self.has_arguments;
                self.add(Part::Opaque("defines a function".to_owned()));
                self.redirects(function.body.1.as_ref());
                self.compound(&function.body.0);
            }
            Command::ExtendedTest(test, redirects) => {
                self.redirects(redirects.as_ref());
                self.test(&test.expr);
            }
        }
    }

    fn compound(&mut self, compound: &Compound) {
        match compound {
            Compound::BraceGroup(group) => self.list(&group.list),
            Compound::Subshell(subshell) => self.list(&subshell.list),
            Compound::Arithmetic(command) => self.arithmetic(&command.expr.value),
            Compound::ArithmeticForClause(clause) => {
                for expression in [&clause.initializer, &clause.condition, &clause.updater].into_iter().flatten() {
                    self.arithmetic(&expression.value);
                }
                self.list(&clause.body.list);
            }
            Compound::ForClause(clause) => {
                let tainted = self.meets_argument(|walker| {
                    clause.values.iter().flatten().for_each(|word| drop(walker.word(&word.value)))
                });
                self.assign(
                    &clause.variable_name,
                    Field::from_input(tainted || (clause.values.is_none() && self.has_arguments)),
                );
                self.list(&clause.body.list);
            }
            Compound::CaseClause(clause) => {
                self.word(&clause.value.value);
                for case in &clause.cases {
                    case.patterns.iter().for_each(|pattern| drop(self.word(&pattern.value)));
                    case.cmd.iter().for_each(|list| self.list(list));
                }
            }
            Compound::IfClause(clause) => {
                let branches =
                    clause.elses.iter().flatten().flat_map(|branch| branch.condition.iter().chain([&branch.body]));
                [&clause.condition, &clause.then].into_iter().chain(branches).for_each(|list| self.list(list));
            }
            Compound::WhileClause(clause) | Compound::UntilClause(clause) => {
                self.list(&clause.0);
                self.list(&clause.1.list);
            }
            Compound::Coprocess(_) => self.give_up("it starts a coprocess".to_owned()),
        }
    }

    fn test(&mut self, test: &Test) {
        match test {
            Test::And(left, right) | Test::Or(left, right) => {
                [left, right].into_iter().for_each(|test| self.test(test))
            }
            Test::Not(inner) | Test::Parenthesized(inner) => self.test(inner),
            Test::UnaryTest(Unary::ShellVariableIsSetAndAssigned | Unary::ShellVariableIsSetAndNameRef, name) => {
                self.arithmetic(&name.value)
            }
            Test::UnaryTest(_, word) => drop(self.word(&word.value)),
            Test::BinaryTest(
                Binary::ArithmeticEqualTo
                | Binary::ArithmeticNotEqualTo
                | Binary::ArithmeticLessThan
                | Binary::ArithmeticLessThanOrEqualTo
                | Binary::ArithmeticGreaterThan
                | Binary::ArithmeticGreaterThanOrEqualTo,
                left,
                right,
            ) => [left, right].into_iter().for_each(|word| self.arithmetic(&word.value)),
            Test::BinaryTest(_, left, right) => [left, right].into_iter().for_each(|word| drop(self.word(&word.value))),
        }
    }

    fn simple(&mut self, command: &SimpleCommand) {
        let outer = self.stdin_tainted;
        let (mut settings, mut words) = (Vec::new(), Vec::new());
        for item in command.prefix.iter().flat_map(|prefix| &prefix.0) {
            match item {
                Item::AssignmentWord(assignment, _) => settings.push(self.assignment(assignment)),
                other => self.item(other, &mut words),
            }
        }
        words.extend(command.word_or_name.iter().flat_map(|word| self.word(&word.value)));
        command.suffix.iter().flat_map(|suffix| &suffix.0).for_each(|item| self.item(item, &mut words));

        let report = evaluation::inspect(&words, self.stdin_tainted, self.has_arguments);
        report.evaluator.iter().for_each(|what| self.evaluates(what));
        self.taint.everything |= report.sets_variables;
        self.add(Part::Command { settings, words });
        for inner in report.inner {
            match inner {
                Inner::Command(words) => self.add(Part::Indirect(words)),
                Inner::Script(source) => self.inner_script(&source),
                Inner::Arithmetic(text) => self.arithmetic(&text),
            }
        }
        self.stdin_tainted = outer;
    }

    /// The text of `sh -c` or `eval`. Another shell may read it another way, so a failure to parse is none.
    fn inner_script(&mut self, source: &str) {
        let outer = (std::mem::replace(&mut self.indirect, true), self.found.unparsed.take());
        self.script(source);
        (self.indirect, self.found.unparsed) = outer;
        if self.nested > MAX_NESTED {
            self.give_up("it nests too deeply".to_owned());
        }
    }

    fn item(&mut self, item: &Item, words: &mut Vec<Field>) {
        match item {
            Item::Word(word) => words.extend(self.word(&word.value)),
            // After the name, `a=b` is an assignment to `export` and its kin, and to others a word.
            Item::AssignmentWord(assignment, _)
                if words.first().and_then(Field::exact).is_some_and(evaluation::declares) =>
            {
                words.push(self.assignment(assignment));
            }
            Item::AssignmentWord(_, word) => words.extend(self.word(&word.value)),
            Item::IoRedirect(redirect) => self.stdin_tainted |= self.meets_argument(|walker| walker.redirect(redirect)),
            Item::ProcessSubstitution(_, subshell) => {
                let mut field = Field::default();
                field.push("/dev/fd/", true, false);
                field.push("N", false, self.process(&subshell.list));
                words.push(field);
            }
        }
    }

    /// Walks `<(…)` or `>(…)`, whose input may be anything that the command beside it was given.
    fn process(&mut self, list: &CompoundList) -> bool {
        let outer = std::mem::replace(&mut self.stdin_tainted, self.has_arguments);
        let tainted = self.meets_argument(|walker| walker.list(list));
        self.stdin_tainted = outer;
        tainted
    }

    /// Gives the assignment as one word.
    fn assignment(&mut self, assignment: &Assignment) -> Field {
        let name = match &assignment.name {
            AssignmentName::VariableName(name) => name,
            AssignmentName::ArrayElementName(name, index) => {
                self.arithmetic(index);
                name
            }
        };
        let mut values = Vec::new();
        match &assignment.value {
            AssignmentValue::Scalar(word) => values = self.word(&word.value),
            AssignmentValue::Array(items) => {
                for (index, word) in items {
                    // Bash lets a subscript run on over spaces, and the parser does not.
                    if index.is_none() && word.value.starts_with('[') {
                        self.give_up("an array has a subscript that cannot be read".to_owned());
                    }
                    index.iter().for_each(|index| self.arithmetic(&index.value));
                    values.extend(self.word(&word.value));
                }
            }
        }
        let mut field = Field::default();
        field.push(&format!("{name}="), true, false);
        values.iter().for_each(|value| field.push(&value.text, value.exact().is_some(), value.is_tainted()));
        self.note_assignment(name, field.is_tainted());
        field
    }

    fn assign(&mut self, name: &str, value: Field) {
        let mut setting = Field::default();
        setting.push(&format!("{name}="), true, false);
        setting.push(&value.text, false, value.is_tainted());
        self.note_assignment(name, value.is_tainted());
        self.add(Part::Command { settings: vec![setting], words: Vec::new() });
    }

    fn note_assignment(&mut self, name: &str, tainted: bool) {
        if self.values.contains_key(name) {
            self.give_up(format!("it changes `{name}`"));
        }
        if tainted {
            self.taint.names.insert(name.to_owned());
        }
        if evaluation::is_evaluated_variable(name) {
            self.add(Part::Opaque(format!("sets `{name}`, whose value bash evaluates")));
            if tainted || self.has_arguments {
                self.evaluates(&format!("the variable `{name}`"));
            }
        }
    }

    fn redirects(&mut self, redirects: Option<&RedirectList>) {
        let all = redirects.into_iter().flat_map(|list| &list.0);
        self.stdin_tainted |= self.meets_argument(|walker| all.for_each(|redirect| walker.redirect(redirect)));
    }

    fn redirect(&mut self, redirect: &IoRedirect) {
        match redirect {
            IoRedirect::File(_, _, Target::Fd(_)) => {}
            IoRedirect::File(_, _, Target::ProcessSubstitution(_, subshell)) => drop(self.process(&subshell.list)),
            IoRedirect::File(_, RedirectKind::Read, Target::Filename(word)) => {
                self.word(&word.value).into_iter().for_each(|file| self.add(Part::Read(file)));
            }
            IoRedirect::File(_, _, Target::Duplicate(word))
                if word.value.chars().all(|c| c.is_ascii_digit() || c == '-') => {}
            IoRedirect::File(_, _, Target::Duplicate(word) | Target::Filename(word))
            | IoRedirect::OutputAndError(word, _) => {
                for file in self.word(&word.value) {
                    // Bash expands the word after `>&` twice.
                    if file.is_tainted() && matches!(redirect, IoRedirect::File(_, _, Target::Duplicate(_))) {
                        self.evaluates("`>&`");
                    }
                    self.add(Part::Write(file));
                }
            }
            IoRedirect::HereString(_, word) => drop(self.word(&word.value)),
            // A backslash can join the delimiter out of two lines, for bash and not for the parser.
            IoRedirect::HereDocument(_, document)
                if document.requires_expansion && document.doc.value.contains("\\\n") =>
            {
                self.give_up("a line of its here-document ends in a backslash".to_owned());
            }
            IoRedirect::HereDocument(_, document) if document.requires_expansion => {
                self.expansions_in(&document.doc.value, Quoting::Double)
            }
            IoRedirect::HereDocument(_, document) => {
                if self.note_quoted(&document.doc.value, Quoting::Document) {
                    self.found.quoted_documents.push((document.here_end.value.clone(), document.doc.value.clone()));
                }
            }
        }
    }
}
