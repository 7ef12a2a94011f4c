//! Existing tools as commands: `command-line`, `argv` and `environment`. Each test runs both kinds of program.

use virgule::{ErrorCode, Host, Request};

use crate::{
    programs::{refuses, with_each},
    scratch::{Expect, Scratch, built, codes},
};

const TOOL: &str = "description: D\ncommand-line: true";

/// A host whose person is in `src`, with nobody to ask for consent.
fn in_src(scratch: &Scratch) -> Host {
    scratch.file("a", "TOP").file("src/a", "HERE").file("src/b", "B").file("../home/c", "C").file("../home/d", "D");
    scratch.unattended().current_dir(scratch.path("src")).build().unwrap()
}

fn full(scratch: &Scratch, path: &str) -> String {
    scratch.path(path).display().to_string()
}

#[test]
fn a_tool_starts_in_the_current_folder_and_opens_what_is_typed() {
    with_each(TOOL, |scratch| {
        let host = in_src(scratch);
        let (top, outside) = (full(scratch, "a"), full(scratch, "../home/c"));
        for (path, text) in [
            ("a", "HERE"),
            ("./a", "HERE"),
            ("../a", "TOP"),
            (&top, "TOP"),
            (&outside, "C"),
            ("../../home/c", "C"),
            ("~/c", "C"),
        ] {
            let outcome = host.run(format!("/p:x read {path}")).unwrap();
            assert_eq!((outcome.text(), outcome.diagnostics()), (text, &[][..]), "{path}");
        }
        assert_eq!([host.text("/p:x list ."), host.text("/p:x read ~ d")], ["a b", "D"]);
        assert_eq!(host.text(format!("/p:x real-path {top}")), top);
        assert_eq!(host.text("/p:x untyped read .+b --also=b"), "B");
        // Only what a shell would have expanded is spelt anew.
        assert_eq!(host.text("/p:x argv ./a ../a --in=~/c ~/none"), format!("x|argv|./a|../a|--in={outside}|~/none"));
    });
}

#[test]
fn what_is_not_typed_is_not_granted() {
    with_each(TOOL, |scratch| {
        let host = in_src(scratch);
        refuses(&host, "untyped read .+b --also=a", "capabilities.read");
        refuses(&host, "write a X", "capabilities.write");
        refuses(&host, "write ~/c X", "access: write");
        refuses(&host, "write ../../home/new X", "");
        assert_eq!(host.text("/p:x untyped list .+"), "");
        for line in ["untyped read ..+..+home+d --also=~/c", "untyped read ..+..+home+d --also=/"] {
            host.fails(format!("/p:x {line}"), ErrorCode::CommandFailed, "NotFound");
        }
        assert_eq!(host.text("/p:x untyped list ..+..+home --also=~/c"), "c");
        assert_eq!([scratch.read("src/a").unwrap(), scratch.read("../home/c").unwrap()], ["HERE", "C"]);
    });
}

#[test]
fn a_models_words_have_a_models_bounds() {
    with_each(TOOL, |scratch| {
        let host = in_src(scratch.file(".env", "SECRET").link("out", "../home/c"));
        let as_model = |line: &str| Request::line(&format!("/p:x {line}")).from_model();
        assert_eq!([host.text(as_model("read a")), host.text("/p:x read ../.env")], ["TOP", "SECRET"]);
        for word in [".env", "--in=.env", "../home/c", "~/c", "out", ".git", &full(scratch, "../home/c")] {
            host.denies(as_model(&format!("argv {word}")), "only a person can name");
        }
        host.fails(as_model("read . .env"), ErrorCode::Denied, "only a person");
        host.fails(as_model("untyped read .+.env --also=."), ErrorCode::CommandFailed, "PermissionDenied");
    });
}

#[test]
fn rules_links_and_protection_hold_for_a_persons_words() {
    with_each(TOOL, |scratch| {
        scratch.file("a", "A").file("ruled", "S").file(".env", "S").file(".git/config", "S").file("../home/c", "S");
        scratch.link("near", "a").link("out", "../home/c").link("sly", ".env");
        let host = scratch.unattended().deny("Read(/ruled)").build().unwrap();
        assert_eq!([host.text("/p:x read near"), host.text("/p:x is-link near")], ["A", "true"]);
        host.denies("/p:x read ruled", "forbids it");
        host.denies("/p:x read out", "it is a link to");
        host.denies("/p:x read sly", "it is a link to");
        assert_eq!(host.text("/p:x argv --exclude .git"), "x|argv|--exclude|.git");
        refuses(&host, "read .git config", "it is protected");
    });
}

#[test]
fn a_tool_writes_what_it_declares_or_is_given() {
    let args = "args: [{ name: verb }, { name: to, type: path, access: write }, { name: text }]";
    with_each(&format!("{TOOL}\n{args}"), |scratch| {
        let host =
            scratch.file("src/a", "").file("../home/c", "").builder().current_dir(scratch.path("src")).build().unwrap();
        for to in ["new", "../top", "~/new"] {
            host.text(format!("/p:x write {to} X"));
        }
        assert_eq!(["src/new", "top", "../home/new"].map(|path| scratch.read(path).unwrap()), ["X"; 3]);
        host.denies("/p:x write ../.git/config X", "no plugin writes to");
    });
    with_each(&format!("{TOOL}\ncapabilities: {{ write: ['src/**'] }}"), |scratch| {
        let host = scratch.file("src/a", "").builder().current_dir(scratch.path("src")).build().unwrap();
        for line in ["make-folders dev/in", "write dev/in/b B", &format!("write {} C", full(scratch, "src/c"))] {
            host.text(format!("/p:x {line}"));
        }
        assert_eq!(["src/dev/in/b", "src/c"].map(|path| scratch.read(path).unwrap()), ["B", "C"]);
        refuses(&host, "write ../d D", "capabilities.write");
    });
}

#[test]
fn a_tool_has_its_own_tmp_and_a_typed_tmp_is_the_projects() {
    with_each(&format!("{TOOL}\ncapabilities: {{ write: ['**'] }}"), |scratch| {
        let host = scratch.file("tmp/keep", "K").host();
        let name = format!("/tmp/{}-scratch", scratch.root.file_name().unwrap().display());
        let outcome = host.run(format!("/p:x round-trip {name}")).unwrap();
        assert_eq!((outcome.text(), codes(outcome.diagnostics())), ("kept", vec!["own-tmp"; 2]));
        assert_eq!((std::fs::exists(&name).unwrap(), scratch.entries("tmp").len()), (false, 1));
        assert_eq!([host.text("/p:x list /tmp"), host.text(format!("/p:x exists {name}"))], ["", "false"]);

        assert_eq!([host.text("/p:x read tmp/keep"), host.text("/p:x list tmp")], ["K", "keep"]);
        assert_eq!(host.run("/p:x write tmp/new N").unwrap().diagnostics(), []);
        assert_eq!(scratch.read("tmp/new").unwrap(), "N");
    });
}

#[test]
fn a_tool_has_two_devices() {
    with_each(&format!("{TOOL}\nread-only: true"), |scratch| {
        let host = scratch.unattended().build().unwrap();
        assert_eq!([host.text("/p:x round-trip /dev/null"), host.text("/p:x list /dev")], ["", "null urandom"]);
        assert_ne!(host.text("/p:x random /dev/urandom"), host.text("/p:x random /dev/urandom"));
        refuses(&host, "remove /dev/null", "");
        refuses(&host, "random /dev/zero", "");
    });
}

#[test]
fn other_programs_still_start_at_the_workspace_with_no_devices() {
    with_each("capabilities: { read: [a] }", |scratch| {
        scratch.file("a", "TOP").file("src/a", "HERE").file("src/b", "B");
        let host = scratch.builder().current_dir(scratch.path("src")).build().unwrap();
        assert_eq!(host.text("/p:x read a"), "TOP");
        refuses(&host, "read src/b", "capabilities.read");
        refuses(&host, "write /dev/null X", "capabilities.write");
    });
}

#[test]
fn fixed_words_come_first_and_grant_nothing() {
    for argv in ["[argv, 'a b', 2, '${CLAUDE_PLUGIN_ROOT}/c']", "argv 'a b' 2 ${VIRGULE_PLUGIN_ROOT}/c"] {
        with_each(&format!("argv: {argv}"), |scratch| {
            assert_eq!(scratch.host().text("/p:x typed"), "x|argv|a b|2|/.virgule-assets/c|typed");
        });
    }
    with_each(&format!("{TOOL}\nargv: [read, a]"), |scratch| refuses(&in_src(scratch), "", "capabilities.read"));
}

#[test]
fn fixed_variables_need_no_consent_and_yield_to_declared_ones() {
    let environment = "environment: { MODE: fast, LEVEL: 2, TMPDIR: /elsewhere }";
    let ending = |builder: virgule::HostBuilder| {
        let host = builder.module_environment([("MODE".to_owned(), "slow".to_owned())]).build().unwrap();
        host.text("/p:x env").lines().skip(2).collect::<Vec<_>>().join(" ")
    };
    with_each(environment, |scratch| {
        assert_eq!(ending(scratch.unattended()), "MODE=fast LEVEL=2 TMPDIR=/elsewhere");
    });
    with_each(&format!("{environment}\ncapabilities: {{ env: [MODE, LEVEL] }}"), |scratch| {
        assert_eq!(ending(scratch.builder()), "LEVEL=2 TMPDIR=/elsewhere MODE=slow");
    });
}

#[test]
fn a_key_that_cannot_be_understood_stops_the_program_and_no_prompt() {
    let scratch = Scratch::new();
    scratch.file("../plugins/p/commands/x.wasm", built("program"));
    for (entry, words) in [
        ("argv: [--version, 1.10]", "reads one value as `1.1`"),
        ("argv: [a, [b]]", "put quotes around it"),
        ("argv: [*.txt]", "not YAML"),
        ("environment: [A]", "no map"),
        ("environment: { A=b: c }", "cannot name a variable"),
        ("command-line: perhaps", "`true` or `false`"),
    ] {
        let text = format!("---\ndescription: D\n{entry}\n---\nText");
        let host = scratch.file("../plugins/p/commands/x.md", &text).file("../plugins/p/commands/y.md", &text).host();
        let error = host.fails("/p:x", ErrorCode::InvalidFile, words);
        assert!(error.message().contains("x.md:3: in `"), "{error}");
        assert_eq!(host.run("/p:y").unwrap().diagnostics(), []);
    }
}

#[test]
fn the_linter_knows_whose_keys_they_are() {
    let scratch = Scratch::new();
    let findings = |module: &str, header: &str| {
        scratch.file("../plugins/p/commands/x.wasm", built(module));
        scratch.file("../plugins/p/commands/x.md", format!("---\ndescription: D\n{header}\n---\n"));
        scratch.host().check().iter().map(ToString::to_string).collect::<String>()
    };
    assert_eq!(findings("program", "command-line: true\nargv: [a]\nenvironment: { A: b }\nlimits: { time: 60s }"), "");
    assert!(findings("program", "commandline: true").contains("did you mean `command-line`?"));
    assert!(findings("hello", "argv: [a]").contains("is for a plain WASI program"));
}
