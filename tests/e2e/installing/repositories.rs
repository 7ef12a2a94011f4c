//! Git repositories and marketplaces, all on this machine.

use std::{fs, os::unix::fs::PermissionsExt, process::Command};

use serde_json::{Value, json};

use crate::scratch::{Expect, Printed, Scratch};

impl Scratch {
    pub fn git(&self, folder: &str, arguments: &[&str]) -> String {
        let mut git = Command::new("git");
        git.current_dir(self.path(folder)).env_clear().env("PATH", "/usr/bin:/bin");
        let printed = Printed::by(git.args(["-c", "user.name=t", "-c", "user.email=t@example.com"]).args(arguments));
        assert_eq!(printed.status, Some(0), "{printed:?}");
        printed.stdout.trim().to_owned()
    }

    /// Commits all of `folder`, and gives the commit.
    pub fn commit(&self, folder: &str) -> String {
        self.git(folder, &["init", "--initial-branch=main"]);
        self.git(folder, &["add", "--force", "."]);
        self.git(folder, &["commit", "--message=m"]);
        self.git(folder, &["rev-parse", "HEAD"])
    }

    pub fn url(&self, folder: &str) -> String {
        format!("file://{}", self.shown(folder))
    }

    pub fn marketplace(&self, plugins: Value) -> &Self {
        self.file("../market/.claude-plugin/marketplace.json", json!({"name": "m", "plugins": plugins}).to_string())
    }

    /// Makes the person's git take `https://github.com/owner/NAME` from `../NAME`.
    pub fn stand_in_for_github(&self) -> &Self {
        self.file(
            "../home/.gitconfig",
            format!("[url \"{}\"]\ninsteadOf = https://github.com/owner/\n", self.url("../")),
        )
    }
}

#[test]
fn a_branch_moves_with_updates_and_a_tag_or_commit_stays() {
    let scratch = Scratch::new();
    let first = scratch.plugin("../repo", "one").commit("../repo");
    scratch.git("../repo", &["tag", "-a", "v1", "-m", "v1"]);
    let url = scratch.url("../repo");
    assert_eq!(scratch.succeeds(&["install", &url, "-y"])["commit"], first);
    scratch.plugin("../repo", "two").commit("../repo");
    scratch.plugin("../repo", "not committed").succeeds(&["update"]);
    assert_eq!(scratch.answer(), "two two");
    for pin in [&[&*format!("{url}#v1")][..], &[&url, "--ref", &first], &[&url, "--ref", &first[..8]]] {
        assert_eq!(scratch.succeeds(&[&["install"], pin].concat())["commit"], first);
        assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["status"], "unchanged");
        assert_eq!(scratch.answer(), "one one");
    }
    scratch.refuses(&["install", &url, "--ref", "nope"], "io", "nope");
    scratch.refuses(&["install", &url, "--ref", "abcdef12"], "io", "it has no commit `abcdef12`");
    scratch.refuses(&["install", &scratch.url("../nothing")], "io", "git says:");
}

#[test]
fn a_subfolder_is_the_whole_plugin() {
    let scratch = Scratch::new();
    scratch
        .plugin("../repo/plugins/p", "one")
        .file("../repo/big", [b'x'; 5000])
        .file("../repo/named/commands/x.md", "X");
    scratch
        .link("../repo/out", scratch.path("../home"))
        .link("../repo/leaky/commands/x.md", "../../../outside.md")
        .file("../outside.md", "OUTSIDE")
        .link("../repo/linked/commands/x.md", "../../hop")
        .link("../repo/hop", "big")
        .link("../repo/alias", "named")
        .link("../repo/behind/commands", "../alias/commands")
        .link("../repo/all", "plugins")
        .commit("../repo");
    let url = scratch.url("../repo");
    scratch.refuses(&["install", &url, "--limit", "plugin-size=4KiB"], "limit-exceeded", "`plugin-size`");
    scratch.succeeds(&["install", &url, "--subdir", "./plugins/p/", "-y", "--limit", "plugin-size=4KiB"]);
    assert_eq!(
        (scratch.answer(), &scratch.succeeds(&["install", &url, "--subdir", "named"])["name"]),
        ("one one".to_owned(), &json!("named"))
    );
    scratch.refuses(&["install", &url, "--subdir", "nope"], "io", "has no files in `nope`");
    scratch.refuses(&["install", &url, "--subdir", "out"], "invalid-file", "does not exist");
    scratch.refuses(&["install", &url, "--subdir", "leaky"], "invalid-file", "is a link to nothing inside");
    scratch.refuses(
        &["install", &url, "--subdir", "linked", "--limit", "plugin-size=4KiB"],
        "limit-exceeded",
        "`plugin-size`",
    );
    assert_eq!(scratch.succeeds(&["install", &url, "--subdir", "linked"])["commands"], json!(["linked:x"]));
    assert_eq!(scratch.succeeds(&["install", &url, "--subdir", "behind"])["commands"], json!(["behind:x"]));
    assert_eq!(scratch.succeeds(&["install", &url, "--subdir", "all/p", "-y", "--replace"])["name"], "p");
}

#[test]
fn a_repository_cannot_use_the_persons_git_settings_to_run_its_files() {
    let scratch = Scratch::new();
    scratch.plugin("../repo", "one").file("../repo/.gitattributes", "* filter=x\n");
    scratch.file("../repo/hooks/post-checkout", format!("#!/bin/sh\ntouch {}\ncat", scratch.shown("ran")));
    fs::set_permissions(scratch.path("../repo/hooks/post-checkout"), fs::Permissions::from_mode(0o755)).unwrap();
    scratch.commit("../repo");
    for settings in [
        "[core]\nhooksPath = hooks".to_owned(),
        format!("[filter \"x\"]\nsmudge = {}", scratch.shown("../repo/hooks/post-checkout")),
    ] {
        scratch.file("../home/.gitconfig", settings).succeeds(&["install", &scratch.url("../repo"), "-y"]);
        assert_eq!(scratch.read("ran"), None);
        // A plain clone under those settings does run it.
        let clone = tempfile::tempdir().unwrap();
        let mut git = Command::new("git");
        Printed::by(
            git.env("HOME", scratch.path("../home")).arg("clone").arg(scratch.path("../repo")).arg(clone.path()),
        );
        fs::remove_file(scratch.path("ran")).unwrap();
    }
}

#[test]
fn without_git_it_says_what_to_install() {
    let scratch = Scratch::new();
    let printed =
        Printed::by(scratch.program(&["install", &scratch.url("../repo")]).env("PATH", scratch.path("../home")));
    assert!(printed.stderr.contains("`git` is not installed; get it from"), "{printed:?}");
}

#[test]
fn each_kind_of_marketplace_source_installs() {
    let scratch = Scratch::new();
    let pinned =
        scratch.file("../repo/commands/x.md", "root").file("../repo/in/ner/commands/x.md", "old").commit("../repo");
    scratch.file("../repo/in/ner/commands/x.md", "new").commit("../repo");
    scratch.file("../market/shared.md", "linked").link("../market/plugins/a/commands/x.md", "../../../shared.md");
    scratch.file("../market/skills/s/SKILL.md", "S").file("../market/skills/t/SKILL.md", "T");
    let url = scratch.url("../repo");
    scratch.stand_in_for_github().marketplace(json!([
        {"name": "relative", "source": "./plugins/a"},
        {"name": "url", "source": {"source": "url", "url": url}},
        {"name": "github", "source": {"source": "github", "repo": "owner/repo", "ref": "main"}},
        {"name": "subdir", "source": {"source": "git-subdir", "url": "owner/repo", "path": "in/ner", "ref": "main", "sha": pinned}},
        {"name": "some", "source": "./", "strict": false, "skills": ["./skills/s"]},
        {"name": "others", "source": "./", "strict": false, "skills": ["./skills/t"]},
        {"name": "npm", "source": {"source": "npm", "package": "x"}},
        {"name": "outside", "source": "../repo"},
    ]));
    for (name, text) in [("relative", "linked"), ("url", "root"), ("github", "root"), ("subdir", "old")] {
        scratch.succeeds(&["install", "../market", "--plugin", name]);
        assert_eq!(scratch.host().text(format!("/{name}:x")), text);
    }
    assert_eq!(scratch.succeeds(&["install", "../market", "--plugin", "some"])["commands"], json!(["some:s"]));
    assert_eq!(scratch.host().list().commands().iter().filter(|command| command.source() == "some").count(), 1);
    scratch.refuses(
        &["install", "../market"],
        "ambiguous-command",
        "holds 8 plugins; pick one by its name: `relative`, `url`",
    );
    scratch.refuses(&["install", "../market", "--plugin", "relativ"], "unknown-command", "did you mean `relative`?");
    scratch.refuses(&["install", "../market", "--plugin", "npm"], "invalid-file", "the kind `npm` cannot be installed");
    scratch.refuses(
        &["install", "../market", "--plugin", "outside"],
        "invalid-file",
        "no folder inside the marketplace",
    );

    scratch.marketplace(json!([{"name": "subdir", "source": {"source": "git-subdir", "url": url, "path": "in/ner"}}]));
    scratch.succeeds(&["update", "subdir"]);
    assert_eq!(scratch.host().text("/subdir:x"), "new");
}

#[test]
fn a_remote_marketplace_cannot_name_a_repository_on_this_machine() {
    let scratch = Scratch::new();
    scratch.plugin("../repo", "one").commit("../repo");
    let entries = json!([
        {"name": "local", "source": {"source": "url", "url": scratch.url("../repo")}},
        {"name": "p", "source": {"source": "github", "repo": "owner/repo"}},
    ]);
    scratch.stand_in_for_github().marketplace(entries).commit("../market");
    scratch.refuses(&["install", "github:owner/market", "--plugin", "local"], "invalid-file", "on this machine");
    let installed = scratch.succeeds(&["install", "github:owner/market", "--plugin", "p", "-y"]);
    assert_eq!(installed["origin"], "https://github.com/owner/market (p)");
    assert_eq!(installed["via"], "https://github.com/owner/repo");

    // The same files from another repository are asked about afresh.
    scratch.plugin("../fork", "one").commit("../fork");
    scratch
        .marketplace(json!([{"name": "p", "source": {"source": "github", "repo": "owner/fork"}}]))
        .commit("../market");
    scratch.refuses(&["update"], "needs-consent", "| cat");
}
