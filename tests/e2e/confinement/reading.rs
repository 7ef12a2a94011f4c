//! What a confined process can read.

use std::fs;

use super::{COMMAND, text_of};
use crate::scratch::{Printed, Scratch};

#[test]
fn it_reads_the_workspace_its_plugin_and_the_system_and_nothing_beside_them() {
    let scratch = Scratch::new();
    for path in [
        "a",
        "deep/b",
        ".git/HEAD",
        ".env.example",
        "../plugins/p/own",
        "../plugins/q/other",
        "../home/note",
        "../beside",
    ] {
        scratch.file(path, "");
    }
    scratch.file("../plugins/p/.env", "").file("../plugins/p/.git/config", "").file("../state/data/v1/q-1/kept", "");
    scratch.allows(
        "",
        &["cat a deep/b .git/HEAD .env.example", "ls deep", "cat ../plugins/p/own", "cat /etc/passwd /usr/bin/env"],
    );
    scratch.only_confinement_refuses(
        "",
        &[
            "cat ~/note",
            "ls ~",
            "cat ../beside",
            "cat ../plugins/q/other",
            "cat ../plugins/p/.env",
            "cat ../plugins/p/.git/config",
            "cat ../state/data/v1/q-1/kept",
            "ls ../state",
            "ls /tmp",
            "ls /etc",
        ],
    );
}

#[test]
fn a_protected_file_stays_hidden_through_globs_searches_links_and_copies() {
    let scratch = Scratch::new();
    for path in [".env", "a/b/.ENV.local", "a/cert.pem", "a/.ssh/config", "target/.env", "a/c/.env"] {
        scratch.file(path, "SECRET");
    }
    scratch
        .file("a/b/open", "")
        .file("target/CACHEDIR.TAG", "")
        .file("a/pyvenv.cfg", "")
        .file("../home/note", "SECRET");
    scratch.link("to-env", ".env").link("to-home", "../home").link("to-open", "a/b/open");
    scratch.allows("", &["cat a/b/open to-open", "ls -a . a/b", "test -f .env"]);
    scratch.only_confinement_refuses(
        "",
        &[
            "grep -r SECRET . | grep SECRET",
            "cat .e*",
            "cat a/*.pem",
            "cat to-env",
            "cat to-home/note",
            "ln -s $PWD/.env $CLAUDE_PLUGIN_DATA/l$$ && cat $CLAUDE_PLUGIN_DATA/l$$",
            "ln .env $CLAUDE_PLUGIN_DATA/h$$",
            "cat /proc/self/cwd/.env /proc/self/root$PWD/.env",
        ],
    );
}

#[test]
fn what_a_tool_has_fetched_is_searched_for_denials_and_not_for_names() {
    let scratch = Scratch::new();
    scratch.file(".venv/pyvenv.cfg", "").file(".venv/lib/cacert.pem", "").file("node_modules/a/test.key", "");
    for (path, rule) in
        [(".venv/lib/cacert.pem", "Read(*.pem)"), ("node_modules/a/test.key", "Read(node_modules/a/**)")]
    {
        assert_eq!(scratch.attempts("", &[], &format!("cat {path}")), [true; 2]);
        assert_eq!(scratch.attempts("", &["--deny", rule], &format!("cat {path}")), [false, true]);
    }
}

#[test]
fn a_denial_holds_in_a_script_wherever_it_points() {
    let scratch = Scratch::new();
    scratch.file("a/private/x", "").file("a/y", "").file(".git/config", "").file("../plugins/p/own/z", "");
    let in_plugin = format!("Read(/{}/**)", scratch.path("../plugins/p/own").display());
    for (rule, path) in [
        ("Read(private/**)", "a/private/x"),
        ("Read(a/*/x)", "a/private/x"),
        ("Read(.git/config)", ".git/config"),
        ("Read(//etc/passwd)", "/etc/passwd"),
        ("Read(//usr/bin/tac)", "/usr/bin/tac"),
        (&in_plugin, "../plugins/p/own/z"),
    ] {
        assert_eq!(scratch.attempts("", &["--deny", rule], &format!("cat {path}")), [false, true], "{rule}");
        assert_eq!(scratch.attempts("", &["--deny", rule], "cat a/y"), [true; 2], "{rule}");
    }
    scratch.only_confinement_refuses("disallowed-tools: Read(a/y)", &["cat a/y"]);
    scratch
        .file(".claude/settings.json", r#"{"permissions": {"ask": ["Read(a/y)"]}}"#)
        .only_confinement_refuses("", &["cat a/y"]);
}

#[test]
fn only_its_exact_name_opens_a_protected_file() {
    let scratch = Scratch::new();
    scratch.file(".env", "").file("../home/note", "").link("a.pem", "../home/note");
    scratch.allows("capabilities: { read: [.env] }", &["cat .env"]);
    scratch.only_confinement_refuses("capabilities: { read: ['**', '.e*', a.pem] }", &["cat .env", "cat a.pem"]);
    assert_eq!(
        scratch.attempts("capabilities: { read: [.env] }", &["--deny", "Read(.env)"], "cat .env"),
        [false, true]
    );
}

#[test]
fn a_path_that_a_person_types_is_read_and_one_that_a_model_gives_is_not() {
    let scratch = Scratch::new();
    scratch
        .file("../home/notes/a", "OPEN")
        .file("../home/notes/.env", "SECRET")
        .file("../home/b", "SECRET")
        .file(".env", "ENV");
    scratch.link("link", "../home/b").script("confine: true", r#"grep -Rhs . "$1"; true"#);
    for (word, by_person) in [("../home/notes", "OPEN"), (".env", "ENV"), ("link", ""), ("../home", ""), ("..", "")] {
        let text =
            |flags: &[&str]| text_of(scratch.program(&["--json", "--yes", "run"]).args(flags).args(["/p:x", word]));
        assert_eq!([text(&[]), text(&["--as-model"])], [by_person, ""], "{word}");
    }
}

#[test]
fn the_home_folder_and_the_state_stay_hidden_inside_a_workspace() {
    let scratch = Scratch::new();
    scratch.file("a", "A").file("home/note", "SECRET").file("state/grants/g", "SECRET");
    scratch.script("", "cat a home/note state/grants/g 2>/dev/null; true");
    let inside = [("HOME", scratch.path("home")), ("VIRGULE_HOME", scratch.path("state"))];
    assert_eq!(
        [true, false].map(|confined| text_of(scratch.call(confined, &[]).envs(inside.clone()))),
        ["A", "ASECRETSECRET"]
    );

    // Nor is it a project because someone keeps their dotfiles in git.
    assert_eq!(text_of(scratch.call(true, &[]).env("HOME", scratch.path(""))), "");
    scratch.file(COMMAND, "!`cat a`");
    let answer = Printed::by(scratch.program(&["--json", "run", "/p:x"]).env("HOME", scratch.path(""))).json();
    assert_eq!(answer["error"]["code"], "needs-consent");
}

#[test]
fn a_secret_that_an_earlier_span_makes_is_hidden_from_a_later_one() {
    let scratch = Scratch::new();
    let filter = "!`sed -sn p .e* new* 2>/dev/null; true`";
    let body = format!("---\nallowed-tools: Bash(tee:*)\n---\n{filter} !`echo A | tee .env new` {filter}");
    assert_eq!(scratch.file(COMMAND, body).json(&["--yes", "run", "/p:x"])["text"], " A A");
}

#[test]
fn a_workspace_is_searched_up_to_a_limit_and_only_for_a_span_that_may_open_any_file() {
    let scratch = Scratch::new();
    (0..40).for_each(|number| fs::write(scratch.path(&number.to_string()), format!("text {number}")).unwrap());
    scratch.link("link", "7");
    let run = |limit: &str, span: &str| {
        let answer = scratch.file(COMMAND, format!("!`{span}`")).json(&[
            "--limit",
            &format!("searched-files={limit}"),
            "run",
            "/p:x",
        ]);
        answer["text"].as_str().or(answer["error"]["code"].as_str()).unwrap().to_owned()
    };
    for span in ["cat 7*", "grep -rh 'text 7'", "echo 7 | xargs cat", "cat $(echo 7)"] {
        assert_eq!([run("60", span), run("30", span)], ["text 7", "limit-exceeded"], "{span}");
    }
    for span in ["cat 7", "head <link", "grep -h 7 6 7", "echo text $(find . -name 7 | cut -c 3)"] {
        assert_eq!(run("30", span), "text 7", "{span}");
    }
}
