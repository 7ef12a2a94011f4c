//! What the manual says of the project is still so.

use std::{fs, path::Path};

use virgule::Limit;
use xtask::repository;

use crate::scratch::{Printed, Scratch};

fn sources_in(folder: &Path) -> String {
    let text_of = |path: &Path| if path.is_dir() { sources_in(path) } else { fs::read_to_string(path).unwrap() };
    folder.read_dir().unwrap().map(|entry| text_of(&entry.unwrap().path())).collect()
}

#[test]
fn the_threat_model_names_real_tests_and_every_limit() {
    let page = fs::read_to_string(repository().join("docs/concepts/security.md")).unwrap();
    let promises = page.split_once("| Promise |").unwrap().1.split_once("\n\n").unwrap().0;
    let tests = sources_in(&repository().join("tests/e2e"));
    for row in promises.lines().skip(2) {
        let shown_by = row.rsplit(" | ").next().unwrap().trim_end_matches(" |");
        assert!(shown_by.split(", ").all(|name| tests.contains(&format!("fn {}()", name.trim_matches('`')))), "{row}");
    }
    let limits = page.split_once("## Limits").unwrap().1;
    assert!(Limit::ALL.iter().all(|limit| limits.contains(&format!("`{}`", limit.name()))));
}

#[test]
fn its_links_lead_somewhere() {
    let scratch = Scratch::new();
    let printed =
        Printed::by(scratch.program(&["--plugin-dir", "plugins", "run", "/docs:links"]).current_dir(repository()));
    assert!(printed.stdout.starts_with("No broken links among"), "{printed:?}");
}
