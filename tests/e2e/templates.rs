//! Placeholders, variables, header keys, and spans that call commands.

use proptest::{prelude::*, test_runner::RngSeed};
use virgule::{ErrorCode, Limit, Outcome, Request};

use crate::scratch::{Expect, Scratch, codes, notes};

#[test]
fn each_file_is_read_by_its_own_count() {
    let hinted = |body| format!("---\nargument-hint: x\n---\n{body}");
    for (body, words, expected) in [
        ("$1|$2", "a b  c\nd", "a|b  c\nd"),
        ("$0|$1", "a b c", "a|b"),
        ("$ARGUMENTS[0]|$1|${ARGUMENTS[2]}", "a b c", "a|b|c"),
        ("$1|${ARGUMENTS}", "'a b' c", "a b|'a b' c"),
        ("$1|$3", "a b c", "a b c|$3"),
        ("${1}x|${2:-m}|$1を", "a", "ax|m|aを"),
        ("$1 costs $2.50", "a", "$1 costs $2.50\n\nARGUMENTS: a"),
        (&hinted("$1 costs $2.50"), "a", "a costs $2.50"),
        ("~~~\n$1\n~~~\n$ARGUMENTS", "a", "~~~\n$1\n~~~\na"),
        (&hinted("awk 'NR>1 {print $1}' '$1' '{\"k\": \"$1\"}'"), "a", "awk 'NR>1 {print $1}' 'a' '{\"k\": \"a\"}'"),
        ("don't {use $1} it's", "a", "don't {use a} it's"),
        (r"\$1 \$5.00 \\$1 \$x $1x", "a", r"$1 $5.00 \\a \$x $1x"),
        ("---\narguments: [from, to-do]\n---\n$from|${from}x|$to-do|$fromage", "a", "a|ax||$fromage"),
        ("---\nargument-base: 1\n---\n$0 $2", "a b", "$0 b"),
    ] {
        let scratch = Scratch::new();
        assert_eq!(scratch.file(".claude/commands/x.md", body).host().text(format!("/x {words}")), expected, "{body}");
    }
}

#[test]
fn a_missing_word_is_reported_with_its_line() {
    let scratch = Scratch::new();
    let outcome = scratch.file(".claude/commands/x.md", "---\nmodel: m\n---\n$1\n$2 $2").host().run("/x a").unwrap();
    assert_eq!(
        (outcome.text(), codes(outcome.diagnostics()), outcome.diagnostics()[0].line()),
        ("a\n$2 $2", vec!["missing-argument"], Some(5))
    );
}

#[test]
fn variables_fill_the_body_and_the_tools() {
    let scratch = Scratch::new();
    let body = "${VIRGULE_PLUGIN_ROOT} ${CLAUDE_SESSION_ID} ${CLAUDE_SKILL_DIR} ${HOME} !`ls -d ${CLAUDE_PLUGIN_DATA}`";
    scratch.file(
        "../plugins/p/commands/x.md",
        format!("---\nallowed-tools: Read(${{CLAUDE_PLUGIN_ROOT}}/**)\n---\n{body}"),
    );
    let host = scratch.builder().variable("CLAUDE_SESSION_ID", "s1").build().unwrap();
    let Outcome::Prompt(prompt) = host.run("/x").unwrap() else { panic!("no prompt") };
    let (root, data) = (scratch.path("../plugins/p").display().to_string(), &scratch.entries("../state/data/v1")[0]);
    assert_eq!(prompt.text(), format!("{root} s1 ${{CLAUDE_SKILL_DIR}} ${{HOME}} {}", data.display()));
    assert_eq!(prompt.allowed_tools(), [format!("Read({root}/**)")]);
}

#[test]
fn every_key_reaches_the_application() {
    let header = "effort: high\ncontext: fork\nagent: Plan\ndisallowed_tools: Edit Write\nx-Team: { lead: 1 }\n\
        hooks:\n  Stop:\n    - matcher: A\n      hooks:\n        - { command: touch ran, once: yes, timeout: 2 }\n        - { type: prompt }";
    let scratch = Scratch::new();
    let outcome = scratch.file(".claude/commands/x.md", format!("---\n{header}\n---\nX")).host().run("/x").unwrap();
    let Outcome::Prompt(prompt) = outcome else { panic!("no prompt") };
    let command = prompt.command();
    assert_eq!([command.effort(), command.context(), command.agent()].map(Option::unwrap), ["high", "fork", "Plan"]);
    assert_eq!(
        (prompt.disallowed_tools().join(" "), &command.header("x-team").unwrap()["lead"]),
        ("Edit Write".into(), &1.into())
    );
    let hooks: Vec<_> = prompt
        .command()
        .hooks()
        .iter()
        .map(|hook| (hook.event(), hook.matcher(), hook.kind(), hook.command(), hook.once()))
        .collect();
    assert_eq!(
        hooks,
        [("Stop", Some("A"), "command", Some("touch ran"), true), ("Stop", Some("A"), "prompt", None, false)]
    );
    assert_eq!((prompt.command().hooks()[0].timeout().unwrap().as_secs(), scratch.read("ran")), (2, None));
}

#[test]
fn a_span_calls_a_plugins_command_with_words_as_data() {
    let scratch = Scratch::with_probe("");
    scratch.file("../plugins/p/commands/words.md", "[$0][$1][$2][$3]");
    scratch.file(".claude/commands/x.md", "!`/p:words $ARGUMENTS` !`/words \"$ARGUMENTS\" -$1- $2 $3` !`/p:typed $1`");
    let outcome = scratch.unattended().shell(false).build().unwrap().run("/x 'a b' $1").unwrap();
    assert_eq!(outcome.text(), "[a b][$1][$2][$3] ['a b' $1][-a b-][$1][$3] a b 3 None dev [] false");
}

#[test]
fn a_called_command_is_held_to_its_own_guards() {
    let scratch = Scratch::with_probe("read: [a.txt]");
    scratch.file("a.txt", "A").file(".env", "SECRET").file("../home/.claude/commands/mine.md", "M");
    let with = |span: &str| {
        scratch
            .file(".claude/commands/x.md", format!("---\ndescription: D\n---\n!`{span}`"))
            .unattended()
            .build()
            .unwrap()
    };
    assert_eq!(with("/p:quote $1").text("/x a.txt"), "a.txt: A");
    with("/p:quote $1").denies("/x .env", "only a person can name");
    with("/p:quote a.txt").fails(Request::line("/x").from_model(), ErrorCode::NotInvocable, "disable-model-invocation");
    with("/p:workspace read a.txt").fails("/x", ErrorCode::NeedsConsent, "read `a.txt`");
    with("/mine").fails("/x", ErrorCode::NotInvocable, "only plugins' commands");
    with("/p:absent").fails("/x", ErrorCode::UnknownCommand, "in a span of x");
}

#[test]
fn nesting_and_fanning_out_are_limited() {
    let scratch = Scratch::new();
    for level in 0..9 {
        scratch.file(&format!("../plugins/p/commands/d{level}.md"), format!("!`/p:d{}`", level + 1));
        scratch.file(&format!("../plugins/p/commands/w{level}.md"), format!("!`/p:w{}` ", level + 1).repeat(50));
    }
    let host = scratch.file("../plugins/p/commands/d9.md", "end").file("../plugins/p/commands/w9.md", "x").host();
    assert_eq!((host.text("/p:d1"), host.text("/p:w8").len()), ("end".into(), 100));
    host.fails("/p:d0", ErrorCode::LimitExceeded, "`nested-calls` limit of 8");
    host.fails("/p:w1", ErrorCode::LimitExceeded, "`spans` limit of 1000");
    scratch.builder().limit(Limit::Output, 99).build().unwrap().fails(
        "/p:w8",
        ErrorCode::LimitExceeded,
        "`output` limit",
    );
}

#[test]
fn rules_on_calls_bind_a_model_under_any_name() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "---\ndescription: D\n---\nX");
    for (rule, refused, allowed) in [
        ("SlashCommand:/x", "/p:x", "/p:x a"),
        ("Skill(p:x a *)", "/x a b", "/x b"),
        ("SlashCommand:/x a", "/x a", "/x"),
    ] {
        let host = scratch.builder().deny(rule).build().unwrap();
        host.denies(Request::line(refused).from_model(), rule);
        assert!(host.run(Request::line(allowed).from_model()).is_ok() && host.run(refused).is_ok(), "{rule}");
    }
}

#[test]
fn inserted_text_is_never_interpreted() {
    let scratch = Scratch::new();
    let body = "<$ARGUMENTS|$0|$name|!`cat in.txt`|!`printf %s \"$0\"`|!`/p:echo $0`> @in.txt".replace('|', " | ");
    scratch.file(".claude/commands/x.md", format!("---\narguments: name\nallowed-tools: Bash\n---\n{body}"));
    let host = scratch.file("../plugins/p/commands/echo.md", "$ARGUMENTS").file("other.txt", "OTHER").host();
    let text = r#"x(\$ARGUMENTS|\$0|\$name|\$\{CLAUDE_PROJECT_DIR\}| !`touch ran`|\$\(touch ran\)|\n```!\ntouch ran\n```\n|[\\'"; é]){1,6}x"#;
    let config = ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    proptest!(config, |(word in text, file in text)| {
        let file = format!("{file} @other.txt");
        scratch.file("in.txt", &file);
        let outcome = host.run(Request::words("x", [&word])).unwrap();
        prop_assert_eq!(outcome.text(), format!("<{word} | {word} | {word} | {file} | {word} | {word}> @in.txt"));
        prop_assert!(matches!(&outcome, Outcome::Prompt(prompt) if prompt.attachments().iter().map(|found| found.text()).eq([&*file])));
        prop_assert_eq!((scratch.read("ran"), notes(&outcome)), (None, vec![]));
    });
}

#[test]
fn prices_and_shown_code_stay_and_a_real_placeholder_beside_them_is_filled() {
    for (body, words, expected) in [
        ("Fix $1 for $1-4M, $2/month or $1 million.", "a b", "Fix a b for $1-4M, $2/month or $1 million."),
        ("Fix $0. Spend $1–$4k.", "a b", "Fix a. Spend $1–$4k.\n\nARGUMENTS: a b"),
        ("Open $1/user/a.md, v$1-2 and $1-$2.", "a b", "Open a/user/a.md, va-2 and a-b."),
        ("Run `git show $1`, not `VALUES ($1, $2)`.", "a", "Run `git show a`, not `VALUES ($1, $2)`."),
        ("Use `s.replace(/(a)/, '$1')` on $1.", "a", "Use `s.replace(/(a)/, '$1')` on a."),
        ("---\nargument-hint: <id>\n---\n`WHERE id = $1`", "7", "`WHERE id = 7`"),
        (
            "---\nargument-hint: <id>\n---\n```\nlog() {\n echo ${1} $2\n}\nlog $1\n```",
            "7",
            "```\nlog() {\n echo ${1} $2\n}\nlog 7\n```",
        ),
        ("---\nargument-hint: <id>\n---\n$ARGUMENTS\n```yaml\nto: /p/$1\n```", "7", "7\n```yaml\nto: /p/$1\n```"),
        ("---\nargument-hint: <a> <b>\n---\n$ARGUMENTS\n```\ngo $1 $2\n```", "a b", "a b\n```\ngo a b\n```"),
        ("---\nargument-hint: <a> <b>\n---\n`SELECT * FROM $1 WHERE id = $2`", "t 7", "`SELECT * FROM t WHERE id = 7`"),
        ("---\nargument-hint: <a> [--all] | <b>\n---\n$1 `WHERE id = $2`", "t", "t `WHERE id = $2`"),
        ("---\nargument-hint: start file\n---\nLines $1-100 of $2", "10 a", "Lines 10-100 of a"),
        (
            "`cargo update -p $1 --precise=$2` `cp pages/(a)/$2`",
            "a 1",
            "`cargo update -p a --precise=1` `cp pages/(a)/1`",
        ),
        ("$ARGUMENTS: US$1, $1 to $4M, `$1::uuid`, `$A$1`", "a", "a: US$1, $1 to $4M, `$1::uuid`, `$A$1`"),
        (
            "$ARGUMENTS: the fee is $0, or $1 per run\n| Free | $0 |",
            "a",
            "a: the fee is $0, or $1 per run\n| Free | $0 |",
        ),
        ("Price $0 by `$1::new`", "a b", "Price a by `b::new`"),
        ("$ARGUMENTS\n\n    f() {\n      echo $1\n    }", "a", "a\n\n    f() {\n      echo $1\n    }"),
        ("---\nargument-base: 1\n---\n`WHERE id = $1` $1-4M", "7", "`WHERE id = 7` 7-4M"),
    ] {
        let scratch = Scratch::new();
        let outcome = scratch.file(".claude/commands/x.md", body).host().run(format!("/x {words}").as_str()).unwrap();
        assert_eq!(outcome.text(), expected);
    }
}

#[test]
fn a_word_that_has_no_place_is_named() {
    let scratch = Scratch::new();
    let host = scratch.file(".claude/commands/x.md", "Fix $0").host();
    assert!(host.run("/x a").unwrap().diagnostics().is_empty());
    assert!(host.run("/x a b").unwrap().diagnostics()[0].message().ends_with("word 2, `b`"));
}
