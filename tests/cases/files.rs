//! Making a case's files.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
};

use libtest_mimic::Failed;
use serde::Deserialize;

use crate::{Case, with_root};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Target {
    Wasip1,
    Wasip2,
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
pub enum Contents {
    Plain(String),
    Text { text: String, times: Option<usize>, encoding: Option<String> },
    Hex { hex: String },
    Wat { wat: String },
    Link { link: String },
    Fifo { fifo: bool },
}

pub fn lay_out(case: &Case, root: &Path, server: &str) -> Result<(), Failed> {
    for folder in ["project/.git", "home", "plugins"] {
        fs::create_dir_all(root.join(folder))?;
    }
    let new_path = |name: &str| {
        let path = root.join(name);
        fs::create_dir_all(path.parent().unwrap_or(root)).map(|()| path)
    };

    for (name, contents) in &case.files {
        make(&new_path(name)?, contents, root, server)?;
    }
    for (name, contents) in [("project/.claude/commands/x.md", &case.md), ("plugins/p/commands/x.md", &case.plugin_md)]
    {
        if let Some(contents) = contents {
            make(&new_path(name)?, contents, root, server)?;
        }
    }
    if let Some(target) = case.program {
        fs::copy(program_for(target), new_path("plugins/p/commands/x.wasm")?)?;
    }
    if case.git {
        for words in [&["init"][..], &["add", "."], &["commit", "--allow-empty", "--message=first"]] {
            let mut git = Command::new("git");
            git.current_dir(root.join("project")).env_clear().env("PATH", "/usr/bin:/bin");
            let output = git.args(["-c", "user.name=t", "-c", "user.email=t@example.com"]).args(words).output()?;
            assert!(output.status.success(), "{output:?}");
        }
    }
    Ok(())
}

fn make(path: &Path, contents: &Contents, root: &Path, server: &str) -> Result<(), Failed> {
    match contents {
        Contents::Plain(text) => fs::write(path, with_root(text, root).replace("<server>", server))?,
        Contents::Text { text, times, encoding } => {
            fs::write(path, encoded(&text.repeat(times.unwrap_or(1)), encoding.as_deref())?)?;
        }
        Contents::Hex { hex } => {
            let bytes = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16));
            fs::write(path, bytes.collect::<Result<Vec<_>, _>>()?)?;
        }
        Contents::Wat { wat } => fs::write(path, wat::parse_str(wat)?)?,
        #[cfg(unix)]
        Contents::Link { link } => std::os::unix::fs::symlink(with_root(link, root), path)?,
        #[cfg(not(unix))]
        Contents::Link { link } => return Err(format!("the link to `{link}` needs Unix").into()),
        Contents::Fifo { fifo } => assert!(*fifo && Command::new("mkfifo").arg(path).status()?.success()),
    }
    Ok(())
}

fn encoded(text: &str, label: Option<&str>) -> Result<Vec<u8>, Failed> {
    let label = match label {
        None => return Ok(text.into()),
        // Little-endian, with a byte order mark.
        Some("utf-16") => {
            return Ok([0xFEFF].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect());
        }
        // Each character is the byte of its number, which is not so in the web's encoding of this name.
        Some("latin-1") => return Ok(text.chars().map(u8::try_from).collect::<Result<_, _>>()?),
        Some("cp932") => "shift_jis",
        Some(label) => label,
    };
    let encoding = encoding_rs::Encoding::for_label(label.as_bytes()).ok_or(format!("`{label}` is no encoding"))?;
    match encoding.encode(text) {
        (bytes, _, false) => Ok(bytes.into_owned()),
        (.., true) => Err(format!("`{label}` cannot hold the text").into()),
    }
}

fn program_for(target: Target) -> PathBuf {
    static PREVIEW_1: LazyLock<PathBuf> = LazyLock::new(|| xtask::build_preview_1_guests().unwrap());
    static PREVIEW_2: LazyLock<PathBuf> = LazyLock::new(|| xtask::build_guests().unwrap());
    match target {
        Target::Wasip1 => PREVIEW_1.join("attempt.wasm"),
        Target::Wasip2 => PREVIEW_2.join("attempt.wasm"),
    }
}
