//! An install fetches as `git clone` does, and gives everyone the same files.

use serde_json::json;

use crate::scratch::Scratch;

#[test]
fn the_persons_settings_change_no_file() {
    for (file, settings) in [
        (".gitconfig", "[core]\nautocrlf = true\n"),
        (".gitconfig", "[core]\neol = crlf\n"),
        (".gitconfig", "[core]\nsymlinks = false\n"),
        (".gitconfig", "[init]\ndefaultObjectFormat = sha256\n[clone]\ndefaultRemoteName = other\n"),
        (".config/git/attributes", "* eol=crlf\n"),
    ] {
        let scratch = Scratch::new();
        scratch.plugin("../repo", "one\n").file("../repo/.gitattributes", "* text=auto\n*.bat eol=crlf\n");
        scratch.file("../repo/a.bat", "one\n").link("../repo/linked", "deep/asset.txt").commit("../repo");
        scratch.file(&format!("../home/{file}"), settings);

        let installed = scratch.succeeds(&["install", &scratch.url("../repo"), "-y"]);
        let read = |name| scratch.read(&format!("{}/{name}", installed["path"].as_str().unwrap())).unwrap();
        assert_eq!(["deep/asset.txt", "linked", "a.bat"].map(read), ["one\n", "one\n", "one\r\n"], "{settings}");
    }
}

#[test]
fn a_repository_with_longer_hashes_installs() {
    let scratch = Scratch::new();
    scratch.plugin("../repo", "one").git("../repo", &["init", "--initial-branch=main", "--object-format=sha256"]);
    let commit = scratch.commit("../repo");
    for pin in ["main", &commit] {
        assert_eq!(scratch.succeeds(&["install", &scratch.url("../repo"), "--ref", pin, "-y"])["commit"], commit);
    }
}

#[test]
fn settings_for_a_remotes_url_apply() {
    let scratch = Scratch::new();
    scratch.plugin("../work/p", "one").commit("../work/p");
    scratch.file("../home/work.inc", format!("[url \"{}/\"]\ninsteadOf = work:team/\n", scratch.url("../work")));
    scratch.file("../home/.gitconfig", "[includeIf \"hasconfig:remote.*.url:work:team/**\"]\npath = work.inc\n");
    // Were the settings missed, git would try ssh.
    let mut install = scratch.program(&["install", "work:team/p", "-y"]);
    assert!(install.env("GIT_ALLOW_PROTOCOL", "file").output().unwrap().status.success());
    assert_eq!(scratch.answer(), "one one");
}

#[test]
fn refs_are_read_as_git_clone_and_github_read_them() {
    let scratch = Scratch::new();
    scratch.stand_in_for_github().plugin("../r/my plugins/p", "tag").commit("../r");
    scratch.git("../r", &["tag", "stable"]);
    scratch.git("../r", &["update-ref", "refs/pull/1/head", "HEAD"]);
    scratch.plugin("../r/my plugins/p", "branch").commit("../r");
    scratch.git("../r", &["branch", "stable"]);
    scratch.git("../r", &["branch", "feature/new"]);
    scratch.plugin("../r/my plugins/p", "main").commit("../r");

    for (page, git_ref, version) in [
        ("tree/feature/new/my%20plugins/p", None, "branch"),
        ("blob/feature/new/my%20plugins/p/.claude-plugin/plugin.json", None, "branch"),
        ("tree/stable/my%20plugins/p", None, "branch"),
        ("tree/main/my%20plugins/p", Some("refs/tags/stable"), "tag"),
        ("tree/main/my%20plugins/p", Some("pull/1/head"), "tag"),
    ] {
        let url = format!("https://github.com/owner/r/{page}");
        let pin = git_ref.into_iter().flat_map(|name| ["--ref", name]);
        scratch.succeeds(&["install", &url, "-y"].into_iter().chain(pin).collect::<Vec<_>>());
        assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["status"], "unchanged");
        assert_eq!(scratch.answer(), format!("{version} {version}"), "{page}");
    }
}

#[test]
fn a_commit_pin_beats_a_tag_or_branch_of_its_name() {
    let scratch = Scratch::new();
    let short = scratch.plugin("../repo", "one").commit("../repo")[..12].to_owned();
    let install = ["install", &scratch.url("../repo"), "--ref", &short, "-y"];
    scratch.succeeds(&install);
    scratch.plugin("../repo", "two").commit("../repo");
    scratch.git("../repo", &["tag", &short]);
    scratch.git("../repo", &["branch", &short]);
    for arguments in [&["update", "-y"][..], &install] {
        scratch.succeeds(arguments);
        assert_eq!(scratch.answer(), "one one");
    }

    // A name that only looks like a commit's is still a name.
    scratch.git("../repo", &["tag", "20240101"]);
    scratch.succeeds(&["install", &scratch.url("../repo"), "--ref", "20240101", "-y"]);
    assert_eq!(scratch.answer(), "two two");
}

#[test]
fn a_folder_gives_what_is_committed_and_nothing_else_from_around_it() {
    let scratch = Scratch::new();
    scratch.plugin("../repo/p", "one").file("../repo/p/.gitignore", "dist\n").file("../repo/p/dist/kept.js", "");
    scratch.file("../repo/shared/s/SKILL.md", "S").link("../repo/p/skills/s", "../../shared/s").commit("../repo");
    scratch.file("../repo/p/dist/built.js", "").file("../repo/shared/s/private.txt", "");

    let installed = scratch.succeeds(&["install", "../repo/p", "-y"]);
    let files: Vec<_> = scratch.tree(installed["path"].as_str().unwrap()).into_iter().map(|(path, _)| path).collect();
    let has = |name: &str| files.iter().any(|path| path == name);
    assert_eq!(installed["commands"], json!(["p:s", "p:x"]));
    assert!(has("dist/kept.js") && !has("dist/built.js") && !has("skills/s/private.txt"), "{files:?}");

    // A plugin that was only unpacked there gets none of the repository's files.
    scratch.plugin("../repo/unpacked", "one").link("../repo/unpacked/skills/s", "../../shared/s");
    scratch.refuses(&["install", "../repo/unpacked", "-y"], "invalid-file", "is a link to nothing inside");
}
