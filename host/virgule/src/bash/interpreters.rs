//! Where the common interpreters take their code from.

use super::{evaluation::Inspection, field::Field};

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
}

const SHELL: Interpreter = Interpreter {
    names: &["sh", "bash", "dash", "zsh", "ksh", "ash", "fish", "csh", "tcsh"],
    code_letters: "c",
    code_options: &["--command"],
    value_letters: "oO",
    operand_is_code: false,
};
const INTERPRETERS: &[Interpreter] = &[
    SHELL,
    Interpreter { names: &["python", "pypy"], code_options: &[], value_letters: "WX", ..SHELL },
    Interpreter {
        names: &["node", "bun", "tsx"],
        code_letters: "ep",
        code_options: &["--eval", "--print"],
        value_letters: "r",
        ..SHELL
    },
    Interpreter {
        names: &["perl", "ruby", "lua", "osascript", "Rscript"],
        code_letters: "eE",
        value_letters: "I",
        ..SHELL
    },
    Interpreter { names: &["php"], code_letters: "rBRE", value_letters: "d", ..SHELL },
    Interpreter { names: &["pwsh", "powershell"], code_letters: "cC", value_letters: "", ..SHELL },
    Interpreter {
        names: &["awk", "gawk", "mawk", "nawk"],
        code_letters: "e",
        code_options: &["--source"],
        value_letters: "vF",
        operand_is_code: true,
    },
    Interpreter {
        names: &["sed", "gsed"],
        code_letters: "e",
        code_options: &["--expression"],
        value_letters: "l",
        operand_is_code: true,
    },
];

impl Inspection {
    /// Whether `name` is an interpreter that would take an argument for code.
    pub fn interprets(&mut self, name: &str, rest: &[Field]) -> bool {
        let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        // `perl -n` opens its operands as commands if they look like them.
        let is_pipe = |word: &Field| {
            word.is_tainted()
                && word.exact().is_none_or(|text| text.trim().starts_with(['|', '>']) || text.trim().ends_with('|'))
        };
        let loops = |word: &Field| word.text.starts_with('-') && word.text.contains(['n', 'p']);
        (name == "perl" && rest.iter().any(loops) && rest.iter().any(is_pipe))
            || INTERPRETERS
                .iter()
                .find(|known| known.names.contains(&name))
                .is_some_and(|known| self.interpreter(known, rest))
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
                    "f" | "-file" if interpreter.operand_is_code => {
                        (wants_code, has_code) = (false, words.next().is_some())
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
