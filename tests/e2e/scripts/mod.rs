//! JavaScript and TypeScript files as commands.

mod authoring;
mod calls;
mod errors;
mod imports;
mod library;
mod loading;

use std::path::{Path, PathBuf};

use virgule::{Host, HostBuilder};

use crate::scratch::Scratch;

const SCRIPT: &str = "../plugins/p/commands/x.ts";

/// One for all of these tests, so that the interpreter is compiled once.
fn cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("script-cache")
}

/// A file whose code starts on line 4, if `keys` is one line.
fn headed(keys: &str, code: &str) -> String {
    format!("/*---\n{keys}\n---*/\n{code}")
}

impl Scratch {
    /// With `/p:x`, and the shared cache.
    pub fn with_script(keys: &str, code: &str) -> Self {
        let scratch = Self::new();
        scratch.link_script_cache().file(SCRIPT, headed(keys, code));
        scratch
    }

    pub fn link_script_cache(&self) -> &Self {
        std::fs::create_dir_all(cache()).unwrap();
        self.link("../state/cache", cache())
    }

    pub fn script_builder(&self) -> HostBuilder {
        self.builder().cache_dir(cache())
    }

    pub fn script_host(&self) -> Host {
        self.script_builder().build().unwrap()
    }
}

/// What `/p:x` gives with this code.
#[track_caller]
fn result_of(code: &str) -> virgule::Result<String> {
    Ok(Scratch::with_script("description: d", code).script_host().run("/p:x")?.text().to_owned())
}
