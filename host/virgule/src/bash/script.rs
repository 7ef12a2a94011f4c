//! Turning a span into a script in which each placeholder is a variable.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{
    evaluation::Notation,
    field::Field,
    files::{FileUse, files_of},
    forms::{Parameter, ReadForm, Settled},
    markers::{self, Marked, PREFIX, WORDS},
    parameter::{KnownValue, POSITIONALS, first_special_character},
    read_only::is_read_only,
    survey::evaluator_of_quoted,
    walk::{Findings, Part, analyse},
    wrappers::layers,
};
use crate::base::{problem::Problem, text::Words};

/// Each file that a script names is looked for in each of them.
const MAX_FOLDERS: usize = 16;
const NAMES_OF_WORKSPACE: [&str; 5] = ["$PWD", "${PWD}", "$(pwd)", "`pwd`", "$(git rev-parse --show-toplevel)"];

/// A piece of a span, with its placeholder's value at hand.
pub(crate) enum Fragment<'a> {
    Source(&'a str),
    /// The backslash of `\$1`.
    Escape,
    /// One word; `None` if the caller gave none.
    Word(Option<&'a str>),
    /// A `$N` that the caller gave no word for, with its position in bash.
    Unset(usize),
    /// `$ARGUMENTS`.
    All,
    /// A variable of the host's, and how it was written.
    Fixed(&'a str, &'a str),
    /// A form up to the end of its parameter, and how that was written: `${#1`, `${ARGUMENTS` or `$@`.
    Form(&'a Parameter, &'a str),
    /// It stands for no text, and says that the span reads bash's positional parameters, as `for x; do` does.
    Positionals,
}

pub(crate) struct Script {
    /// What bash runs. It holds only the author's text.
    pub program: String,
    /// The positional parameters that `program` starts by taking.
    pub arguments: Vec<String>,
    /// Why it could not be parsed.
    pub unparsed: Option<String>,
    /// What would be evaluated as code, and must not be.
    pub evaluated: Option<Problem>,
    pub has_arguments: bool,
    /// The caller's words, if it has arguments.
    pub words: Vec<String>,
    /// The files that an argument may be written to, for the spans that follow.
    pub carriers: HashSet<String>,
    /// The span as written, less any arguments.
    pub source: String,
    pub parts: Vec<Part>,
    /// What its first `cd`s are given, in order.
    pub folders_entered: Vec<Field>,
    /// The variables that it expands, and that neither it nor the host sets.
    pub inherited_variables: Vec<String>,
    /// It has a `~` that bash expands.
    pub names_home: bool,
}

impl Script {
    /// `variables` will be in the script's environment. `carriers` are those of the spans before it.
    pub fn new(
        fragments: &[Fragment<'_>],
        words: &Words,
        variables: &[(String, String)],
        carriers: &HashSet<String>,
    ) -> Self {
        let has_arguments = fragments.iter().any(Fragment::is_argument);
        let source = as_written(fragments);
        let mut draft = Draft::new(fragments, words, variables, carriers);
        let found = draft.finish(fragments).unwrap_or_else(|why| Findings { unparsed: Some(why), ..<_>::default() });

        let evaluated = match &found.evaluator {
            Some(evaluator) => Some(Problem::new(
                format!("an argument would be evaluated as code by {}", evaluator.name),
                "pass it as a separate word or in a variable that the code reads",
            )),
            None => draft.evaluated_name(),
        };
        let Findings { parts, unparsed, carriers, expanded, assigned, names_home, .. } = found;
        let inherited_variables = expanded.difference(&assigned).cloned().collect();
        let (program, arguments) = if unparsed.is_none() { draft.with_values() } else { (source.clone(), Vec::new()) };
        let moves = commands_of(&parts).filter(|words| enters_a_folder(words)).take(MAX_FOLDERS);
        let folders_entered = moves.filter_map(|words| words[1..].last().cloned()).collect();
        let words = if has_arguments { words.all().to_vec() } else { Vec::new() };
        Self {
            program,
            arguments,
            unparsed,
            evaluated,
            has_arguments,
            words,
            carriers,
            source,
            parts,
            folders_entered,
            inherited_variables,
            names_home,
        }
    }

    /// For holding a program that no shell starts to the rules. It is never run.
    pub fn of_words(words: &[Field]) -> Self {
        let quoted: Vec<_> = words.iter().map(|word| format!("'{}'", word.text.replace('\'', r"'\''"))).collect();
        let mut script =
            Self::new(&[Fragment::Source(&quoted.join(" "))], &Words::from_words(Vec::new()), &[], &HashSet::new());
        // Words can be too long to parse, and are then still one command.
        script.parts.push(Part::Indirect(words.to_vec()));
        script
    }

    pub fn changes_folder(&self) -> bool {
        commands_of(&self.parts).any(|words| enters_a_folder(&words))
    }

    pub fn runs_git(&self) -> bool {
        let starts_git = |words: &[Field]| words.first().and_then(Field::program) == Some("git");
        self.parts
            .iter()
            .any(|part| matches!(part, Part::Command { words, .. } | Part::Indirect(words) if starts_git(words)))
    }

    /// Whether it runs git in a way that needs no rule.
    pub fn runs_git_freely(&self) -> bool {
        let moved = self.changes_folder();
        commands_of(&self.parts).any(|words| is_read_only(&words, moved) && words[0].text == "git")
    }

    /// What `file` is once its leading variable is known: `$HOME`, `$PWD`, or one that the script sets to plain text.
    pub fn guesses_at(&self, file: &Field) -> Vec<Field> {
        let mut starts = vec![("HOME", "~"), ("PWD", ".")];
        for part in &self.parts {
            if let Part::Command { settings, .. } = part {
                starts.extend(settings.iter().filter_map(|setting| setting.exact()?.split_once('=')));
            }
        }
        let of_variables = starts.into_iter().flat_map(|(name, value)| {
            [format!("${name}"), format!("${{{name}}}")].map(|written| file.with_start(&written, value))
        });
        let of_commands = NAMES_OF_WORKSPACE.iter().skip(2).map(|written| file.with_start(written, "."));
        of_variables.chain(of_commands).flatten().take(MAX_FOLDERS).collect()
    }

    /// Each file that it names, as far as that is known.
    pub fn files(&self) -> Vec<(Field, FileUse)> {
        let mut files = Vec::new();
        for part in &self.parts {
            match part {
                Part::Command { words, .. } | Part::Indirect(words) => files.extend(files_of(words)),
                Part::Read(file) | Part::IndirectFile(file, false) => files.push((file.clone(), FileUse::Reads)),
                Part::Write(file) | Part::IndirectFile(file, true) => files.push((file.clone(), FileUse::Writes)),
                Part::WithSettings(_) | Part::Opaque(_) => {}
            }
        }
        files
    }
}

/// The script's own commands, each with and without its wrappers.
fn commands_of(parts: &[Part]) -> impl Iterator<Item = Vec<Field>> {
    let own = parts.iter().filter_map(|part| if let Part::Command { words, .. } = part { Some(words) } else { None });
    own.flat_map(|words| layers(words))
}

fn enters_a_folder(words: &[Field]) -> bool {
    matches!(words.first().and_then(Field::exact), Some("cd" | "pushd"))
}

impl Fragment<'_> {
    fn is_argument(&self) -> bool {
        matches!(self, Self::Word(_) | Self::Unset(_) | Self::All | Self::Form(..) | Self::Positionals)
    }
}

/// A span on its way to being a script.
struct Draft<'a> {
    text: String,
    /// What the analysis may take for granted.
    values: HashMap<String, KnownValue>,
    /// The variables that the script must set before it starts, with their values.
    passed: BTreeMap<String, String>,
    /// By the index of their fragment.
    markers: HashMap<usize, Marked>,
    words: &'a Words,
    carriers: &'a HashSet<String>,
}

impl<'a> Draft<'a> {
    fn new(
        fragments: &[Fragment<'_>],
        words: &'a Words,
        variables: &[(String, String)],
        carriers: &'a HashSet<String>,
    ) -> Self {
        let values = variables.iter().map(|(name, value)| (name.clone(), KnownValue::Fixed(value.clone()))).collect();
        let mut draft =
            Self { text: String::new(), values, passed: BTreeMap::new(), markers: HashMap::new(), words, carriers };
        if fragments.iter().any(Fragment::is_argument) {
            draft.values.insert(WORDS.to_owned(), KnownValue::Words(words.all().to_vec()));
        }

        for (index, fragment) in fragments.iter().enumerate() {
            let text = match fragment {
                Fragment::Source(source) => (*source).to_owned(),
                Fragment::Escape => draft.mark(index, Marked::Escape, KnownValue::Fixed(String::new())),
                Fragment::Word(word) => draft.mark_word(index, word.map(str::to_owned)),
                Fragment::Unset(position) => {
                    draft.mark(index, Marked::Unset(*position), KnownValue::Argument(String::new()))
                }
                Fragment::All => draft.mark_all(index),
                Fragment::Fixed(value, _) => draft.mark(index, Marked::Word, KnownValue::Fixed((*value).to_owned())),
                Fragment::Form(_, written) => with_name(written, &markers::form_name(index)),
                Fragment::Positionals => {
                    draft.values.insert(POSITIONALS.to_owned(), KnownValue::Unknown);
                    String::new()
                }
            };
            draft.text += &text;
        }
        draft
    }

    /// Gives the marker.
    fn mark(&mut self, index: usize, kind: Marked, value: KnownValue) -> String {
        self.pass(markers::name(index), value);
        self.markers.insert(index, kind);
        markers::marker(index)
    }

    fn mark_word(&mut self, index: usize, word: Option<String>) -> String {
        let kind = if word.is_some() { Marked::Word } else { Marked::Missing };
        self.mark(index, kind, KnownValue::Argument(word.unwrap_or_default()))
    }

    fn mark_all(&mut self, index: usize) -> String {
        self.mark(index, Marked::All, KnownValue::Argument(self.words.raw().to_owned()))
    }

    fn pass(&mut self, name: String, value: KnownValue) {
        self.passed.extend(value.text().map(|text| (name.clone(), text.to_owned())));
        self.values.insert(name, value);
    }

    fn analyse(&self) -> Findings {
        analyse(&self.text, &self.values, self.carriers)
    }

    /// Rewrites the text into the script that runs, and gives its analysis. The error says why it cannot be parsed.
    fn finish(&mut self, fragments: &[Fragment<'_>]) -> Result<Findings, String> {
        if fragments.iter().any(|fragment| matches!(fragment, Fragment::Source(source) if source.contains(PREFIX))) {
            return Err(format!("it uses the reserved name `{PREFIX}`"));
        }
        self.leave_names_to_inner_shells(fragments);
        if fragments.iter().any(|fragment| matches!(fragment, Fragment::Form(..))) {
            self.settle_forms(fragments)?;
        }

        // This reading learns how each marker is quoted, and the next is of the script that runs.
        let found = self.analyse();
        if self.markers.is_empty() || found.unparsed.is_some() {
            return Ok(found);
        }
        for (&index, kind) in self.markers.iter_mut().filter(|(_, kind)| matches!(kind, Marked::Unset(_))) {
            // `set -u` is not about a `'$1'`, which bash would never have looked at.
            if !found.quoting.get(&markers::name(index)).is_some_and(|quoting| quoting.expands()) {
                *kind = Marked::Missing;
            }
        }
        let kind_of = |index| self.markers.get(&index).copied().unwrap_or(Marked::Word);
        self.text = markers::quote(&self.text, kind_of, &found)
            .ok_or("a placeholder stands in an indented, quoted here-document")?;
        Ok(self.analyse())
    }

    fn settle_forms(&mut self, fragments: &[Fragment<'_>]) -> Result<(), String> {
        let found = self.analyse();
        if let Some(why) = found.unparsed {
            return Err(why);
        }
        for (index, fragment) in fragments.iter().enumerate() {
            let (Fragment::Form(parameter, _), name) = (fragment, markers::form_name(index)) else { continue };
            // An outer form may have dropped it with its operand.
            if !self.text.contains(&name) {
                continue;
            }
            let read = found.expansions.get(&name).filter(|written| self.text.contains(*written));
            let (written, &quoting) =
                read.zip(found.quoting.get(&name)).ok_or("a form of an argument cannot be read")?;

            let source = match (ReadForm { parameter, name: &name, written, quoting }).settle(self.words)? {
                Settled::Word(word) => self.mark_word(index, word),
                Settled::All => self.mark_all(index),
                Settled::Count(count) => self.mark(index, Marked::Word, KnownValue::Fixed(count.to_string())),
                Settled::Source(source, value) => {
                    self.pass(name, value.map_or(KnownValue::Unset, KnownValue::Argument));
                    source
                }
            };
            if matches!(parameter, Parameter::Positional { .. }) {
                self.values.insert(POSITIONALS.to_owned(), KnownValue::Unknown);
            }
            self.text = self.text.replacen(written, &source, 1);
        }
        Ok(())
    }

    /// In `sh -c 'cd "${CLAUDE_PROJECT_DIR}"'`, the inner shell can read an odd name from its environment, and safely.
    fn leave_names_to_inner_shells(&mut self, fragments: &[Fragment<'_>]) {
        for (index, fragment) in fragments.iter().enumerate() {
            let Fragment::Fixed(value, written) = fragment else { continue };
            let is_exported = !written.contains('.');
            if is_exported
                && first_special_character(value).is_some()
                && let Some(Notation::Shell { .. }) = evaluator_of_quoted(&self.text, &[markers::name(index)])
            {
                self.text = self.text.replacen(&markers::marker(index), written, 1);
            }
        }
    }

    /// Whoever made a folder chose its name. One that could be read as code is held to what an argument is.
    fn evaluated_name(&self) -> Option<Problem> {
        // These give the workspace's name too, or one that starts with it.
        let text = NAMES_OF_WORKSPACE
            .iter()
            .fold(self.text.clone(), |text, spelling| text.replace(spelling, "${CLAUDE_PROJECT_DIR}"));
        let (mut values, mut odd_name) = (self.values.clone(), None);
        for (name, value) in &mut values {
            if let KnownValue::Fixed(path) = value
                && first_special_character(path).is_some()
                && text.contains(name)
            {
                odd_name = odd_name.max(Some(path.clone()));
                *value = KnownValue::OddName(std::mem::take(path));
            }
        }
        let odd_name = odd_name?;
        let evaluator = analyse(&text, &values, self.carriers).evaluator?;
        Some(Problem::new(
            format!("`{odd_name}` would be evaluated as code by {}", evaluator.name),
            "rename it, or pass it as a separate word",
        ))
    }

    /// The script with a start that takes its values from its positional parameters, and those.
    fn with_values(mut self) -> (String, Vec<String>) {
        // Under `set -u`, a missing word must stop the script. Bash's own position is as unset, and names itself.
        for (&index, kind) in &self.markers {
            if let Marked::Unset(position) = kind {
                self.text = self.text.replace(&markers::marker(index), &format!("${{{position}}}"));
            }
        }
        let has_words = self.values.contains_key(WORDS);
        if self.passed.is_empty() && !has_words {
            return (self.text, Vec::new());
        }
        let mut start = String::new();
        for (name, position) in self.passed.keys().zip(1..) {
            start += &format!("readonly {name}=\"${{{position}}}\"; ");
        }
        start += &format!("shift {}; {WORDS}=(\"$@\"); ", self.passed.len());
        // A script that it sources would otherwise get words that the author did not give it.
        if !self.values.contains_key(POSITIONALS) {
            start += "set --; ";
        }

        let words = if has_words { self.words.all() } else { &[] };
        (start + &self.text, self.passed.into_values().chain(words.iter().cloned()).collect())
    }
}

/// The start of a form with `name` as its parameter. One that has no braces gets both.
pub(super) fn with_name(written: &str, name: &str) -> String {
    match written.strip_prefix("${") {
        Some(inside) if inside.len() > 1 && inside.starts_with(['#', '!']) => format!("${{{}{name}", &inside[..1]),
        Some(_) => format!("${{{name}"),
        None => format!("${{{name}}}"),
    }
}

/// The host's variables stay, since they are in the environment too.
fn as_written(fragments: &[Fragment<'_>]) -> String {
    let text = |fragment: &Fragment<'_>| match fragment {
        Fragment::Source(text) | Fragment::Fixed(_, text) | Fragment::Form(_, text) => (*text).to_owned(),
        Fragment::Escape | Fragment::Word(_) | Fragment::Unset(_) | Fragment::All | Fragment::Positionals => {
            String::new()
        }
    };
    fragments.iter().map(text).collect()
}
