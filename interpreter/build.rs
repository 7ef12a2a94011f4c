//! Strips the types of `library/`, so that no call has to.

#[path = "src/typescript.rs"]
#[expect(dead_code, reason = "no error shows a place in the library")]
mod typescript;

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=library");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    for entry in fs::read_dir("library")? {
        let path = entry?.path();
        if path.extension().is_some_and(|end| end == "ts") {
            let stripped = typescript::strip(&fs::read_to_string(&path)?)
                .map_err(|fault| format!("{}:{}: {}", path.display(), fault.at.line, fault.message))?;
            fs::write(out.join(path.with_extension("js").file_name().ok_or("no name")?), stripped.code)?;
        }
    }
    Ok(())
}
