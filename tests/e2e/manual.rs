//! What the manual says of the project is still so.

use std::{fs, path::Path};

use virgule::Limit;
use xtask::repository;

use crate::scratch::{Printed, Scratch};

/// The README and each page of the manual, by its path in the repository.
pub fn pages() -> Vec<(String, String)> {
    let files = Scratch::new().tree(repository().join("docs").to_str().unwrap());
    let names = files.into_iter().map(|(name, _)| format!("docs/{name}")).filter(|name| name.ends_with(".md"));
    let with_text = |name: String| (name.clone(), fs::read_to_string(repository().join(name)).unwrap());
    names.chain(["README.md".to_owned()]).map(with_text).collect()
}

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
    let limits = fs::read_to_string(repository().join("docs/reference/limits.md")).unwrap();
    assert!(Limit::ALL.iter().all(|limit| limits.contains(&format!("`{}`", limit.name()))));
}

#[test]
fn its_links_lead_somewhere() {
    let scratch = Scratch::new();
    let printed =
        Printed::by(scratch.program(&["--plugin-dir", "plugins", "run", "/docs:links"]).current_dir(repository()));
    assert!(printed.stdout.starts_with("No broken links among"), "{printed:?}");
}

#[test]
fn the_index_lists_every_page() {
    let index = fs::read_to_string(repository().join("docs/README.md")).unwrap();
    for (page, _) in pages().iter().filter(|(page, _)| !page.ends_with("README.md")) {
        assert!(index.contains(&format!("({})", page.strip_prefix("docs/").unwrap())), "{page}");
    }
}

#[test]
fn the_architecture_names_real_files_and_has_the_folders_in_their_order() {
    let page = fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let sources = repository().join("host/virgule/src");
    let quoted = page.split('`').filter(|text| text.chars().all(|c| c.is_ascii_lowercase() || "/._-".contains(c)));
    let paths: Vec<_> = quoted.filter(|text| text.contains('/') && text.starts_with(char::is_alphabetic)).collect();
    assert!(paths.len() > 40);
    for path in paths {
        assert!(sources.join(path).exists() || repository().join(path).exists(), "{path}");
    }

    let table = page.split_once("| Folder | Job |").unwrap().1.split_once("\n\n").unwrap().0;
    let listed: Vec<_> = table.lines().filter_map(|row| row.strip_prefix("| `")?.split(['/', '.']).next()).collect();
    let lib = fs::read_to_string(sources.join("lib.rs")).unwrap();
    let declared =
        lib.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'));
    assert_eq!(listed, declared.filter(|&name| name != "fuzz").collect::<Vec<_>>());
}
