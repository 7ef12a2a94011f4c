//! Typed arguments, help and completion.

use virgule::{ErrorCode, Host};

use crate::scratch::{Expect, Scratch};

fn completions(host: &Host, line: &str) -> Vec<String> {
    host.complete(line).iter().map(|completion| completion.replacement().to_owned()).collect()
}

#[test]
fn every_type_reaches_the_function() {
    let text =
        Scratch::with_probe("").host().text("/p:typed 'a b' 255 --ratio=-0.5 --stage prod --tag x --tag y --dry-run");
    assert_eq!(text, r#"a b 255 Some(-0.5) prod ["x", "y"] true"#);
}

#[test]
fn mistakes_and_help_are_answered_before_anything_is_compiled() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    let usage = "Usage: /p:typed <text> [count] [--ratio <float>] [--stage <dev|prod>] [--tag <string>...] [--dry-run]";
    for (line, problem) in [
        ("/p:typed", "`text` is missing"),
        ("/p:typed a 256", "`count` must be at most 255, not `256`"),
        ("/p:typed a --ratio nan", "`--ratio` must be a number, not `nan`"),
        ("/p:typed a --stage test", "`--stage` must be one of `dev`, `prod`, not `test`"),
    ] {
        let error = host.run(line).unwrap_err();
        assert_eq!((error.code(), error.message()), (ErrorCode::InvalidArguments, &*format!("{problem}\n{usage}")));
    }
    assert_eq!(host.run("/p:exit now").unwrap_err().code(), ErrorCode::InvalidArguments);

    let help = host.text("/p:typed --help");
    assert!(
        help.starts_with(&format!("Shows its arguments.\n\nIt has one of each type.\n\n{usage}\n\n  text  ")),
        "{help}"
    );
    assert!(help.contains("Any text.") && help.contains("(default: 3)"), "{help}");
    assert_eq!(host.text("/help typed"), help);
    assert!(host.text("/help").contains("/p:typed      Shows its arguments. (plugin:p)\n"));
    assert_eq!(scratch.entries("../state/cache").len(), 0);
}

#[test]
fn names_flags_and_choices_complete() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    assert_eq!(completions(&host, "/typ"), ["/p:typed "]);
    assert_eq!(completions(&host, "/p:typed a --st"), ["/p:typed a --stage "]);
    assert_eq!(completions(&host, "/p:typed a --stage "), ["/p:typed a --stage dev ", "/p:typed a --stage prod "]);
    assert_eq!(completions(&host, "/p:typed --stage p"), ["/p:typed --stage prod "]);
    assert_eq!(scratch.entries("../state/cache").len(), 0);
}

#[test]
fn a_completer_reads_only_with_consent_and_never_writes() {
    let scratch = Scratch::with_probe("");
    scratch.declare("typed", "write: [a.txt]").file("a.txt", "A");
    let reach = |host: Host| -> Vec<_> {
        host.complete("/p:typed --tag x")
            .iter()
            .map(|found| format!("{} {}", found.label(), found.description().unwrap()))
            .collect()
    };
    assert_eq!(reach(scratch.host()), ["xwrite refused", "xread worked"]);
    let never_asked = scratch.unattended().on_consent(|_| panic!("completing asked for consent"));
    assert_eq!(reach(never_asked.build().unwrap()), ["xwrite refused", "xread refused"]);
}
