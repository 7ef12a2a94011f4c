//! `.agents/skills`, and repositories of bare skills.

use serde_json::json;
use virgule::{ErrorCode, Host, Layout, Request};

use super::{body, names};
use crate::scratch::{Expect, Scratch, codes, wait_until};

fn host(scratch: &Scratch) -> Host {
    scratch.builder().layouts([Layout::Claude, Layout::Agents]).build().unwrap()
}

#[test]
fn a_library_host_loads_them_only_if_it_asks() {
    let scratch = Scratch::new();
    scratch.skill(".agents/skills/near", "N").skill("../home/.agents/skills/far", "F");
    assert_eq!(names(&scratch.host()), [""; 0]);
    assert_eq!(names(&host(&scratch)), ["far", "near"]);
}

#[test]
fn the_projects_comes_before_the_persons() {
    let scratch = Scratch::new();
    let host = host(scratch.skill(".agents/skills/x", "project").skill("../home/.agents/skills/x", "person"));
    assert_eq!(
        [body(&host, "/x"), body(&host, "/project:x"), body(&host, "/user:x")],
        ["project", "project", "person"]
    );
    assert_eq!(codes(host.list().diagnostics()), ["shadowed"]);
}

#[test]
fn no_name_that_reached_a_command_is_taken() {
    for (path, name) in [
        (".claude/commands/x.md", "/project:x"),
        (".claude/commands/deep/x.md", "/deep:x"),
        (".claude/commands/X.md", "/X"),
        ("../home/.claude/commands/x.md", "/user:x"),
        ("../plugins/p/commands/x.md", "/p:x"),
    ] {
        let scratch = Scratch::new();
        scratch
            .file(path, "earlier")
            .skill(".agents/skills/x", "shared")
            .skill("../home/.agents/skills/group/x", "far");
        let host = host(&scratch);
        assert_eq!([body(&host, "/x"), body(&host, name)], ["earlier"; 2], "{path}");

        let fallback = host.find("x").unwrap().shadows()[0].clone();
        assert_eq!(body(&host, &format!("/{fallback}")), "shared", "{path}");
    }

    // A short name that fits two plugins reached neither.
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "p").file("../plugins/q/commands/x.md", "q");
    assert_eq!(body(&host(scratch.skill(".agents/skills/x", "shared")), "/x"), "shared");
}

#[test]
fn a_skill_that_is_linked_or_copied_for_two_agents_loads_once() {
    let ways: [fn(&Scratch) -> &Scratch; 5] = [
        |scratch| scratch.skill(".agents/skills/x", "S").link(".claude/skills/x", "../../.agents/skills/x"),
        |scratch| scratch.skill(".claude/skills/x", "S").link(".agents/skills/other", "../../.claude/skills/x"),
        |scratch| scratch.skill(".agents/skills/x", "S").link(".claude/skills", "../.agents/skills"),
        |scratch| scratch.skill("../home/.agents/skills/x", "S").link("../home/.claude", ".agents"),
        |scratch| scratch.skill(".agents/skills/x", "S").skill(".claude/skills/x", "S"),
    ];
    for (at, way) in ways.into_iter().enumerate() {
        let scratch = Scratch::new();
        let host = host(way(&scratch));
        assert_eq!((names(&host), codes(host.list().diagnostics())), (vec!["x".to_owned()], vec![]), "{at}");
    }

    let scratch = Scratch::new();
    assert_eq!(names(&host(scratch.skill(".agents/skills/x", "one").skill(".claude/skills/x", "two"))).len(), 2);
}

#[test]
fn a_monorepo_has_each_folders_and_they_move_no_workspace() {
    let scratch = Scratch::new();
    scratch.skill(".agents/skills/top", "T").skill("pkg/.agents/skills/inner", "I").file("pkg/.agents/notes.md", "");
    scratch.file(".claude/commands/where.md", "${CLAUDE_PROJECT_DIR}");
    for name in ["/top", "/inner"] {
        assert_eq!(scratch.cli(&["-C", "pkg", "run", name]).status, Some(0), "{name}");
    }
    assert!(scratch.cli(&["-C", "pkg", "run", "/where"]).stdout.ends_with("/project\n"));

    // With no other mark, it is one.
    scratch.skill("../loose/.agents/skills/only", "O").file("../loose/src/a", "");
    assert_eq!(scratch.cli(&["-C", "../loose/src", "run", "/only"]).status, Some(0));
}

#[test]
fn a_projects_spans_there_need_consent() {
    let scratch = Scratch::new();
    scratch.file(".agents/skills/x/SKILL.md", "---\nallowed-tools: Bash\n---\n!`touch made`");
    assert_eq!(scratch.cli(&["--json", "run", "/x"]).json()["error"]["code"], "needs-consent");
    assert_eq!(scratch.cli(&["--yes", "run", "/x"]).status, Some(0));
}

#[test]
fn codex_settings_keep_a_skill_from_models() {
    for (settings, is_for_models, notes) in [
        ("policy:\n  allow_implicit_invocation: false\n", false, &[][..]),
        ("\u{feff}policy:\r\n  allow_implicit_invocation: \"no\"\r\n", false, &[]),
        ("interface:\n  short_description: a: b\npolicy: {allow_implicit_invocation: false}\n", false, &[]),
        ("policy:\n  allow_implicit_invocation: maybe\n", false, &["invalid-yaml"]),
        ("allow_implicit_invocation: false\n", false, &["invalid-yaml"]),
        ("policy:\n  allow_implicit_invocation: true\n", true, &[]),
        ("policy:\n  # allow_implicit_invocation: false\n", true, &[]),
        ("interface: [", true, &[]),
    ] {
        let scratch = Scratch::new();
        let host = scratch
            .skill("../plugins/p/skills/x", "S")
            .file("../plugins/p/skills/x/agents/openai.yaml", settings)
            .host();
        assert_eq!(host.run(Request::line("/p:x").from_model()).is_ok(), is_for_models, "{settings}");
        assert_eq!(host.list_for_model().total(), usize::from(is_for_models), "{settings}");
        assert_eq!(
            (body(&host, "/p:x"), codes(host.list().diagnostics())),
            ("S".to_owned(), notes.to_vec()),
            "{settings}"
        );
    }
}

#[test]
fn they_are_watched() {
    let scratch = Scratch::new();
    let host = host(&scratch);
    let _watcher = host.watch().unwrap();
    scratch.skill(".agents/skills/near", "N").skill("../home/.agents/skills/far", "F");
    wait_until(|| names(&host) == ["far", "near"]);
    scratch.file(".agents/skills/near/agents/openai.yaml", "policy:\n  allow_implicit_invocation: false");
    wait_until(|| host.list_for_model().total() == 1);
}

#[test]
fn no_guest_writes_what_any_format_loads() {
    let scratch = Scratch::with_probe("write: ['**']");
    let host = scratch.host();
    for path in [
        ".agents/skills/x/SKILL.md",
        "a/.agents/plugins/marketplace.json",
        ".codex-plugin/plugin.json",
        ".cursor-plugin/x",
    ] {
        host.fails(format!("/p:workspace write {path} x"), ErrorCode::Denied, path);
    }
    host.text("/p:workspace write .cursor/rules/a.mdc x");
    assert_eq!(scratch.read(".cursor/rules/a.mdc").unwrap(), "x");
}

#[test]
fn a_repository_of_bare_skills_is_one_plugin_and_stays_so() {
    let scratch = Scratch::new();
    scratch
        .skill("../kit/one", "1")
        .skill("../kit/top", "T")
        .skill("../kit/group/two", "2")
        .skill("../kit/.agents/skills/three", "3");
    scratch
        .skill("../kit/.claude/skills/three", "3")
        .skill("../kit/one/examples/inner", "no")
        .file("../kit/README.md", "R");
    scratch.commit("../kit");
    let installed = scratch.succeeds(&["install", &scratch.url("../kit")]);
    assert_eq!(installed["commands"], json!(["kit:one", "kit:three", "kit:top", "kit:two"]));

    scratch.git("../kit", &["rm", "-r", "top", "group", ".agents", ".claude"]);
    scratch.commit("../kit");
    assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["commands"], json!(["kit:one"]));
}

#[test]
fn a_lone_or_a_picked_skill_is_a_plugin_by_itself() {
    let scratch = Scratch::new();
    scratch.skill("../lone/one", "1").skill("../kit/two", "2").skill("../kit/three", "3");
    let lone = scratch.skill("../lone/examples/deeper", "D").succeeds(&["install", "../lone"]);
    assert_eq!((&lone["commands"], &lone["diagnostics"][0]["code"]), (&json!(["one:one"]), &json!("left-out")));
    assert_eq!(scratch.succeeds(&["install", "../kit", "--plugin", "two"])["commands"], json!(["two:two"]));
}

#[test]
fn skills_in_hidden_groups_install_and_a_clash_is_named() {
    let scratch = Scratch::new();
    scratch
        .skill("../kit/skills/.curated/a", "1")
        .skill("../kit/skills/.new/a", "2")
        .skill("../kit/skills/.new/b", "3");
    let installed = scratch.succeeds(&["install", "../kit"]);
    assert_eq!(installed["commands"], json!(["kit:a", "kit:b"]));
    assert!(installed["diagnostics"][0]["message"].as_str().unwrap().contains("`./skills/.new/a`"));
}

#[test]
fn a_copy_that_is_for_people_only_makes_the_skill_so() {
    let scratch = Scratch::new();
    scratch.skill(".claude/skills/x", "S").skill(".agents/skills/x", "S");
    assert_eq!(host(&scratch).list_for_model().total(), 1);
    scratch.file(".agents/skills/x/agents/openai.yaml", "policy:\n  allow_implicit_invocation: false");
    assert_eq!((names(&host(&scratch)).len(), host(&scratch).list_for_model().total()), (1, 0));
}
