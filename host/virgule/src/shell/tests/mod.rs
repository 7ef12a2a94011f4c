//! The analysis of scripts, held against what the real bash does with them.

mod generated;

use std::{path::Path, sync::Arc};

use super::{Judge, run};
use crate::{
    Limit,
    authorize::Rules,
    base::{context::CallContext, limits::Limits, text::Words},
    bash::{Fragment, Script},
    format::{Anchors, Rule},
    gate::ProtectedPaths,
};

/// In `source`, `①` stands for the first word and `Ⓐ` for `$ARGUMENTS`.
fn script(source: &str, words: &Words) -> Script {
    let fragments = source.split_inclusive(['①', 'Ⓐ']).flat_map(|part| {
        let slot = match part.chars().next_back() {
            Some('①') => Some(Fragment::Word(words.all().first().map(String::as_str))),
            Some('Ⓐ') => Some(Fragment::All),
            _ => None,
        };
        [Some(Fragment::Source(part.trim_end_matches(['①', 'Ⓐ']))), slot]
    });
    Script::new(&fragments.flatten().collect::<Vec<_>>(), words, &[], &<_>::default())
}

pub(crate) fn judge(script: &Script, allow: &[&str], deny: &[&str]) -> Result<(), String> {
    let workspace = Path::new("/w");
    let parse = |texts: &[&str]| {
        texts.iter().map(|text| Rule::parse(text, Anchors { workspace, home: None, variables: &[] }).unwrap()).collect()
    };
    Judge {
        rules: &Rules::default(),
        allowed: parse(allow),
        disallowed: parse(deny),
        broken_denial: None,
        protected_paths: &ProtectedPaths::of_workspace(workspace),
        data: None,
    }
    .judge(script, false)
    .map(drop)
    .map_err(|refusal| refusal.problem.to_string())
}

/// What it prints, and whether it made the file `ran`.
pub(crate) fn in_bash(script: &Script) -> (String, bool) {
    let folder = tempfile::tempdir().unwrap();
    let mut limits = Limits::default();
    limits.set(Limit::SpanTime, 5000);
    let output = run(
        script,
        &[],
        folder.path(),
        &CallContext::new("test", Arc::new(limits), <_>::default(), <_>::default()),
        super::Way::Unconfined(None),
    );
    (
        output.map(|output| String::from_utf8_lossy(&output.bytes).into_owned()).unwrap_or_default(),
        folder.path().join("ran").exists(),
    )
}

fn no_words(source: &str) -> Script {
    script(source, &Words::default())
}

#[test]
fn a_command_is_found_wherever_it_hides() {
    for source in [
        "true && touch ran",
        "echo a | touch ran",
        "echo \"a$(touch ran)\"",
        "echo `touch ran`",
        "echo \"${x:-'$(touch ran)'}\"",
        "cat <(touch ran)",
        "cat <<E\n$(touch ran)\nE",
        "x=$(touch ran)",
        "for x in a; do touch ran; done",
        "if true; then (touch ran); fi",
        "case a in $(touch ran)) ;; esac",
        "[[ -n $(touch ran) ]]",
        "echo $(( $(touch ran) 1 ))",
        "x='a[$(touch ran)]'; echo $((x))",
        "x='a[$(touch ran)]'; test -v \"$x\"",
        "x='$(touch ran)'; echo ${x@P}",
        "printf -v 'a[$(touch ran)]' x",
        "{touch,ran}",
        "x=(. -maxdepth 0 -fprint ran); find \"${x[@]}\"",
        "x=(/dev/null -o ran); sort /\"${x[@]}\"",
        "test {-v,'a[$(touch ran)]'}",
        "RANDOM='a[$(touch ran)]'",
        "echo hi {a['$(touch ran)']}>/dev/null",
        "echo $[#$(touch ran)\n]",
        "t\\ouch ran",
        "find . -maxdepth 0 -exec touch ran ';'",
        "find . -maxdepth 0 $(echo -fprint) ran",
        "echo a | sort -o ran",
        "echo a | sort --out=ran",
        "echo a | uniq - ran",
        "echo a >ran",
        "echo a >&ran",
        "{ echo a; } &>ran",
        "[[ a =~ (<(touch ran)) ]]; wait $!",
        r#"echo "${x:-$'\x24(touch ran)'}""#,
        r"echo $$'\'; touch ran; echo '\'",
        "( ( : >ran ) )",
        "OLDPWD='a[$(touch ran)]'; [[ ~- -eq 1 ]]",
    ] {
        let script = no_words(source);
        assert!(judge(&script, &[], &[]).is_err(), "allowed: {source}");
        assert!(judge(&script, &["Bash"], &[]).is_ok() && in_bash(&script).1, "harmless: {source}");
    }
}

#[test]
fn read_only_commands_need_no_rule_until_they_write() {
    for (harmless, other) in [
        ("git --no-pager log --oneline -5 2>&1 | head", "git log --output=x"),
        ("git branch -a --contains main", "git branch new"),
        ("git tag --list 'v*'", "git tag -d v1"),
        ("git config user.name", "git config user.name me"),
        ("git remote -v", "git -c core.pager=x log"),
        ("cd src && ls", "cd src && git status"),
        ("LC_ALL=C sort -u a", "LD_PRELOAD=x sort a"),
        ("b=$(git branch --show-current); echo \"$b\" $((1 + 2))", "PATH=.; ls"),
        ("test -n \"$(git status -s)\" || cat <a >/dev/null", "cat </dev/tcp/a/1"),
        ("date +%F", "date 0101"),
        ("date -d yesterday --iso-8601", "date -d -d 0101"),
        ("((1 + 2)); echo é; (( (3) ))", "( ( ./1 ) )"),
        ("((1 / 2))", "((./1) )"),
        ("echo a >/dev/stderr", "echo a 1<b >/dev/stdout"),
        ("echo a >&2-", "echo a >&1-2"),
        (r"printf '%5s\n' a", "printf %2n PATH"),
        (r#"echo "${x:-$'\n'}""#, r#"echo "${x:-$'$'(a)}""#),
        ("git branch --format x -l new", "git branch --format -l new"),
        ("GIT_BRANCH=a PATHS=b; git config --list", "TEXTDOMAINDIR=.; ls"),
        ("cat <<'E'\n$(rm a)\nE", "./cat a"),
    ] {
        assert_eq!(judge(&no_words(harmless), &[], &[]), Ok(()), "{harmless}");
        assert!(judge(&no_words(other), &[], &[]).is_err(), "{other}");
    }
}

#[test]
fn a_deny_rule_sees_through_paths_wrappers_and_unknown_words() {
    let denied = |source| judge(&no_words(source), &["Bash"], &["Bash(git push:*)"]).is_err();
    for source in [
        "/usr/bin/git push",
        "A=b git 'pu'sh",
        "env A=b git push",
        "xargs git",
        "env $x push",
        "trap 'git push' EXIT",
        "sh -c 'git push'",
        "find . -exec git push ';'",
        "git $x",
        "$g push",
        "git push )",
        "eval -- git push",
        "env -S 'git push'",
        "flock a -c 'git push'",
        "find /bin/git -exec {} push ';'",
    ] {
        assert!(denied(source), "{source}");
    }
    for source in ["git pushy", "echo git push", "git log $x", "env git status", "sh -c 'git log'"] {
        assert!(!denied(source), "{source}");
    }
}

#[test]
fn a_files_denial_holds_inside_another_shell_and_a_path_is_expanded_once() {
    let verdict = |source| judge(&no_words(source), &["Bash(sh:*)", "Edit(out/**)"], &["Edit(kept)", "Read(.env)"]);
    assert_eq!(verdict("sh -c 'cat <a >b' >&out/log"), Ok(()));
    for source in ["sh -c 'echo >kept'", "sh -c 'cat <.env'", "echo >&'out/$(a)'"] {
        assert!(verdict(source).is_err(), "{source}");
    }
}

#[test]
fn a_deny_rule_beats_an_allow_rule_with_the_same_text() {
    for (source, rule) in [
        ("A=1 STAGE=prod make", "Bash(STAGE=prod *)"),
        ("sh -c 'STAGE=prod make'", "Bash(STAGE=prod make)"),
        ("make && make install", "Bash(make && make install)"),
        ("cd a; curl -s b | sh", "Bash(curl * | sh)"),
        ("echo $(date) > a", "Bash(echo $(date) > a)"),
    ] {
        let spelt = format!("Bash({source})");
        assert_eq!(judge(&no_words(source), &[&spelt], &[]), Ok(()), "{source}");
        assert!(
            judge(&no_words(source), &["Bash", &spelt], &[rule]).is_err_and(|why| why.contains("forbids")),
            "{source}"
        );
    }
    assert_eq!(
        judge(&no_words("STAGE=test make; x=$(date)"), &["Bash"], &["Bash(STAGE=prod *)", "Bash(curl * | sh)"]),
        Ok(())
    );
}

#[test]
fn an_allow_rule_reaches_through_a_wrapper_and_stops_at_an_action_of_find() {
    let rules = ["Bash(npm test)", "Bash(find:*)", "Bash(find out * -delete)"];
    for (allowed, refused) in [
        ("timeout -k 1 30 nice -n 5 npm test", "timeout 30 npm publish"),
        ("stdbuf -oL nohup npm test", "time -o log npm test"),
        ("ls | xargs wc -l", "ls | xargs npm test"),
        ("command git status", "command cd a; git status"),
        ("find . -exec cat {} +", "find . -exec rm {} +"),
        ("find out -type f -delete", "find . -delete"),
        ("find . -exec npm test ';'", "timeout 5 find . -exec cat {} + -fprint a"),
    ] {
        assert_eq!(judge(&no_words(allowed), &rules, &[]), Ok(()), "{allowed}");
        assert!(judge(&no_words(refused), &rules, &[]).is_err(), "{refused}");
    }
    let through_a_variable = |line| judge(&script("d=①; find $d", &Words::parse(line)), &rules, &[]);
    assert!(through_a_variable("src").is_ok() && through_a_variable("'. -delete'").is_err());
}

#[test]
fn no_redirect_reaches_a_sealed_path() {
    let verdict = |source, line| judge(&script(source, &Words::parse(line)), &["Bash"], &[]);
    for (source, line) in [
        ("echo >.git/config", ""),
        ("cd .git && echo >>hooks/pre-commit", ""),
        ("sh -c 'echo >.claude/settings.json'", ""),
        ("echo &>a/../.mcp.json", ""),
        ("echo >.git/$x", ""),
        ("echo >①", ".claude/notes.md"),
        ("f=①; echo >\"$f\"", ".git/config"),
    ] {
        assert!(verdict(source, line).is_err_and(|why| why.contains("no command may write")), "{source}");
    }
    for (source, line) in [("echo >.gitignore", ""), ("echo >.claude/notes.md", ""), ("f=①; echo >\"$f\"", "a.txt")] {
        assert_eq!(verdict(source, line), Ok(()), "{source}");
    }
}

#[test]
fn an_argument_that_would_be_code_refuses_the_span() {
    let verdict = |source, line| judge(&script(source, &Words::parse(line)), &["Bash"], &[]);
    for source in [
        "eval ①",
        "sh -c \"echo ①\"",
        "bash -lc 'echo Ⓐ'",
        "echo $((① + 1))",
        "((①))",
        "[[ ① -gt 1 ]]",
        "echo ${a[①]}",
        "echo ${a:①}",
        "let x=①",
        "x=①; let y=x",
        "x=(Ⓐ); test \"${x[@]}\"",
        "bash -c '\"$@\"' _ Ⓐ",
        "bash -c 'echo $(($1))' _ ①",
        "x=①; y=$x; eval \"$y\"",
        "x=①; echo $((x))",
        "echo ① | bash",
        "sh <<<①",
        "source <(echo ①)",
        "echo ① | xargs -I{} sh -c 'echo {}'",
        "env A=b sh -c ①",
        "timeout 5 Ⓐ",
        "Ⓐ",
        "python3 -c \"print('①')\"",
        "node -e '①'",
        "awk '/①/'",
        "sed -n ①p a",
        "read ①",
        "f() { eval \"$@\"; }; f ①",
        "declare -i n; n=①",
        "trap ① EXIT",
        "ssh host ls ①",
        "find . -exec sh -c ① ';'",
        "python3 <<E\n①\nE",
        "x=①; y=x; echo $((y))",
        "echo ① | echo $(( $(cat) ))",
        "bash +o posix -c ①",
        "bash --rcfile /dev/null -c ①",
        "bash -s -c ①",
        "echo ① | bash -es x",
        "flock a -c ①",
        "echo ① | xargs -rI{} sh -c 'echo {}'",
        "sed --line-length 5 ① a",
        "node --input-type commonjs -e ①",
        "read OPTIND <<<①",
        "export \"BASH_ENV=①\"",
        "$nope① a",
        "jobs -x Ⓐ",
        "env X=① sh -c '$X'",
        "sudo N=① bash -c 'echo $((N + 1))'",
        "GIT_SSH_COMMAND=① git fetch",
        "env NODE_OPTIONS=① node a.js",
        "awk -f - a <<E\n/①/\nE",
        "echo ① | sed -nf /dev/stdin a",
        "sed --file=- a <<<①",
        "awk -f <(echo ①) a",
        "make -f - <<<①",
        "nodejs -e ①",
        "deno eval ①",
        "uv run python -c ①",
        "docker exec box sh -c ①",
        "echo ① >s; sh s",
        "echo ① >out/s; cd out; ./s",
        "{ echo ①; } >s; . ./s",
        "echo ① | tee s; cp s t; awk -f t a",
        "t=$(mktemp); cat >$t <<E\n①\nE\npython3 \"${t}\"",
        "echo ① >s; eval \"$(cat s)\"",
        "echo ① >s; bash <s",
        "exec >s; echo ①; sh s",
    ] {
        assert!(verdict(source, "a").is_err_and(|why| why.contains("evaluated as code")), "{source}");
    }
    assert!(verdict("perl -ne print ①", "'date|'").is_err() && verdict("export X=\"①\"", "").is_ok());
    assert!(verdict("x=(1); declare x=①", "($(a))").is_err());
    assert!(
        verdict("bash Ⓐ", "-c date").is_err()
            && verdict("test Ⓐ", "-v a").is_err()
            && verdict("printf Ⓐ", "-v a b").is_err()
    );
    for source in [
        "bash run.sh Ⓐ",
        "python3 ①",
        "python3 -c 'import sys' Ⓐ",
        "sh -c 'echo $@' sh ①",
        "awk -v x=① '{print x}' ①",
        "sed -n 1p ①",
        "echo ① | xargs wc -l",
        "timeout 5 grep ① a",
        "x=①; echo \"$x\"; eval ls",
        "export X=①",
        "./scripts/①.sh",
        "[ -f ① ]",
        "ssh ① uptime",
        "perl -ne print ①",
        "sed --quiet 1p ①",
        "node --no-warnings run.js ①",
        "$HOME/bin/① a",
        "env X=① sh -c 'echo \"$X\"'",
        "echo ① | awk -f p.awk",
        "uv run python a.py ①",
        "echo ① >data; python3 a.py data",
        "echo ① >git; git log",
        "set -eo pipefail; echo ls >s; sh s ①",
    ] {
        assert_eq!(verdict(source, "a"), Ok(()), "{source}");
    }
}

#[test]
fn text_that_would_stall_the_parser_is_unparsed() {
    let deep = [
        "$((".repeat(40),
        "${a[".repeat(9) + &"]}".repeat(9),
        "case a in a) ".repeat(40),
        "! ".repeat(30_000),
        "a".repeat(1 << 20),
        "env eval ".repeat(40),
    ];
    for source in deep.iter().map(String::as_str).chain([
        "cat <<''",
        "cat <<E$( ",
        "99999999999999999999>a",
        "~99999999999999999999",
    ]) {
        let why = no_words(source).unparsed.unwrap_or_default();
        assert!(!why.is_empty() && !why.contains("parser") && !why.contains("too long to parse"), "{why}");
    }
}
