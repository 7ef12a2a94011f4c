//! A workspace that is a package of a monorepo, or a worktree.

use virgule::{Host, Outcome};

use crate::scratch::{Expect, Scratch};

const TOUCH: &str = "---\nallowed-tools: Bash\n---\n!`touch ran`";

impl Scratch {
    /// A host that finds its workspace from `folder`.
    fn host_in(&self, folder: &str) -> Host {
        let builder = Host::builder().current_dir(self.path(folder)).home_dir(self.path("../home"));
        builder.state_dir(self.path("../state")).approve_declared(true).build().unwrap()
    }

    fn denial(&self, path: &str, rule: &str) -> &Self {
        self.file(path, format!(r#"{{"permissions": {{"deny": ["{rule}"]}}}}"#))
    }
}

fn attaches(host: &Host, path: &str) -> bool {
    matches!(host.run(format!("/see @{path}").as_str()), Ok(Outcome::Prompt(prompt)) if !prompt.attachments().is_empty())
}

#[test]
fn the_roots_commands_load_in_a_package_and_take_no_name_from_it_or_the_person() {
    let scratch = Scratch::new();
    for name in ["root", "both", "mine"] {
        scratch.file(&format!(".claude/commands/{name}.md"), "ROOT");
    }
    scratch.file("a/b/.claude/commands/both.md", "PACKAGE").file("../home/.claude/commands/mine.md", "MINE");
    let host = scratch.host_in("a/b");
    assert_eq!(host.workspace(), scratch.path("a/b"));
    let lines = ["/root", "/both", "/project:both", "/project:both-2", "/mine", "/project:mine"];
    assert_eq!(lines.map(|line| host.text(line)), ["ROOT", "PACKAGE", "PACKAGE", "ROOT", "MINE", "ROOT"]);

    // A repository inside another is a project of its own.
    scratch.file("a/.git/HEAD", "");
    assert!(scratch.host_in("a/b").run("/root").is_err());
}

#[test]
fn a_denial_starts_at_the_folder_of_its_file() {
    let scratch = Scratch::new();
    scratch.file("../home/.claude/commands/see.md", "$ARGUMENTS").file("api/.claude/commands/x.md", "");
    scratch
        .denial(".claude/settings.json", "Read(/api/keys/**)")
        .denial("api/.claude/settings.json", "Read(/private/**)");
    scratch.denial("../home/.claude/settings.json", "Read(/notes/**)");
    for path in ["api/keys/a", "api/private/a", "private/a", "api/api/keys/a", "../home/.claude/notes/a"] {
        scratch.file(path, "");
    }
    let paths = ["keys/a", "private/a", "~/.claude/notes/a", "../private/a", "api/keys/a"];
    let host = scratch.host_in("api");
    assert_eq!(paths.map(|path| attaches(&host, path)), [false, false, false, true, true]);
}

#[test]
fn a_worktree_has_the_main_checkouts_commands_and_denials() {
    let scratch = Scratch::new();
    scratch.file("../main/.claude/commands/shared.md", "MAIN").commit("../main");
    scratch.git("../main", &["worktree", "add", "-b", "other", "../tree"]);
    scratch.file("../tree/.claude/commands/shared.md", "TREE").file("../main/.claude/commands/touch.md", TOUCH);
    scratch.file("../main/.claude/commands/see.md", "$ARGUMENTS").file("../tree/keys/a", "").file("../tree/b", "");
    scratch.file(
        "../main/.claude/settings.local.json",
        r#"{"permissions": {"deny": ["Bash(touch *)", "Read(/keys/**)"]}}"#,
    );

    let host = scratch.host_in("../tree");
    assert_eq!((host.text("/shared"), host.list().diagnostics()), ("TREE".to_owned(), &[][..]));
    host.denies("/touch", "Bash(touch *)");
    assert_eq!(["keys/a", "b"].map(|path| attaches(&host, path)), [false, true]);
}

#[test]
fn a_denial_holds_in_a_submodule_and_not_in_a_repository_that_only_lies_inside() {
    let scratch = Scratch::new();
    scratch.file("../home/.claude/commands/see.md", "$ARGUMENTS").file("../library/key", "").commit("../library");
    scratch.denial("../outer/.claude/settings.json", "Read(key)").commit("../outer");
    scratch.git("../outer", &["-c", "protocol.file.allow=always", "submodule", "add", "../library", "part"]);
    scratch.git("../outer", &["clone", "../library", "stranger"]);
    assert_eq!(
        ["../outer/part", "../outer/stranger"].map(|folder| attaches(&scratch.host_in(folder), "key")),
        [false, true]
    );
}
