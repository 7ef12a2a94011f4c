//! Where the common interpreters take their code from.

use super::{
    evaluation::{Inspection, Notation},
    field::Field,
};

/// The long options of awk and sed that take the next word. What other interpreters' take is not known.
const VALUE_OPTIONS: &[&str] = &["--assign", "--field-separator", "--include", "--line-length", "--load"];

struct Interpreter {
    names: &'static [&'static str],
    /// Short options, and long ones, after which the next operand is code.
    code_letters: &'static str,
    code_options: &'static [&'static str],
    /// Short options that take a word of data.
    value_letters: &'static str,
    /// With no such option, its first operand is code, and not a file.
    operand_is_code: bool,
    language: Notation,
}

const SHELL: Interpreter = Interpreter {
    names: &["sh", "bash", "dash", "zsh", "ksh", "ash", "fish", "csh", "tcsh", "mksh", "rbash", "yash"],
    code_letters: "c",
    code_options: &["--command"],
    value_letters: "oO",
    operand_is_code: false,
    language: Notation::Shell { has_operands: false },
};
const PYTHON: Interpreter = Interpreter {
    names: &["python", "pypy", "ipython", "py"],
    code_options: &[],
    value_letters: "WX",
    language: Notation::Other,
    ..SHELL
};
const PERL: Interpreter = Interpreter {
    names: &["perl", "ruby"],
    code_letters: "eE",
    value_letters: "I",
    language: Notation::Groups,
    ..SHELL
};
const INTERPRETERS: &[Interpreter] = &[
    SHELL,
    PYTHON,
    PERL,
    Interpreter {
        names: &["node", "nodejs", "bun", "deno", "tsx", "ts-node"],
        code_letters: "ep",
        code_options: &["--eval", "--print"],
        value_letters: "r",
        ..PYTHON
    },
    Interpreter {
        names: &["lua", "luajit", "julia", "osascript", "R", "Rscript", "tclsh"],
        language: Notation::Other,
        ..PERL
    },
    Interpreter { names: &["php"], code_letters: "rBRE", value_letters: "d", ..PERL },
    Interpreter {
        names: &["pwsh", "powershell", "expect"],
        code_letters: "cC",
        value_letters: "",
        language: Notation::Other,
        ..SHELL
    },
    Interpreter {
        names: &["awk", "gawk", "mawk", "nawk"],
        code_letters: "e",
        code_options: &["--source"],
        value_letters: "vF",
        operand_is_code: true,
        language: Notation::Awk,
    },
    Interpreter {
        names: &["sed", "gsed"],
        code_letters: "e",
        code_options: &["--expression"],
        value_letters: "l",
        operand_is_code: true,
        language: Notation::Other,
    },
];

/// `python3.12` is `python`.
fn interpreter_named(name: &str) -> Option<&'static Interpreter> {
    let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    INTERPRETERS.iter().find(|known| known.names.contains(&name))
}

pub(super) fn is_interpreter(word: &Field) -> bool {
    !word.is_tainted() && word.program().and_then(interpreter_named).is_some()
}

/// If `word` is the option of awk or sed that names a file of code, where that name starts in it.
fn start_of_code_file(word: &str) -> Option<usize> {
    let (name, _) = word.split_once('=').unwrap_or((word, ""));
    if matches!(name, "--fil" | "--file" | "--exec") {
        return Some(word.len().min(name.len() + 1));
    }
    // Switches that take no value may stand before it, as in `-nf`.
    let rest = word.strip_prefix('-')?.trim_start_matches(['n', 'r', 's', 'u', 'z', 'E']).strip_prefix('f')?;
    Some(word.len() - rest.len())
}

/// Whether words follow a shell's code or script, to be its `$1`.
fn has_operands(rest: &[Field]) -> bool {
    let reads_input = rest.iter().any(|word| word.text == "-s");
    rest.iter().filter(|word| !word.text.starts_with('-')).count() > usize::from(!reads_input)
}

impl Inspection {
    /// Whether `name` is an interpreter that would take an argument for code.
    pub fn interprets(&mut self, name: &str, rest: &[Field]) -> bool {
        let Some(interpreter) = interpreter_named(name) else { return false };
        self.language = match interpreter.language {
            Notation::Shell { .. } => Notation::Shell { has_operands: has_operands(rest) },
            other => other,
        };
        match (name, rest) {
            ("deno", [verb, code @ ..]) if verb.text == "eval" => {
                return code.iter().find(|word| !word.text.starts_with('-')).is_some_and(Field::is_tainted);
            }
            ("deno" | "bun", [verb, rest @ ..]) if verb.text == "run" => return self.interpreter(interpreter, rest),
            _ => {}
        }

        // `perl -n` opens its operands as commands if they look like them.
        let is_pipe = |word: &Field| {
            word.is_tainted()
                && word.exact().is_none_or(|text| text.trim().starts_with(['|', '>']) || text.trim().ends_with('|'))
        };
        let loops = |word: &Field| word.text.starts_with('-') && word.text.contains(['n', 'p']);
        (name.starts_with("perl") && rest.iter().any(loops) && rest.iter().any(is_pipe))
            || self.interpreter(interpreter, rest)
    }

    fn interpreter(&mut self, interpreter: &Interpreter, rest: &[Field]) -> bool {
        let (mut wants_code, mut has_code) = (interpreter.operand_is_code, false);
        // After a shell's or Python's code comes data; the others go on reading options.
        let code_ends_options = interpreter.code_letters == SHELL.code_letters;
        let (is_shell, mut words) = (interpreter.names == SHELL.names, rest.iter());
        let (mut reads_input, mut after_long) = (false, false);
        while let Some(word) = words.next() {
            // It may become any options, or nothing, so the place of what follows is not known.
            if word.splits && words.clone().any(Field::is_tainted) {
                return true;
            }
            let may_be_a_value = std::mem::take(&mut after_long);
            if interpreter.operand_is_code
                && let Some(start) = start_of_code_file(word.known_start())
            {
                let file = if start < word.text.len() { Some(word.after(start)) } else { words.next().cloned() };
                if self.reads_code_from(file.as_ref()) {
                    return true;
                }
                (wants_code, has_code) = (false, true);
                continue;
            }
            let option =
                word.text.strip_prefix(|c| c == '-' || (is_shell && c == '+')).filter(|letters| !letters.is_empty());
            if let Some(letters) = option.filter(|&letters| letters != "-" || !has_code) {
                let takes_value = word
                    .authors_start()
                    .chars()
                    .nth(1)
                    .is_some_and(|letter| interpreter.value_letters.contains(letter));
                if word.is_tainted() && !takes_value {
                    return true;
                }
                let is_long = letters.starts_with('-');
                wants_code |= !takes_value
                    && if is_long {
                        interpreter.code_options.contains(&&*word.text)
                    } else {
                        letters.contains(|c| interpreter.code_letters.contains(c))
                    };
                reads_input |= is_shell && !is_long && letters.contains('s');
                match letters {
                    _ if is_long && !interpreter.operand_is_code => {
                        after_long = letters != "-" && !letters.contains('=')
                    }
                    _ if letters.len() > 3 && VALUE_OPTIONS.iter().any(|known| known.starts_with(&word.text)) => {
                        words.next();
                    }
                    _ if !is_long
                        && letters.ends_with(|c| interpreter.value_letters.contains(c))
                        && (letters.len() == 1 || !takes_value) =>
                    {
                        words.next();
                    }
                    _ => {}
                }
            } else if wants_code {
                if word.is_tainted() {
                    return true;
                }
                self.inner_script([word].into_iter().filter(|_| is_shell));
                if code_ends_options {
                    // The rest are the inner script's `$1`, `$2` and so on.
                    self.report.sets_variables |= words.any(Field::is_tainted);
                    return false;
                }
                (wants_code, has_code) = (false, true);
            } else if reads_input {
                return self.stdin_tainted;
            } else if !has_code {
                let is_code = self.reads_code_from(Some(word));
                if is_code || !may_be_a_value {
                    return is_code;
                }
            } else if option.is_some() || !interpreter.operand_is_code {
                return word.is_tainted() && word.may_hide_an_option();
            }
        }
        !has_code && !interpreter.operand_is_code && self.stdin_tainted
    }
}
