//! Finding every command in a script, wherever it is nested.

use std::collections::{HashMap, HashSet};

use brush_parser::ast::{
    BinaryPredicate as Binary, Command, CompoundCommand as Compound, CompoundList, ExtendedTestExpr as Test, Pipeline,
    UnaryPredicate as Unary,
};

use super::{
    evaluation::{Evaluator, Notation},
    field::Field,
    parameter::KnownValue,
    parse,
    word::Quoting,
};

const MAX_DEPTH: usize = 16;
/// `env eval env eval …` holds exponentially many inner scripts.
const MAX_NESTED: usize = 2000;

/// Something in a span that needs a rule.
#[derive(Debug)]
pub(crate) enum Part {
    /// Its leading `NAME=value` words, then the rest. Either may be empty.
    Command {
        settings: Vec<Field>,
        words: Vec<Field>,
    },
    /// What another command may run, as in `xargs rm`. Only deny rules look at it.
    Indirect(Vec<Field>),
    /// A command from one of its leading `NAME=value` words on. Only deny rules look at it.
    WithSettings(Vec<Field>),
    /// A file that an indirect command redirects, and whether it writes.
    IndirectFile(Field, bool),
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
    pub evaluator: Option<Evaluator>,
    /// The last names of the files that an argument may be written to.
    pub carriers: HashSet<String>,
    /// How each of the host's variables is quoted where it stands.
    pub quoting: HashMap<String, Quoting>,
    /// The whole `${…}` that each of them stands in.
    pub expansions: HashMap<String, String>,
    /// The function that each of them stands in, if any.
    pub functions: HashMap<String, String>,
    /// The names of the variables that it expands, and of those that it sets.
    pub expanded: HashSet<String>,
    pub assigned: HashSet<String>,
    /// It has a `~` that bash expands.
    pub names_home: bool,
    /// It has `shift`, or sets the positional parameters.
    pub moves_positionals: bool,
    /// It reads them with no `$`, as `for x; do` does.
    pub loops_over_positionals: bool,
    /// The delimiter, as written, and the text of each quoted here-document with such a variable.
    pub quoted_documents: Vec<(String, String)>,
}

/// Which of the script's own variables and files may hold an argument.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Taint {
    pub names: HashSet<String>,
    pub files: HashSet<String>,
    /// The script sets variables in a way that is not followed, as `read` does.
    pub everything: bool,
}

pub(super) struct Walker<'a> {
    pub values: &'a HashMap<String, KnownValue>,
    /// Whether any of `values` comes from the caller.
    pub has_arguments: bool,
    pub taint: Taint,
    /// How often an argument has been met, for telling whether a stretch of script uses one.
    pub arguments_met: usize,
    pub found: Findings,
    /// The script being walked.
    source: String,
    pub stdin_tainted: bool,
    /// Where the output of the command being walked is redirected.
    pub outputs: Vec<Field>,
    /// The function being walked.
    pub function: Option<String>,
    indirect: bool,
    depth: usize,
    nested: usize,
}

/// `carriers` are the files that earlier spans may have written an argument to.
pub(super) fn analyse(script: &str, values: &HashMap<String, KnownValue>, carriers: &HashSet<String>) -> Findings {
    let (owned, values) = (script.to_owned(), values.clone());
    let carriers = carriers.iter().filter(|name| script.contains(*name)).cloned().collect();
    let found = parse::contained(script, move || walk_until_settled(&owned, &values, carriers));
    found.unwrap_or_else(|why| Findings { unparsed: Some(why), ..Findings::default() })
}

/// Walks `script` until no more variables turn out to hold an argument, since a loop can carry one backward.
fn walk_until_settled(script: &str, values: &HashMap<String, KnownValue>, carriers: HashSet<String>) -> Findings {
    let has_arguments = values.values().any(KnownValue::is_argument) || !carriers.is_empty();
    let (mut taint, mut round) = (Taint { files: carriers, ..Taint::default() }, 0);
    loop {
        taint.everything |= round > 3;
        let mut walker = Walker {
            values,
            has_arguments,
            taint: taint.clone(),
            arguments_met: 0,
            found: Findings::default(),
            source: String::new(),
            stdin_tainted: false,
            outputs: Vec::new(),
            function: None,
            indirect: false,
            depth: 0,
            nested: 0,
        };
        walker.script(script);
        // Each round that goes on has found a new file, and a script names only so many.
        let is_settled = walker.taint == taint || (taint.everything && walker.taint.files == taint.files);
        if is_settled || !has_arguments {
            walker.check_streams();
            return Findings { carriers: walker.taint.files, ..walker.found };
        }
        (taint, round) = (walker.taint, round + 1);
    }
}

impl Walker<'_> {
    pub fn script(&mut self, source: &str) {
        let outer = std::mem::replace(&mut self.source, source.to_owned());
        self.nested(|walker| match parse::program(source) {
            Ok(program) => program.complete_commands.iter().for_each(|list| walker.list(list)),
            Err(why) => walker.give_up(why),
        });
        self.source = outer;
    }

    /// The parser drops what it takes for a comment, also where bash does not: `$[#…`.
    pub fn expect_in_source(&mut self, text: &str) {
        if text.contains('\n') && !self.source.replace("\\\n", "").contains(&text.replace("\\\n", "")) {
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

    /// Linux opens `/dev/stdout` afresh, so after `1<file` a write to it goes to that file.
    fn check_streams(&mut self) {
        let parts = || self.found.parts.iter();
        if parts().any(|part| matches!(part, Part::Read(file) if file.text != "/dev/null"))
            && parts().any(|part| matches!(part, Part::Write(file) if file.text.starts_with("/dev/std")))
        {
            self.add(Part::Opaque("opens a file and writes to a stream by its path".to_owned()));
        }
    }

    /// Whether `$1` here is the span's own, and not a function's or an inner shell's.
    pub fn is_at_top(&self) -> bool {
        self.function.is_none() && !self.indirect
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
        self.found.evaluator.get_or_insert_with(|| Evaluator { name: what.to_owned(), language: Notation::Other });
    }

    pub fn add(&mut self, part: Part) {
        self.found.parts.extend(match part {
            Part::Command { words, .. } if self.indirect => Some(Part::Indirect(words)),
            Part::Write(file) if self.indirect => Some(Part::IndirectFile(file, true)),
            Part::Read(file) if self.indirect => Some(Part::IndirectFile(file, false)),
            part @ (Part::Indirect(_) | Part::WithSettings(_)) => Some(part),
            part => (!self.indirect).then_some(part),
        });
    }

    /// The text of `sh -c` or `eval`. Another shell may read it another way, so a failure to parse is none.
    pub fn inner_script(&mut self, source: &str) {
        let outer = (std::mem::replace(&mut self.indirect, true), self.found.unparsed.take());
        self.script(source);
        (self.indirect, self.found.unparsed) = outer;
        if self.nested > MAX_NESTED {
            self.give_up("it nests too deeply".to_owned());
        }
    }

    pub fn list(&mut self, list: &CompoundList) {
        for (_, pipeline) in list.0.iter().flat_map(|item| item.0.iter()) {
            self.pipeline(pipeline);
        }
    }

    fn pipeline(&mut self, pipeline: &Pipeline) {
        let outer = self.stdin_tainted;
        for command in &pipeline.seq {
            let enclosing = std::mem::take(&mut self.outputs);
            self.stdin_tainted |= self.meets_argument(|walker| walker.command(command));
            let outputs = std::mem::replace(&mut self.outputs, enclosing);
            if self.stdin_tainted {
                self.carry_in(&outputs);
            }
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
                let outer = self.function.replace(function.fname.value.clone());
                self.compound(&function.body.0);
                self.function = outer;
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
            Compound::Arithmetic(command) => {
                // The parser also takes `( ( a ) )` for arithmetic, which to bash is two subshells.
                let written: String =
                    self.source.chars().take(command.loc.end.index).skip(command.loc.start.index).collect();
                if !(written.trim().starts_with("((") && written.trim().ends_with("))")) {
                    self.give_up("it has a subshell that holds only another".to_owned());
                }
                self.arithmetic(&command.expr.value);
            }
            Compound::ArithmeticForClause(clause) => {
                for expression in [&clause.initializer, &clause.condition, &clause.updater].into_iter().flatten() {
                    self.arithmetic(&expression.value);
                }
                self.list(&clause.body.list);
            }
            Compound::ForClause(clause) => {
                self.found.loops_over_positionals |= clause.values.is_none() && self.is_at_top();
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
}
