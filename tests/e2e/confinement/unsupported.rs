//! Where the system cannot confine, nothing runs that lacks consent to full access.

use std::process::Command;

use virgule::{ErrorCode, Exec, ShellOutput};

use super::{COMMAND, isolation::started_by, python, text_of};
use crate::scratch::{Expect, Printed, Scratch};

/// `program` under a seccomp filter that answers one call with `action`, as a container's or an old kernel would.
fn under_filter(call: u32, action: u32, flags: u32, program: &Command) -> Command {
    let code = format!(
        r#"import platform, struct, sys
steps = [(0x20, 0, 0, 0), (0x15, 0, 1, {call}), (6, 0, 0, {action}), (6, 0, 0, 0x7fff0000)]
steps = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
libc.prctl(38, 1, 0, 0, 0)
listener = libc.syscall(dict(x86_64=317, aarch64=277)[platform.machine()], 1, {flags}, struct.pack("HP", 4, ctypes.addressof(steps)))
assert listener >= 0
os.set_inheritable(listener, True)
os.execv(sys.argv[1], sys.argv[1:])"#
    );
    started_by(&format!(r#"exec {} "$@""#, python(&code)), program)
}

#[track_caller]
fn assert_no_fallback(reason: &str, on_this_system: impl Fn(Command) -> Command) {
    let scratch = Scratch::new();
    let answer = |arguments: &[&str]| {
        Printed::by(&mut on_this_system(scratch.program(&[&["--json"], arguments].concat()))).json()
    };
    let fails = |arguments: &[&str], code: &str| {
        let error = &answer(arguments)["error"];
        assert!(error["code"] == code && error["message"].as_str().unwrap().contains(reason), "{arguments:?}: {error}");
    };

    scratch.file(COMMAND, "!`echo ran`");
    fails(&["run", "/p:x"], "needs-consent");
    assert_eq!(answer(&["show", "p:x"])["spans"][0]["confined"], false);
    assert_eq!(answer(&["--yes", "run", "/p:x"])["text"], "ran");
    fails(&["--yes", "--confine", "run", "/p:x"], "denied");
    fails(&["grant", "p", "--confined"], "denied");
    fails(&["install", "../plugins/p", "--yes", "--confined"], "denied");
    fails(&["exec", "p", "--", "true"], "denied");
    assert_eq!(scratch.file(COMMAND, "!`sed q /dev/null`").json(&["run", "/p:x"])["text"], "");
    assert_eq!(answer(&["--yes", "run", "/p:x"])["error"]["code"], "denied");

    let module = Scratch::with_reach("run: ['true']");
    let printed = Printed::by(&mut on_this_system(module.program(&["--yes", "run", "/p:start true"])));
    assert!(printed.stderr.contains("it must be confined") && printed.stderr.contains(reason), "{printed:?}");

    scratch.script("confine: true", "touch ran");
    fails(&["--yes", "run", "/p:x"], "denied");
    // It was granted on a better day.
    scratch.script("", "touch ran").json(&["grant", "p", "--confined"]);
    fails(&["run", "/p:x"], "needs-consent");
    fails(&["--yes", "run", "/p:x"], "denied");
    assert_eq!(scratch.read("ran"), None);
}

#[test]
fn each_older_landlock_is_refused_for_what_it_lacks() {
    for (abi, reason) in
        ["missing or turned off", "move its own files", "emptying files", "signalling", "signalling", "signalling"]
            .iter()
            .enumerate()
    {
        assert_no_fallback(reason, |mut program| {
            program.env("VIRGULE_MAX_LANDLOCK_ABI", abi.to_string());
            program
        });
    }
    let scratch = Scratch::new();
    assert_eq!(text_of(scratch.script("", "echo ran").call(true, &[]).env("VIRGULE_MAX_LANDLOCK_ABI", "6")), "ran");
}

#[test]
fn a_kernel_without_landlock_or_with_it_turned_off_is_refused() {
    const CREATE_RULESET: u32 = 444;
    for errno in [38, 95] {
        assert_no_fallback("missing or turned off", |program| {
            under_filter(CREATE_RULESET, 0x5_0000 | errno, 0, &program)
        });
    }
}

#[test]
fn a_child_that_cannot_enter_its_confinement_does_not_run() {
    const RESTRICT_SELF: u32 = 446;
    let scratch = Scratch::new();
    let program = scratch.script("", "touch ran").call(true, &[]);
    let answer = Printed::by(&mut under_filter(RESTRICT_SELF, 0x5_0001, 0, &program)).json();
    assert!(answer["error"]["code"] == "io" && scratch.read("ran").is_none(), "{answer}");
}

#[test]
fn under_another_supervisor_it_gets_less_and_never_more() {
    const WITH_LISTENER: u32 = 8;
    let scratch = Scratch::new();
    scratch
        .file("a", "A")
        .script("", "cat a; for f in a $TMPDIR; do chmod 700 $f 2>/dev/null || echo -n ' refused'; done");
    assert_eq!(scratch.confined(), "A refused");
    assert_eq!(
        text_of(&mut under_filter(9999, 0x7fc0_0000, WITH_LISTENER, &scratch.call(true, &[]))),
        "A refused refused"
    );
}

#[test]
fn an_applications_own_runner_is_never_taken_for_a_sandbox() {
    let scratch = Scratch::new();
    scratch.file(COMMAND, "!`echo a`").file("../plugins/p/commands/y.md", "---\nconfine: true\n---\n!`echo a`");
    let builder = scratch.unattended().confine_read_only(true).shell_runner(|_| Ok(ShellOutput::new("ran", Some(0))));
    let host = builder.build().unwrap();
    host.fails("/p:x", ErrorCode::NeedsConsent, "its own way");
    host.denies("/p:y", "its own way");
    assert_eq!(host.exec(&Exec::new("p", "true")).unwrap_err().code(), ErrorCode::Denied);
}
