//! The linter: each finding on a file that earns it, and silence on its near neighbour.

use crate::{
    bad_modules::component,
    scratch::{Printed, Scratch, built, codes},
};

fn assert_finds(scratch: &Scratch, expected: &[&str], about: &str) {
    let found = scratch.host().check();
    assert_eq!(codes(&found), expected, "{about}: {found:#?}");
    assert!(found.iter().all(|note| note.fix().is_some() && note.path().is_some()), "{found:#?}");
}

#[test]
fn each_lint_fires_on_the_mistake_and_not_on_its_fix() {
    for (code, mistake, fixed) in [
        ("invalid-yaml", "argument-hint: [a] [b]\n---", "argument-hint: \"[a] [b]\"\n---"),
        ("duplicate-key", "model: a\nmodel: b\n---", "model: a\n---"),
        ("unknown-key", "alowed-tools: Read\n---", "author: me\nversion: 1\n---"),
        ("unknown-key", "argumentHint: a\n---", "argument-hint: a\n---"),
        ("key-spelling", "allowed_tools: Read\n---", "allowed-tools: Read\n---"),
        ("invalid-value", "user-invocable: maybe\n---", "user-invocable: no\n---"),
        ("invalid-rule", "allowed-tools: bash(ls)\n---", "allowed-tools: Bash(ls), WebFetch\n---"),
        ("position-differs", "---\nFix $1", "argument-base: 1\n---\nFix $1"),
        ("position-differs", "---\n$ARGUMENTS awk '{print $1}'", "---\n$0 awk '{print \\$1}'"),
        ("span-refused", "---\n!`npm test`", "allowed-tools: Bash(npm test)\n---\n!`npm $ARGUMENTS` !`git status`"),
        (
            "span-refused",
            "allowed-tools: Bash\n---\n!`eval $ARGUMENTS`",
            "allowed-tools: Bash\n---\n!`make $ARGUMENTS`",
        ),
        ("span-refused", "---\n!`/p:absent`", "---\n!`/p:other`"),
        (
            "position-differs",
            "argument-hint: a\n---\n$1\n```\necho $0\n```",
            "argument-hint: a\n---\n$0\n```\necho $0\n```",
        ),
        ("likely-reference", "---\n@.env", "---\n@.env.example"),
        ("span-unparsed", "allowed-tools: Bash\n---\n!`echo (`", "---\n!`echo \\(`"),
        ("likely-span", "---\n! `git status`", "---\nDone! `git status` shows it."),
        ("likely-span", "---\n!git status", "---\n![image](a) !important"),
        ("likely-span", "---\nStatus:!`git status`", "---\n`format!` or `git`"),
        ("likely-span", "---\nOn $(date)", "---\n`$(date)`\n```\n$(date)\n```"),
        ("likely-placeholder", "---\nFix $ARGUMENT", "---\nFix $ARGUMENTS"),
        ("likely-placeholder", "args: [level]\n---\n$level", "args: [level]\narguments: level\n---\n$level"),
        ("likely-reference", "---\n@forms/a.md", "---\n@${CLAUDE_PLUGIN_ROOT}/forms/a.md @src/a.md @alice"),
        ("likely-reference", "---\n`@${CLAUDE_PLUGIN_ROOT}/forms/a.md`", "---\n`@alice`"),
        ("missing-file", "---\nRun ${CLAUDE_PLUGIN_ROOT}/gone.sh.", "---\n${CLAUDE_PLUGIN_ROOT}/forms/$0.md."),
        ("unknown-variable", "---\n${CLAUDE_PLUGIN_DIR}/forms", "---\n${CLAUDE_SESSION_ID}/a"),
        ("unknown-variable", "---\nSee ${CLAUDE_SKILL_PATH}.", "---\nSee ${CLAUDE_EFFORT}."),
        ("unknown-variable", "---\n${user_config.region}", "---\n`${user_config.region}`"),
        ("unusable-capability", "capabilities: { read: [a] }\n---", "---"),
    ] {
        let scratch = Scratch::new();
        scratch.file("../plugins/p/forms/a.md", "").file("../plugins/p/commands/other.md", "---\ndescription: D\n---");
        for (text, expected) in [(mistake, &[code][..]), (fixed, &[])] {
            scratch.file("../plugins/p/commands/x.md", format!("---\ndescription: D\n{text}\n"));
            assert_finds(&scratch, expected, text);
        }
    }
}

#[test]
fn names_descriptions_and_manifests_are_checked() {
    const GOOD: &str = "---\ndescription: D\n---\n";
    type Files = &'static [(&'static str, &'static str)];
    let cases: [(Files, &[&str]); 6] = [
        (&[(".claude/commands/x.md", "X")], &["missing-description"]),
        (
            &[(".claude/commands/x.md", "---\ndescription: D\n---\n@READNE.md"), ("README.md", "")],
            &["likely-reference"],
        ),
        (&[(".claude/commands/x.md", GOOD), ("../home/.claude/commands/x.md", GOOD)], &["shadowed"]),
        (&[("../plugins/p/commands/x.md", GOOD), ("../plugins/q/commands/x.md", GOOD)], &["ambiguous-name"; 2]),
        (&[("../plugins/p/plugin.json", r#"{"name": "a b", "comands": [], "skills": 1}"#)], &["invalid-manifest"; 3]),
        (&[("../plugins/p/plugin.json", "{"), (".claude/settings.json", "[]")], &["invalid-file"; 2]),
    ];
    for (files, expected) in cases {
        let scratch = Scratch::new();
        for (path, text) in files {
            scratch.file(path, text);
        }
        assert_finds(&scratch, expected, files[0].0);
    }
}

#[test]
fn a_module_is_linked_and_its_capabilities_are_checked() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/hello.wasm", built("hello"));
    let declare = |capabilities| {
        scratch.file("../plugins/p/commands/hello.md", format!("---\ncapabilities: {{ {capabilities} }}\n---"))
    };
    assert_finds(declare("read: ['**', .env, '*.json'], write: ['out/**']"), &[], "good");
    assert_finds(declare("read: ['.env*', '.git/**'], write: ['.claude/**']"), &["unusable-capability"; 3], "fenced");
    declare("").file(
        "../plugins/p/commands/hello.wasm",
        component("0.1.0", r#"(import "acme:gpu/draw" (instance (export "f" (func))))"#, ""),
    );
    assert_finds(&scratch, &["missing-description", "invalid-module"], "import");
}

#[test]
fn findings_are_drawn_with_their_source_and_set_the_status() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/x.md", "---\ndescripton: é\x1b[2J\n---\nX");
    let printed = scratch.cli(&["check"]);
    let expected = "warning[unknown-key]: `descripton` is no key, and is ignored\n --> .claude/commands/x.md:2:1\n  |\n\
        2 | descripton: é\\u{1b}[2J\n  | ^^^^^^^^^^\n  |\n  = help: did you mean `description`?\n\n0 errors, 2 warnings\n";
    assert!(printed.stdout.ends_with(expected), "{}", printed.stdout);
    assert_eq!([printed.status, scratch.cli(&["check", "--strict"]).status], [Some(0), Some(1)]);
    scratch.file(".claude/commands/x.md", "---\ndescription: D\n---\n!`touch ran`");
    assert_eq!((scratch.cli(&["check"]).status, scratch.read("ran")), (Some(1), None));
}

#[test]
fn a_path_is_checked_as_part_of_what_holds_it() {
    let scratch = Scratch::new();
    let mistake = "---\ndescription: D\n---\n${CLAUDE_PLUGIN_ROOT}/gone";
    scratch
        .file("mine/commands/a.md", mistake)
        .file("mine/commands/sub/b.md", mistake)
        .file("mine/skills/s/SKILL.md", mistake);
    scratch.file("../other/.claude/commands/c.md", mistake).file("loose/d.md", mistake).file("empty/e.txt", "");
    for (arguments, expected) in [
        (&["check", "mine"][..], &["missing-file"; 3][..]),
        (&["-C", "mine", "check"], &["missing-file"; 3]),
        (&["check", "."], &["missing-file"; 3]),
        (&["check", "mine/commands"], &["missing-file"; 2]),
        (&["check", "mine/commands/sub/b.md"], &["missing-file"]),
        (&["check", "mine/skills/s"], &["missing-file"]),
        (&["check", "../other"], &["unknown-variable"]),
        (&["check", "../other/.claude"], &["unknown-variable"]),
        (&["check", "../other/.claude/commands/c.md"], &["unknown-variable"]),
        (&["check", "loose/d.md"], &["unknown-variable"]),
        (&["check", "empty"], &["no-commands"]),
        (&["check"], &[]),
    ] {
        let found = scratch.cli(&[&["--json"], arguments].concat()).json();
        assert_eq!(
            found["diagnostics"].as_array().unwrap().iter().map(|note| &note["code"]).collect::<Vec<_>>(),
            expected,
            "{arguments:?}"
        );
    }
}

#[test]
fn the_projects_own_plugins_pass() {
    let scratch = Scratch::new();
    let printed = Printed::by(scratch.program(&["check", "--strict", "plugins"]).current_dir(xtask::repository()));
    assert_eq!((printed.status, &*printed.stdout), (Some(0), "0 errors, 0 warnings\n"));
}

#[test]
fn what_is_not_the_projects_is_neither_linted_nor_quoted() {
    let scratch = Scratch::new();
    scratch
        .file("../home/.claude/commands/mine.md", "X")
        .file("../home/s.txt", "SECRET=1")
        .link(".claude/settings.json", "../../home/s.txt");
    let printed = scratch.cli(&["check"]).stdout;
    assert!(
        printed.contains("invalid-file") && !printed.contains("SECRET") && !printed.contains("mine.md"),
        "{printed}"
    );
    assert!(scratch.cli(&["check", "../home/.claude"]).stdout.contains("missing-description"));
}

#[test]
fn a_semicolon_in_quoted_text_is_not_taken_for_the_start_of_the_fix() {
    let scratch = Scratch::new();
    let header = "---\ndescription: d\ndisallowed-tools: Bash(npm:*)\n---\n";
    scratch.file(".claude/commands/x.md", format!("{header}!`npm run 'a; b would'`"));
    let found = scratch.host().check();
    assert_eq!(codes(&found), ["span-refused"]);
    assert!(found[0].message().contains("a; b would"), "{found:?}");
    assert_eq!(found[0].fix(), Some("change the span or the rule"));
}

#[test]
fn a_file_in_the_wrong_place_or_form_is_named_and_its_mended_twin_is_not() {
    const SKILL: &str = "---\ndescription: D\n---\nBody";
    for (code, (wrong_path, wrong), (right_path, right)) in [
        ("misplaced", (".claude/skills/x.md", SKILL), (".claude/skills/notes.md", "Notes")),
        ("misplaced", (".claude/skills/x/SKILLS.md", SKILL), (".claude/skills/x/SKILL.md", SKILL)),
        ("misplaced", (".claude/skills/x/skill.md", SKILL), (".claude/commands/skill.md", SKILL)),
        ("misplaced", (".claude/command/x.md", SKILL), (".claude/commands/x.md", SKILL)),
        ("misplaced", (".claude/commands/x.md.txt", SKILL), (".claude/commands/x.txt", SKILL)),
        ("misplaced", ("../plugins/p/.claude-plugin/commands/x.md", SKILL), ("../plugins/p/commands/x.md", SKILL)),
        ("link-as-text", (".claude/skills", "../docs"), (".claude/skills", "../gone")),
        ("link-as-text", (".claude/skills/x", "../../docs"), (".claude/skills/x", "text")),
        ("script-line-endings", ("../plugins/p/bin/x", "#!/bin/sh\r\n"), ("../plugins/p/bin/x", "#!/bin/sh\n")),
        ("script-line-endings", ("docs/run.sh", "a\r\nb\r\n"), ("docs/other.sh", "a\r\nb\r\n")),
    ] {
        for (path, contents, expected) in [(wrong_path, wrong, &[code][..]), (right_path, right, &[])] {
            let scratch = Scratch::new();
            let runs = "---\ndescription: D\nallowed-tools: Bash\n---\n!`sh docs/run.sh`";
            scratch.file("docs/a", "").file(".claude/commands/own.md", runs).file("../plugins/p/commands/y.md", SKILL);
            assert_finds(scratch.file(path, contents), expected, path);
        }
    }
}
