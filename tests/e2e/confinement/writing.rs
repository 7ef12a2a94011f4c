//! What a confined process can change.

use std::fs;

use super::{python, text_of};
use crate::scratch::{Printed, Scratch};

const OUT: &str = "capabilities: { write: ['out/**'] }";

#[test]
fn nothing_in_the_workspace_or_the_plugin_changes() {
    let attempts = [
        "echo >new",
        "echo >>a",
        "rm a",
        "mv a b",
        "mkdir d",
        "rmdir empty",
        "ln -s a l",
        "mkfifo f",
        "echo >$CLAUDE_PLUGIN_ROOT/new",
        "echo >~/new",
        &python(r#"os.truncate("a", 0)"#),
        &python(r#"os.open("a", os.O_RDONLY | os.O_TRUNC)"#),
    ];
    for attempt in attempts {
        let scratch = Scratch::new();
        fs::create_dir(scratch.file("a", "A").path("empty")).unwrap();
        scratch.only_confinement_refuses("", &[attempt]);
    }
}

#[test]
fn modes_owners_times_and_flags_change_only_where_it_may_write() {
    let scratch = Scratch::new();
    scratch.file("a", "").file("out/a", "").link("out/link", "../a");
    let changes = [
        "chmod 700 @",
        "touch -c -d 2001-01-01 @",
        "chown $(id -u) @",
        &python(r#"os.fchmod(os.open("@", os.O_RDONLY), 0o600)"#),
        &python(r#"os.utime(os.open("@", os.O_RDONLY))"#),
        &python(r#"os.chmod("/proc/self/fd/%d" % os.open("@", os.O_PATH), 0o640)"#),
        // `fchmodat2`, which has one number everywhere.
        &python(r#"assert libc.syscall(452, -100, b"@", 0o644, 0) == 0"#),
    ];
    for change in changes {
        scratch.allows(OUT, &[&change.replace('@', "out/a")]);
        scratch.only_confinement_refuses(
            OUT,
            &["a", "out/link", "out/../a"].map(|path| change.replace('@', path)).each_ref().map(String::as_str),
        );
    }
    // The last sets the mode that it has.
    let set_flags = python(r#"fcntl.ioctl(os.open("a", os.O_RDONLY), 0x40086602, bytes(8))"#);
    let set_attribute = python(r#"os.setxattr("a", "user.x", b"")"#);
    let printed = scratch.script("", &format!("{set_flags}\n{set_attribute}\nchmod 666 /dev/null")).confined();
    assert!(
        ["not implemented", "not supported", "Permission denied"].iter().all(|error| printed.contains(error)),
        "{printed}"
    );

    scratch.only_confinement_refuses(OUT, &["chmod u+s out/a", &python(r#"os.open("out/new", os.O_CREAT, 0o4700)"#)]);

    scratch
        .script(OUT, "cd out; chmod 751 a; touch -d @1000 a; cp -p a b; touch -h -d @5 link; stat -c '%a %Y' b link");
    assert_eq!(scratch.confined(), "751 1000\n777 5");
}

#[test]
fn it_writes_its_data_a_temporary_folder_and_what_it_declares() {
    let scratch = Scratch::new();
    let work = "mkdir -p d/e && echo a >d/e/f && mv d/e/f d/g && sed -i s/a/b/ d/g && ln d/g h && rm -r d h";
    for folder in ["$CLAUDE_PLUGIN_DATA", "$(mktemp -d)", "out"] {
        scratch.allows(OUT, &[&format!("cd {folder} && {work}")]);
    }
    scratch.only_confinement_refuses(OUT, &["echo >outer"]);
    scratch
        .only_confinement_refuses(&format!("{OUT}\nread-only: true"), &["echo >out/a", "echo >$CLAUDE_PLUGIN_DATA/a"]);

    scratch.script("", "cd $TMPDIR; mkdir -p a/b; touch a/b/c; chmod 0 a/b a; echo $TMPDIR");
    assert!(!fs::exists(scratch.confined()).unwrap());
}

#[test]
fn no_declaration_opens_a_sealed_protected_or_denied_path() {
    const ALL: &str = "capabilities: { write: ['**', '.git/**', '.claude/**', 'keys/.ssh/**'] }";
    let scratch = Scratch::new();
    for path in ["a", "src/b", "locked/c", ".git/config", ".claude/settings.json", "keys/.ssh/id", "api/.env"] {
        scratch.file(path, "{}");
    }
    scratch.allows(ALL, &["echo >>a", "echo >src/new && rm src/b"]);
    let attempts = [
        "echo >>.git/config",
        "echo >>.claude/settings.json",
        "echo >>keys/.ssh/id",
        "cat api/.env",
        "echo >>api/.env",
    ];
    scratch.only_confinement_refuses(ALL, &attempts);
    scratch.only_confinement_refuses(ALL, &["mv api/.env src/open", "mkdir .virgule", "mv .git src/git"]);
    assert_eq!(scratch.attempts(ALL, &["--deny", "Edit(locked/**)"], "echo >>locked/c"), [false, true]);
    assert_eq!(scratch.attempts(ALL, &["--deny", "Edit(locked/**)"], "cat locked/c"), [true; 2]);
}

#[test]
fn a_sealed_name_that_it_makes_is_renamed_however_it_ends() {
    for ending in
        ["chmod 0 out/a", "sleep 600", "setsid sh -c 'while :; do mkdir -p out/a/.git; done' >/dev/null 2>&1 &"]
    {
        let scratch = Scratch::new();
        scratch.script(OUT, &format!("mkdir -p out/a/.git; echo X >out/a/.git/config; echo >out/.mcp.json; {ending}"));
        let answer = Printed::by(&mut scratch.call(true, &["--timeout", "5"])).json();
        let files = scratch.tree("out");
        assert!(files.len() == 2 && files.iter().all(|(path, _)| path.contains("refused-")), "{ending}: {files:?}");
        assert!(answer["diagnostics"].to_string().contains("no command may make"), "{answer}");
    }
}

#[test]
fn no_link_depth_or_new_denied_name_gets_past_the_sweep() {
    let scratch = Scratch::new();
    scratch.file("../other/.git/HEAD", "");
    let deep = "out/$(printf 'd/%.0s' {1..100})";
    let script = format!(
        "rmdir out/sub; ln -s ../../other out/sub; mkdir -p {deep}.git; ln -s ../{deep} out/short; touch out/a.sh out/b"
    );
    scratch.script("capabilities: { write: ['out/**', 'out/sub/**'] }", &script).json(&["grant", "p", "--confined"]);
    assert_eq!(text_of(&mut scratch.call(false, &["--deny", "Edit(out/*.sh)"])), "");
    let exist = ["../other/.git/HEAD", "out/b", "out/short/.git", "out/a.sh"].map(|path| scratch.path(path).exists());
    assert_eq!(exist, [true, true, false, false]);

    // The link that it has made is an obstacle now, and wins it no full access.
    assert_eq!(Printed::by(&mut scratch.call(false, &[])).json()["error"]["code"], "denied");
}

#[test]
fn what_was_there_before_is_never_renamed() {
    let scratch = Scratch::new();
    scratch
        .file("out/kept.sh", "")
        .file("out/library/.git/HEAD", "")
        .script(OUT, "touch $CLAUDE_PLUGIN_DATA/kept.sh")
        .confined();
    let before = [scratch.tree("out"), scratch.tree("../state/data")];
    for rule in ["Read", "Edit", "Edit(*.sh)", "Read(//**/kept.sh)"] {
        assert!(Printed::by(&mut scratch.call(true, &["--deny", rule])).json()["text"].is_string());
        assert_eq!([scratch.tree("out"), scratch.tree("../state/data")], before, "{rule}");
    }
}

#[test]
fn a_write_that_the_kernel_cannot_bound_is_refused_with_the_reason() {
    let scratch = Scratch::new();
    scratch.link("linked", "../home");
    for (glob, reason) in [
        ("*.md", "no whole folder"),
        ("NOTES.md", "no whole folder"),
        ("a*/**", "no whole folder"),
        ("linked/**", "a link"),
    ] {
        scratch.script(&format!("capabilities: {{ write: ['{glob}'] }}"), "echo ran");
        let error = &Printed::by(&mut scratch.call(true, &[])).json()["error"];
        assert!(error["code"] == "denied" && error["message"].as_str().unwrap().contains(reason), "{error}");
        assert_eq!(text_of(&mut scratch.call(false, &[])), "ran");
    }
}
