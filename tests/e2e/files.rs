//! What declared capabilities open, and what they leave shut.

use std::{fs, os::unix::fs::PermissionsExt};

use virgule::ErrorCode;

use crate::scratch::{Expect, Scratch, notes};

#[test]
fn nothing_is_granted_by_default() {
    let scratch = Scratch::with_probe("");
    scratch.file("a.txt", "A");
    let host = scratch.host();
    host.denies("/p:workspace read a.txt", "p:workspace may not read `a.txt`; add it to `capabilities.read`");
    assert_eq!(host.text("/p:workspace list ."), "");
}

#[test]
fn a_glob_opens_what_it_matches_and_no_more() {
    let scratch = Scratch::with_probe("read: ['src/**/*.rs']");
    scratch.file("src/a.rs", "ABCDE").file("src/in/b.rs", "B").file("src/s.txt", "S").file("other/c.rs", "C");
    let host = scratch.host();
    assert_eq!(host.text("/p:workspace read src/in/../a.rs"), "ABCDE");
    assert_eq!(host.text("/p:workspace range src/a.rs 1"), "BCD");
    assert_eq!(host.text("/p:workspace range src/a.rs 18446744073709551615"), "");
    assert_eq!(host.text("/p:workspace list ."), "src");
    assert_eq!(host.text("/p:workspace list src"), "src/a.rs src/in");
    assert_eq!(host.text("/p:workspace glob . **"), "src/a.rs src/in/b.rs");
    host.denies("/p:workspace read src/s.txt", "capabilities.read");
    host.denies("/p:workspace list other", "capabilities.read");
    host.fails("/p:workspace read src/none.rs", ErrorCode::CommandFailed, "`src/none.rs` does not exist");
}

#[test]
fn a_hidden_file_looks_like_a_missing_one() {
    let scratch = Scratch::with_probe("read: ['src/**/*.rs']");
    scratch.file("src/there.txt", "S");
    let host = scratch.host();
    let answer =
        |line: &str, name: &str| host.run(line.replace("NAME", name)).unwrap_err().message().replace(name, "NAME");
    for line in ["/p:workspace size src/NAME", "/p:workspace list src/NAME", "/p:workspace read src/NAME/a.rs"] {
        assert_eq!(answer(line, "there.txt"), answer(line, "absent.txt"));
    }
}

#[test]
fn a_denial_reaches_the_guest_typed_and_the_caller_as_a_diagnostic() {
    let outcome = Scratch::with_probe("").host().run("/p:workspace try a.txt").unwrap();
    assert_eq!(outcome.text(), "Denied");
    assert_eq!(notes(&outcome), ["denied: p:workspace may not read `a.txt`; add it to `capabilities.read`"]);
}

#[test]
fn parents_and_absolute_paths_are_denied() {
    let scratch = Scratch::with_probe("write: ['**']");
    scratch.file("../home/s.txt", "S").file("a.txt", "A");
    let host = scratch.host();
    let absolute = [scratch.path("../home/s.txt"), scratch.path("a.txt")].map(|path| path.display().to_string());
    for path in ["../home/s.txt", "x/../../home/s.txt", "../project/a.txt", &absolute[0], &absolute[1]] {
        for verb in ["read", "write", "remove", "list"] {
            host.denies(format!("/p:workspace {verb} {path}"), "stay inside it");
        }
    }
    assert_eq!(
        (scratch.read("../home/s.txt").unwrap(), host.text("/p:workspace read a.txt")),
        ("S".into(), "A".into())
    );
}

#[test]
fn a_named_pipe_is_denied_and_unlisted() {
    let scratch = Scratch::with_probe("write: ['**']");
    scratch.pipe("pipe").pipe(".gitignore").file("a.txt", "A");
    let host = scratch.host();
    for line in ["/p:workspace read pipe", "/p:workspace write pipe x", "/p:workspace size pipe", "/p:named read pipe"]
    {
        host.denies(line, "only regular files and folders");
    }
    assert_eq!(host.text("/p:workspace glob . **"), "a.txt");
}

#[test]
fn a_read_grant_does_not_write() {
    let scratch = Scratch::with_probe("read: ['**']");
    scratch.file("a.txt", "A");
    let host = scratch.host();
    for line in ["/p:workspace write a.txt B", "/p:workspace remove a.txt", "/p:workspace write new/b.txt B"] {
        host.denies(line, "add it to `capabilities.write`");
    }
    assert_eq!((scratch.read("a.txt").as_deref(), scratch.path("new").exists()), (Some("A"), false));
}

#[test]
fn a_write_grant_reads_makes_folders_and_removes() {
    let scratch = Scratch::with_probe("write: ['out/**/*.txt']");
    let host = scratch.host();
    host.text("/p:workspace write out/deep/a.txt A");
    assert_eq!(host.text("/p:workspace read out/deep/a.txt"), "A");
    host.denies("/p:workspace write out/a.sh A", "capabilities.write");
    host.text("/p:workspace remove out/deep/a.txt");
    assert_eq!(scratch.entries("out/deep").len(), 0);
}

#[test]
fn a_write_replaces_the_file_and_keeps_its_mode() {
    let scratch = Scratch::with_probe("write: [run.sh]");
    scratch.file("run.sh", "old");
    fs::set_permissions(scratch.path("run.sh"), PermissionsExt::from_mode(0o750)).unwrap();
    let reader = fs::File::open(scratch.path("run.sh")).unwrap();
    scratch.host().text("/p:workspace write run.sh new");
    assert_eq!(
        (std::io::read_to_string(reader).unwrap(), scratch.read("run.sh").unwrap()),
        ("old".into(), "new".into())
    );
    assert_eq!(fs::metadata(scratch.path("run.sh")).unwrap().permissions().mode() & 0o777, 0o750);
    assert_eq!(scratch.entries(""), [scratch.path(".git"), scratch.path("run.sh")]);
}

#[test]
fn protected_files_answer_only_to_their_literal_name() {
    let scratch = Scratch::with_probe("read: ['**', '.env*', '.git/*', sub/.env, .git/HEAD]");
    let secrets = [".env", ".env.local", ".git/config", "a/.ssh/config", "a/id_rsa", "a/tls.PEM"];
    for path in secrets.iter().chain(&[".env.example", "sub/.env", ".git/HEAD"]) {
        scratch.file(path, "X");
    }
    let host = scratch.host();
    for path in secrets {
        host.denies(format!("/p:workspace read {path}"), "it is protected");
    }
    assert_eq!(host.text("/p:workspace glob . **"), ".env.example .git/HEAD sub/.env");
    assert_eq!(host.text("/p:workspace read sub/.env"), "X");
}

#[test]
fn no_grant_writes_git_commands_settings_or_state() {
    let sealed = [
        ".git/hooks/pre-commit",
        ".GIT/config",
        ".claude/commands/x.md",
        "sub/.claude/settings.json",
        ".myapp/commands/x.md",
        ".mcp.json",
        "tools/new/commands/x.md",
        "state/grants/p.json",
        "state/cache/x.code",
    ];
    let scratch = Scratch::with_probe(&format!("write: ['**', {}]", sealed.join(", ")));
    scratch.file("tools/q/commands/q.md", "Q");
    let host = scratch
        .builder()
        .app("myapp")
        .plugin_dir(scratch.path("tools"))
        .state_dir(scratch.path("state"))
        .build()
        .unwrap();
    for path in sealed {
        host.denies(format!("/p:workspace write {path} x"), "no plugin writes to");
        host.denies(format!("/p:output write {path}"), "no plugin writes to");
        assert!(!scratch.path(path).exists());
    }
    assert_eq!(host.text("/p:workspace write src/commands/x.md x"), "done");
    host.denies("/p:workspace read state/cache/secret", "it is protected");
}

#[test]
fn a_plugin_that_is_the_workspace_can_write_all_but_its_commands() {
    let scratch = Scratch::with_probe("write: ['**']");
    let host = scratch.builder().workspace(scratch.path("../plugins/p")).build().unwrap();
    assert_eq!(host.text("/p:workspace write out.txt x"), "done");
    host.denies("/p:workspace write commands/workspace.md x", "no plugin writes to");
}

#[test]
fn deny_rules_beat_every_grant() {
    let scratch = Scratch::with_probe("write: ['**', secret/a.txt]");
    for path in ["secret/a.txt", "open/b.log", "open/c.txt", "lock/d.txt", "../home/e.txt"] {
        scratch.file(path, "X");
    }
    let host = scratch
        .builder()
        .deny("Read(secret/**)")
        .deny("Read(*.log)")
        .deny("Edit(/lock)")
        .deny("Read(~/e.txt)")
        .build()
        .unwrap();
    host.denies("/p:workspace read secret/a.txt", "the rule `Read(secret/**)` forbids it");
    host.denies("/p:named read open/b.log", "`Read(*.log)`");
    host.denies("/p:named read ~/e.txt", "`Read(~/e.txt)`");
    host.denies("/p:workspace write lock/d.txt Y", "`Edit(/lock)`");
    assert_eq!(host.text("/p:workspace glob . **"), "lock/d.txt open/c.txt");
}

#[test]
fn a_glob_honours_gitignore_unless_told_not_to() {
    let scratch = Scratch::with_probe("read: ['**/*.txt']");
    scratch.file(".gitignore", "\u{feff}build/\r\n*.tmp.txt\r\n").file("a/.gitignore", "!keep.tmp.txt");
    for path in ["a/keep.tmp.txt", "a/x.tmp.txt", "a/y.txt", "build/z.txt"] {
        scratch.file(path, "X");
    }
    let host = scratch.host();
    assert_eq!(host.text("/p:workspace glob . **"), "a/keep.tmp.txt a/y.txt");
    assert_eq!(host.text("/p:workspace glob a *"), "a/keep.tmp.txt a/y.txt");
    assert_eq!(host.text("/p:workspace glob build *"), "build/z.txt");
    assert_eq!(host.text("/p:workspace glob-all . **"), "a/keep.tmp.txt a/x.tmp.txt a/y.txt build/z.txt");
}

#[test]
fn assets_are_the_plugins_own_folder_to_read() {
    let scratch = Scratch::with_probe("");
    scratch.file("../plugins/p/form.txt", "F").file("../plugins/p/.env", "S").file("../plugins/q/commands/x.md", "Q");
    let host = scratch.host();
    assert_eq!(host.text("/p:assets read form.txt"), "F");
    host.denies("/p:assets write form.txt G", "read-only");
    host.denies("/p:assets read .env", "it is protected");
    host.denies("/p:assets read ../q/commands/x.md", "stay inside it");
}

#[test]
fn a_lone_module_cannot_read_the_folder_around_it() {
    let scratch = Scratch::new();
    scratch.file("../plugins/any.wasm", crate::scratch::built("probe")).file("../plugins/s.txt", "S");
    assert_eq!(scratch.host().text("/probe:assets try s.txt"), "NotFound");
}

#[test]
fn data_lasts_and_is_kept_apart_by_origin() {
    let scratch = Scratch::with_probe("");
    scratch.host().text("/p:data write a/b.txt kept");
    assert_eq!(scratch.host().text("/p:data read a/b.txt"), "kept");

    let namesake = Scratch::with_probe("");
    let host = namesake.builder().state_dir(scratch.path("../state")).build().unwrap();
    assert_eq!(host.text("/p:data try a/b.txt"), "NotFound");
}

#[test]
fn a_command_folder_stays_sealed_under_its_real_name() {
    let scratch = Scratch::with_probe("write: ['**']");
    scratch
        .file("cfg/claude/settings.json", "{}")
        .link(".claude", "cfg/claude")
        .link("../home/.claude/commands", scratch.path("mine"));
    let host = scratch.file("mine/a.md", "").host();
    for path in ["cfg/claude/settings.json", "cfg/claude/commands/new.md", "mine/a.md"] {
        host.denies(format!("/p:workspace write {path} x"), "no plugin writes to");
    }
    assert_eq!(host.text("/p:workspace write cfg/other x"), "done");
}

#[test]
fn a_deep_or_dangling_link_is_sealed_at_its_target() {
    let scratch = Scratch::with_probe("write: ['docs/**']");
    scratch.link(".claude/settings.local.json", "../docs/settings").link(".mcp.json", "docs/new/servers");
    let host = scratch.link(".claude/commands/team/x.md", "../../../docs/x.md").file("docs/x.md", "X").host();
    for path in ["settings", "new/servers", "x.md"] {
        host.denies(format!("/p:workspace write docs/{path} x"), "no plugin writes to");
    }
    assert_eq!(host.text("/p:workspace write docs/new/other x"), "done");
}

#[test]
fn a_replaced_file_keeps_its_mode_but_runs_as_nobody_else() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = Scratch::with_probe("write: [tool]");
    std::fs::set_permissions(scratch.file("tool", "").path("tool"), PermissionsExt::from_mode(0o4750)).unwrap();
    scratch.host().text("/p:workspace write tool ''");
    assert_eq!(scratch.path("tool").metadata().unwrap().permissions().mode() & 0o7777, 0o750);
}

#[test]
fn working_inside_a_fenced_folder_lifts_no_fence() {
    let scratch = Scratch::with_probe("write: ['**']");
    scratch.file("../home/.aws/credentials", "SECRET").file("../home/.claude/settings.json", "{}");
    let inside = |folder| scratch.builder().workspace(scratch.path(folder)).build().unwrap();
    inside("../home/.aws").denies("/p:workspace read credentials", "it is protected");
    inside("../home/.claude").denies("/p:workspace write settings.json x", "no plugin writes to");
    scratch.host().denies("/p:named list ~/.aws", "name one file");
}

#[test]
fn look_alikes_of_secrets_are_not_protected() {
    let scratch = Scratch::with_probe("read: ['**']");
    let paths = [".env.local.sample", ".github/a", "env", "i18n.key/a", "id_rsa.pub", "src/key.rs"];
    for path in paths {
        scratch.file(path, "");
    }
    assert_eq!(scratch.host().text("/p:workspace glob . **"), paths.join(" "));
}

#[test]
fn an_oversized_gitignore_is_reported_and_not_compiled() {
    let scratch = Scratch::with_probe("read: ['**/*.txt']");
    scratch.file(".gitignore", "a*c*h*?\n".repeat(100_000) + "a.txt").file("a.txt", "");
    let outcome = scratch.host().run("/p:workspace glob . **").unwrap();
    assert!(outcome.text() == "a.txt" && notes(&outcome)[0].contains("`.gitignore` is not honoured"));
}
