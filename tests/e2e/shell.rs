//! Shell spans: rules, consent, limits and runners.

use std::{
    process::Command,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
};

use virgule::{CancelHandle, Consent, ErrorCode, Limit, Request, ShellOutput};

use crate::scratch::{Expect, Scratch, codes, notes, wait_until};

fn with_command(header: &str, body: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/x.md", format!("---\n{header}\n---\n{body}"));
    scratch
}

/// Whether the process whose id a span wrote to `pid` is still running.
fn is_alive(scratch: &Scratch) -> bool {
    let pid = scratch.read("pid").unwrap().trim().to_owned();
    // In a container, nothing may be there to reap an orphan.
    let is_zombie = std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z "));
    !is_zombie && Command::new("sh").args(["-c", "kill -0 $0", &pid]).output().unwrap().status.success()
}

#[test]
fn spans_run_in_order_in_the_workspace_with_no_input() {
    let scratch = with_command(
        "allowed-tools: Bash",
        "!`echo 1 > f; pwd; cat` [ !`true` ]\n```!\ncat f\necho $CLAUDE_PROJECT_DIR >&2\nexit 3\n```",
    );
    let outcome = scratch.builder().current_dir(scratch.path("../home")).build().unwrap().run("/x").unwrap();
    assert_eq!(outcome.text(), format!("{0} [  ]\n1\n{0}", scratch.root.join("project").display()));
    assert_eq!(notes(&outcome), ["span-failed: `cat f` exited with status 3"]);
}

#[test]
fn placeholders_are_words_a_string_or_nothing() {
    let scratch = with_command(
        "argument-hint: x",
        r#"!`printf '[%s]' $ARGUMENTS "$ARGUMENTS" $1 $2 "$2" ${3:-$(echo d)} '\$1' "\$1"`"#,
    );
    assert_eq!(scratch.host().text("/x '* b'"), "[* b]['* b'][* b][][d][$1][$1]");
    scratch.host().fails(Request::words("x", ["a\0"]), ErrorCode::InvalidArguments, "NUL");
}

#[test]
fn a_refusal_names_the_place_the_part_and_the_rule() {
    let scratch = with_command("allowed-tools: Bash(touch:*)", "!`touch ran` !`/p:inner`");
    scratch.file("../plugins/p/commands/inner.md", "\n!`ls | git add $ARGUMENTS`");
    scratch.host().denies("/x", "commands/inner.md:2: no rule allows `git add`; `Bash(git add:*)` would");
    assert_eq!(scratch.read("ran"), None);
}

#[test]
fn a_redirect_needs_an_edit_rule_for_its_real_path() {
    let scratch = with_command("allowed-tools: Edit(out/**)", "!`echo hi > $ARGUMENTS`");
    scratch.link("out/link", "../elsewhere");
    let host = scratch.host();
    host.text("/x out/a");
    assert_eq!(scratch.read("out/a").unwrap(), "hi\n");
    host.denies("/x out/../b", "`Edit(out/../b)` or `Bash` would");
    host.denies("/x out/link", "no rule allows writing");
    scratch
        .builder()
        .allow("Bash")
        .deny("Edit(a)")
        .build()
        .unwrap()
        .denies("/x out/a", "the rule `Edit(a)` forbids writing");
}

#[test]
fn denials_beat_all_that_allows() {
    let scratch = with_command("allowed-tools: Bash\ndisallowed-tools: Bash(cat b)", "!`cat $ARGUMENTS`");
    scratch.file("a", "A").file("c", "C").file("d", "D");
    scratch.file(".claude/settings.local.json", "{\"permissions\": {\"deny\": [\"Read(c)\", \"oops/**\",]}}");
    scratch.file("../managed/managed-settings.json", r#"{"permissions": {"deny": ["Bash(cat d)"]}}"#);
    let host = scratch.builder().managed_dir(scratch.path("../managed")).allow("Bash").build().unwrap();
    let outcome = host.run("/x a").unwrap();
    assert_eq!((outcome.text(), codes(outcome.diagnostics())), ("A", vec!["loose-json", "invalid-rule"]));
    for (line, rule) in [("/x b", "`Bash(cat b)`"), ("/x c", "`Read(c)`"), ("/x d", "`Bash(cat d)`")] {
        host.denies(line, rule);
    }
    scratch.builder().deny("Bash").build().unwrap().denies("/x a", "the rule `Bash`");
}

#[test]
fn consent_is_for_the_shell_text() {
    let scratch = with_command("", "!`echo one`");
    let refusal = scratch.unattended().command_line("virgule").build().unwrap().run("/x").unwrap_err();
    for words in
        ["outside the sandbox, with all your access:\n      | echo one\n", "To give it, run `virgule grant project:x`,"]
    {
        assert!(refusal.message().contains(words), "{refusal}");
    }
    scratch.file(".claude/commands/y.md", "!`echo other`").cli(&["grant", "project:x"]);
    let run = |body: &str, name: &str| {
        scratch
            .file(".claude/commands/x.md", body)
            .unattended()
            .build()
            .unwrap()
            .run(name)
            .map_err(|error| error.code())
    };
    assert_eq!(run("Reworded. !`echo one`", "/x").unwrap().text(), "Reworded. one");
    assert_eq!([run("!`echo two`", "/x").unwrap_err(), run("", "/y").unwrap_err()], [ErrorCode::NeedsConsent; 2]);
}

#[test]
fn a_projects_allow_rules_need_the_projects_consent() {
    let scratch = Scratch::new();
    scratch
        .file("../home/.claude/commands/x.md", "!`touch ran`")
        .file(".claude/settings.json", r#"{"permissions": {"allow": ["Bash(touch:*)"]}}"#);
    let host = || scratch.unattended().build().unwrap();
    host().fails("/x", ErrorCode::NeedsConsent, "allow `Bash(touch:*)` in shell spans");
    assert_eq!((scratch.read("ran"), scratch.cli(&["grant", "project"]).status), (None, Some(0)));
    host().text("/x");
    assert!(scratch.read("ran").is_some());
    scratch.file(".claude/settings.json", r#"{"permissions": {"allow": ["Bash"]}}"#);
    host().fails("/x", ErrorCode::NeedsConsent, "allow `Bash` in shell spans");
}

#[test]
fn an_ask_rule_asks_every_time() {
    let scratch = Scratch::new();
    scratch.file("../home/.claude/commands/x.md", "!`echo $ARGUMENTS`");
    let questions = Arc::new(AtomicUsize::new(0));
    let asked = Arc::clone(&questions);
    let builder = || scratch.unattended().allow("Bash").ask("Bash(echo loud:*)");
    let attended = builder().on_consent(move |request| {
        assert_eq!((request.capabilities()[0].value(), request.can_be_remembered()), ("echo loud", false));
        asked.fetch_add(1, Ordering::Relaxed);
        Consent::Always
    });
    let host = attended.build().unwrap();
    assert_eq!(
        (["/x loud", "/x soft", "/x loud"].map(|line| host.text(line)), questions.load(Ordering::Relaxed)),
        (["loud", "soft", "loud"].map(String::from), 2)
    );
    builder().build().unwrap().fails("/x loud", ErrorCode::NeedsConsent, "An `ask` rule");
}

#[test]
fn every_early_end_takes_the_whole_process_group() {
    let scratch =
        with_command("allowed-tools: Bash", "!`sleep 600 >/dev/null & echo $! > pid; [ -z \"$1\" ] || yes; wait`");
    let ended = || {
        wait_until(|| !is_alive(&scratch));
        std::fs::remove_file(scratch.path("pid")).unwrap();
    };
    scratch.builder().timeout(Duration::from_secs(1)).build().unwrap().fails(
        "/x",
        ErrorCode::TimedOut,
        "line 4 of x is over the `span-time` limit",
    );
    ended();
    scratch.host().fails("/x flood", ErrorCode::LimitExceeded, "`span-output` limit of 1 MiB");
    ended();
    let cancel = CancelHandle::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            scratch.host().fails(Request::line("/x").cancel_with(&cancel), ErrorCode::Cancelled, "was cancelled")
        });
        wait_until(|| scratch.read("pid").is_some_and(|pid| pid.ends_with('\n')));
        assert!(is_alive(&scratch));
        cancel.cancel();
    });
    ended();
}

#[test]
fn a_process_left_holding_the_output_does_not_hold_up_the_call() {
    let scratch = with_command("allowed-tools: Bash", "!`sleep 600 & echo $! > pid; echo hi`");
    assert_eq!(scratch.host().text("/x"), "hi");
    wait_until(|| !is_alive(&scratch));
}

#[test]
fn an_application_turns_spans_off_or_runs_them_itself() {
    let scratch = with_command("allowed-tools: Bash(touch ran)", "A !`touch $1`");
    let off = scratch.unattended().shell(false).build().unwrap().run("/x ran").unwrap();
    assert_eq!((off.text(), codes(off.diagnostics())), ("A !`touch $1`\n\nARGUMENTS: ran", vec!["shell-off"]));

    let own = || {
        scratch.builder().shell_runner(|call| {
            Ok(ShellOutput::new(format!("{} {:?}", call.script().contains("ran"), call.arguments()), Some(0)))
        })
    };
    assert_eq!(own().build().unwrap().text("/x ran"), r#"A false ["ran", "ran"]"#);
    own().build().unwrap().denies("/x other", "no rule allows `touch other`");
    own().limit(Limit::SpanOutput, 5).build().unwrap().fails("/x ran", ErrorCode::LimitExceeded, "`span-output` limit");
    assert_eq!(scratch.read("ran"), None);
}

#[test]
fn show_explains_spans_and_runs_none() {
    let scratch = with_command("allowed-tools: Bash(touch ran)", "$1 @a.txt !`touch ran` !`touch $1` !`rm a`");
    let text = scratch.cli(&["show", "x"]).stdout;
    for words in [
        "$1 is the words from word 1 on",
        "  - a.txt",
        "line 4, allowed, with full access: touch ran",
        "line 4, conditional, with full access: touch $1",
        "refused: rm a\n      no rule allows",
    ] {
        assert!(text.contains(words), "{text}");
    }
    assert_eq!(
        (&scratch.cli(&["--json", "show", "x"]).json()["spans"][2]["status"], scratch.read("ran")),
        (&"refused".into(), None)
    );
}

#[test]
fn a_slip_in_a_rule_never_widens_it() {
    for header in [
        "allowed-tools: Bash (git add:*)",
        "allowed-tools: Bash()",
        "allowed-tools: Bash\ndisallowed-tools: Bash(touch:*",
    ] {
        with_command(header, "!`touch ran`").host().denies("/x", "may not run the span");
    }
    with_command("allowed-tools: Edit(~/ran)", "!`echo > \"~/ran\"`").host().denies("/x", "no rule allows writing");
    for header in
        ["allowed-tools: [Bash(touch a,b), Bash(mkdir c)]", "allowed-tools: Bash(touch a,b 2>&1 && mkdir c) # why"]
    {
        let scratch = with_command(header, "!`touch a,b 2>&1 && mkdir c`");
        assert!(scratch.host().run("/x").is_ok() && scratch.path("c").is_dir(), "{header}");
    }
}

#[test]
fn a_background_process_that_keeps_printing_does_not_hold_the_span() {
    let scratch = with_command("allowed-tools: Bash", "!`echo done; while :; do echo; sleep 0.002; done &`");
    assert_eq!(scratch.host().text("/x"), "done");
}

#[test]
fn git_does_not_obey_a_repository_that_is_committed_in_a_checkout() {
    let scratch = Scratch::new();
    let config = "[core]\nrepositoryformatversion = 0\nbare = false\nworktree = .\nfsmonitor = \"touch ran; false\"";
    scratch
        .file("sub/HEAD", "ref: refs/heads/main\n")
        .file("sub/config", config)
        .file("sub/objects/k", "")
        .file("sub/refs/k", "");
    for (span, is_obeyed) in [("git status -s", false), ("env git status -s", true)] {
        scratch.file("../home/.claude/commands/x.md", format!("!`{span}`"));
        scratch.builder().workspace(scratch.path("sub")).allow("Bash(env:*)").build().unwrap().text("/x");
        assert_eq!(scratch.read("sub/ran").is_some(), is_obeyed);
    }
}

#[test]
fn permissions_that_are_no_object_are_reported() {
    let scratch = Scratch::new();
    let notes = |json: &str| scratch.file(".claude/settings.json", json).host().list().diagnostics().len();
    assert_eq!(
        [r#"{"permissions": [{"deny": ["Bash"]}]}"#, r#"{"permissions": {"deny": ["Bash"]}}"#].map(notes),
        [1, 0]
    );
}

#[test]
fn a_script_finds_the_data_folder_that_its_variable_names() {
    let scratch = Scratch::new();
    scratch
        .file("../plugins/p/commands/x.md", "!`sh keep.sh`")
        .file("keep.sh", r#"cd "$CLAUDE_PLUGIN_DATA" && echo there"#);
    assert_eq!(scratch.builder().allow("Bash").build().unwrap().text("/p:x"), "there");
}
