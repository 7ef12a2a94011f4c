//! One simple command: its assignments, words and redirections.

use brush_parser::ast::{
    Assignment, AssignmentName, AssignmentValue, CommandPrefixOrSuffixItem as Item, CompoundList,
    IoFileRedirectKind as RedirectKind, IoFileRedirectTarget as Target, IoRedirect, RedirectList, SimpleCommand,
};

use super::{
    carriers,
    evaluation::{self, Inner},
    field::Field,
    markers::PREFIX,
    walk::{Part, Walker},
    word::Quoting,
};

/// Each is tried as the start of its command, which takes a copy of the words.
const MAX_SETTINGS: usize = 32;

impl Walker<'_> {
    pub fn simple(&mut self, command: &SimpleCommand) {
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

        words.iter_mut().for_each(|word| self.note_carrier(word));
        self.carry_in(&carriers::filled_by(&words, self.stdin_tainted));
        // All that the script prints from here on goes to its outputs.
        let keeps_outputs = matches!(&words[..], [only] if only.text == "exec");
        self.arguments_met += usize::from(keeps_outputs && self.has_arguments);

        let report = evaluation::inspect(&words, self.stdin_tainted, self.has_arguments);
        self.found.evaluator = self.found.evaluator.take().or(report.evaluator);
        self.taint.everything |= report.sets_variables;
        self.taint.names.extend(report.tainted_names);
        if self.is_at_top() {
            self.found.moves_positionals |= evaluation::moves_positionals(&words);
            // With words after its first two, it reads those.
            self.found.loops_over_positionals |= matches!(&words[..], [first, _, _] if first.text == "getopts");
        }
        for start in 0..settings.len().min(MAX_SETTINGS) {
            self.add(Part::WithSettings([&settings[start..], &words].concat()));
        }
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
        // Arithmetic follows a name in a value to that variable's own.
        let mut names = values.iter().flat_map(|value| value.text.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let names_an_argument = names.any(|name| self.taint.names.contains(name));
        self.note_assignment(name, field.is_tainted() || names_an_argument);
        field
    }

    pub fn assign(&mut self, name: &str, value: Field) {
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
        self.found.assigned.insert(name.to_owned());
        if tainted {
            self.taint.names.insert(name.to_owned());
        }
        let is_evaluated = evaluation::is_evaluated_variable(name);
        if is_evaluated {
            self.add(Part::Opaque(format!("sets `{name}`, whose value bash evaluates")));
        }
        if (is_evaluated && self.has_arguments) || (tainted && evaluation::is_code_variable(name)) {
            self.evaluates(&format!("the variable `{name}`"));
        }
    }

    pub fn redirects(&mut self, redirects: Option<&RedirectList>) {
        let all = redirects.into_iter().flat_map(|list| &list.0);
        self.stdin_tainted |= self.meets_argument(|walker| all.for_each(|redirect| walker.redirect(redirect)));
    }

    fn redirect(&mut self, redirect: &IoRedirect) {
        match redirect {
            IoRedirect::File(_, _, Target::Fd(_)) => {}
            IoRedirect::File(_, _, Target::ProcessSubstitution(_, subshell)) => drop(self.process(&subshell.list)),
            IoRedirect::File(_, RedirectKind::Read, Target::Filename(word)) => {
                for mut file in self.word(&word.value) {
                    self.note_carrier(&mut file);
                    self.add(Part::Read(file));
                }
            }
            IoRedirect::File(_, _, Target::Duplicate(word))
                if word.value.strip_suffix('-').unwrap_or(&word.value).chars().all(|c| c.is_ascii_digit()) => {}
            IoRedirect::File(_, _, Target::Duplicate(word) | Target::Filename(word))
            | IoRedirect::OutputAndError(word, _) => {
                for file in self.word(&word.value) {
                    // Bash expands the word after `>&` twice.
                    if matches!(redirect, IoRedirect::File(_, _, Target::Duplicate(_))) {
                        if file.is_tainted() {
                            self.evaluates("`>&`");
                        }
                        if !file.text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
                            self.give_up("it has more than a plain path after `>&`".to_owned());
                        }
                    }
                    self.outputs.push(file.clone());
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
                self.note_quoted(&document.doc.value, Quoting::Document);
                if document.doc.value.contains(PREFIX) {
                    self.found.quoted_documents.push((document.here_end.value.clone(), document.doc.value.clone()));
                }
            }
        }
    }
}
