//! The published Claude Code, with no network and a mock for its model.

use std::process::Command;

use serde_json::json;
use xtask::repository;

use super::{AWKWARD, AWKWARD_WORDS};
use crate::scratch::{Printed, Scratch};

const WITH_MODS: &str = "2.1.353";
const WITH_HOOKS_ONLY: &str = "2.1.200";

struct ClaudeCode(String);

impl ClaudeCode {
    fn of_version(version: &str) -> Self {
        let printed = Printed::by(Command::new(repository().join("scripts/claude-code")).arg(version));
        assert_eq!(printed.status, Some(0), "{printed:?}");
        Self(printed.stdout.trim().to_owned())
    }

    /// What it shows, and what it sends to the model.
    fn type_line(&self, scratch: &Scratch, line: &str, options: &[&str]) -> (String, String) {
        let mut program = Command::new("unshare");
        program.args(["--map-root-user", "--net", "python3"]).arg(repository().join("tests/claude_code.py"));
        program.args([&self.0, &scratch.shown("../home"), line]).args(options).current_dir(scratch.path(""));
        let json = Printed::by(&mut program).json();
        (json["shown"].as_str().unwrap().to_owned(), json["sent"].as_str().unwrap().to_owned())
    }
}

fn commands_answer_in(claude: &ClaudeCode) -> Scratch {
    let scratch = Scratch::linked();
    scratch.file("it's.rs", "// TODO: find me\n").file("secret.txt", "SECRET");
    scratch.succeeds(&["install", repository().join("plugins/code").to_str().unwrap(), "-y"]);
    let (shown, sent) = claude.type_line(&scratch, "/code:todos \"it's.rs\"", &[]);
    assert!(shown.contains("it's.rs:1") && shown.contains("find me") && sent.is_empty(), "{shown}");

    let (shown, sent) = claude.type_line(&scratch, &format!("/p:say {AWKWARD}"), &[]);
    assert!(shown.contains(AWKWARD_WORDS) && sent.is_empty(), "{shown}");

    // It runs once, and Claude Code attaches no file that the prompt names.
    let (shown, sent) = claude.type_line(&scratch, &format!("/p:deep:ask {AWKWARD}"), &[]);
    assert!(
        shown == "MOCK" && sent.matches(&format!("ASK {AWKWARD_WORDS} @secret.txt END")).count() == 1,
        "{shown} {sent}"
    );
    let runs = scratch.tree("../state/data").into_iter().filter(|(path, _)| path.contains("/run-")).count();
    assert!(runs == 1 && !sent.contains("SECRET") && scratch.read("made").is_none());

    scratch.succeeds(&["revoke", "p"]);
    let (shown, sent) = claude.type_line(&scratch, "/p:peek", &[]);
    assert!(shown.contains("virgule grant p:peek") && sent.is_empty(), "{shown}");
    scratch
}

#[test]
#[ignore = "installs Claude Code, and needs a network namespace"]
fn linked_commands_answer_through_the_hook() {
    commands_answer_in(&ClaudeCode::of_version(WITH_HOOKS_ONLY));
}

#[test]
#[ignore = "installs Claude Code, and needs a network namespace"]
fn linked_commands_answer_through_the_mod_and_an_mcp_prompt_gets_each_word() {
    let claude = ClaudeCode::of_version(WITH_MODS);
    let scratch = commands_answer_in(&claude);
    assert_eq!(claude.type_line(&scratch, "/p:say a", &[]).0, r#"p: ["a"]"#);
    assert_eq!(claude.type_line(&scratch, "/p:deep:ask 20000", &[]).1.matches("long ").count() / 1000, 20);

    scratch.file(".virgule/commands/words.md", "GOT <$1> <$2>");
    let server = json!({"command": env!("CARGO_BIN_EXE_virgule"), "args": ["mcp"], "env": {"VIRGULE_HOME": scratch.path("../state")}});
    let servers = json!({"mcpServers": {"v": server}}).to_string();
    let (shown, sent) =
        claude.type_line(&scratch, "/mcp__v__words \"a b\" it's $HOME `c` é", &["--mcp-config", &servers]);
    assert!(
        sent.contains("GOT <a b> <it's $HOME `c` é>"),
        "{shown} {:?}",
        sent.lines().find(|line| line.contains("GOT"))
    );

    scratch.succeeds(&["unlink", "claude"]);
    assert!(!claude.type_line(&scratch, "/p:say a", &[]).0.contains(r#"["a"]"#));
}
