//! `/code:replace`.

use std::{fs, os::unix::fs::PermissionsExt};

use virgule::{ErrorCode, Request};

use crate::scratch::{Expect, Scratch, built};

/// One text as people save it, by the remainder of `at`.
fn saved(at: usize, word: &str) -> Vec<u8> {
    let text = format!("café {at}\nlet {word};\nend");
    match at % 6 {
        0 => text.into(),
        1 => text.replace('\n', "\r\n").into(),
        2 => format!("\u{feff}{text}\r\n").into(),
        3 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        4 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.chars().map(|c| c as u8).collect(),
    }
}

fn with_files(count: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.file("../plugins/code/commands/code.wasm", built("code")).file("image", b"\0\xff let old;");
    for at in 0..count {
        let path = scratch.file(&path_of(at), saved(at, "old")).path(&path_of(at));
        fs::set_permissions(path, fs::Permissions::from_mode(mode_of(at))).unwrap();
    }
    scratch
}

fn path_of(at: usize) -> String {
    format!("d{}/f{at}", at / 100)
}

fn mode_of(at: usize) -> u32 {
    [0o644, 0o755, 0o600, 0o664, 0o640][at % 5]
}

#[test]
fn five_thousand_files_keep_their_modes_encodings_and_line_ends() {
    let scratch = with_files(5000);
    let (host, before) =
        (scratch.builder().timeout(std::time::Duration::from_secs(600)).build().unwrap(), scratch.tree(""));
    let line = "/code:replace '^let (old);$' 'let ${1}er;' .";
    assert_eq!(host.run(Request::line(line).dry_run()).unwrap().changes().len(), 5000);
    assert!(scratch.tree("") == before);

    assert_eq!(host.text(line), "Replaced 5000 matches in 5000 files.");
    for at in 0..5000 {
        let path = scratch.path(&path_of(at));
        let mode = path.metadata().unwrap().permissions().mode() & 0o777;
        assert_eq!((fs::read(path).unwrap(), mode), (saved(at, "older"), mode_of(at)), "{at}");
    }
    assert_eq!((scratch.tree("").len(), fs::read(scratch.path("image")).unwrap()), (5001, b"\0\xff let old;".to_vec()));
}

#[test]
fn one_file_that_cannot_take_the_text_keeps_all_as_they_were() {
    let scratch = with_files(6);
    let before = scratch.tree("");
    scratch.host().fails("/code:replace old 新 .", ErrorCode::InvalidArguments, "`d0/f5` is in an old code page");
    assert_eq!(scratch.tree(""), before);
}
