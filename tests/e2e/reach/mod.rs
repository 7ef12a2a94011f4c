//! What modules reach beyond files: programs, HTTP and secrets. Each request goes to a server of the test's own, on loopback.

mod consent;
mod github;
mod network;
#[cfg(target_os = "linux")]
mod programs;
mod secrets;
pub mod server;

use std::path::{Path, PathBuf};

use virgule::{Error, Host, HostBuilder, Request};

use crate::scratch::{Scratch, built};

/// The WIT's own `fetch`, and the crate `waki` over `wasi:http`.
const WAYS: [&str; 2] = ["wit", "wasi"];

/// One for all of these tests, so that the guest is compiled once.
fn cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("reach-cache")
}

impl Scratch {
    /// With `/p:send` and `/p:start`, each of which has `capabilities`.
    pub fn with_reach(capabilities: &str) -> Self {
        let scratch = Self::new();
        std::fs::create_dir_all(cache()).unwrap();
        scratch.link("../state/cache", cache()).file("../plugins/p/commands/reach.wasm", built("reach"));
        scratch.declare("send", capabilities).declare("start", capabilities);
        scratch
    }

    /// It knows no name, so that no test asks a real name server.
    fn reach_builder(&self) -> HostBuilder {
        self.builder().cache_dir(cache()).resolver(|_| Err(std::io::Error::other("no such name")))
    }

    fn reach_host(&self) -> Host {
        self.reach_builder().build().unwrap()
    }
}

/// The message and the notes. `wasi:http` gives a guest only a code, so there the reason is in a note.
fn all_of(error: &Error) -> String {
    let notes = error.diagnostics().iter().map(|note| note.message());
    std::iter::once(error.message()).chain(notes).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn assert_refused(host: &Host, request: impl Into<Request>, words: &str) {
    let request = request.into();
    match host.run(request.clone()) {
        Ok(outcome) => panic!("{request:?} gave {}", outcome.text()),
        Err(error) => assert!(all_of(&error).contains(words), "wanted {words:?} of {request:?}, got {error:?}"),
    }
}
