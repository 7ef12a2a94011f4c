//! Agent Skills, Agent Plugins, and Codex's and Cursor's formats.

mod manifests;
mod shared_skills;
mod strict;

use virgule::Host;

use crate::scratch::Scratch;

const PLUGIN_SCHEMA: &str = "https://agent-plugins.org/schemas/1.0.0/plugin.schema.json";
const MCP_SCHEMA: &str = "https://agent-plugins.org/schemas/1.0.0/mcp.schema.json";

impl Scratch {
    /// A skill in `folder` that has that folder's name.
    pub fn skill(&self, folder: &str, body: &str) -> &Self {
        let name = folder.rsplit('/').next().unwrap();
        self.file(&format!("{folder}/SKILL.md"), format!("---\nname: {name}\ndescription: D\n---\n{body}"))
    }
}

fn names(host: &Host) -> Vec<String> {
    host.list().commands().iter().map(|command| command.name().to_owned()).filter(|name| name != "help").collect()
}

/// A skill's text starts with the name of its folder.
#[track_caller]
fn body(host: &Host, line: &str) -> String {
    host.run(line).unwrap().text().lines().last().unwrap().to_owned()
}
