//! Puts the Rust SDK's source into the program, for `virgule new` where there is no checkout.
//!
//! A build from the packaged crate has no SDK beside it, and gets none.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

const CRATES: [&str; 2] = ["guest-sdk", "wit"];

fn main() -> io::Result<()> {
    let checkout = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join("../..");
    let mut files = Vec::new();
    if checkout.join("guest-sdk/macros/Cargo.toml").exists() {
        for name in CRATES {
            println!("cargo::rerun-if-changed=../../{name}");
            gather(&checkout, name, &mut files)?;
        }
        println!("cargo::rerun-if-changed=../../Cargo.toml");
        files.push(("Cargo.toml".to_owned(), workspace_of(&fs::read_to_string(checkout.join("Cargo.toml"))?)));
        for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
            files.push((licence.to_owned(), fs::read_to_string(checkout.join(licence))?));
        }
    }
    println!("cargo::rerun-if-changed=build.rs");
    files.sort();
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("sdk.rs"), format!("&{files:?}"))
}

fn gather(checkout: &Path, folder: &str, files: &mut Vec<(String, String)>) -> io::Result<()> {
    for entry in checkout.join(folder).read_dir()? {
        let entry = entry?;
        let path = format!("{folder}/{}", entry.file_name().display());
        if entry.file_type()?.is_dir() && entry.file_name() != "target" {
            gather(checkout, &path, files)?;
        } else if [".rs", ".toml", ".wit"].iter().any(|ending| path.ends_with(ending)) {
            files.push((path, fs::read_to_string(entry.path())?));
        }
    }
    Ok(())
}

/// A workspace of the SDK alone, with the tables that its manifests inherit from.
fn workspace_of(manifest: &str) -> String {
    let mut text = format!("[workspace]\nresolver = \"3\"\nmembers = {CRATES:?}\n\n");
    let mut is_inherited = false;
    for line in manifest.lines() {
        if line.starts_with('[') {
            is_inherited = line.starts_with("[workspace.");
        }
        if is_inherited && !line.contains("\"host/") {
            text += &format!("{line}\n");
        }
    }
    text
}
