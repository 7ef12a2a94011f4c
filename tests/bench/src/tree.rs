//! The files that are measured on. They are the same in every run.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use virgule::{Host, HostBuilder};

use crate::Setup;

const VERBS: [&str; 10] =
    ["review", "commit", "deploy", "explain", "fix", "plan", "test", "audit", "migrate", "release"];
const NOUNS: [&str; 10] = ["api", "branch", "docs", "issue", "schema", "config", "pr", "build", "cache", "ui"];
pub const COMMANDS_EACH: usize = 50;

impl Setup {
    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<()> {
        let path = self.scratch.join(path);
        fs::create_dir_all(path.parent().unwrap_or(&self.scratch))?;
        Ok(fs::write(path, contents)?)
    }

    pub fn guest(&self, name: &str) -> Result<Vec<u8>> {
        Ok(fs::read(self.guests.join(format!("for_{name}.wasm")))?)
    }

    /// With every limit and check as it is by default.
    pub fn builder(&self, plugins: &str) -> Result<HostBuilder> {
        let at = |name| self.scratch.join(name);
        fs::create_dir_all(at("project/.git"))?;
        Ok(Host::builder()
            .workspace(at("project"))
            .home_dir(&self.scratch)
            .state_dir(at("state"))
            .plugin_dir(at(plugins)))
    }

    pub fn add_code_plugin(&self, folder: &str) -> Result<()> {
        let copy = |file| self.write(format!("{folder}/code/{file}"), fs::read(self.plugins.join("code").join(file))?);
        ["commands/code.wasm", ".claude-plugin/plugin.json"].into_iter().try_for_each(copy)
    }

    /// Plugins with a manifest and 50 commands of about 2 KB each. Gives the commands' files.
    pub fn add_plugins(&self, folder: &str, count: usize) -> Result<Vec<PathBuf>> {
        let steps =
            "- Read the code around it, say what could break, and keep to the conventions of the project.\n".repeat(20);
        let mut files = Vec::new();
        for plugin in 0..count {
            let name = format!("{}-tools-{plugin}", NOUNS[plugin % 10]);
            let manifest = format!(r#"{{"name": "{name}", "version": "1.0.0", "description": "Commands for a team"}}"#);
            self.write(format!("{folder}/{name}/.claude-plugin/plugin.json"), manifest)?;
            for at in 0..COMMANDS_EACH {
                let (verb, noun) = (VERBS[at % 10], NOUNS[(at / 10 + plugin) % 10]);
                let hint = ["[path]", "\"<name> [--force]\"", "<number> [focus]"][at % 3];
                let tools = ["Bash(git diff:*), Read, Grep", "[\"Read\", \"Bash(git diff:*)\"]"][at % 2];
                let header = format!(
                    "description: Helps to {verb} the {noun}, step by step\nargument-hint: {hint}\nallowed-tools: {tools}"
                );
                let file = format!("{folder}/{name}/commands/{verb}-{noun}.md");
                self.write(
                    &file,
                    format!("---\n{header}\n---\n\n# Task\n\n{verb} $ARGUMENTS.\n\n!`git diff`\n\n{steps}"),
                )?;
                files.push(file.into());
            }
        }
        Ok(files)
    }

    /// Source files of about 4 KB, 25 to a folder, two folders deep. One in 50 has a TODO.
    pub fn add_sources(&self, count: usize) -> Result<()> {
        (0..count).try_for_each(|file| {
            let function = |at: usize| {
                let (verb, noun) = (VERBS[(at + file) % 10], NOUNS[(at * 7 + file / 10) % 10]);
                format!("/// Does the work.\nfn {verb}_{noun}_{at}(input: &str) -> usize {{\n    input.len() + {file}\n}}\n\n")
            };
            let note = if file % 50 == 0 { "// TODO: handle timeout_42\n" } else { "" };
            let text = (0..45).map(function).collect::<String>() + note;
            self.write(format!("project/src/part{}/module{}/file{file}.rs", file / 250, file / 25), text)
        })
    }
}
