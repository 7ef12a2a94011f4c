//! Project, user, managed, skill, Builder and marketplace commands, and which one a name reaches.

use virgule::{CommandKind, ErrorCode, Host, Layout};

use crate::scratch::{Expect, Scratch, built, codes};

fn labelled(host: &Host) -> Vec<String> {
    let listing = host.list();
    let commands = listing.commands().iter().filter(|command| command.kind() != CommandKind::Builtin);
    commands.map(|command| format!("{} ({})", command.name(), command.label())).collect()
}

#[test]
fn each_source_wins_a_name_in_its_turn_and_the_losers_stay_reachable() {
    let scratch = Scratch::new();
    let in_order = [
        "../managed/commands/x.md",
        "../home/.claude/skills/x/SKILL.md",
        ".claude/skills/x/SKILL.md",
        ".virgule/commands/x.md",
        ".claude/commands/x.md",
        "../home/.claude/commands/x.md",
        "../plugins/p/commands/x.md",
        "../plugins/p/skills/x/SKILL.md",
    ];
    let host = || scratch.builder().managed_dir(scratch.path("../managed")).build().unwrap();
    for path in in_order.iter().rev() {
        scratch.file(path, path);
        assert!(host().text("/x").ends_with(path), "{path}");
    }
    let (host, mut reached) = (host(), Vec::new());
    for command in host.list().commands().iter().filter(|command| command.name() != "help") {
        reached.push(host.text(format!("/{}", command.name())).lines().last().unwrap().to_owned());
    }
    assert!(in_order.iter().all(|path| reached.iter().any(|text| text == path)), "{reached:?}");
    assert_eq!(codes(host.list().diagnostics()), ["shadowed"; 6]);
    assert_eq!(host.find("x").unwrap().shadows()[..2], ["user:x", "project:x"]);
}

#[test]
fn a_scope_reaches_its_command_with_no_clash_too() {
    let scratch = Scratch::new();
    scratch
        .file(".claude/commands/web/a.md", "A")
        .file("../home/.claude/commands/b.md", "B")
        .file(".claude/commands/help.md", "H");
    let host = scratch.host();
    assert_eq!(labelled(&host), ["b (user)", "project:help (project)", "web:a (project:web)"]);
    assert_eq!(["/project:web:a", "/a", "/user:b", "/project:help"].map(|line| host.text(line)), ["A", "A", "B", "H"]);
    host.fails("/project:b", ErrorCode::UnknownCommand, "project:b");
}

#[test]
fn a_skill_is_its_folder_wherever_that_is() {
    let scratch = Scratch::new();
    scratch
        .file("../plugins/p/skills/a/SKILL.md", "---\nname: other\n---\n${CLAUDE_SKILL_DIR}")
        .file("../plugins/p/skills/a/more.md", "");
    scratch
        .file("../plugins/p/commands/b/SKILL.md", "---\nname: Not Plain\n---")
        .file("../plugins/p/commands/b/notes.md", "");
    scratch
        .file("../plugins/p/skills/group/c/SKILL.md", "")
        .file("../plugins/p/skills/loose.md", "")
        .file("../plugins/solo/SKILL.md", "");
    let host = scratch.host();
    assert_eq!(
        labelled(&host),
        ["p:a (plugin:p)", "p:b (plugin:p)", "p:group:c (plugin:p:group)", "solo:solo (plugin:solo)"]
    );
    let folder = scratch.path("../plugins/p/skills/a").display().to_string();
    assert_eq!(host.text("/p:other"), format!("Base directory for this skill: {folder}\n\n{folder}"));
    assert_eq!(
        (host.find("b").unwrap().kind(), host.find("b").unwrap().aliases()),
        (CommandKind::Skill, &["b".to_owned()][..])
    );
}

#[test]
fn a_monorepos_packages_add_their_skills() {
    let scratch = Scratch::new();
    scratch
        .file(".claude/commands/top.md", "")
        .file("a/.claude/skills/near/SKILL.md", "")
        .file("a/b/.claude/settings.local.json", "{}");
    scratch.file("other/.claude/skills/far/SKILL.md", "").file("own/.claude/commands/own.md", "");
    let names = |folder| {
        let listed = scratch.cli(&["--json", "-C", folder, "list"]).json();
        listed["commands"]
            .as_array()
            .unwrap()
            .iter()
            .map(|command| command["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(names("a/b"), ["help", "mcp", "near", "top"]);
    assert_eq!(names("own"), ["help", "mcp", "own", "top"]);
}

#[test]
fn the_home_folder_is_no_project() {
    let scratch = Scratch::with_probe("");
    scratch.file("../home/.claude/commands/x.md", "${CLAUDE_PROJECT_DIR}").file("../home/notes/a.txt", "A");
    let from = |folder: &str, arguments: &[&str]| scratch.cli(&[&["-C", folder], arguments].concat());
    assert_eq!(from("../home/notes", &["run", "/x"]).stdout.trim(), scratch.path("../home/notes").to_str().unwrap());
    assert!(from("../home", &["list"]).stdout.contains("(user)") && from("../home", &["list"]).stderr.is_empty());
    assert!(from("../home", &["run", "/p:named list"]).stderr.contains("the current folder is no project"));
    assert_eq!(from("../home", &["run", "/p:named list notes"]).stdout, "notes/a.txt\n");
}

#[test]
fn an_application_picks_its_layouts() {
    let scratch = Scratch::new();
    for path in
        [".myapp/commands/a.md", ".claude/commands/b.md", ".builder/prompts/My Note.md", ".builder/prompts/deep/d.md"]
    {
        scratch.file(path, "$1 !`echo` @a\n");
    }
    let with = |layouts: &[Layout]| scratch.builder().app("myapp").layouts(layouts.iter().copied()).build().unwrap();
    assert_eq!(labelled(&with(&[Layout::App])), ["a (project)"]);
    assert_eq!(labelled(&with(&[Layout::Claude, Layout::Builder])), ["b (project)", "prompt:my_note (project)"]);
    assert_eq!(with(&[Layout::Builder]).text("/prompt:my_note x y"), "$1 !`echo` @a\n\nx y");
}

#[test]
fn a_manifest_replaces_commands_and_adds_skills() {
    let scratch = Scratch::new();
    scratch.file(
        "../plugins/p/plugin.json",
        r#"{"commands": ["./more", "./more/y.md", "./gone"], "skills": "./extra/s"}"#,
    );
    for path in ["commands/replaced.md", "more/y.md", "skills/kept/SKILL.md", "extra/s/SKILL.md"] {
        scratch.file(&format!("../plugins/p/{path}"), "");
    }
    let named = r#"{"commands": {"a": {"content": "A $ARGUMENTS", "argumentHint": "[n]"}, "b": {"source": "./f.md", "description": "Mine"}, "c": 1}}"#;
    scratch.file("../plugins/q/plugin.json", named).file("../plugins/q/f.md", "---\ndescription: Old\n---\nF");
    let host = scratch.host();
    assert_eq!(
        labelled(&host),
        ["p:kept (plugin:p)", "p:s (plugin:p)", "p:y (plugin:p)", "q:a (plugin:q)", "q:b (plugin:q)"]
    );
    assert_eq!(
        (host.text("/q:a 1"), host.find("q:a").unwrap().usage(), host.find("q:b").unwrap().description()),
        ("A 1".into(), "/q:a [n]".into(), "Mine")
    );
    assert_eq!(codes(host.list().diagnostics()), ["missing-file", "invalid-manifest"]);
}

#[test]
fn a_marketplace_loads_what_it_offers() {
    let scratch = Scratch::new();
    let marketplace = r#"{"metadata": {"pluginRoot": "./all"}, "plugins": [
        {"name": "direct", "source": "./a"}, {"name": "rooted", "source": "b", "commands": "./c.md"},
        {"name": "one", "source": "./", "skills": ["./skills/s1"]}, {"name": "two", "source": "./", "skills": ["./skills/s2"]},
        {"name": "far", "source": {"source": "github", "repo": "a/b"}}, {"name": "out", "source": "../project"}]}"#;
    scratch.file("../plugins/.claude-plugin/marketplace.json", marketplace).file("commands/outside.md", "");
    for path in [
        "a/commands/x.md",
        "all/a/commands/no.md",
        "all/b/c.md",
        "skills/s1/SKILL.md",
        "skills/s2/SKILL.md",
        "unlisted/commands/no.md",
        "shared.md",
    ] {
        scratch.file(&format!("../plugins/{path}"), "");
    }
    scratch.link("../plugins/a/commands/linked.md", "../../shared.md");
    let host = scratch.host();
    let names: Vec<_> = labelled(&host).iter().map(|name| name.split(' ').next().unwrap().to_owned()).collect();
    assert_eq!(names, ["direct:linked", "direct:x", "one:s1", "rooted:c", "two:s2"]);
    assert_eq!(codes(host.list().diagnostics()), ["leaves-folder", "remote-plugins"]);
}

#[test]
fn links_are_followed_only_for_the_person() {
    let scratch = Scratch::new();
    scratch.file("../home/dotfiles/x.md", "X").file("../home/dotfiles/s/SKILL.md", "S").file("inside.md", "I");
    scratch.link("../home/.claude/commands", "../dotfiles").link(".claude/commands/in.md", "../../inside.md");
    scratch
        .link(".claude/commands/out.md", "../../../home/dotfiles/x.md")
        .link(".claude/skills/t/SKILL.md", "../../../../home/dotfiles/x.md");
    let host = scratch.host();
    assert_eq!(labelled(&host), ["in (project)", "s (user)", "x (user)"]);
    assert_eq!(codes(host.list().diagnostics()), ["leaves-folder"; 2]);
}

#[test]
fn only_a_projects_module_needs_consent() {
    let scratch = Scratch::new();
    for folder in [".claude/commands", "../home/.claude/commands"] {
        scratch
            .file(&format!("{folder}/probe.wasm"), built("probe"))
            .file(&format!("{folder}/workspace.md"), "---\ncapabilities: { read: [a] }\n---");
    }
    scratch.file("a", "A").file("../home/.claude/history.jsonl", "SECRET");
    let host = scratch.unattended().build().unwrap();
    assert_eq!(host.text("/user:workspace read a"), "A");
    host.fails("/workspace read a", ErrorCode::NeedsConsent, "`project`");
    host.denies("/user:assets read ../history.jsonl", "stay inside it");
}

#[test]
fn files_as_people_save_them_load_alike() {
    let scratch = Scratch::new();
    let loose = "```json\n{ // mine\n \"name\": \"cafe\u{301}\",\n}\n```";
    let utf16: Vec<u8> = format!("\u{feff}{loose}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    scratch
        .file("../plugins/p/plugin.json", utf16)
        .file("../plugins/p/commands/re\u{301}sume\u{301}.md", b"\r\n--- \r\nModel:\thaiku\r\n---\r\n\x93A\x94\r\nB");
    let host = scratch.host();
    assert_eq!((host.text("/café:résumé"), host.find("résumé").unwrap().model()), ("“A”\nB".into(), Some("haiku")));
    assert_eq!(codes(host.list().diagnostics()), ["loose-json", "legacy-encoding"]);
}

#[test]
fn nothing_takes_the_name_under_which_a_persons_command_is_reached() {
    let scratch = Scratch::new();
    for path in [
        "../home/.claude/commands/x.md",
        ".claude/commands/x.md",
        ".claude/commands/user/x.md",
        "../plugins/user/commands/x.md",
    ] {
        scratch.file(path, path);
    }
    let host = scratch.host();
    assert_eq!(
        [host.text("/user:x"), host.text("/project:user:x")],
        ["../home/.claude/commands/x.md", ".claude/commands/user/x.md"]
    );
}

#[test]
fn a_stray_skill_file_hides_no_command() {
    let scratch = Scratch::new();
    for path in ["commands/g/skill.md", "commands/g/a.md", "skills/SKILL.md", "skills/s/SKILL.md"] {
        scratch.file(&format!(".claude/{path}"), "");
    }
    assert_eq!(labelled(&scratch.host()), ["g:a (project:g)", "g:skill (project:g)", "s (project)"]);
}

#[test]
fn a_skill_that_its_manifest_leaves_out_is_in_no_list_and_keeps_its_name() {
    for (skills, listed) in [("./skills/a", &["help", "p:a"][..]), ("./more", &["help", "p:a", "p:b", "p:c"])] {
        let scratch = Scratch::new();
        scratch.file("../plugins/p/plugin.json", format!(r#"{{"skills": ["{skills}"]}}"#));
        for folder in ["skills/a", "skills/b", "more/c"] {
            scratch.file(&format!("../plugins/p/{folder}/SKILL.md"), folder);
        }
        let host = scratch.host();
        assert_eq!(host.list().commands().iter().map(|command| command.name()).collect::<Vec<_>>(), listed);
        assert!(["/p:b", "/b"].iter().all(|line| host.run(*line).unwrap().text().ends_with("skills/b")));
    }
}

#[test]
fn a_readme_is_a_command_only_with_a_commands_header() {
    for (text, is_command) in
        [("# Commands", false), ("---\ntitle: T\ndescription: D\n---\n", false), ("---\ndescription: D\n---\n", true)]
    {
        let scratch = Scratch::new();
        assert_eq!(
            scratch.file(".claude/commands/README.md", text).host().find("README").is_ok(),
            is_command,
            "{text}"
        );
    }
}
