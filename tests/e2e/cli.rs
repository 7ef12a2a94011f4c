//! The `virgule` program: streams, JSON, exit statuses and signals.

use std::{
    fs::File,
    process::{Command, Stdio},
};

use serde_json::json;

use crate::scratch::{Printed, Scratch, is_spinning, wait_until};

#[test]
fn results_go_to_stdout_and_diagnostics_to_stderr_without_colour() {
    let scratch = Scratch::with_probe("");
    let printed = scratch.cli(&["run", "/p:print hi"]);
    assert_eq!((printed.status, &*printed.stdout), (Some(0), "hi\n"));
    assert_eq!(printed.stderr, "warning: warning: hi\ninfo: to stderr: hi\n");
    assert!(scratch.cli(&["-v", "run", "/p:print hi"]).stderr.starts_with("debug: debug: hi\n"));

    let failed = scratch.cli(&["run", "/p:context fail"]);
    assert_eq!((failed.status, &*failed.stdout, &*failed.stderr), (Some(1), "", "error: the probe gave up\n"));
}

#[test]
fn json_is_one_object_for_every_ending() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "---\ndescription: D\nmodel: m\nallowed-tools: Read\n---\n[$ARGUMENTS]");
    let expected = json!({
        "kind": "prompt", "command": "p:x", "text": "[a]", "attachments": [], "allowed_tools": ["Read"], "model": "m",
        "hooks": null, "diagnostics": [],
    });
    for arguments in [["--json", "run", "/x a"], ["run", "/x a", "--json"]] {
        let printed = scratch.cli(&arguments).json();
        assert!(expected.as_object().unwrap().iter().all(|(key, value)| printed.get(key) == Some(value)), "{printed}");
    }
    assert_eq!(scratch.cli(&["--json", "run", "hello"]).json()["kind"], "passthrough");
    let listed = json!({
        "name": "p:x", "aliases": ["x"], "kind": "prompt", "label": "plugin:p", "description": "D", "argument_hint": null,
        "allowed_tools": ["Read"], "model": "m", "path": scratch.path("../plugins/p/commands/x.md"),
        "model_invocable": true, "user_invocable": true,
    });
    assert_eq!(scratch.cli(&["list", "--json"]).json()["commands"][2], listed);

    for (arguments, status, code) in [
        (&["--json", "run", "/nope"][..], 1, "unknown-command"),
        (&["--json", "-C", "absent", "list"], 1, "io"),
        (&["--json", "frobnicate"], 2, "invalid-arguments"),
        (&["--json", "--timeout", "0", "list"], 2, "invalid-arguments"),
        (&["--json", "--deny", "Read(", "list"], 2, "invalid-arguments"),
    ] {
        let printed = scratch.cli(arguments);
        assert_eq!(
            (printed.status, &printed.json()["error"]["code"], &*printed.stderr),
            (Some(status), &json!(code), "")
        );
    }
}

#[test]
fn several_arguments_are_words_as_they_stand() {
    let scratch = Scratch::with_probe("");
    assert_eq!(scratch.cli(&["run", "/p:typed", "it's \"a\"", "--dry-run"]).stdout, "it's \"a\" 3 None dev [] true\n");
    assert!(scratch.cli(&["run", "/p:typed", "--help"]).stdout.contains("Usage: /p:typed"));
}

#[test]
fn standard_input_is_passed_only_on_request() {
    let scratch = Scratch::with_probe("");
    let input = || File::open(scratch.file("in", "I").path("in")).unwrap();
    assert_eq!(Printed::by(scratch.program(&["run", "--stdin", "/p:context stdin"]).stdin(input())).stdout, "I I\n");
    assert_eq!(Printed::by(scratch.program(&["run", "/p:context stdin"]).stdin(input())).stdout, " \n");
}

#[test]
fn the_workspace_is_found_from_the_folder_given() {
    let scratch = Scratch::with_probe("");
    scratch.file("src/deep/a.txt", "A").file("top.txt", "T");
    assert_eq!(scratch.cli(&["-C", "src/deep", "run", "/p:named read a.txt"]).stdout, "A\n");
    assert_eq!(scratch.cli(&["-C", "src/deep", "run", "/p:named list"]).stdout, "src top.txt\n");
}

#[test]
fn limit_errors_name_the_flag_that_raises_them() {
    let scratch = Scratch::with_probe("");
    for (flag, value, line, advice) in [
        ("--timeout", "0.2", "/p:spin", "limit of 200 ms; raise it with `--timeout SECONDS`"),
        ("--max-memory", "8", "/p:spend mebibytes 9", "limit of 8 MiB; raise it with `--max-memory MIB`"),
        ("--limit", "output=1KiB", "/p:spend returned 1025", "limit of 1 KiB; raise it with `--limit output=SIZE`"),
    ] {
        let printed = scratch.cli(&[flag, value, "run", line]);
        assert!(printed.status == Some(1) && printed.stderr.contains(advice), "{printed:?}");
    }
}

#[test]
fn show_explains_a_command_and_runs_nothing() {
    let scratch = Scratch::with_probe("write: [out.txt]");
    let text = scratch.cli(&["show", "workspace"]).stdout;
    for words in
        ["Usage: /p:workspace <verb> <path> [text]", "probe.wasm", "(needs consent) read, change and delete `out.txt`"]
    {
        assert!(text.contains(words), "{text}");
    }
    scratch.cli(&["grant", "p"]);
    let object = scratch.cli(&["--json", "show", "/p:workspace"]).json();
    assert_eq!(
        (&object["capabilities"], &object["needs_consent"]),
        (
            &json!([{"kind": "write", "value": "out.txt", "text": "read, change and delete `out.txt` in the workspace"}]),
            &json!([])
        )
    );
    assert_eq!(scratch.entries("../state/cache").len(), 0);
}

#[test]
fn a_plugins_control_sequences_never_reach_the_terminal() {
    let scratch = Scratch::with_probe("");
    let evil = "a\x1b[2J\u{9b}\rb";
    scratch.file("../plugins/p/commands/x.md", format!("---\ndescription: \"a\\e[2J\\x9b\\rb\"\n---\n{evil}"));
    let calls: [&[&str]; 7] = [
        &["run", "/p:print", evil],
        &["run", "/p:panic", evil],
        &["run", "/help"],
        &["run", "/p:x"],
        &["list"],
        &["show", "x"],
        &["--json", "run", "/p:print", evil],
    ];
    for arguments in calls {
        // Forced colour keeps the output stream from stripping anything itself.
        let printed = Printed::by(scratch.program(arguments).env("CLICOLOR_FORCE", "1"));
        let all = printed.stdout + &printed.stderr;
        assert!(all.contains("[2J") && !all.contains("\x1b[2J") && !all.contains(['\u{9b}', '\r']), "{all:?}");
    }
    assert_eq!(scratch.cli(&["--json", "run", "/p:print", evil]).json()["text"], format!("{evil}\n"));
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_disk_is_not() {
    let scratch = Scratch::with_probe("");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = Printed::by(scratch.program(&["run", "/p:spend returned 1000000"]).stdout(writer));
    assert_eq!((closed.status, &*closed.stderr), (Some(0), ""));

    #[cfg(target_os = "linux")]
    {
        let full =
            Printed::by(scratch.program(&["list"]).stdout(File::options().write(true).open("/dev/full").unwrap()));
        assert!(full.status == Some(1) && full.stderr.contains("cannot write the result"), "{full:?}");
    }
}

#[test]
fn ctrl_c_stops_a_guest() {
    let scratch = Scratch::with_probe("");
    let child =
        scratch.program(&["--json", "--timeout", "600", "run", "/p:spin"]).stdout(Stdio::piped()).spawn().unwrap();
    wait_until(|| is_spinning(&scratch));
    assert!(Command::new("sh").args(["-c", "kill -INT $0", &child.id().to_string()]).status().unwrap().success());
    let printed = Printed::from(child.wait_with_output().unwrap());
    assert_eq!((printed.status, &printed.json()["error"]["code"]), (Some(1), &json!("cancelled")));
}

#[test]
fn nothing_runs_if_its_audit_record_has_nowhere_to_go() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/x.md", "!`touch ran`");
    let run = |file| scratch.cli(&["--yes", "--allow", "Bash", "--audit", file, "run", "/x"]).status;
    assert_eq!((run("absent/log"), scratch.read("ran")), (Some(1), None));
    assert_eq!([run("log"), run("log")], [Some(0); 2]);
    assert_eq!(scratch.read("log").unwrap().matches(r#""caller":"person""#).count(), 2);
}

#[test]
fn grant_revoke_and_show_understand_a_part_of_a_source() {
    let scratch = Scratch::with_probe("");
    scratch
        .file(".claude/commands/when.md", "!`date`")
        .file(".mcp.json", r#"{"mcpServers": {"m": {"command": "true"}}}"#);
    assert_eq!([&["grant", "when"], &["run", "/when"]].map(|words| scratch.cli(words).status), [Some(0); 2]);
    assert_eq!(["typed", "p:typed"].map(|name| scratch.cli(&["grant", name]).status), [Some(1), Some(0)]);
    for part in ["when", "mcp__m"] {
        assert!(scratch.cli(&["revoke", part]).stderr.contains("belongs to `project`"));
    }
    assert_eq!(["project", "mcp__m"].map(|name| scratch.cli(&["show", name]).stdout.contains("/when")), [true, false]);
    let code = xtask::repository().join("plugins/code");
    let shown = scratch.cli(&["--plugin-dir", code.to_str().unwrap(), "show", "code"]).stdout;
    assert!(shown.contains("read `.` in the workspace"), "{shown}");
}

#[test]
fn the_manual_page_has_each_subcommand_with_its_flags() {
    let page = Scratch::new().cli(&["manual"]).stdout;
    let install = page.split(".SS ").find(|section| section.starts_with("install\n")).unwrap();
    assert!(page.contains(".TH virgule 1") && install.contains(r"\-\-sha256"), "{page}");
    assert!(!page.contains(".SS answer"));
}
