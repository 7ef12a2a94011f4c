//! Finding plugins and routing names.

use virgule::{CommandKind, ErrorCode, Host, Outcome, Request};

use crate::scratch::{Expect, Scratch, built};

fn names(host: &Host) -> Vec<String> {
    host.list().commands().iter().map(|command| command.name().to_owned()).collect()
}

#[test]
fn markdown_gives_a_prompt_with_its_header() {
    let scratch = Scratch::new();
    scratch.file(
        "../plugins/p/commands/x.md",
        "---\nmodel: haiku\nallowed-tools: Read, Bash(git add:*)\n---\nDo $ARGUMENTS.",
    );
    scratch.file("../plugins/p/commands/y.md", "# Tidy up");
    let host = scratch.host();
    let Outcome::Prompt(prompt) = host.run("/p:x  a $ARGUMENTS ").unwrap() else { panic!("no prompt") };
    assert_eq!((prompt.text(), prompt.command().model()), ("Do a $ARGUMENTS.", Some("haiku")));
    assert_eq!(prompt.allowed_tools(), ["Read", "Bash(git add:*)"]);
    assert_eq!(host.text("/y now"), "# Tidy up\n\nARGUMENTS: now");
    assert_eq!(host.find("y").unwrap().description(), "Tidy up");
}

#[test]
fn short_names_work_while_they_are_unique() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/tools/x.md", "P").file("../plugins/p/commands/Deploy.MD", "D");
    let host = scratch.host();
    assert_eq!(["/p:tools:x", "/p:x", "/x", "/deploy"].map(|line| host.text(line)), ["P", "P", "P", "D"]);
    assert_eq!(host.find("x").unwrap().label(), "plugin:p:tools");
    host.fails("/depoly", ErrorCode::UnknownCommand, "did you mean `/Deploy`?");

    let host = scratch.file("../plugins/q/commands/x.md", "Q").host();
    host.fails("/x", ErrorCode::AmbiguousCommand, "`/p:tools:x`, `/q:x`");
    assert_eq!(["/p:x", "/q:x"].map(|line| host.text(line)), ["P", "Q"]);
}

#[test]
fn other_text_passes_through() {
    let scratch = Scratch::new();
    let host = scratch.host();
    for line in ["/usr/bin/env fails", "try /help", " /help", "/", "// note", "/* c */", ""] {
        assert!(matches!(host.run(line).unwrap(), Outcome::Passthrough(same) if same == line), "{line}");
    }
}

#[test]
fn a_plugin_dir_is_a_plugin_a_folder_of_them_or_a_module() {
    let scratch = Scratch::new();
    scratch.file("one/commands/x.md", "X").file("one/.claude-plugin/plugin.json", r#"{"name": "named", "novel": 1}"#);
    scratch.file("renamed.wasm", built("hello"));
    let host =
        scratch.builder().plugin_dir(scratch.path("one")).plugin_dir(scratch.path("renamed.wasm")).build().unwrap();
    assert_eq!(names(&host), ["hello:hello", "help", "named:x"]);
    assert_eq!(host.text("/hello Ada"), "Hello, Ada!");

    let missing = scratch.builder().plugin_dir(scratch.path("absent")).build().unwrap_err();
    assert!(missing.code() == ErrorCode::Io && missing.message().contains("absent"), "{missing}");
}

#[test]
fn markdown_beside_a_module_is_one_command() {
    let scratch = Scratch::with_probe("");
    scratch.file("../plugins/p/commands/context.md", "---\ndescription: Mine\nmodel: opus\n---\nBody [$ARGUMENTS]");
    scratch.file("../plugins/q/commands/hi.wasm", built("hello")).file("../plugins/q/commands/hi.md", "Fallback");
    let host = scratch.host();
    let command = host.find("p:context").unwrap();
    assert_eq!((command.kind(), command.description(), command.arguments().len()), (CommandKind::Module, "Mine", 2));
    let Outcome::Prompt(prompt) = host.run("/p:context template").unwrap() else { panic!("no prompt") };
    assert_eq!((prompt.text(), prompt.command().model()), (r#"Some("Body [template]")"#, Some("opus")));
    assert_eq!(host.text("/q:hi you"), "Hello, you!");
    assert_eq!(names(&host).iter().filter(|name| name.starts_with("q:") || *name == "p:context").count(), 2);
}

#[test]
fn a_qualified_call_reads_no_other_plugins_files() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "P").file("../plugins/q/commands/y.md", "before");
    let host = scratch.host();
    assert_eq!(host.text("/p:x"), "P");
    scratch.file("../plugins/p/commands/x.md", "after").file("../plugins/q/commands/y.md", "after");
    assert_eq!([host.text("/p:x"), host.text("/q:y")], ["P", "after"]);
}

#[test]
fn bad_files_are_reported_and_hide_nothing() {
    let scratch = Scratch::new();
    for name in ["x.md", "README.md", ".draft.md", "old.md~", "notes.txt"] {
        scratch.file(&format!("../plugins/p/commands/{name}"), "X");
    }
    scratch.pipe("../plugins/p/commands/pipe.md").file("../plugins/p/commands/binary.md", b"\x89PNG\0\0\0");
    scratch.file("../home/s.md", "SECRET").link("../plugins/p/commands/out.md", "../../../home/s.md");
    scratch.link("../plugins/p/commands/again", ".").file("../plugins/p/plugin.json", "{\n\"name\": ");
    let host = scratch.host();
    assert_eq!(names(&host), ["help", "p:x"]);
    let listing = host.list();
    let mut found: Vec<_> = listing
        .diagnostics()
        .iter()
        .map(|note| (note.path().unwrap().file_name().unwrap().to_str().unwrap(), note.code()))
        .collect();
    found.sort_unstable();
    let expected = [
        ("again", "link-loop"),
        ("binary.md", "invalid-file"),
        ("out.md", "leaves-folder"),
        ("pipe.md", "invalid-file"),
        ("plugin.json", "invalid-file"),
    ];
    assert_eq!(found, expected);
}

#[test]
fn of_two_plugins_with_one_name_the_first_is_loaded() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "first").file("p/commands/x.md", "second");
    let host =
        scratch.builder().plugin_dir(scratch.path("../plugins/p")).plugin_dir(scratch.path("p")).build().unwrap();
    scratch.file("../plugins/a/plugin.json", r#"{"name": "p"}"#).file("../plugins/a/commands/x.md", "impostor");
    let outcome = scratch.host().run("/p:x").unwrap();
    assert_eq!((outcome.text(), outcome.diagnostics()[0].code()), ("first", "duplicate-plugin"));
    assert_eq!(host.text("/p:x"), "first");
    assert_eq!(host.list().diagnostics().iter().map(|note| note.code()).collect::<Vec<_>>(), ["duplicate-plugin"]);
}

#[test]
fn a_command_chooses_its_callers() {
    let scratch = Scratch::with_probe("");
    scratch.file("../plugins/p/commands/x.md", "---\ndescription: D\nuser-invocable: false\n---\nX");
    let host = scratch.host();
    host.fails("/p:x", ErrorCode::NotInvocable, "user-invocable");
    assert_eq!(host.text(Request::line("/p:x").from_model()), "X");
    host.fails(Request::line("/p:quote a").from_model(), ErrorCode::NotInvocable, "disable-model-invocation");
    host.fails(Request::line("/help").from_model(), ErrorCode::NotInvocable, "built in");
}
