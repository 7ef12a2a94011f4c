//! Plain WASI programs, and WASI's files behind the gate. Each test runs a 0.2 component and a preview 1 module.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    sync::{Arc, Barrier, Mutex},
    thread,
    time::{Duration, SystemTime},
};

use virgule::{AccessKind, Audit, CancelHandle, ErrorCode, Event, Host, Limit, Request};

use crate::scratch::{Expect, Scratch, built, codes, is_spinning, programs, wait_until};

/// Gives `test` a scratch folder with each kind of program as `/p:x`, under this frontmatter.
pub fn with_each(header: &str, test: impl Fn(&Scratch)) {
    for module in programs() {
        let scratch = Scratch::new();
        scratch
            .file("../plugins/p/commands/x.wasm", module)
            .file("../plugins/p/commands/x.md", format!("---\n{header}\n---\n!`touch ran`"));
        test(&scratch);
    }
}

/// The guest sees a permission error, and the caller a diagnostic with `words` in it.
#[track_caller]
pub fn refuses(host: &Host, line: &str, words: &str) {
    let error = host.fails(format!("/p:x {line}"), ErrorCode::CommandFailed, "PermissionDenied");
    assert!(
        error.diagnostics().iter().any(|note| note.code() == "denied" && note.message().contains(words)),
        "{line}: {error:?}"
    );
}

#[test]
fn words_input_output_and_failure_map_to_a_command() {
    with_each("description: D", |scratch| {
        let host = scratch.unattended().build().unwrap();
        assert_eq!(host.text("/p:x argv 'a b' --help é"), "x|argv|a b|--help|é");
        assert_eq!(host.text(Request::line("/p:x stdin").stdin("in")), "in");
        assert_eq!(host.text("/p:x exit 0"), "so far\n");
        let error = host.fails("/p:x exit 1", ErrorCode::CommandFailed, "last words (p:x exited with status 1)");
        assert_eq!(codes(error.diagnostics()), ["stdout"]);
        host.fails("/p:x dance", ErrorCode::Trapped, "no such verb (p:x panicked at ");
        assert_eq!((host.find("x").unwrap().description(), scratch.read("ran")), ("D", None));
    });
}

#[test]
fn a_program_may_describe_itself_in_a_section() {
    let record = br#"{"description": "Own", "capabilities": {"read": ["a"]}}"#;
    for module in programs() {
        let scratch = Scratch::new();
        scratch
            .file("../plugins/tool.wasm", [&module, &[0, 8 + record.len() as u8, 7][..], b"virgule", record].concat())
            .file("a", "A");
        scratch.unattended().build().unwrap().fails("/tool read a", ErrorCode::NeedsConsent, "read `a`");
        assert_eq!(
            (scratch.host().text("/tool:tool read a"), scratch.host().find("tool").unwrap().description()),
            ("A".into(), "Own")
        );
    }
}

#[test]
fn the_plugins_own_folders_have_fixed_places() {
    with_each("", |scratch| {
        let host = scratch.file("../plugins/p/form.txt", "F").host();
        assert_eq!(
            host.text("/p:x env"),
            "VIRGULE_PLUGIN_ROOT=/.virgule-assets\nVIRGULE_PLUGIN_DATA=/.virgule-data\nTMPDIR=/.virgule-tmp\n"
        );
        assert_eq!(host.text("/p:x read /.virgule-assets/form.txt"), "F");
        refuses(&host, "write /.virgule-assets/form.txt G", "read-only");
        refuses(&host, "list /.virgule-data/..", "stay inside it");
        refuses(
            &host,
            &format!("read {}", scratch.file("../home/s", "S").path("../home/s").display()),
            "capabilities.read",
        );
        for line in ["make-folders /.virgule-data", "write /.virgule-data/kept K", "write /.virgule-tmp/brief B"] {
            host.text(format!("/p:x {line}"));
        }
        assert_eq!((host.text("/p:x list /.virgule-tmp"), scratch.entries("../state/tmp").len()), (String::new(), 0));
        assert_eq!(scratch.host().text("/p:x read /.virgule-data/kept"), "K");
    });
}

#[test]
fn path_arguments_arrive_as_paths_that_open() {
    with_each(
        "args: [{ name: verb }, { name: path, type: path }, { name: inner }, { name: also, type: path, flag: true }]",
        |scratch| {
            scratch
                .file("src/a.txt", "A")
                .file("src/b.txt", "B")
                .file("-dash", "")
                .file("../home/c.txt", "C")
                .file("../home/d.txt", "D");
            let host = scratch.unattended().current_dir(scratch.path("src")).build().unwrap();
            assert_eq!(host.text("/p:x argv ../-dash --also=~/c.txt"), "x|argv|./-dash|--also=/.virgule-named-1/c.txt");
            assert_eq!(
                ["read a.txt", "read ~/c.txt", "read ~ d.txt", "list ~"].map(|line| host.text(format!("/p:x {line}"))),
                ["A", "C", "D", "c.txt d.txt"]
            );
            refuses(&host, "read a.txt ../b.txt", "capabilities.read");
            refuses(&host, "read ~/c.txt ../d.txt", "it must be named by a path argument");
        },
    );
}

#[test]
fn every_way_to_change_a_file_needs_a_write_grant() {
    with_each("capabilities: { read: ['**'], write: ['out/**'] }", |scratch| {
        let host = scratch.file("a", "A").file("out/b", "B").host();
        for line in [
            "write a X",
            "append a X",
            "resize a 0",
            "touch a",
            "remove a",
            "create-new c",
            "make-folders d/e",
            "rename a out/a",
            "rename out/b c",
        ] {
            refuses(&host, line, "capabilities.write");
        }
        host.fails("/p:x resize-unwritable a", ErrorCode::CommandFailed, "");
        assert_eq!((scratch.read("a").unwrap(), scratch.entries("").len()), ("A".into(), 3));

        for line in ["append out/b C", "make-folders out/d/e", "rename out/b out/d/e/f", "touch out/d/e/f"] {
            assert_eq!(host.run(format!("/p:x {line}")).unwrap().diagnostics(), [], "{line}");
        }
        assert_eq!(scratch.read("out/d/e/f").unwrap(), "BC");
        assert_eq!(fs::metadata(scratch.path("out/d/e/f")).unwrap().modified().unwrap(), SystemTime::UNIX_EPOCH);
        host.fails("/p:x create-new out/d/e/f", ErrorCode::CommandFailed, "AlreadyExists");
    });
}

#[test]
fn a_folder_moves_only_if_all_in_it_may() {
    with_each("capabilities: { write: ['**'] }", |scratch| {
        scratch
            .file("plain/in/a", "A")
            .file("secret/in/.env", "S")
            .file("ruled/a.log", "S")
            .file("repo/.git/config", "S")
            .link("linked/l", "../plain");
        let host = scratch.builder().deny("Read(ruled/*.log)").deny("Edit(locked/in/a)").build().unwrap();
        for line in
            ["rename secret open", "rename ruled open", "rename repo open", "rename linked open", "rename plain locked"]
        {
            refuses(&host, line, "all that a renamed folder holds");
        }
        refuses(&host, "rename plain .claude", "no plugin writes to");
        refuses(&host, "rename plain/in/a .env", "it is protected");
        host.text("/p:x rename plain moved");
        assert_eq!(scratch.read("moved/in/a").unwrap(), "A");
    });
}

#[test]
fn a_guest_sees_granted_links_and_makes_none() {
    with_each("capabilities: { write: ['out/**'] }", |scratch| {
        scratch
            .file("out/keep/a", "A")
            .file("s", "S")
            .link("out/tree/l", scratch.path("out/keep"))
            .link("out/hidden", "../s");
        let host = scratch.host();
        assert_eq!(
            ["is-link out/tree/l", "is-link out/keep", "target out/tree/l"]
                .map(|line| host.text(format!("/p:x {line}"))),
            ["true", "false", "../keep"]
        );
        for (line, words) in [
            ("target out/hidden", "through a link"),
            ("link ../s out/l", "neither makes"),
            ("hard-link out/keep/a out/l", "neither makes"),
            ("rename out/tree/l out/l", "nor moves"),
        ] {
            refuses(&host, line, words);
        }
        host.text("/p:x remove-tree out/tree");
        assert_eq!((scratch.path("out/tree").exists(), scratch.read("out/keep/a").unwrap()), (false, "A".into()));
    });
}

#[test]
fn a_write_does_not_pass_through_a_hard_link() {
    with_each("capabilities: { write: [a] }", |scratch| {
        fs::hard_link(scratch.file("../home/shared", "S").path("../home/shared"), scratch.path("a")).unwrap();
        let host = scratch.host();
        refuses(&host, "append a X", "hard links");
        refuses(&host, "touch a", "hard links");
        host.text("/p:x write a X");
        assert_eq!([scratch.read("a").unwrap(), scratch.read("../home/shared").unwrap()], ["X", "S"]);
    });
}

#[test]
fn a_look_at_what_is_not_there_is_reported_only_if_the_call_fails() {
    with_each("", |scratch| {
        let host = scratch.file("there", "").host();
        let noted = |path| host.run(format!("/p:x exists {path}")).unwrap().diagnostics().len();
        assert_eq!([noted("there"), noted("absent")], [1, 0]);
        refuses(&host, "size absent", "capabilities.read");
    });
}

#[test]
fn tools_usual_ways_with_output_work() {
    with_each("capabilities: { write: ['build/', run.sh] }", |scratch| {
        let host = scratch.file("build/in/a", "A").file("run.sh", "old").host();
        fs::set_permissions(scratch.path("run.sh"), PermissionsExt::from_mode(0o750)).unwrap();
        host.text("/p:x replace run.sh new");
        let replaced = fs::metadata(scratch.path("run.sh")).unwrap();
        assert_eq!(
            (replaced.len(), replaced.permissions().mode() & 0o777, replaced.modified().unwrap()),
            (3, 0o750, SystemTime::UNIX_EPOCH)
        );

        host.fails("/p:x write build/new/ X", ErrorCode::CommandFailed, "");
        assert!(!scratch.path("build/new").exists());
        host.text("/p:x remove-tree build");
        assert!(!scratch.path("build").exists());
    });
}

#[test]
fn a_walk_lists_each_folder_once() {
    with_each("capabilities: { read: ['**'] }", |scratch| {
        (0..300).for_each(|number| _ = scratch.file(&format!("in/{number}/a"), ""));
        let listings = Arc::new(Mutex::new(0));
        let counted = Arc::clone(&listings);
        let count = move |audit: &Audit| {
            *counted.lock().unwrap() = audit.accesses().iter().filter(|one| one.kind() == AccessKind::List).count();
        };
        assert_eq!(scratch.builder().on_audit(count).build().unwrap().text("/p:x count in"), "600");
        assert_eq!(*listings.lock().unwrap(), 301);
    });
}

#[test]
fn a_file_of_any_size_is_copied_exactly() {
    with_each("capabilities: { read: [from], write: [to] }", |scratch| {
        let host = scratch.host();
        for size in [1, 65_537, 50_000_000] {
            let mut bytes = vec![0; size];
            blake3::Hasher::new().finalize_xof().fill(&mut bytes);
            scratch.file("from", &bytes);
            host.text("/p:x copy from to");
            assert!(fs::read(scratch.path("to")).unwrap() == bytes, "{size}");
        }
    });
}

#[test]
fn a_write_only_file_cannot_be_read_and_a_final_slash_removes_no_file() {
    with_each("capabilities: { write: [a] }", |scratch| {
        let host = scratch.file("a", "A").host();
        host.fails("/p:x read-unreadable a", ErrorCode::CommandFailed, "");
        host.fails("/p:x remove a/", ErrorCode::CommandFailed, "NotADirectory");
        assert_eq!(host.text("/p:x read a"), "A");
    });
}

#[test]
fn open_listings_share_the_limit_on_one_read() {
    with_each("capabilities: { read: ['**'] }", |scratch| {
        let host =
            scratch.file(&format!("in/{}", "a".repeat(200)), "").builder().limit(Limit::Read, 1000).build().unwrap();
        assert_eq!(host.text("/p:x hold-listing in 4"), "done");
        host.fails("/p:x hold-listing in 5", ErrorCode::LimitExceeded, "`read` limit");
    });
}

#[test]
fn open_files_and_written_bytes_are_limited() {
    with_each("capabilities: { write: [a] }", |scratch| {
        let host = scratch.file("a", "").builder().limit(Limit::Written, 100_000).build().unwrap();
        for line in ["hold a 100", "reopen a 1000", "resize a 100000", "write-at a 99999"] {
            assert_eq!(host.text(format!("/p:x {line}")), "done", "{line}");
        }
        host.fails("/p:x fill a", ErrorCode::LimitExceeded, "`written` limit");
        for line in ["resize a 100001", "write-at a 1000000000000"] {
            host.fails(format!("/p:x {line}"), ErrorCode::LimitExceeded, "`written` limit");
        }
        let few = scratch.builder().limit(Limit::OpenFiles, 8).build().unwrap();
        assert_eq!(few.text("/p:x hold a 8"), "done");
        few.fails("/p:x hold a 9", ErrorCode::LimitExceeded, "`open-files` limit of 8");
    });
}

#[test]
fn a_sleep_ends_at_the_deadline_or_on_cancellation() {
    with_each("", |scratch| {
        let (host, cancel) = (scratch.host(), CancelHandle::new());
        thread::scope(|scope| {
            scope.spawn(|| {
                host.fails(Request::line("/p:x sleep 3600").cancel_with(&cancel), ErrorCode::Cancelled, "cancelled")
            });
            wait_until(|| is_spinning(scratch));
            cancel.cancel();
        });
        assert_eq!(host.text("/p:x sleep 0"), "done");
        let hurried = scratch.builder().timeout(Duration::from_millis(200)).build().unwrap();
        for line in ["/p:x sleep 3600", "/p:x spin"] {
            hurried.fails(line, ErrorCode::TimedOut, "`call-time` limit");
        }
    });
}

#[test]
fn sockets_link_and_refuse() {
    let scratch = Scratch::new();
    let host = scratch.file("../plugins/p/commands/x.wasm", built("program")).host();
    for what in ["tcp", "udp", "lookup"] {
        refuses(&host, &format!("network {what}"), "p:x may not use the network");
    }
}

#[test]
fn waiting_callers_hear_of_one_compile_which_is_off_their_clock() {
    let scratch = Scratch::new();
    scratch.file("../plugins/code.wasm", built("code")).file("a.rs", "// TODO: a");
    let (events, both_waiting) = (Arc::new(Mutex::new(Vec::new())), Barrier::new(2));
    let heard = Arc::clone(&events);
    let limit = Duration::from_secs(2);
    let listener = move |event: Event<'_>| {
        heard.lock().unwrap().push(matches!(event, Event::Compiling { .. }));
        // However quick the machine, the wait now outlasts the limit.
        if matches!(event, Event::Compiling { .. }) && both_waiting.wait().is_leader() {
            thread::sleep(limit);
        }
    };
    let host = scratch.builder().timeout(limit).on_event(listener).build().unwrap();
    thread::scope(|scope| {
        (0..2).for_each(|_| drop(scope.spawn(|| assert_eq!(host.text("/code:todos"), "a.rs:1: TODO: a\n"))))
    });
    host.text("/code:todos");
    assert_eq!(*events.lock().unwrap(), [true, true, false, false]);
    scratch.builder().on_event(|event| panic!("{event:?} for a cached module")).build().unwrap().text("/code:todos");
}
