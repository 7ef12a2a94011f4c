//! Installing from each kind of origin, updating, removing, and all that can go wrong meanwhile.

mod claude_code;
mod downloads;
pub mod faults;
mod folders;
mod git_settings;
mod lock;
mod marketplaces;
mod repositories;
pub mod server;
mod updates;

use std::path::Path;

use serde_json::Value;

use crate::scratch::Scratch;

impl Scratch {
    /// The plugin `p` in `folder`. Its `/p:x` needs consent, and prints `version` from both of its files.
    fn plugin(&self, folder: &str, version: &str) -> &Self {
        let body = format!("{version} !`cat ${{CLAUDE_PLUGIN_ROOT}}/deep/asset.txt`");
        self.file(&format!("{folder}/commands/x.md"), body).file(&format!("{folder}/deep/asset.txt"), version);
        self.file(&format!("{folder}/.claude-plugin/plugin.json"), r#"{"name": "p", "version": "1.0"}"#)
    }

    /// What a new process gets from `/p:x` with nobody to ask, or the error's code.
    fn answer(&self) -> String {
        let result = self.unattended().build().unwrap().run("/p:x");
        result.map_or_else(|error| error.code().to_string(), |outcome| outcome.text().to_owned())
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &[&str]) -> Value {
        let printed = self.cli(&[&["--json"], arguments].concat());
        assert_eq!(printed.status, Some(0), "{printed:?}");
        printed.json()
    }

    /// It fails with `code` and `words`, and leaves all stored state as it was.
    #[track_caller]
    pub fn refuses(&self, arguments: &[&str], code: &str, words: &str) {
        let before = self.stored();
        let printed = self.cli(&[&["--json"], arguments].concat());
        let error = &printed.json()["error"];
        assert!(error["code"] == code && error["message"].as_str().unwrap().contains(words), "{printed:?}");
        assert_eq!((printed.status, self.stored()), (Some(1), before));
    }

    /// The files of installed plugins, grants and data, other than locks.
    fn stored(&self) -> Vec<(String, Vec<u8>)> {
        let mut files = self.tree("../state");
        files.retain(|(path, _)| !path.starts_with("cache") && !path.ends_with("lock"));
        files
    }

    pub fn shown(&self, path: &str) -> String {
        Path::display(&self.path(path)).to_string()
    }
}
