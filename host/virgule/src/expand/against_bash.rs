//! Generated spans, held against the same text in bash itself.

use std::{collections::HashSet, fs, process::Command};

use proptest::{prelude::*, sample::select};

use super::Values;
use crate::{
    base::text::Words,
    bash::{Field, Part, Script},
    format::{Template, template::Dialect},
    shell::tests::{in_bash, judge},
};

const OPERATIONS: &[&str] = &[
    "",
    "%.md",
    "%.*",
    "%%.*",
    "%/*",
    "#v",
    "#*.",
    "##*/",
    "#?",
    "%[dx]",
    "/a/b",
    "//./ ",
    "/#v/w",
    "^",
    "^^",
    ",,",
    ":1",
    ":0:2",
    ": -2",
    "@Q",
    "@U",
    ":-",
    ":-d",
    "-d",
    ":-d e",
    ":-\"d e\"",
    ":-a|b;c",
    ":-$2",
    ":-\"$2\"",
    ":-${2%.md}",
    ":-$(echo d)",
    ":-'d e'",
    ":+x",
    "+x",
    ":+-n $1",
    ":+--f=\"$1\"",
    ":+'$x'",
    "#$2",
    "%\"$2\"",
    "/$2/y",
];
const FRAMES: &[&str] = &[
    "p §",
    "p \"§\"",
    "p a§_b",
    "p \"<§>\" \"$1\"",
    "x=§; p \"$x\"",
    "p \"$(p \"§\")\"",
    "p ${none:-§}",
    "p \"${none:-\"§\"}\"",
    "cat <<E\n§\nE",
    "for x in §; do p \"$x\"; done",
    "shift; p \"§\" §",
    "set -- q r.md; p §",
    "f() { p \"§\"; }; f q r.md; p \"$1\"",
    "for x; do p \"$x\"; done # §",
    "echo 7 8 | awk '$2 > 5'; p \"§\"",
    "sh -c 'echo \"$1\"' _ \"§\"",
];

fn parameters() -> impl Strategy<Value = String> {
    let form = (select(&["1", "2", "3", "@", "*"][..]), select(OPERATIONS))
        .prop_map(|(name, operation)| format!("${{{name}{operation}}}"));
    let plain = select(&["$1", "$2", "$3", "$12", "$@", "$*", "$#", "${#}", "${#1}", "${#@}", "${!#}", "${10}"][..]);
    prop_oneof![4 => form, 1 => plain.prop_map(str::to_owned)]
}

fn script_of(source: &str, words: &[String]) -> Script {
    let template = Template::new(format!("```!\n{source}\n```"), 1, Dialect::default());
    let words = Words::from_words(words.to_vec());
    Values { template: &template, words: &words, variables: &[] }.script(&template.spans()[0], &HashSet::new())
}

fn in_plain_bash(source: &str, words: &[String]) -> String {
    let folder = tempfile::tempdir().unwrap();
    // There is something for a wildcard to match.
    fs::write(folder.path().join("a.md"), "").unwrap();
    let mut bash = Command::new("bash");
    let printed = bash.args(["-c", source, "bash"]).args(words).current_dir(folder.path()).output().unwrap();
    String::from_utf8(printed.stdout).unwrap()
}

/// `p` prints each of its words in brackets.
fn with_printer(source: &str) -> String {
    source.replace("p ", "printf '[%s]' ")
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, ..crate::seeded() })]

    #[test]
    fn a_span_prints_what_bash_prints(
        frame in select(FRAMES),
        parameter in parameters(),
        words in prop::collection::vec(select(&["a.md", "v1.2.x", "d/e/F.tar.gz", "-n", "é;$(x)'"][..]).prop_map(str::to_owned), 0..3),
    ) {
        let source = with_printer(frame).replace('§', &parameter);
        let script = script_of(&source, &words);
        prop_assert_eq!(judge(&script, &["Bash"], &[]), Ok(()), "{}", source);
        prop_assert_eq!(in_bash(&script).0, in_plain_bash(&source, &words), "{}\n{}", source, script.program);
    }

    /// Bash would split such a word, or match it against files. Here it gives what it would in quotes.
    #[test]
    fn no_form_splits_a_word_or_expands_its_wildcards(
        frame in select(&["p §", "p ${none:-§}", "p ${none:-\"§\"}", "set -- \"$@\"; p §"][..]),
        parameter in select(&["$1", "$@", "${1%.x}", "${1#?}", "${1,,}", "${1:0}", "${1/x/y}", "${1:-d}", "${@:1}", "${2:-$1}"][..]),
        word in select(&["a  b", "/e*", "//[e]t?", "a\nb *"][..]),
    ) {
        let words = [word.to_owned()];
        let script = script_of(&with_printer(frame).replace('§', parameter), &words);
        let quoted = with_printer(&format!("p \"{parameter}\""));
        prop_assert_eq!(in_bash(&script).0, in_plain_bash(&quoted, &words), "{}", script.program);
    }

    /// The rules judge the words that the analysis expects, so those must be the words that the command gets.
    #[test]
    fn a_word_that_counts_as_known_is_the_word_that_runs(
        frame in select(&["p §", "p \"§\"", "p a§b", "p \"<§>\""][..]),
        parameter in parameters(),
        words in prop::collection::vec(select(&["a.md", "v1.x", "d/e", "", "a b", "*"][..]).prop_map(str::to_owned), 0..3),
    ) {
        let script = script_of(&with_printer(frame).replace('§', &parameter), &words);
        let Some(Part::Command { words: fields, .. }) = script.parts.last() else { panic!("{:?}", script.unparsed) };
        let printed = in_bash(&script).0;
        match fields[2..].iter().map(Field::exact).collect::<Option<Vec<_>>>() {
            Some(known) => prop_assert_eq!(printed, format!("[{}]", known.join("][")), "{}", script.program),
            None => prop_assert!(printed.starts_with(&format!("[{}", fields[2].known_start())), "{}", script.program),
        }
    }
}

#[test]
fn the_commonest_forms_need_no_rule_in_a_read_only_command() {
    let words = ["docs/a.md".to_owned()];
    for source in
        ["find ${1%/*}", "git log \"${1%.md}\"", "git log ${2:--n 5} ${1:+-- $1}", "[ $# = 1 ]", "sort \"$@\""]
    {
        assert_eq!(judge(&script_of(source, &words), &[], &[]), Ok(()), "{source}");
    }
    for source in ["find ${1#docs/a.md}-delete", "find ${1/docs*/-delete}", "git log ${2:---output=x}"] {
        assert!(judge(&script_of(source, &words), &[], &[]).is_err(), "{source}");
    }
}
