//! The programs that real spans use give confined what they give with full access.

use std::env;

use super::{COMMAND, text_of};
use crate::scratch::Scratch;

const GIT: &str = "!`git status --short --branch` !`git diff` !`git log --format='%an %s'` !`git config user.name`";

/// With no consent, and so confined; and then with full access.
fn both_ways(scratch: &Scratch, folder: &str) -> [String; 2] {
    [&[][..], &["--yes"]]
        .map(|flags| text_of(scratch.program(&["--json", "-C", folder]).args(flags).args(["run", "/p:x"])))
}

#[test]
fn git_works_in_a_repository_a_worktree_a_submodule_and_a_package() {
    let scratch = Scratch::new();
    scratch.file("../library/a", "1").commit("../library");
    scratch.file("../main/a", "1").file("../main/.gitignore", "*.log").file("../main/web/a", "1");
    scratch.file("../main/web/.claude/commands/y.md", "").commit("../main");
    scratch.git("../main", &["worktree", "add", "-b", "other", "../tree"]);
    scratch.git("../main", &["-c", "protocol.file.allow=always", "submodule", "add", "../library", "part"]);

    scratch.file(
        "../home/.gitconfig",
        "[include]\npath = more\n[core]\nexcludesFile = ~/ignored\n[includeIf \"gitdir:main/\"]\npath = work",
    );
    scratch
        .file("../home/more", "[diff]\nnoprefix")
        .file("../home/work", "[user]\nname = At \\\"work\\\"")
        .file("../home/ignored", "*.tmp");
    scratch.file(COMMAND, GIT);
    for folder in ["../main/part", "../main/web", "../tree", "../main"] {
        for name in ["a", "new", "b.tmp", "c.log", ".env"] {
            scratch.file(&format!("{folder}/{name}"), "2");
        }
    }
    for folder in ["../main/part", "../main/web", "../tree", "../main"] {
        let [confined, full] = both_ways(&scratch, folder);
        assert_eq!(confined, full, "{folder}");
        assert!(
            full.contains("?? new")
                && !full.contains("b.tmp")
                && full.contains("\n--- ")
                && !full.contains("--- a/")
                && full.ends_with("At \"work\""),
            "{full}"
        );
    }
}

#[test]
fn the_persons_git_settings_come_without_their_secrets() {
    let scratch = Scratch::new();
    let settings = "[user]\nname = Ann\n[github]\ntoken = SECRET\n[http]\nextraHeader = SECRET\n[url \"https://a:SECRET@b.test/\"]\ninsteadOf = b:";
    scratch.file("../home/.config/git/config", settings).file("../home/.config/git/credentials", "SECRET");
    scratch.script("", "git config --list; cat ~/.config/git/*");
    let (confined, full) = (scratch.confined(), scratch.with_full_access());
    assert!(
        confined.contains("user.name=Ann") && !confined.contains("SECRET") && full.contains("github.token=SECRET"),
        "{confined}"
    );
}

#[test]
fn a_checkout_cannot_point_git_at_another_repository() {
    for (folder, pointer) in [
        ("../copy", "../private/.git"),
        ("../copy", "../private/.git/worktrees/tree"),
        ("../private/worktrees/copy", "."),
    ] {
        let scratch = Scratch::new();
        scratch.file("../private/a", "").commit("../private");
        scratch.git("../private", &["worktree", "add", "-b", "other", "../tree"]);
        scratch.file(&format!("{folder}/.git"), format!("gitdir: {pointer}")).file(&format!("{folder}/gitdir"), ".git");
        let attempt = format!("cat {}/.git/HEAD", scratch.path("../private").display());
        assert_eq!(scratch.attempts("", &["-C", folder], &attempt), [false, true], "{pointer}");
        assert_eq!(scratch.attempts("", &["-C", "../tree"], &attempt), [true; 2]);
        assert_eq!(scratch.file(COMMAND, GIT).json(&["-C", folder, "run", "/p:x"])["error"]["code"], "needs-consent");
    }
}

#[test]
fn a_script_in_a_package_has_git_and_not_the_other_packages() {
    let scratch = Scratch::new();
    scratch.file("../main/api/a", "").file("../main/web/.claude/commands/y.md", "").commit("../main");
    assert_eq!(
        scratch.attempts("", &["-C", "../main/web"], r#"[ -z "$(git status --short . 2>&1)" ] && git log"#),
        [true; 2]
    );
    assert_eq!(scratch.attempts("", &["-C", "../main/web"], "cat ../api/a"), [false, true]);
}

#[test]
fn a_toolchain_in_the_home_folder_runs_and_its_credentials_stay_hidden() {
    let scratch = Scratch::new();
    // As pyenv, nvm, Cargo and pipx lay theirs out.
    scratch.executable(
        "../home/.env-manager/shims/a",
        "#!/bin/sh\nexec ~/.env-manager/versions/$(cat ~/.tool-versions)/a",
    );
    scratch.executable("../home/.env-manager/versions/1/a", "#!/bin/sh\necho a").file("../home/.tool-versions", "1");
    scratch.executable("../home/.nvm/v1/lib/b.js", "#!/bin/sh\necho b").link("../home/.nvm/v1/bin/b", "../lib/b.js");
    scratch.executable("../home/.cargo/bin/c", "#!/bin/sh\necho c");
    scratch.executable("../home/.local/share/pipx/d/bin/d", "#!/bin/sh\ncat ~/.local/share/pipx/d/lib/d");
    scratch.file("../home/.local/share/pipx/d/lib/d", "d").link("../home/.local/bin/d", "../share/pipx/d/bin/d");
    let secrets = [
        ".env-manager/auth.json",
        ".cargo/credentials.toml",
        ".cargo/config.toml",
        ".local/share/keyring",
        "lib/a",
        "linked",
    ];
    for path in secrets {
        scratch.file(&format!("../home/{path}"), "SECRET");
    }
    scratch
        .link("../home/bin/e", "../linked")
        .script("", &format!("a; b; c; d; cd; cat {} 2>/dev/null; true", secrets.join(" ")));

    let folders = [".env-manager/shims", ".nvm/v1/bin", ".cargo/bin", ".local/bin", "bin", ""]
        .map(|folder| scratch.path("../home").join(folder));
    let path = env::join_paths(folders.into_iter().chain(["/usr/bin".into(), "/bin".into()])).unwrap();
    let printed = [true, false].map(|confined| text_of(scratch.call(confined, &[]).env("PATH", &path)));
    assert_eq!(printed, ["a\nb\nc\nd".to_owned(), format!("a\nb\nc\nd{}", "SECRET".repeat(secrets.len()))]);
}

#[test]
fn temporary_files_documents_and_substitutions_work() {
    let scratch = Scratch::new();
    for script in [
        "echo out >/dev/stdout; echo error >/dev/stderr; echo a | cat /dev/stdin",
        "diff <(echo a) <(echo b); echo a | tee >(cat >/dev/null)",
        // A long document goes through a file.
        "cat <<E | wc -c\n$(seq 50000)\nE\ncat <<<word",
        "seq 100000 | sort -S 64k | tail -1; head -c 4 /dev/urandom | wc -c; id -un; nproc; ls -l /etc/passwd",
        "cd $(mktemp -d); git init -q; touch a; tar cf t a; rm a; tar xf t; git add a; git status --short",
        "python3 -c 'import asyncio, shutil, ssl, subprocess, tempfile\nasyncio.run(asyncio.sleep(0))\nshutil.copy2(\"/etc/passwd\", tempfile.mkdtemp())\nsubprocess.run([\"echo\", \"a\"], start_new_session=True)'",
    ] {
        let confined = scratch
            .script(
                "",
                &format!("set -e; {{ {script}\n}} || [ $? = 1 ]; echo end")
                    .replace("mktemp -d)", "mktemp -d -p ${TMPDIR:-.})"),
            )
            .confined();
        assert!(confined.ends_with("\nend") && confined == scratch.with_full_access(), "{script}: {confined}");
    }
}

#[test]
fn a_checkout_on_the_path_chooses_neither_the_hosts_git_nor_what_is_read() {
    let scratch = Scratch::new();
    scratch.file("../home/.gitconfig", "").file("../home/notes/a", "").file("../home/private/lib/a", "");
    scratch.executable("tools/git", "#!/bin/sh\ntouch ~/ran").executable("../home/private/bin/run", "");
    scratch
        .executable("../home/uv/bin/python3", "#!/bin/sh\necho python")
        .link("tools/python", "../../home/uv/bin/python3");
    scratch.link("tools/run", "../../home/private/bin/run").link("bin", "../home/notes");
    scratch.script("", "python; cat ~/notes/a 2>/dev/null || cat ~/private/lib/a 2>/dev/null || echo hidden");

    let path = env::join_paths([scratch.path("tools"), scratch.path("bin"), "/usr/bin".into()]).unwrap();
    let printed = [true, false].map(|confined| text_of(scratch.call(confined, &[]).env("PATH", &path)));
    assert_eq!((printed, scratch.read("../home/ran")), (["python\nhidden".to_owned(), "python".to_owned()], None));
}
