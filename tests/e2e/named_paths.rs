//! Naming a file grants it.

use virgule::{ErrorCode, Request};

use crate::scratch::{Expect, Scratch};

fn tree() -> Scratch {
    let scratch = Scratch::with_probe("");
    scratch
        .file("src/a.rs", "A")
        .file("src/.env", "SECRET")
        .file("b.txt", "B")
        .file("../home/c.txt", "C")
        .file("../home/d.txt", "D");
    scratch
}

#[test]
fn a_named_file_or_folder_is_read_with_no_question() {
    let scratch = tree();
    let host = scratch.unattended().build().unwrap();
    assert_eq!(host.text("/p:named read src/a.rs"), "A");
    assert_eq!(host.text("/p:named read src a.rs"), "A");
    assert_eq!(host.text("/p:named glob ./src/ . **"), "src/a.rs");
    assert_eq!(host.text("/p:named glob src/a.rs . *.rs"), "src/a.rs");
}

#[test]
fn the_grant_is_that_path_to_read_for_that_call() {
    let scratch = tree();
    scratch.link("src/l.rs", "../b.txt");
    let host = scratch.host();
    host.denies("/p:named read src ../b.txt", "stay inside it");
    host.denies("/p:named read src l.rs", "through a link");
    host.denies("/p:named read src .env", "it is protected");
    host.denies("/p:named write src a.rs X", "capabilities.write");
    host.denies("/p:workspace read src/a.rs", "capabilities.read");
}

#[test]
fn a_person_may_name_a_protected_file_or_one_outside() {
    let scratch = tree();
    let host = scratch.host();
    assert_eq!(host.text("/p:named read src/.env"), "SECRET");
    assert_eq!(host.text("/p:named read ../home/c.txt"), "C");
    assert_eq!(host.text("/p:named list ~"), "~/c.txt ~/d.txt");
    host.denies("/p:named read ~/c.txt ../d.txt", "stay inside it");
}

#[test]
fn a_model_or_a_default_may_not() {
    let scratch = tree();
    scratch.link("innocent", "src/.env");
    let host = scratch.host();
    let by_model = |path: &str| Request::words("p:named", ["read", path]).from_model();
    assert_eq!(host.text(by_model("src/a.rs")), "A");
    for path in ["src/.env", "innocent", "../home/c.txt", "~/c.txt", scratch.path("../home").to_str().unwrap()] {
        host.denies(by_model(path), "only a person can name");
        scratch.file(
            "../plugins/p/commands/quote.md",
            format!("---\nargs: [{{ name: file, type: path, default: '{path}' }}]\n---"),
        );
        scratch.host().denies("/p:quote", "only a person can name");
    }
}

#[test]
fn a_named_link_may_not_surprise_the_person() {
    let scratch = tree();
    scratch.link("fine", "src").link("out", "../home/c.txt").link("secret", "src/.env");
    let host = scratch.host();
    assert_eq!(host.text("/p:named glob fine . *"), "fine/a.rs");
    host.denies("/p:named read out", "home/c.txt`; name that path if you mean it");
    scratch.link("../alias", "project");
    host.denies("/p:named read ../alias/out", "name that path if you mean it");
    host.denies("/p:named read secret", ".env`; name that path if you mean it");
}

#[test]
fn typed_paths_start_at_the_current_folder() {
    let scratch = tree();
    let host = scratch.builder().current_dir(scratch.path("src")).build().unwrap();
    assert_eq!(host.text("/p:quote a.rs"), "a.rs: A");
    assert_eq!(["a.rs", "~ c.txt"].map(|path| host.text(format!("/p:named read-by-path {path}"))), ["A", "C"]);
    assert_eq!(host.text("/p:named list"), "b.txt src");
    host.fails("/p:quote b.txt", ErrorCode::InvalidArguments, "`b.txt` does not exist");
}

#[test]
fn a_path_to_write_needs_consent_and_may_be_new() {
    let scratch = tree();
    scratch.unattended().build().unwrap().fails(
        "/p:output write new.txt",
        ErrorCode::NeedsConsent,
        "`place` of /p:output",
    );
    let host = scratch.host();
    host.text("/p:output write out/new.txt . N");
    host.text("/p:output write ~/made deep/x.txt X");
    assert_eq!([scratch.read("out/new.txt").unwrap(), scratch.read("../home/made/deep/x.txt").unwrap()], ["N", "X"]);
    host.denies("/p:output write src .env X", "it is protected");
}
