//! `virgule new`, `build` and `test`.

use std::{fs, path::Path, process::Command};

use xtask::repository;

use crate::scratch::{Printed, Scratch, built};

/// Runs `script` in the workspace, with `virgule` and the compilers on its path.
#[track_caller]
pub fn shell(scratch: &Scratch, path: &str, script: &str) -> Printed {
    let programs = Path::new(env!("CARGO_BIN_EXE_virgule")).parent().unwrap();
    let mut bash = Command::new("bash");
    bash.args(["-euc", script]).current_dir(scratch.path("")).env("PATH", format!("{}:{path}", programs.display()));
    bash.env("VIRGULE_HOME", scratch.path("../state")).env("CLAUDE_CONFIG_DIR", scratch.path("../home"));
    bash.env("VIRGULE", repository());
    // One folder for all runs, so that the SDK is built once.
    bash.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("scaffolds"));
    Printed::by(bash.env("RUSTC", xtask::wasm_rustc().unwrap()))
}

#[test]
fn new_refuses_a_bad_name_a_used_folder_and_a_missing_sdk() {
    let scratch = Scratch::new();
    scratch.file("used/mine.txt", "M").file("cloned/.git/HEAD", "");
    for (arguments, words) in [
        (&["new", "used"][..], "exists and is not empty"),
        (&["new", "used/mine.txt"], "cannot name a plugin"),
        (&["new", "a\"b"], "cannot name a plugin"),
        (&["new", "project"], "cannot name a plugin"),
        (&["new", "fine", "--sdk", "used"], "the Rust SDK is not in"),
    ] {
        let printed = scratch.cli(arguments);
        assert!(printed.status == Some(1) && printed.stderr.contains(words), "{printed:?}");
    }
    assert_eq!(scratch.tree("").len(), 2);
    assert_eq!(scratch.cli(&["new", "cloned", "--sdk", "https://example.com/v.git"]).status, Some(0));
    assert!(
        scratch.read("cloned/Cargo.toml").unwrap().contains(r#"virgule-guest = { git = "https://example.com/v.git" }"#)
    );
}

#[test]
fn a_plugin_with_a_copy_of_the_sdk_builds_without_the_checkout_and_packs_without_the_copy() {
    let scratch = Scratch::new();
    let script =
        "virgule new alone --copy-sdk && virgule build alone && virgule test alone && virgule --json pack alone";
    let printed = shell(&scratch, &std::env::var("PATH").unwrap(), script);
    assert_eq!(printed.status, Some(0), "{printed:?}");
    let packed: serde_json::Value = serde_json::from_str(printed.stdout.lines().last().unwrap()).unwrap();
    assert_eq!(packed["files"], serde_json::json!([".claude-plugin/plugin.json", "README.md", "commands/alone.wasm"]));

    let checkout = repository().to_str().unwrap();
    let manifests = scratch.tree("alone").into_iter().filter(|(path, _)| path.ends_with("Cargo.toml"));
    let name_it: Vec<_> = manifests.map(|(_, text)| String::from_utf8(text).unwrap().contains(checkout)).collect();
    assert_eq!(name_it, [false; 5]);
}

#[test]
fn build_says_what_to_install() {
    let scratch = Scratch::new();
    for (lang, pins, words) in [
        ("rust", 0, "`rustc` is not installed; install Rust from https://rustup.rs"),
        ("python", 1, "`componentize-py` is not installed; run `pip install componentize-py=="),
        ("js", 2, "`jco` is not installed; with Node.js 20 or later, run `npm install"),
    ] {
        scratch.cli(&["new", lang, "--lang", lang]);
        let printed = Printed::by(scratch.program(&["build", lang]).env("PATH", scratch.path("../home")));
        assert!(printed.status == Some(1) && printed.stderr.contains(words), "{printed:?}");
        assert!(scratch.cli(&["test", lang]).stderr.contains("has source and no module; build it first"));
        // The versions that it names are those that the tests use.
        let pinned = fs::read_to_string(repository().join("scripts/language-tools")).unwrap();
        let words = printed.stderr.split(['`', ' ']);
        let versions: Vec<_> = words.filter(|word| word.contains("==") || word.starts_with('@')).collect();
        assert_eq!(versions.len(), pins, "{printed:?}");
        assert!(versions.iter().all(|version| pinned.contains(version)), "{printed:?}");
    }
    // `echo` prints no folder of libraries, like a compiler that lacks the target.
    let printed = Printed::by(scratch.program(&["build", "rust"]).env("RUSTC", "echo"));
    assert!(printed.stderr.contains("run `rustup target add wasm32-wasip2`"), "{printed:?}");
}

#[test]
fn a_failed_build_shows_the_compilers_error_and_keeps_the_module() {
    let scratch = Scratch::new();
    assert_eq!(shell(&scratch, env!("PATH"), "virgule new broken && virgule build broken").status, Some(0));
    scratch.file("broken/src/lib.rs", "#[virgule_guest::command]\nfn f(path: std::path::PathBuf) {}");
    let printed = shell(&scratch, env!("PATH"), "virgule build broken");
    assert!(
        printed.status == Some(1) && printed.stderr.contains("as a `Place`") && printed.stderr.contains("src/lib.rs:2"),
        "{printed:?}"
    );
    let edited = scratch.path("broken/src/lib.rs").metadata().unwrap().modified().unwrap();
    for (milliseconds_before, is_stale) in [(5_000, true), (50, false)] {
        let module = std::fs::File::open(scratch.path("broken/commands/broken.wasm")).unwrap();
        module.set_modified(edited - std::time::Duration::from_millis(milliseconds_before)).unwrap();
        let printed = scratch.cli(&["test", "broken"]);
        assert!(
            printed.status == Some(0) && printed.stderr.contains("the source has changed") == is_stale,
            "{printed:?}"
        );
    }
}

#[test]
fn a_leftover_module_a_missing_one_and_a_misspelt_key_are_named() {
    let scratch = Scratch::new();
    scratch.file("p/commands/old.wasm", built("hello")).file("p/commands/new.wasm", built("hello"));
    assert!(scratch.cli(&["pack", "p"]).stderr.contains("both have the command `hello`; remove the older one"));

    scratch.cli(&["new", "q", "--lang", "python"]);
    for arguments in [&["install", "q"][..], &["--plugin-dir", "q", "run", "/q:hello a"]] {
        let printed = scratch.cli(arguments);
        assert!(printed.status == Some(1) && printed.stderr.contains("build the plugin"), "{printed:?}");
    }

    scratch
        .file("r/Cargo.toml", "")
        .file("r/commands/x.md", "---\nargs: [{ name: a, mnay: true, write: true, example: x }]\n---\nX");
    let printed = scratch.cli(&["pack", "r"]);
    let meant: Vec<_> =
        printed.stderr.split("did you mean ").skip(1).filter_map(|rest| rest.split('?').next()).collect();
    assert_eq!((printed.status, meant), (Some(0), vec!["`many`", "`access: write`"]));
    assert!(scratch.cli(&["pack", "r", "-o", "r/commands/x.md"]).stderr.contains("exists and is no pack"));
}

/// What `virgule test` says of one case of the probe, which may write `*.txt`.
fn verdict(scratch: &Scratch, case: &str) -> Printed {
    scratch
        .file("../plugins/p/tests/t.toml", format!("[c]\nfiles.\"a.txt\" = 'A'\n{case}"))
        .cli(&["test", "../plugins/p"])
}

#[test]
fn each_expectation_can_pass_and_fail() {
    let scratch = Scratch::with_probe("write: ['*.txt'], env: [HOME, E]");
    scratch
        .file("../plugins/p/commands/ask.md", "---\ndescription: D\n---\nIn ${CLAUDE_PROJECT_DIR} $ARGUMENTS")
        .file("../plugins/p/commands/manual.md", "M")
        .file("../plugins/p/tests/start/b.txt", "B");
    let (read, write) = ("run = '/p:workspace read a.txt'\n", "run = '/p:workspace write a.txt B'\n");
    for (given, right, wrong, words) in [
        (read, "output = \"A\\n\"", "output = 'B'", "the output differs (- expected, + actual)\n    - B\n    + A\n"),
        (read, "contains = 'A'", "contains = ['A', 'B']", "the output lacks `B`"),
        (read, "lacks = 'B'", "lacks = 'A'", "should not have `A`"),
        (read, "kind = 'text'", "kind = 'prompt'", "the kind differs"),
        (read, "", "error = 'denied'", "it should fail with `denied`, and succeeded"),
        (read, "", "written.'a.txt' = 'A'\nwritten.'c.txt' = ''", "`c.txt` was not written"),
        (read, "", "removed = 'a.txt'", "`a.txt` was not removed"),
        (
            read,
            "before = '/p:workspace write a.txt B'\noutput = 'B'",
            "before = '/p:nope'",
            "`/p:nope` failed with `unknown-command`",
        ),
        (write, "written.'a.txt' = 'B'", "written.'a.txt' = 'C'", "`a.txt` differs"),
        (write, "written.'a.txt' = 'B'", "", "`a.txt` was changed, and `written` lacks it"),
        ("run = '/p:workspace write c.txt C'\n", "written.'c.txt' = 'C'", "", "`c.txt` was made"),
        ("run = '/p:workspace remove a.txt'\n", "removed = 'a.txt'", "", "`a.txt` was removed"),
        ("run = '/p:workspace read b.txt'\n", "copy = 'start'\noutput = 'B'", "", "it should succeed, and failed"),
        (
            "run = '/p:ask @.env'\nas-model = true\nfiles.'.env' = ''\n",
            "logged = 'may not read'",
            "logged = 'other'",
            "the diagnostics lack `other`",
        ),
        (
            "run = '/p:ask @a.txt'\n",
            "attached = 'a.txt'\noutput = 'In ${VIRGULE_PROJECT_DIR} @a.txt'",
            "attached = []",
            "the attachments differ",
        ),
        ("run = '/p:manual'\n", "", "as-model = true", "failed with `not-invocable`"),
    ] {
        let (passed, failed) =
            (verdict(&scratch, &format!("{given}{right}")), verdict(&scratch, &format!("{given}{wrong}")));
        assert_eq!(
            (passed.status, &*passed.stdout),
            (Some(0), "ok     c\n1 passed, 0 failed\n"),
            "{right}: {passed:?}"
        );
        assert!(
            failed.status == Some(1) && failed.stdout.contains(words) && failed.stdout.contains("t.toml:1)"),
            "{wrong}: {failed:?}"
        );
    }
    assert_eq!(scratch.tree(""), []);
}

#[test]
fn a_case_sees_its_own_variables_and_input_and_none_of_the_persons() {
    let scratch = Scratch::new();
    let declared = "---\ncapabilities: { env: [HOME, E] }\n---";
    scratch.file("../plugins/p/commands/x.wasm", built("program")).file("../plugins/p/commands/x.md", declared);
    let cases = "run = '/p:x env'\nenv.E = 'set'\ncontains = 'E=set'\nlacks = 'HOME='\n[d]\nrun = '/p:x stdin'\nstdin = 'in'\noutput = 'in'";
    assert_eq!(verdict(&scratch, cases).stdout, "ok     c\nok     d\n2 passed, 0 failed\n");
    assert_eq!(scratch.cli(&["--json", "test", "../plugins/p", "--filter", "d"]).json()["passed"], 1);
    assert_eq!(scratch.cli(&["test", "../plugins/p", "--filter", "none"]).status, Some(1));
}

#[test]
fn a_mistake_in_a_case_names_its_line_and_any_encoding_is_fine() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.md", "é\nb");
    assert!(scratch.cli(&["test", "../plugins/p"]).stderr.contains("there are no cases in"));
    for (case, words) in [
        ("run = '/p:x'\noutptu = ''", "t.toml:4: unknown field `outptu`"),
        ("files.b.txt = ''", "t.toml:3: invalid type: map, expected a string; put a file's name in quotes"),
        ("", "missing field `run`"),
        ("run = '/p:x'\nerror = 'nope'", "t.toml:1: in `c`, `error` is one of"),
        ("run = '/p:x'\nfiles.'../out' = ''", "`../out` is no plain relative path"),
        ("run = 'p:x'", "starts with `/`"),
    ] {
        let printed = verdict(&scratch, case);
        assert!(printed.status == Some(1) && printed.stderr.contains(words), "{printed:?}");
    }
    let case = "\u{feff}[c]\r\nrun = '/p:x'\r\noutput = '''\r\né\r\nb\r\n'''\r\n";
    for saved in [case.into(), case.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
        assert_eq!(scratch.file("../plugins/p/tests/t.toml", saved).cli(&["test", "../plugins/p"]).status, Some(0));
    }
}
