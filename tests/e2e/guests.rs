//! What a running guest is given, and how its ways of ending reach the caller.

use std::thread;

use virgule::{ErrorCode, Host, Outcome, Request, Severity};

use crate::scratch::{Expect, Printed, Scratch, notes};

#[test]
fn each_call_has_a_fresh_instance_on_any_thread() {
    fn shared<T: Send + Sync>(host: T) -> T {
        host
    }
    let scratch = Scratch::with_probe("");
    let host: Host = shared(scratch.host());
    thread::scope(|scope| {
        for thread in 0..4 {
            let host = &host;
            scope.spawn(move || {
                for call in 0..20 {
                    assert_eq!(host.text("/p:context calls"), "1");
                    assert_eq!(
                        host.text(format!("/p:typed {thread} {call}")),
                        format!("{thread} {call} None dev [] false")
                    );
                }
            });
        }
    });
}

#[test]
fn a_call_works_inside_a_tokio_runtime() {
    let scratch = Scratch::with_probe("");
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert_eq!(runtime.block_on(async { scratch.host().text("/p:spend milliseconds 5") }), "done");
}

#[test]
fn a_panic_leads_with_its_message() {
    let scratch = Scratch::with_probe("");
    let error = scratch.host().fails("/p:panic 'it broke'", ErrorCode::Trapped, "misbehave.rs:");
    assert!(error.message().starts_with("it broke (p:panic panicked at "), "{error}");
    assert_eq!(error.diagnostics()[0].message(), "last words");
}

#[test]
fn endless_recursion_traps_even_on_a_small_thread() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    assert_eq!(host.text("/p:spend frames 1000"), "1000");
    let recurse = move || host.fails("/p:spend frames 999999999", ErrorCode::Trapped, "call stack exhausted");
    thread::Builder::new().stack_size(256 << 10).spawn(recurse).unwrap().join().unwrap();
}

#[test]
fn a_returned_error_or_an_exit_is_a_failure() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    host.fails("/p:context fail", ErrorCode::CommandFailed, "the probe gave up");
    host.fails("/p:context other", ErrorCode::InvalidArguments, "no such thing as `other`");
    host.fails("/p:exit", ErrorCode::CommandFailed, "no way on (p:exit exited with a failure)");
}

#[test]
fn printing_is_the_result_only_when_nothing_is_returned() {
    let scratch = Scratch::with_probe("");
    scratch.file("a.txt", "A");
    let host = scratch.host();
    let printed = host.run("/p:print hi").unwrap();
    assert!(matches!(&printed, Outcome::Text(text) if text.as_str() == "hi\n"));
    assert_eq!(notes(&printed), ["log: debug: hi", "log: warning: hi", "stderr: to stderr: hi"]);
    assert_eq!(printed.diagnostics()[1].severity(), Severity::Warning);

    let returned = host.run("/p:quote a.txt").unwrap();
    assert!(matches!(&returned, Outcome::Prompt(prompt) if prompt.text() == "a.txt: A"));
    assert_eq!(notes(&returned), ["stdout: a stray line"]);
}

#[test]
fn words_and_standard_input_arrive() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    assert_eq!(host.text("/p:context words  'a b' "), r#"words  'a b' ["words", "a b"]"#);
    assert_eq!(host.text(Request::line("/p:context stdin").stdin("é")), "é é");
    assert_eq!(host.text("/p:context stdin"), " ");
}

#[test]
fn only_declared_variables_are_visible() {
    let scratch = Scratch::with_probe("");
    scratch.declare("context", "env: [SHOWN, UNSET]");
    let read = |name| {
        Printed::by(scratch.program(&["--yes", "run", "/p:context", "env", name]).env("SHOWN", "S").env("TOKEN", "T"))
            .stdout
    };
    assert_eq!(read("SHOWN"), "Some(\"S\") Some(\"S\")\n");
    assert_eq!([read("TOKEN"), read("UNSET"), read("HOME")], ["None None\n"; 3]);
}
