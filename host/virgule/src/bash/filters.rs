//! The commands that need no rule once the kernel confines them.
//!
//! Their own languages can write and run things, so no reading of their words could make them safe. These checks only
//! keep a span that means to do that from being confined, where it would fail.

use super::{
    evaluation::commands_of_find,
    field::Field,
    read_only::{has_option, is_find_action, is_read_only},
    wrappers::layers,
};

#[rustfmt::skip]
const ALWAYS: &[&str] = &[
    "[", "b2sum", "base32", "base64", "cksum", "column", "expand", "expr", "factor", "file", "fmt", "fold", "hexdump", "join",
    "md5sum", "nproc", "numfmt", "od", "paste", "printf", "rev", "sha1sum", "sha256sum", "sha512sum", "shasum", "sleep",
    "strings", "tac", "test", "type", "unexpand", "zcat",
];
/// Options of `xargs` whose value is the next word.
const XARGS_VALUES: [&str; 7] = ["-d", "-E", "-I", "-L", "-n", "-P", "-s"];
/// `xargs` and `find` can each start the other.
const MAX_DEPTH: usize = 4;

pub(crate) fn only_reads_when_confined(words: &[Field]) -> bool {
    only_reads(words, 0)
}

fn only_reads(words: &[Field], depth: usize) -> bool {
    let Some(words) = layers(words).last().filter(|_| depth <= MAX_DEPTH) else { return false };
    let Some((name, rest)) = words.split_first().and_then(|(first, rest)| Some((first.exact()?, rest))) else {
        return false;
    };
    let texts: Vec<_> = rest.iter().map(|word| word.text.as_str()).collect();
    let mut operands = texts.iter().filter(|text| !text.starts_with('-'));
    match name {
        _ if ALWAYS.contains(&name) => true,
        "awk" | "gawk" | "mawk" | "nawk" => {
            !has_option(&texts, "", &["--file", "--include"])
                && !texts.iter().any(|text| text.starts_with("-f") || text.starts_with("-i") || awk_acts(text))
        }
        "sed" => !has_option(&texts, "if", &["--in-place", "--file"]) && !sed_scripts(&texts).into_iter().any(sed_acts),
        "rg" => !texts.iter().any(|text| text.starts_with("--pre=") || *text == "--pre"),
        "fd" | "fdfind" => !has_option(&texts, "xX", &["--exec", "--exec-batch"]),
        "yq" => !has_option(&texts, "is", &["--inplace", "--in-place", "--split-exp"]),
        "tree" => !has_option(&texts, "o", &[]),
        "xxd" => operands.nth(1).is_none(),
        "hostname" => operands.next().is_none(),
        "xargs" => {
            let is_its_own =
                |at: usize| texts[at].starts_with('-') || (at > 0 && XARGS_VALUES.contains(&texts[at - 1]));
            // With no command, it prints its input.
            (0..texts.len()).find(|&at| !is_its_own(at)).is_none_or(|start| only_reads(&rest[start..], depth + 1))
        }
        "find" => {
            let only_runs = |text: &&str| !is_find_action(text) || text.starts_with("-exec");
            texts.iter().all(only_runs) && commands_of_find(rest).iter().all(|inner| only_reads(inner, depth + 1))
        }
        // A word that is known only later might be an option that writes. The kernel sees to that.
        _ => is_read_only(&words.iter().map(|word| Field::known(&word.text)).collect::<Vec<_>>(), false),
    }
}

/// Whether awk's code may start a program, open a file of its own or read the environment.
fn awk_acts(code: &str) -> bool {
    // A `>` or a `|` in a string, or before any `print`, is no redirect.
    let outside_strings: String = code.split('"').step_by(2).collect();
    let redirects = |after_print: &str| {
        let statement = after_print.split([';', '}', '\n']).next().unwrap_or_default();
        let mut depth = 0_i32;
        statement.chars().any(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0 && matches!(c, '>' | '|')
        })
    };
    outside_strings.replace(' ', "").contains("system(")
        || ["getline", "ENVIRON"].iter().any(|word| outside_strings.contains(word))
        || outside_strings.split("print").skip(1).any(redirects)
}

fn sed_scripts<'a>(texts: &[&'a str]) -> Vec<&'a str> {
    let mut scripts: Vec<_> = texts.iter().filter_map(|text| text.strip_prefix("--expression=")).collect();
    let takes_script = |option: &str| {
        option == "--expression" || (option.starts_with('-') && !option.starts_with("--") && option.ends_with('e'))
    };
    scripts.extend(texts.windows(2).filter(|pair| takes_script(pair[0])).map(|pair| pair[1]));
    if scripts.is_empty() {
        scripts.extend(texts.iter().find(|text| !text.starts_with('-')));
    }
    scripts
}

/// Whether a script of sed's has a command or a flag that opens a file or starts a program.
fn sed_acts(script: &str) -> bool {
    let mut chars = script.chars();
    while let Some(c) = chars.next() {
        match c {
            'e' | 'r' | 'R' | 'w' | 'W' => return true,
            '/' => skip_to('/', &mut chars),
            '\\' => chars.next().into_iter().for_each(|delimiter| skip_to(delimiter, &mut chars)),
            's' | 'y' => {
                let Some(delimiter) = chars.next() else { break };
                skip_to(delimiter, &mut chars);
                skip_to(delimiter, &mut chars);
                let flags = chars.as_str().split([';', '\n', '}']).next().unwrap_or_default();
                if flags.contains(['e', 'w']) {
                    return true;
                }
                chars = chars.as_str()[flags.len()..].chars();
            }
            // Text or a comment follows these, and a label the next.
            'a' | 'c' | 'i' | '#' => skip_to('\n', &mut chars),
            ':' | 'b' | 't' | 'T' => drop(chars.find(|c| matches!(c, ';' | '\n'))),
            _ => {}
        }
    }
    false
}

/// Moves past the next `end` that has no backslash before it.
fn skip_to(end: char, chars: &mut std::str::Chars<'_>) {
    while let Some(c) = chars.next().filter(|c| *c != end) {
        if c == '\\' {
            chars.next();
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::text::Words;

    fn reads(line: &str) -> bool {
        only_reads_when_confined(&Words::parse(line).all().iter().map(|word| Field::known(word)).collect::<Vec<_>>())
    }

    #[test]
    fn a_filter_reads_unless_it_is_told_to_write_or_run() {
        for (yes, no) in [
            ("sed -n 's/new/were/gp;/w/d' were", "sed 's/a/b/w out'"),
            ("sed -e 1d -e '$a write' a", "sed -n -e p -e '2e date'"),
            ("sed -E p a", "sed -Ei p a"),
            ("awk '$1 > 5 { print ($2 > 1), \"a|b\" }'", "awk '{ print > \"out\" }'"),
            ("awk -F: '/system/'", "awk 'BEGIN { system (\"date\") }'"),
            ("rg --pretty a", "rg --pre ./x a"),
            ("xargs -I {} -n 1 grep a {}", "xargs -n 1 rm"),
            ("find . -exec wc -l {} +", "find . -exec wc {} + -delete"),
            ("timeout 5 git status", "timeout 5 git push"),
        ] {
            assert!(reads(yes) && !reads(no), "{yes}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 200, ..crate::seeded() })]

        /// GNU sed refuses just those commands under `--sandbox`.
        #[cfg(target_os = "linux")]
        #[test]
        fn sed_acts_where_sed_itself_says_so(
            commands in prop::collection::vec(r"(2|/[we]\\/r/)?(p|d|s/[we]/r/g?[pe]?|s,e\\,,/w,|y/e/w/|r in|e|w /dev/null)", 1..3),
        ) {
            let script = commands.join("\n");
            let sandboxed = std::process::Command::new("sed").args(["--sandbox", &script, "/dev/null"]).output().unwrap();
            prop_assert_eq!(sed_acts(&script), !sandboxed.status.success(), "{:?}", sandboxed);
        }
    }
}
