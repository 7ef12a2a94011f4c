//! `virgule link claude`.

mod files;
mod hook;
#[cfg(target_os = "linux")]
mod real_client;

use crate::scratch::Scratch;

const SKILLS: &str = "../home/.claude/skills";

/// Each sign that a shell, Claude Code or JSON could take for its own.
const AWKWARD: &str = "\"it's\" 'a \"b\"' $HOME $1 `touch made` $(touch made) é漢🦀\nsecond \\line";
const AWKWARD_WORDS: &str =
    r#"["it's","a \"b\"","$HOME","$1","`touch","made`","$(touch","made)","é漢🦀","second","\\line"]"#;

impl Scratch {
    /// `../source` is the plugin `p`. `/p:say` gives its words as a text, and `/p:deep:ask` as a prompt.
    fn to_link() -> Self {
        let scratch = Self::new();
        scratch.link_script_cache();
        let script = |keys: &str, result: &str| {
            format!("/*---\ndescription: D\n{keys}---*/\nexport default (_, call) => {result};")
        };
        scratch
            .file("../source/.claude-plugin/plugin.json", r#"{"name": "p"}"#)
            .file("../source/commands/prose.md", "Prose");
        scratch.file("../source/commands/say.js", script("", "JSON.stringify(call.arguments().words())"));
        let ask = "{
            const words = call.arguments().words();
            call.data().write(`run-${Math.random()}`, '');
            return { tag: 'prompt', val: `ASK ${JSON.stringify(words)} @secret.txt ${'long '.repeat(Number(words[0]) || 0)}END` };
        }";
        scratch.file("../source/commands/deep/ask.js", script("", ask));
        scratch.file("../source/commands/peek.js", script("capabilities: { read: ['*.txt'] }\n", "'peeked'"));
        scratch.succeeds(&["install", "../source", "-y"]);
        scratch
    }

    fn linked() -> Self {
        let scratch = Self::to_link();
        scratch.succeeds(&["link", "claude", "-y"]);
        scratch
    }

    /// The commands that have a stub, as `virgule-plugin/name`.
    fn stubs(&self) -> Vec<String> {
        let paths = self.tree(SKILLS).into_iter().filter(|(path, _)| path.starts_with("virgule-"));
        paths.filter_map(|(path, _)| Some(path.strip_suffix(".md")?.replace("/commands/", "/"))).collect()
    }
}
