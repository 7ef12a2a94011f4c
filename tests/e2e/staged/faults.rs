//! A commit that is killed, or meets a full disk, leaves the files all old or all new.

use std::{collections::BTreeSet, fs, path::Path};

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};

use crate::{
    installing::faults::faults_library,
    scratch::{Printed, Scratch, built},
};

type Files = Vec<(String, Vec<u8>)>;

/// `/p:context` is an atomic module. The spans of its template change 64 files, and then remove, move and make some.
fn with_edits() -> Scratch {
    let scratch = Scratch::new();
    let spans = [
        "/code:replace old new .",
        "/p:w remove-tree d0",
        "/p:w rename d1/f0 moved",
        "/p:w make-folders e/f",
        "/p:w write e/f/g G",
    ];
    scratch
        .file("../plugins/code/commands/code.wasm", built("code"))
        .file("../plugins/p/commands/w.wasm", built("program"));
    scratch.file("../plugins/p/commands/probe.wasm", built("probe")).declare("w", "write: ['**']");
    let body = spans.map(|span| format!("!`{span}`\n")).concat();
    scratch.file("../plugins/p/commands/context.md", format!("---\natomic: true\n---\n{body}"));
    scratch
}

fn reset(scratch: &Scratch) -> Files {
    fs::remove_dir_all(scratch.path("")).unwrap();
    fs::create_dir_all(scratch.path(".git")).unwrap();
    for at in 0..64 {
        scratch.file(&format!("d{}/f{}", at / 8, at % 8), format!("old {at}"));
    }
    scratch.tree("")
}

fn struck(scratch: &Scratch, library: &Path, fault: &str, step: u32, words: &[&str]) -> Printed {
    Printed::by(scratch.program(words).env("LD_PRELOAD", library).env("FAULT", fault).env("FAULT_AT", step.to_string()))
}

#[test]
#[ignore = "takes a minute"]
fn a_commit_that_is_cut_off_at_any_point_is_finished_or_undone_at_the_next_start() {
    const RUN: &[&str] = &["--yes", "run", "/p:context template"];
    let scratch = with_edits();
    let library = faults_library(&scratch.path("../home"));
    let old = reset(&scratch);
    assert_eq!(scratch.cli(RUN).status, Some(0));
    let new = scratch.tree("");
    assert!(scratch.read("moved").is_some_and(|text| text == "new 8") && !scratch.path("d0").exists());
    let has_journal = || scratch.path("../state/commits/journal.json").exists();

    let is_reached = |step| (reset(&scratch), struck(&scratch, &library, "kill", step, RUN).status.is_none()).1;
    let steps = Vec::from_iter(1..2000).partition_point(|&step| is_reached(step)) as u32;
    scratch.cli(&["list"]);

    let (mut random, mut outcomes, mut half_done) = (TestRunner::deterministic(), BTreeSet::new(), 0);
    let mut points =
        Just(Vec::from_iter(1..=steps)).prop_shuffle().new_tree(&mut random).unwrap().current().into_iter();
    let mut in_commit = 0;
    while in_commit < 200 {
        let step = points.next().expect("a commit has 200 points");
        reset(&scratch);
        assert_eq!(struck(&scratch, &library, "kill", step, RUN).status, None);
        in_commit += usize::from(has_journal());
        half_done += usize::from(scratch.read("d2/f0") != scratch.read("d5/f0").map(|text| text.replace("40", "16")));
        // The next start may be cut off too.
        if step % 3 == 0 {
            struck(&scratch, &library, "kill", step % 40 + 1, &["list"]);
        }
        scratch.cli(&["list"]);
        let files = scratch.tree("");
        assert!((files == old || files == new) && !has_journal(), "at step {step}: {files:?}");
        assert_eq!(scratch.path("e").exists(), files == new);
        outcomes.insert(files == new);
    }
    assert!(outcomes.len() == 2 && half_done >= 5, "{outcomes:?} {half_done}");

    for step in (1..steps).step_by(11) {
        reset(&scratch);
        let printed = struck(&scratch, &library, "full", step, RUN);
        scratch.cli(&["list"]);
        assert!(
            scratch.tree("") == *if printed.status == Some(0) { &new } else { &old },
            "at step {step}: {printed:?}"
        );
    }
}
