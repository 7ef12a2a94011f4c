//! Whose `$1` it is, and how far a span's arguments and folders can reach.

use std::{fs, os::unix::fs::PermissionsExt};

use virgule::{ErrorCode, Host, Request};

use crate::scratch::{Expect, Scratch};

const OWN: &str = "../home/.claude/commands/x.md";

fn with_span(source: &str) -> String {
    format!("---\ndescription: D\nallowed-tools: Bash\narguments: [file]\n---\n```!\n{source}\n```")
}

#[test]
fn each_form_sees_the_argument_and_a_programs_own_stays_its_own() {
    for (source, words, printed) in [
        (r#"echo "${ARGUMENTS#v}|${ARGUMENTS:-HEAD}|${#ARGUMENTS}""#, "v1.2", "1.2|v1.2|4"),
        (r#"echo "${ARGUMENTS:-HEAD}|${ARGUMENTS:+given}""#, "", "HEAD|"),
        (r#"printf '[%s]' ${ARGUMENTS:-HEAD} ${ARGUMENTS%c}"#, "a bc", "[a][bc][a][b]"),
        (r#"echo "${file%.md}|${ARGUMENTS[0]^^}|$0_old""#, "a.md", "a|A.MD|a.md_old"),
        (r#"echo "$0 ${1%.md} $#""#, "a b.md", "a b 2"),
        (r#"set -u; echo "$file|$1"; echo "build/$2""#, "a", "a|a\nbash: line 1: 2: unbound variable"),
        (r#"[[ ${#1} -gt 2 ]] && echo $(( ${#1} + 1 ))"#, "abc", "4"),
        (r#"git -c user.name="$1" config user.name"#, "a", "a"),
        (r#"echo "$2 costs $12""#, "a b", "b costs a2"),
        (r#"echo "${1:?name a file}""#, "", "bash: line 1: 1: name a file"),
        (r#"echo 3 9 | awk '$2 > 5 && $0 ~ /3/'; echo "$1""#, "a", "3 9\na"),
        (r#"echo ab | perl -pe 's/(a)/$1$1/'; echo '$1'"#, "z", "aab\nz"),
        (r#"echo b | xargs sh -c 'echo "$1"' _; echo "$1""#, "a", "b\na"),
        ("cat >s.sh <<'E'\necho \"$1\"\nE\nsh s.sh \"b$1\"", "a", "ba"),
        (r#"own() { echo "$1"; }; bare() { echo "$1"; }; own b; bare"#, "a", "b\na"),
    ] {
        let scratch = Scratch::new();
        assert_eq!(
            scratch.file(OWN, with_span(source)).host().text(format!("/x {words}").as_str()),
            printed,
            "{source}"
        );
    }
}

#[test]
fn a_suffix_comes_off_the_argument_and_not_off_nothing() {
    let scratch = Scratch::new();
    scratch.file("build/a/f", "").file("build/b/f", "").file(OWN, with_span(r#"rm -rf "build/${1%.md}""#));
    scratch.host().text("/x a.md");
    assert_eq!(scratch.entries("build"), [scratch.path("build/b")]);
}

#[test]
fn what_cannot_see_its_argument_is_refused() {
    for source in [
        "sh -c 'rm -r build/$1'",
        "awk '/$1/' a",
        "echo ${1:=a}",
        "echo ${none:-'$1'}",
        "cat <<E >\"${1%.md}\"\nE",
        "git -c alias.x=\"!echo $1\" x",
        "tar cf a b --to-command \"echo $1\"",
        "echo $(( ${#1} + $1 ))",
    ] {
        let scratch = Scratch::new();
        scratch.file(OWN, with_span(source)).host().denies("/x", "may not run the span");
    }
}

#[test]
fn an_argument_that_one_span_writes_is_no_code_for_the_next() {
    let scratch = Scratch::new();
    for (second, is_refused) in [("sh notes", true), ("cat notes", false)] {
        scratch.file(OWN, format!("---\nallowed-tools: Bash\n---\n!`echo \"$1\" >notes` !`{second}`"));
        assert_eq!(scratch.host().run("/x 'touch ran'").is_err(), is_refused);
    }
    assert_eq!(scratch.read("ran"), None);
}

#[test]
fn a_folders_name_never_becomes_code() {
    for name in ["$(touch ran)", "a'; touch ran; '", "a\"; touch ran; \""] {
        let scratch = Scratch::new();
        let folder = scratch.file(&format!("{name}/tool"), "#!/bin/sh\necho tool").path(name);
        fs::set_permissions(folder.join("tool"), fs::Permissions::from_mode(0o755)).unwrap();
        let run = |source| {
            let host = scratch.file(OWN, with_span(source)).builder().workspace(&folder).build().unwrap();
            host.run("/x").map(|outcome| outcome.text().to_owned()).map_err(|error| error.code())
        };
        assert_eq!(run(r#"sh -c 'echo "${CLAUDE_PROJECT_DIR}"'"#).as_deref(), Ok(folder.to_str().unwrap()));
        for source in ["${CLAUDE_PROJECT_DIR}/tool", r#""$(pwd)/tool""#] {
            assert_eq!(run(source).as_deref(), Ok("tool"));
        }
        for source in [
            r#"sh -c "ls $CLAUDE_PROJECT_DIR""#,
            r#"sh -c "ls $PWD""#,
            r#"eval "ls $(pwd)""#,
            r#"perl -e 'print "${CLAUDE_PROJECT_DIR}"'"#,
        ] {
            assert_eq!(run(source), Err(ErrorCode::Denied), "{source}");
        }
        assert!(!folder.join("ran").exists());
    }
}

#[test]
fn a_models_path_stays_in_the_workspace_or_the_authors_folder() {
    for (source, inside, outside) in [
        ("cat $ARGUMENTS", "a.txt", "../home/notes/b.txt"),
        ("head -n 1 <\"$1\"", "a.txt", ".env"),
        ("cat \"$1\"", "a.txt", "out/b.txt"),
        ("f=$1; sed -n p \"$f\"", "a.txt", "/etc/passwd"),
        ("grep -e \"$1\" -e TEXT \"$2\"", "/ a.txt", "/ .env"),
        ("cat ~/notes/$1", "b.txt", "../secret.txt"),
        ("cd ~/notes && cat $1", "b.txt", "../secret.txt"),
        ("echo TEXT | tee \"$1\"", "new.txt", "../new.txt"),
    ] {
        let scratch = Scratch::new();
        for path in ["a.txt", ".env", "../home/notes/b.txt", "../home/secret.txt"] {
            scratch.file(path, "TEXT");
        }
        let mut program =
            scratch.link("out", "../home/notes").file(OWN, with_span(source)).program(&["run", "--as-model"]);
        assert_eq!(program.arg(format!("/x {inside}")).output().unwrap().stdout, b"TEXT\n", "{source}");
        let refused = scratch.cli(&["--json", "run", "--as-model", &format!("/x {outside}")]);
        assert_eq!(refused.json()["error"]["code"], "denied", "{source}");
        assert_eq!(scratch.cli(&["run", &format!("/x {outside}")]).status, Some(0), "{source}");
    }
}

#[test]
fn a_read_denial_holds_through_cd_a_glob_and_a_copy() {
    for (source, is_denied) in [
        ("cd keys && cat a", true),
        ("cat keys/*", true),
        ("cp keys/a b", true),
        ("awk 1 keys/a", true),
        ("echo | tee keys/b", true),
        (r#"cat "$PWD/keys/a""#, true),
        (r#"cat "${HOME}"/../project/keys/a"#, true),
        ("f=keys; cat $f/a", true),
        (". keys/a", true),
        ("sort -o keys/b /dev/null", true),
        ("f=keys; cat $fx/a $PWD/a", false),
        ("ls keys; echo keys/a; cat *.txt", false),
    ] {
        let scratch = Scratch::new();
        let host =
            scratch.file("keys/a", "").file(OWN, with_span(source)).builder().deny("Read(keys/**)").build().unwrap();
        assert_eq!(host.run("/x").is_err(), is_denied, "{source}");
    }
}

#[test]
fn a_plugin_writes_its_data_and_finds_its_programs_after_the_systems() {
    let scratch = Scratch::new();
    for name in ["tool", "cat"] {
        let path = scratch
            .file(&format!("../plugins/p/bin/{name}"), "#!/bin/sh\necho own")
            .path(&format!("../plugins/p/bin/{name}"));
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    scratch.file("../plugins/p/commands/x.md", with_span("cd ${CLAUDE_PLUGIN_DATA}; tool >a; echo and >>a; cat a"));
    scratch.file("../plugins/p/commands/y.md", with_span("echo >${CLAUDE_PLUGIN_ROOT}/commands/z.md"));
    assert_eq!(scratch.host().text("/p:x"), "own\nand");
    scratch.host().denies("/p:y", "no command may write");
}

#[test]
fn consent_for_a_skills_script_is_for_that_skill_and_an_older_grant_still_holds() {
    let scratch = Scratch::new();
    for name in ["a", "b"] {
        scratch.file(&format!(".claude/skills/{name}/SKILL.md"), "!`ls $CLAUDE_SKILL_DIR`");
    }
    let may_run = |host: &Host| ["/a", "/b"].map(|line| host.run(line).is_ok());
    assert_eq!(scratch.cli(&["grant", "project:a"]).status, Some(0));
    assert_eq!(may_run(&scratch.unattended().build().unwrap()), [true, false]);

    let path = scratch.entries("../state/grants").into_iter().find(|path| path.extension().is_some()).unwrap();
    let mut grant: serde_json::Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    grant["capabilities"][0].as_object_mut().unwrap().remove("skill").unwrap();
    fs::write(path, grant.to_string()).unwrap();
    assert_eq!(may_run(&scratch.unattended().build().unwrap()), [true, true]);
}

#[test]
fn a_checkout_needs_consent_only_to_choose_words_that_reach_a_span() {
    let scratch = Scratch::new();
    for (name, body) in [("run", "!`echo $1`"), ("pass", "!`/p:run $1`"), ("say", "$1 !`echo fixed`")] {
        scratch.file(&format!("../plugins/p/commands/{name}.md"), body);
    }
    assert_eq!(scratch.cli(&["grant", "p"]).status, Some(0));
    for (call, needs_consent) in [("/p:run a", true), ("/p:pass a", true), ("/p:run", false), ("/p:say a", false)] {
        let host = scratch.file(".claude/commands/x.md", format!("!`{call}`")).unattended().build().unwrap();
        let refusal = host.run("/project:x").err().map(|error| error.code());
        assert_eq!(refusal, needs_consent.then_some(ErrorCode::NeedsConsent), "{call}");
        assert_eq!(host.text(Request::line("/p:pass b")), "b");
    }
}
