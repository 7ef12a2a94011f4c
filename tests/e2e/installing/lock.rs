//! A project's lock: installing for a team, and syncing on another machine.

use std::{fs, process::Stdio};

use serde_json::{Value, json};
use virgule::ErrorCode;

#[cfg(target_os = "linux")]
use super::faults::faults_library;
use crate::scratch::{Expect, Printed, Scratch, built, codes, wait_until};

const LOCK: &str = "virgule.lock";

impl Scratch {
    /// With the repository `../source` at version `one`, installed for the project.
    fn with_lock() -> Self {
        let scratch = Self::new();
        scratch.plugin("../source", "one").commit("../source");
        scratch.succeeds(&["install", &scratch.url("../source"), "--project", "-y"]);
        scratch
    }

    /// Leaves only what another machine would have.
    fn forget_state(&self) -> &Self {
        fs::remove_dir_all(self.path("../state")).unwrap();
        self
    }

    fn move_on(&self, version: &str) -> String {
        self.plugin("../source", version).commit("../source")
    }

    fn edit_lock(&self, old: &str, new: &str) -> &Self {
        let lock = self.read(LOCK).unwrap();
        assert!(lock.contains(old), "{lock}");
        self.file(LOCK, lock.replace(old, new))
    }

    /// What `sync --check` finds. It leaves all as it was.
    fn differences(&self) -> Vec<String> {
        let before = (self.stored(), self.read(LOCK));
        let printed = self.cli(&["--json", "sync", "--check"]);
        let found: Vec<_> =
            printed.json()["diagnostics"].as_array().unwrap().iter().map(|note| note["message"].to_string()).collect();
        assert_eq!((printed.status, (self.stored(), self.read(LOCK))), (Some((!found.is_empty()).into()), before));
        found
    }

    fn answer_in(&self, project: &str) -> Value {
        let json = self.cli(&["-C", project, "--json", "run", "/p:x"]).json();
        json.get("text").unwrap_or(&json["error"]["code"]).clone()
    }
}

#[test]
fn another_machine_gets_the_locked_content_after_the_origin_has_moved_on() {
    let scratch = Scratch::with_lock();
    let (commit, plugins) = (scratch.git("../source", &["rev-parse", "HEAD"]), scratch.succeeds(&["plugins"]));
    let (url, plugin) = (scratch.url("../source"), &plugins["plugins"][0]);
    let wanted =
        format!("version = 1\n\n[plugins.p]\ngit = \"{url}\"\ncommit = \"{commit}\"\ndigest = {}\n", plugin["digest"]);
    let lock = scratch.read(LOCK).unwrap();
    assert_eq!((lock.split_once('\n').unwrap().1, &plugin["kind"]), (&*wanted, &json!("locked")));

    scratch.forget_state().move_on("two");
    assert!(scratch.differences()[0].contains("is not installed"));
    let error = scratch.host().fails("/p:x", ErrorCode::UnknownCommand, "no command");
    assert!(codes(error.diagnostics()) == ["unsynced"] && scratch.stored().is_empty());

    scratch.refuses(&["sync"], "needs-consent", "p needs your consent");
    assert_eq!(scratch.succeeds(&["sync", "-y"])["plugins"][0]["commit"], commit);
    assert_eq!((scratch.answer(), scratch.differences(), scratch.read(LOCK)), ("one one".into(), vec![], Some(lock)));
    assert_eq!(scratch.succeeds(&["sync"])["unchanged"], json!(["p"]));
}

#[test]
fn a_folder_is_restored_from_its_repository_or_refused() {
    let scratch = Scratch::new();
    scratch.plugin("../all/source", "one").commit("../all");
    scratch.succeeds(&["install", "../all/source", "--project", "-y"]);
    scratch.forget_state().plugin("../all/source", "two").commit("../all");
    scratch.succeeds(&["sync", "-y"]);
    assert_eq!(scratch.answer(), "one one");

    fs::remove_dir_all(scratch.forget_state().path("../all/.git")).unwrap();
    scratch.refuses(&["sync", "-y"], "invalid-file", "has the digest");
}

#[test]
fn a_folder_of_the_project_is_found_in_each_checkout_and_from_each_package() {
    let scratch = Scratch::new();
    scratch.plugin("tools/p", "one").file("pkg/.claude/commands/a.md", "A");
    scratch.succeeds(&["install", "tools/p", "--project", "-y"]);
    assert!(scratch.read(LOCK).unwrap().contains("path = \"./tools/p\"\ndigest"));

    fs::rename(scratch.path(""), scratch.path("../moved")).unwrap();
    scratch.file(".git/HEAD", "").succeeds(&["-C", "../moved/pkg", "sync", "-y"]);
    assert_eq!([scratch.answer_in("../moved/pkg"), scratch.answer_in(".")], ["one one", "unknown-command"]);
}

#[test]
fn a_marketplace_and_the_repository_of_its_entry_are_both_pinned() {
    let scratch = Scratch::new();
    let entry = |folder| json!([{"name": "p", "source": {"source": "url", "url": scratch.url(folder)}}]);
    scratch.move_on("one");
    scratch.marketplace(entry("../source")).commit("../market");
    scratch.succeeds(&["install", &scratch.url("../market"), "--project", "-y"]);

    scratch.forget_state().move_on("two");
    scratch.marketplace(entry("../elsewhere")).commit("../market");
    scratch.succeeds(&["sync", "-y"]);
    assert_eq!(scratch.answer(), "one one");

    scratch.forget_state().edit_lock("/source\"", "/trusted\"");
    scratch.refuses(&["sync", "-y"], "invalid-file", "now leads to");
}

#[test]
fn a_module_and_bare_skills_are_locked_too_and_sorted() {
    let scratch = Scratch::new();
    scratch.file("../zed.wasm", built("program")).skill("../kit/one", "1").skill("../kit/two", "2").commit("../kit");
    for origin in ["../zed.wasm", &scratch.url("../kit")] {
        scratch.succeeds(&["install", origin, "--project", "-y"]);
    }
    let lock = scratch.read(LOCK).unwrap();
    assert_eq!(
        lock.lines().filter(|line| line.starts_with('[')).collect::<Vec<_>>(),
        ["[plugins.kit]", "[plugins.zed]"]
    );

    let synced = scratch.forget_state().succeeds(&["sync", "-y"]);
    assert_eq!(
        [&synced["plugins"][0]["commands"], &synced["plugins"][1]["commands"]],
        [&json!(["kit:one", "kit:two"]), &json!(["zed:zed"])]
    );
}

#[test]
fn an_update_moves_the_pin_and_shows_new_powers_first() {
    let scratch = Scratch::with_lock();
    let lock = scratch.read(LOCK);
    scratch.git("../source", &["commit", "--allow-empty", "--message=m"]);
    assert_eq!(scratch.succeeds(&["update", "--project"])["plugins"][0]["status"], "unchanged");

    let commit = scratch.file("../source/commands/y.md", "!`echo more`").move_on("two");
    scratch.refuses(&["update", "--project"], "needs-consent", "echo more");
    scratch.refuses(&["update", "p"], "unknown-command", "add `--project`");
    assert_eq!(scratch.read(LOCK), lock);

    let shown = scratch.cli(&["update", "--project", "-y"]).stdout;
    let places =
        ["It may now also", "echo more", "modify commands/x.md", "create commands/y.md"].map(|words| shown.find(words));
    assert!(places[0].is_some() && places.is_sorted(), "{shown}");
    assert!(scratch.read(LOCK).unwrap().contains(&commit) && scratch.answer() == "two two");

    scratch.move_on("three");
    assert!(scratch.cli(&["update", "--project", "-v"]).stdout.contains("-two\n"));
}

#[test]
fn what_a_store_has_needs_no_origin_and_only_the_locked_version_loads() {
    let scratch = Scratch::with_lock();
    let one = scratch.read(LOCK).unwrap();
    for version in ["two", "three"] {
        scratch.move_on(version);
        scratch.succeeds(&["update", "--project"]);
    }
    fs::remove_dir_all(scratch.path("../source")).unwrap();

    // Another project takes the earlier version, and then another branch of this one does.
    scratch
        .file("../other/.git/HEAD", "")
        .file("../other/virgule.lock", &one)
        .succeeds(&["-C", "../other", "sync", "-y"]);
    assert_eq!([scratch.answer_in("../other"), scratch.answer_in(".")], ["one one", "three three"]);
    assert_eq!(scratch.file(LOCK, &one).answer(), "unknown-command");
    assert!(scratch.differences()[0].contains("has changed in the lock"));
    scratch.succeeds(&["sync"]);
    assert_eq!(scratch.answer(), "one one");
}

#[test]
fn stored_files_that_were_changed_or_added_to_are_found_and_restored() {
    for file in ["deep/asset.txt", "commands/planted.md"] {
        let scratch = Scratch::with_lock();
        let folder = scratch.succeeds(&["plugins"])["plugins"][0]["path"].as_str().unwrap().to_owned();
        scratch.file(&format!("{folder}/{file}"), "changed");
        assert!(scratch.differences()[0].contains("stored files of `p` have changed"));
        scratch.succeeds(&["sync"]);
        assert_eq!((scratch.answer(), scratch.differences()), ("one one".into(), vec![]));
    }
}

#[test]
fn a_plugin_leaves_with_its_entry_and_its_data_stays() {
    let scratch = Scratch::with_lock();
    let (lock, _) = (scratch.read(LOCK).unwrap(), scratch.answer());
    scratch.succeeds(&["disable", "p", "--project"]);
    assert_eq!((scratch.answer(), scratch.differences()), ("unknown-command".into(), vec![]));
    assert!(scratch.succeeds(&["uninstall", "p", "--project"])["kept_data"].is_string());
    assert!(!scratch.read(LOCK).unwrap().contains("plugins.p"));

    scratch.file(LOCK, &lock).refuses(&["sync"], "needs-consent", "consent");
    scratch.succeeds(&["sync", "-y"]);
    assert_eq!(scratch.file(LOCK, "version = 1").answer(), "unknown-command");
    assert_eq!(scratch.succeeds(&["sync"])["removed"], json!(["p"]));
    assert_eq!(scratch.entries("../state/data/v1").len(), 1);
    scratch.succeeds(&["uninstall", "p", "--project", "--delete-data"]);
    assert_eq!(scratch.entries("../state/data/v1").len(), 0);
}

#[test]
fn a_lock_gets_neither_the_consent_nor_the_data_of_the_persons_own_install() {
    let scratch = Scratch::with_lock();
    scratch.forget_state().file("../other/.git/HEAD", "").move_on("two");
    scratch.succeeds(&["install", &scratch.url("../source"), "-y"]);
    assert_eq!(scratch.answer(), "two two");

    scratch.refuses(&["sync"], "needs-consent", "consent");
    scratch.succeeds(&["sync", "-y"]);
    assert_eq!([scratch.answer_in("."), scratch.answer_in("../other")], ["one one", "two two"]);
    assert_eq!(scratch.entries("../state/data/v1").len(), 2);
}

#[test]
fn a_lock_takes_no_name_from_another_plugin_of_the_persons() {
    let scratch = Scratch::with_lock();
    scratch.plugin("../own", "own").succeeds(&["install", "../own", "-y"]);
    assert_eq!(scratch.answer(), "own own");
    assert!(scratch.differences()[0].contains("has the name of your own plugin"));

    scratch.forget_state().succeeds(&["install", "../own", "-y"]);
    scratch.refuses(&["sync", "-y"], "denied", "has the name of your own plugin");
    scratch.succeeds(&["disable", "p"]);
    scratch.succeeds(&["sync", "-y"]);
    assert_eq!(scratch.answer(), "one one");
}

#[test]
fn a_lock_hands_no_data_or_consent_to_another_origin() {
    let scratch = Scratch::with_lock();
    scratch.answer();
    let data = scratch.entries("../state/data/v1").remove(0);
    scratch.git("../", &["clone", "--quiet", "source", "fork"]);
    scratch.refuses(&["install", &scratch.url("../fork"), "--project", "-y"], "denied", "is taken");

    scratch.edit_lock("/source\"", "/fork\"").refuses(&["sync"], "needs-consent", "consent");
    scratch.succeeds(&["sync", "-y"]);
    assert!(scratch.answer() == "one one" && data.exists() && scratch.entries("../state/data/v1").len() == 2);
}

#[test]
fn one_bad_entry_is_refused_and_nothing_is_installed() {
    let scratch = Scratch::with_lock();
    let (good, url) = (scratch.read(LOCK).unwrap(), scratch.url("../source"));
    let entry = good[good.find("git =").unwrap()..].to_owned();
    let digest_start = &entry[entry.find("blake3:").unwrap()..][..11];
    scratch.forget_state();
    for (name, bad, code, words) in [
        ("q", entry.clone(), "invalid-file", "is the plugin `p`, and not `q`"),
        ("q", entry.replace(digest_start, "blake3:0000"), "invalid-file", "has the digest"),
        ("q", entry.replace(digest_start, "blake3:"), "invalid-file", "virgule.lock:9` gives `q` a `digest`"),
        ("q", entry.replace("commit = \"", "commit = \"-"), "invalid-file", "not written out in full"),
        ("q", entry.replace(&url, "ext::sh -c x://"), "invalid-arguments", "not safe"),
        ("q", entry.replace(&url, "--upload-pack=touch made"), "io", "cannot fetch"),
        ("q", entry.replace("git =", "download ="), "invalid-arguments", "not the kind of origin"),
        ("q", entry.clone() + "subdir = \"../..\"", "invalid-arguments", "not inside its origin"),
        ("q", entry.clone() + "granted = true", "invalid-file", "unknown field `granted`"),
        ("\"../q\"", entry.clone(), "invalid-file", "cannot name a plugin"),
        ("user", entry.clone(), "invalid-file", "cannot name a plugin"),
    ] {
        scratch.file(LOCK, format!("{good}\n[plugins.{name}]\n{bad}")).refuses(&["sync", "-y"], code, words);
    }
    scratch.file(LOCK, &good).edit_lock("version = 1", "version = 2").refuses(&["sync"], "invalid-file", "upgrade");
    fs::remove_file(scratch.path(LOCK)).unwrap();
    scratch.refuses(&["sync"], "invalid-arguments", "has no `virgule.lock`");
    scratch.file("../real", &good).link(LOCK, "../real").refuses(&["sync", "-y"], "invalid-file", "is a link");
    scratch.refuses(&["-C", "../home", "install", &url, "--project"], "invalid-arguments", "is no project");
}

#[test]
fn conflict_marks_stop_each_change_and_no_command() {
    let scratch = Scratch::with_lock();
    let lock = scratch.edit_lock("digest =", "<<<<<<< ours\n=======\n>>>>>>> theirs\ndigest =").read(LOCK);
    scratch.skill("../kit/s", "S");
    for arguments in [
        &["sync"][..],
        &["sync", "--check"],
        &["update", "--project"],
        &["install", "../kit", "--project"],
        &["uninstall", "p", "--project"],
    ] {
        scratch.refuses(arguments, "invalid-file", "virgule.lock:7` has the marks of a merge conflict");
    }
    assert_eq!((scratch.answer(), scratch.read(LOCK)), ("one one".into(), lock));
}

#[test]
fn no_guest_writes_a_lock() {
    let scratch = Scratch::with_probe("write: ['**']");
    let host = scratch.host();
    for path in [LOCK, "pkg/Virgule.lock"] {
        host.denies(format!("/p:workspace write {path} x"), path);
    }
    host.text("/p:workspace write Cargo.lock x");
    assert_eq!(scratch.read("Cargo.lock").unwrap(), "x");
}

#[test]
fn a_running_host_follows_a_sync_and_a_change_of_the_lock() {
    let scratch = Scratch::with_lock();
    let host = scratch.forget_state().host();
    let _watcher = host.watch().unwrap();
    scratch.succeeds(&["sync", "-y"]);
    wait_until(|| host.find("p:x").is_ok());
    scratch.file(LOCK, "version = 1");
    wait_until(|| host.find("p:x").is_err());
}

#[test]
fn several_at_once_lose_nothing() {
    let scratch = Scratch::with_lock();
    let together = |programs: Vec<std::process::Command>| {
        let spawn =
            |mut program: std::process::Command| program.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        for child in programs.into_iter().map(spawn).collect::<Vec<_>>() {
            let printed = Printed::from(child.wait_with_output().unwrap());
            assert_eq!(printed.status, Some(0), "{printed:?}");
        }
    };
    // Each has a state folder of its own, so only the lock is shared.
    let install = |number| {
        let folder = format!("../s{number}");
        let mut program = scratch.skill(&folder, "S").program(&["install", &folder, "--project"]);
        program.env("VIRGULE_HOME", scratch.path(&format!("../state{number}")));
        program
    };
    together((0..6).map(install).collect());
    together((0..6).map(|_| scratch.program(&["sync", "-y"])).collect());
    assert_eq!((scratch.host().plugins().len(), scratch.differences()), (7, vec![]));
}

#[test]
#[cfg(target_os = "linux")]
fn a_sync_happens_wholly_or_not_at_all() {
    let scratch = Scratch::new();
    let library = faults_library(&scratch.root);
    scratch.plugin("../source", "one").skill("../s", "S");
    for origin in ["../source", "../s"] {
        scratch.succeeds(&["install", origin, "--project", "-y"]);
    }
    let lock = scratch.read(LOCK);
    for fault in ["kill", "full"] {
        let mut outcomes = Vec::new();
        for step in 1.. {
            let mut program = scratch.forget_state().program(&["sync", "-y"]);
            let printed =
                Printed::by(program.env("LD_PRELOAD", &library).env("FAULT", fault).env("FAULT_AT", step.to_string()));
            if !printed.stderr.contains("FAULT") {
                break;
            }
            outcomes.push((scratch.host().plugins().len(), scratch.answer()));
            scratch.succeeds(&["sync", "-y"]);
            assert_eq!((scratch.differences(), &scratch.read(LOCK)), (vec![], &lock), "{fault} at step {step}");
        }
        outcomes.dedup();
        assert_eq!(outcomes, [(0, "unknown-command".to_owned()), (2, "one one".to_owned())], "{fault}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn what_is_synced_already_can_be_confined() {
    let scratch = Scratch::with_lock();
    let is_confined = || scratch.succeeds(&["show", "p:x"])["spans"][0]["confined"].clone();
    scratch.file("../source/commands/x.md", "---\nallowed-tools: Bash\n---\n!`touch made`").commit("../source");
    scratch.succeeds(&["update", "--project", "-y"]);
    assert_eq!(is_confined(), false);
    scratch.succeeds(&["sync", "--confined", "-y"]);
    assert_eq!(is_confined(), true);
}

#[test]
fn what_no_other_checkout_could_sync_is_reported() {
    let scratch = Scratch::new();
    let warnings = |arguments: &[&str]| scratch.succeeds(arguments)["diagnostics"].to_string();
    scratch.plugin("tools/p", "one").file("tools/p/notes.log", "").file(".gitignore", "*.log").git("", &["init"]);
    assert!(warnings(&["install", "tools/p", "--project", "-y"]).contains("git ignores `notes.log`"));
    assert_eq!(scratch.differences(), [""; 0]);

    fs::remove_file(scratch.path("tools/p/notes.log")).unwrap();
    assert!(scratch.differences()[0].contains("`./tools/p` is no longer what the lock has"));
    assert_eq!((warnings(&["update", "--project"]), scratch.differences()), ("[]".to_owned(), vec![]));

    scratch.forget_state().plugin("tools/p", "two");
    assert!(warnings(&["update", "--project", "-y"]).contains("moves the pin of `p`"));
}
