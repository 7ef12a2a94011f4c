//! The commands that run their own arguments or input as code.
//!
//! No such list can be whole. This one has the shell's own ways, the common interpreters, and the
//! programs that start other programs.

use super::{
    field::Field, interpreters::is_interpreter, read_only::printf_may_assign,
    shell_options::gives_an_argument_to_a_shell,
};

/// Every word may be code, or the name of a variable, whose subscript is.
const EVALUATORS: &[&str] = &[
    "eval", "let", "trap", "alias", "bind", "compgen", "complete", "enable", "fc", "hash", "watch", "parallel", "su",
    "script",
];
/// They take variables' names, and set them.
const SETTERS: &[&str] = &["read", "mapfile", "readarray", "getopts", "unset", "wait"];
/// They run the command that follows their options.
const WRAPPERS: &[&str] = &[
    "builtin", "busybox", "command", "doas", "env", "exec", "flock", "ionice", "jobs", "nice", "nohup", "setsid",
    "stdbuf", "sudo", "time", "timeout", "xargs",
];
/// They have subcommands of their own, of which some start a program: `uv run python -c …`.
const LAUNCHERS: &[&str] = &[
    "bundle",
    "bunx",
    "caffeinate",
    "chroot",
    "chrt",
    "conda",
    "devbox",
    "direnv",
    "docker",
    "kubectl",
    "mise",
    "nix",
    "npx",
    "nsenter",
    "pdm",
    "pipenv",
    "pnpm",
    "podman",
    "poetry",
    "strace",
    "taskset",
    "unshare",
    "uv",
    "uvx",
    "yarn",
];
/// Some common program runs or loads what these hold.
const CODE_VARIABLES: &[&str] = &[
    "EDITOR",
    "GIT_ASKPASS",
    "GIT_EDITOR",
    "GIT_EXTERNAL_DIFF",
    "GIT_PAGER",
    "GIT_SEQUENCE_EDITOR",
    "GIT_SSH",
    "GIT_SSH_COMMAND",
    "LD_PRELOAD",
    "LESSOPEN",
    "NODE_OPTIONS",
    "PAGER",
    "PERL5OPT",
    "RUBYOPT",
    "SHELL",
    "VISUAL",
];
/// How many of a wrapper's words are tried as the start of its command.
const MAX_WRAPPER_WORDS: usize = 12;

/// What a command runs in its turn.
pub(super) enum Inner {
    Command(Vec<Field>),
    Script(String),
    Arithmetic(String),
}

/// What would take an argument for code.
#[derive(Clone, Debug)]
pub(super) struct Evaluator {
    /// For a message.
    pub name: String,
    pub language: Notation,
}

/// What `$1` means in an evaluator's code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Notation {
    /// A word that follows the code, if any does.
    Shell { has_operands: bool },
    /// A field, outside strings and regular expressions.
    Awk,
    /// A group of the last match, as in Perl.
    Groups,
    /// Nothing.
    #[default]
    Other,
}

#[derive(Default)]
pub(super) struct Report {
    pub evaluator: Option<Evaluator>,
    pub sets_variables: bool,
    /// The variables that it gives an argument to, as `env NAME=value` does.
    pub tainted_names: Vec<String>,
    pub inner: Vec<Inner>,
}

pub(super) fn declares(name: &str) -> bool {
    matches!(name, "declare" | "typeset" | "local" | "export" | "readonly")
}

/// Whether bash evaluates what is assigned to the variable.
pub(super) fn is_evaluated_variable(name: &str) -> bool {
    matches!(
        name,
        "BASH_ENV" | "ENV" | "PS4" | "PROMPT_COMMAND" | "RANDOM" | "SRANDOM" | "SECONDS" | "OPTIND" | "HISTCMD"
    )
}

/// Whether some program may run what the variable holds.
pub(super) fn is_code_variable(name: &str) -> bool {
    is_evaluated_variable(name) || CODE_VARIABLES.contains(&name) || name.starts_with("BASH_FUNC_")
}

/// Whether it is `shift`, or a `set` that gives `$1` another value.
pub(super) fn moves_positionals(words: &[Field]) -> bool {
    let is_operand = |pair: &[Field]| {
        let names_an_option = pair[0].text.starts_with(['-', '+']) && pair[0].text.ends_with('o');
        matches!(&*pair[1].text, "--" | "-") || !(pair[1].text.starts_with(['-', '+']) || names_an_option)
    };
    match words.first().and_then(Field::exact) {
        Some("shift") => true,
        Some("set") => words.windows(2).any(is_operand),
        _ => false,
    }
}

pub(super) fn inspect(words: &[Field], stdin_tainted: bool, has_arguments: bool) -> Report {
    let mut inspection =
        Inspection { stdin_tainted, has_arguments, language: Notation::Other, report: Report::default() };
    // An unquoted expansion may come to nothing, and leave the next word in its place.
    if words.iter().find(|word| !word.splits || word.is_tainted()).is_some_and(is_callers_choice) {
        let name = "the shell, as the name of a program".to_owned();
        inspection.report.evaluator = Some(Evaluator { name, language: Notation::Other });
    }
    inspection.command(words, true);
    inspection.report
}

fn is_callers_choice(word: &Field) -> bool {
    let start = word.authors_start();
    word.is_tainted() && (start.is_empty() || (word.known_start().is_empty() && !start.contains('/')))
}

/// `find` and `xargs` put a word that is not known in the place of `{}`.
fn with_gaps(words: &[Field]) -> Vec<Field> {
    words.iter().map(|word| if word.text == "{}" { Field::from_input(false) } else { word.clone() }).collect()
}

/// What `find` runs for `-exec` and its kin.
pub(crate) fn commands_of_find(words: &[Field]) -> Vec<Vec<Field>> {
    let starts = |word: &Field| matches!(&*word.text, "-exec" | "-execdir" | "-ok" | "-okdir");
    let ends = |word: &Field| matches!(&*word.text, ";" | "+");
    words.split(starts).skip(1).filter_map(|after| after.split(ends).next()).map(with_gaps).collect()
}

pub(super) struct Inspection {
    pub stdin_tainted: bool,
    has_arguments: bool,
    /// That of the last interpreter that was met.
    pub language: Notation,
    pub report: Report,
}

impl Inspection {
    fn command(&mut self, words: &[Field], unwrap: bool) {
        let Some((first, rest)) = words.split_first() else { return };
        // A program that is not known, such as `$SHELL`, is taken for a shell.
        let name = first.program().unwrap_or("sh");
        let any_tainted = rest.iter().any(Field::is_tainted);
        let is = |index: usize, text: &str| rest.get(index).is_some_and(|word| word.text.starts_with(text));
        self.report.sets_variables |= SETTERS.contains(&name)
            || matches!(name, "eval" | "source" | "." | "exec")
            || (name == "set" && moves_positionals(words))
            || (name == "printf" && printf_may_assign(rest));
        let is_evaluated = |word: &Field| {
            word.text.trim_start_matches("-v").split(['=', '+', '[']).next().is_some_and(is_evaluated_variable)
        };
        let assigns = SETTERS.contains(&name) || declares(name) || (name == "printf" && is(0, "-v"));
        self.language = Notation::Other;
        let evaluates = match name {
            // A file's own name starts a program only if it is a path.
            _ if first.names_a_carrier && (first.text.contains('/') || first.exact().is_none()) => {
                self.language = Notation::Shell { has_operands: !rest.is_empty() };
                true
            }
            _ if assigns && self.has_arguments && rest.iter().any(is_evaluated) => true,
            _ if EVALUATORS.contains(&name) || SETTERS.contains(&name) => {
                let count = if name == "eval" { rest.len() } else { usize::from(name == "trap") };
                self.inner_script(rest.iter().skip_while(|word| word.text == "--").take(count));
                self.report
                    .inner
                    .extend(rest.iter().filter(|_| name == "let").map(|word| Inner::Arithmetic(word.text.clone())));
                any_tainted
            }
            _ if declares(name) => {
                let retypes = |word: &Field| word.text.starts_with('-') && word.text.contains(['i', 'n', 'a', 'A']);
                let is_named_by_caller = |word: &Field| word.is_tainted() && !word.authors_start().contains('=');
                // If the name holds an array, `(…)` in the value is read as its elements, and expanded.
                let may_be_a_list = |word: &Field| {
                    word.is_tainted()
                        && (word.text.contains("=(") || (word.exact().is_none() && word.known_start().ends_with('=')))
                };
                self.report.sets_variables |= any_tainted;
                (self.has_arguments && rest.iter().any(retypes))
                    || rest.iter().any(|word| is_named_by_caller(word) || may_be_a_list(word))
            }
            _ if WRAPPERS.contains(&name) => unwrap && self.wrapper(name, rest),
            _ if LAUNCHERS.contains(&name) => {
                if let Some(start) = rest.iter().position(is_interpreter) {
                    self.command(&rest[start..], false);
                }
                false
            }
            "make" | "gmake" => rest.windows(2).any(|pair| match &*pair[0].text {
                "-f" | "--file" | "--makefile" => self.reads_code_from(Some(&pair[1])),
                "-E" | "--eval" => pair[1].is_tainted(),
                _ => false,
            }),
            _ if gives_an_argument_to_a_shell(name, rest) => true,
            "find" if unwrap => self.find(rest),
            "ssh" => rest
                .iter()
                .enumerate()
                .any(|(at, word)| word.is_tainted() && (at > 0 || word.exact().is_none() || is(0, "-"))),
            "source" | "." => self.reads_code_from(rest.first()),
            "printf" => rest.first().is_some_and(|word| {
                (is(0, "-v") || word.may_hide_an_option()) && rest.iter().take(2).any(Field::is_tainted)
            }),
            "test" | "[" => {
                let names_a_variable =
                    |pair: &[Field]| (pair[0].text == "-v" || pair[0].may_hide_an_option()) && pair[1].is_tainted();
                rest.windows(2).any(names_a_variable) || rest.iter().any(|word| word.splits && word.is_tainted())
            }
            _ => self.interprets(name, rest),
        };
        if evaluates {
            self.report
                .evaluator
                .get_or_insert(Evaluator { name: format!("`{}`", first.text), language: self.language });
        }
    }

    /// Each wrapper has options of its own, so any of its first words may start the command.
    fn wrapper(&mut self, name: &str, rest: &[Field]) -> bool {
        if name == "command" && rest.first().is_some_and(|word| matches!(&*word.text, "-v" | "-V")) {
            return false;
        }
        let mut words = rest.to_vec();
        if name == "xargs" {
            let replaces = |word: &Field| {
                let letters = word.text.strip_prefix('-').filter(|letters| !letters.starts_with('-'));
                letters.is_some_and(|letters| letters.contains(['I', 'i'])) || word.text.starts_with("--replace")
            };
            if self.stdin_tainted && words.iter().any(replaces) {
                words.iter_mut().filter(|word| !word.text.starts_with('-')).for_each(|word| word.push("", true, true));
            }
            words.push(Field::from_input(self.stdin_tainted));
        }
        for start in 0..words.len().min(MAX_WRAPPER_WORDS) {
            let is_program = words[start].exact().is_some_and(|text| !text.starts_with('-'));
            if is_program && (!words[start].is_tainted() || name == "xargs") {
                self.command(&words[start..], false);
            }
            self.report.inner.extend(is_program.then(|| Inner::Command(with_gaps(&words[start..]))));
        }
        // The word after one of these is a whole command line.
        let takes_line = |word: &&Field| {
            matches!((name, &*word.text), ("flock", "-c" | "--command") | ("env", "-S" | "--split-string"))
        };
        let line = words.iter().skip_while(|word| !takes_line(word)).nth(1);
        self.inner_script(line.into_iter());
        let is_its_own = |word: &Field| {
            let start = word.authors_start();
            (word.splits && !word.is_tainted())
                || start.starts_with(|c: char| c == '-' || c.is_ascii_digit())
                || start.contains('=')
                || WRAPPERS.contains(&start)
                || start == "{}"
        };
        // The word after a short option may be that option's value, and then the next is the program.
        let mut candidates = words.iter().enumerate().filter(|(_, word)| !is_its_own(word));
        let follows_option =
            |at: usize| at > 0 && matches!(&*words[at - 1].text, "-u" | "-g" | "-s" | "-k" | "-C" | "-a" | "-d" | "-E");
        let program = candidates.find(|&(at, _)| !follows_option(at)).map(|(_, word)| word);
        let mut unknown = words
            .iter()
            .take_while(|word| is_its_own(word) || word.exact().is_none())
            .filter(|word| word.known_start().is_empty());
        self.report.inner.extend(unknown.next().map(|word| Inner::Command(vec![word.clone()])));
        let splits_text =
            name == "env" && words.iter().any(|word| word.text.starts_with("-S") || word.text.starts_with("--split"));
        let mut sets_code = false;
        for setting in words.iter().filter(|word| word.is_tainted()) {
            if let Some((name, _)) = setting.text.split_once('=') {
                sets_code |= is_code_variable(name);
                self.report.tainted_names.push(name.to_owned());
            }
        }
        self.language = Notation::Other;
        program.is_some_and(is_callers_choice)
            || line.is_some_and(Field::is_tainted)
            || (splits_text && words.iter().any(Field::is_tainted))
            || sets_code
    }

    fn find(&mut self, rest: &[Field]) -> bool {
        let mut is_chosen = false;
        for words in commands_of_find(rest) {
            self.command(&words, true);
            is_chosen |= words.first().is_some_and(is_callers_choice);
            self.report.inner.push(Inner::Command(words));
        }
        is_chosen
    }

    /// An argument may name a script, which is a file. It may not be the script.
    pub fn reads_code_from(&self, file: Option<&Field>) -> bool {
        match file.map(|file| (file, file.exact())) {
            Some((file, _)) if file.names_a_carrier => true,
            Some((file, None)) => file.is_tainted() && (file.may_hide_an_option() || file.text.starts_with("/dev/")),
            Some((_, Some(path))) if path != "-" && !path.starts_with("/dev/") && !path.starts_with("/proc/") => false,
            _ => self.stdin_tainted,
        }
    }

    pub fn inner_script<'a>(&mut self, words: impl Iterator<Item = &'a Field>) {
        let source = words.map(|word| word.text.as_str()).collect::<Vec<_>>().join(" ");
        self.report.inner.extend((!source.is_empty()).then_some(Inner::Script(source)));
    }
}
