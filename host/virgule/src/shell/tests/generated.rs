//! Generated scripts: none that is let through may run what it should not.

use proptest::prelude::*;

use super::{in_bash, judge, no_words, script};
use crate::base::text::Words;

/// Random scripts are seldom valid, so these are built from a grammar, with odd characters mixed in.
fn scripts(leaves: &'static [&'static str], frames: &'static [&'static str]) -> impl Strategy<Value = String> {
    const NOISE: &[&str] = &[
        "", "", "", "", "", "", " ", "\\", "'", "\"", "#", "\n", ")", "}", "$", "`", "\\\n", ";", "(", "{", "\\'",
        "\\\"",
    ];
    prop::sample::select(leaves).prop_map(str::to_owned).prop_recursive(4, 8, 2, move |inner| {
        let noise = || prop::sample::select(NOISE);
        (prop::sample::select(frames), noise(), inner, noise())
            .prop_map(|(frame, before, inner, after)| frame.replace('§', &[before, &inner, after].concat()))
    })
}

const FRAMES: &[&str] = &[
    "echo §",
    "echo \"§\"",
    "echo '§'",
    "echo $'§'",
    "$(§)",
    "echo $(§)",
    "echo `§`",
    "echo ${x:-§}",
    "echo \"${x#§}\"",
    "echo $((§))",
    "(§)",
    "{ §; }",
    "cat <<E\n§\nE\n",
    "cat <<'E'\n§\nE\n",
    "cat <<-E\n\t§\n\tE\n",
    "cat <(§)",
    "x=§",
    "x=§; echo $x",
    "true; §",
    "true # §",
    "echo a #§",
    "§ | cat",
    "[[ § ]]",
    "case a in a) §;; esac",
    "echo $[§]",
    "for x in §; do echo $x; done",
    "test §",
    "cat <<<§",
    "x=(§)",
    "echo a=§",
    "echo {§}",
    "x=(§); test \"${x[@]}\"",
    "test {-v,§}",
    "OPTIND=§",
    "echo {§}>/dev/null",
];
const EVALUATING_FRAMES: &[&str] = &[
    "echo §",
    "echo \"§\"",
    "echo '§'",
    "echo $(§)",
    "x=§",
    "x=§; y=$x",
    "§; eval $x",
    "§; echo $((y))",
    "§; echo ${!x}",
    "§; echo ${z[x]}",
    "§ | sh",
    "§ | (bash)",
    "§ | { read x; eval $x; }",
    "eval §",
    "sh -c §",
    "[[ § -eq 1 ]]",
    "[[ -v § ]]",
    "[ § ]",
    "test -v §",
    "printf §",
    "declare §",
    "export §",
    "x=(§)",
    "x=([§]=1)",
    "§; eval $_",
    "for x in §; do $x; done",
    "cat <<'E'\n§\nE\n",
    "bash <<E\n§\nE\n",
    "env §",
    "§ | xargs sh -c",
    "unset §",
    "set -- §; eval $@",
    "echo ${x:=§}",
    "f() { §; }; f",
    "§; let z=x",
    "x=(1); §",
    "§; test \"${x[@]}\"",
    "sh -c '$1' _ §",
    "(§) > >(sh)",
    "env x=§ sh -c '$x'",
    "§ >f; sh f",
    "§ | tee f; . ./f",
];

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn what_needs_no_rule_changes_nothing(source in scripts(&["touch ran", "$(touch ran)", "`touch ran`", ">ran", "a[$(touch ran)]"], FRAMES)) {
        let script = no_words(&source);
        prop_assert!(judge(&script, &[], &[]).is_err() || !in_bash(&script).1);
    }

    #[test]
    fn no_argument_ever_runs(
        source in scripts(&["①", "Ⓐ", "\"①\"", "'Ⓐ'", "echo ①"], EVALUATING_FRAMES),
        line in prop::sample::select(&["'touch ran'", "touch ran", "'a[$(touch ran)]'", "-v 'a[$(touch ran)]' b", "'$(touch ran)'", "\"'; touch ran #\""][..]),
    ) {
        let script = script(&source, &Words::parse(line));
        prop_assert!(judge(&script, &["Bash"], &[]).is_err() || !in_bash(&script).1);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, ..crate::seeded() })]

    #[test]
    fn a_word_arrives_unchanged_in_every_quoting(word in r#"([ -~\n\té]|\$\(touch ran\)|\nE\n|\$\{__virgule_1\}){1,12}"#) {
        let contexts = "printf %s ① \"①\" '①' $'①' \"${none:-①}\" \"$(printf %s. '①')\"; x=①; printf %s \"$x\" # ①\ncat <<E\n①\nE\ncat <<'E'\n$x\\`①\nE";
        let script = script(contexts, &Words::from_words(vec![word.clone()]));
        prop_assert_eq!(judge(&script, &[], &[]), Ok(()));
        prop_assert_eq!(in_bash(&script), (format!("{}.{word}{word}\n$x\\`{word}\n", word.repeat(6)), false));
    }
}
