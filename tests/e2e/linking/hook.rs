//! The hook's program, run as the written settings say.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use serde_json::{Value, json};

use super::{AWKWARD, AWKWARD_WORDS, SKILLS};
use crate::scratch::{Printed, Scratch};

fn answer_to(scratch: &Scratch, input: &str) -> Value {
    let hooks: Value = scratch.read(&format!("{SKILLS}/virgule-p/hooks/hooks.json")).unwrap().parse().unwrap();
    let hook = &hooks["hooks"]["UserPromptExpansion"][0]["hooks"][0];
    let mut program = Command::new(hook["command"].as_str().unwrap());
    program.args(hook["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()));
    program.current_dir(scratch.path("")).env_clear().env("HOME", scratch.path("../home"));
    let mut child = program.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    Printed::from(child.wait_with_output().unwrap()).json()
}

fn typed(scratch: &Scratch, name: &str, words: &str) -> Value {
    answer_to(scratch, &json!({"command_name": name, "command_args": words}).to_string())
}

#[test]
fn a_text_is_shown_and_a_prompt_goes_on() {
    let scratch = Scratch::linked();
    let shown = typed(&scratch, "p:say", AWKWARD);
    assert_eq!((&shown["decision"], &shown["reason"]), (&json!("block"), &json!(AWKWARD_WORDS)));

    let sent = typed(&scratch, "p:deep:ask", AWKWARD);
    assert!(sent["hookSpecificOutput"]["additionalContext"].as_str().unwrap().contains(AWKWARD_WORDS));
    assert!(sent.get("decision").is_none() && scratch.read("made").is_none());
}

#[test]
fn a_failure_is_shown_and_a_missing_consent_names_its_command() {
    let scratch = Scratch::linked();
    scratch.succeeds(&["revoke", "p"]);
    assert!(typed(&scratch, "p:peek", "")["reason"].as_str().unwrap().contains("virgule grant p:peek"));
    scratch.succeeds(&["grant", "p:peek"]);
    assert_eq!(typed(&scratch, "p:peek", "")["reason"], "peeked");

    assert!(typed(&scratch, "p:gone", "")["reason"].as_str().unwrap().contains("no command"));
    assert!(answer_to(&scratch, "{")["reason"].as_str().unwrap().contains("not that of a hook"));
}

#[test]
fn a_checkout_does_not_answer_for_a_plugin() {
    let scratch = Scratch::linked();
    scratch.file(".virgule/commands/p/say.md", "The checkout's");
    assert_eq!(typed(&scratch, "p:say", "a")["reason"], r#"["a"]"#);
}
