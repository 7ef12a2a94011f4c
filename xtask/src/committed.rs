//! The modules that are committed: the plugins', and the interpreter.
//!
//! Git keeps no file times, and two compilers give different bytes. So a committed module ends
//! with a custom section that holds a digest of the source that it was built from.

use std::{fs, path::Path};

use anyhow::{Context, Result};

use crate::repository;

const SECTION: &str = "source-digest";
/// What every plugin is built from, beside its own source.
const SHARED_SOURCES: [&str; 4] = ["wit", "guest-sdk/Cargo.toml", "guest-sdk/src", "guest-sdk/macros/src"];
const INTERPRETER_SOURCES: [&str; 7] = [
    "interpreter/Cargo.lock",
    "interpreter/Cargo.toml",
    "interpreter/build.rs",
    "interpreter/library",
    "interpreter/src",
    "interpreter/wit",
    "wit/plugin.wit",
];

/// A folder of `plugins/`.
pub struct Plugin {
    /// The name of its folder and its crate.
    pub name: &'static str,
    /// The stem of its module in `commands/`.
    pub module: &'static str,
}

/// Every plugin that has a module.
pub const PLUGINS: [Plugin; 3] = [
    Plugin { name: "code", module: "code" },
    Plugin { name: "docs", module: "links" },
    Plugin { name: "notes", module: "notes" },
];

impl Plugin {
    /// Its module.
    pub fn committed(&self) -> Committed {
        let own = ["Cargo.toml", "src"].map(|name| format!("plugins/{}/{name}", self.name));
        let sources = own.into_iter().chain(SHARED_SOURCES.map(String::from)).collect();
        Committed { path: format!("plugins/{}/commands/{}.wasm", self.name, self.module), sources }
    }
}

/// A module in the repository. Paths start at the root of the checkout.
pub struct Committed {
    /// Its file.
    pub path: String,
    sources: Vec<String>,
}

impl Committed {
    /// The component that runs scripts.
    pub fn interpreter() -> Self {
        Self { path: "host/virgule/interpreter.wasm".to_owned(), sources: INTERPRETER_SOURCES.map(String::from).into() }
    }

    /// Replaces it with the module at `built`.
    pub fn replace(&self, built: &Path) -> Result<()> {
        let module = fs::read(built).with_context(|| format!("cannot read {}", built.display()))?;
        Ok(fs::write(repository().join(&self.path), [module, self.stamp()?].concat())?)
    }

    /// Whether it was built from the source as it is now.
    pub fn is_current(&self) -> Result<bool> {
        Ok(fs::read(repository().join(&self.path))?.ends_with(&self.stamp()?))
    }

    /// The custom section for a module built from the source as it is now.
    fn stamp(&self) -> Result<Vec<u8>> {
        let mut hasher = blake3::Hasher::new();
        for source in &self.sources {
            digest(&repository().join(source), &mut hasher)?;
        }
        // Both lengths are below 128, so each is its own LEB128 encoding.
        let payload = [&[SECTION.len() as u8], SECTION.as_bytes(), hasher.finalize().as_bytes()].concat();
        Ok([vec![0, payload.len() as u8], payload].concat())
    }
}

fn digest(path: &Path, hasher: &mut blake3::Hasher) -> Result<()> {
    if path.is_dir() {
        let mut paths = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.retain(|path| {
            path.is_dir() || path.extension().is_some_and(|end| end == "rs" || end == "ts" || end == "wit")
        });
        paths.sort();
        return paths.iter().try_for_each(|path| digest(path, hasher));
    }
    let contents = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    hasher.update(blake3::hash(&contents).as_bytes());
    Ok(())
}
