//! The table of formats: where each keeps commands, and how their files are read.
//!
//! Discovery, the watcher and the gate's sealed paths all read this table. So no folder or manifest can come to be
//! loaded without also being watched, and closed to guests' writes.

pub(super) mod agent_plugins;
mod agent_skills;
mod builder;
pub(super) mod claude;
pub(crate) mod codex;
pub(crate) mod cursor;

use std::path::Path;

use super::{Flavor, Location};

/// Of two commands with one name and rank, that of the earlier format keeps it. Of several manifests, the earliest counts.
pub(crate) const FORMATS: [&Format; 6] =
    [&claude::FORMAT, &builder::FORMAT, &agent_plugins::FORMAT, &agent_skills::FORMAT, &codex::FORMAT, &cursor::FORMAT];

/// Each place of a plugin's manifest, the first one first.
pub(crate) fn manifest_paths() -> impl Iterator<Item = &'static str> {
    FORMATS.into_iter().filter_map(|format| format.manifest)
}

/// The same for a marketplace's file.
pub(crate) fn marketplace_paths() -> impl Iterator<Item = &'static str> {
    FORMATS.into_iter().filter_map(|format| format.marketplace)
}

/// A family of folders that a project or a person keeps commands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// The application's own `.name/`, laid out as `.claude/` is.
    App,
    /// `.claude/`, with `commands/`, `skills/` and settings.
    Claude,
    /// `.builder/prompts/` and `.builder/commands/`.
    Builder,
    /// `.agents/skills/`, which agents of several vendors share. Its skills take only the names that reach nothing else.
    Agents,
}

impl Layout {
    /// It must be among [`FORMATS`], or it loads nothing.
    pub(crate) fn format(self) -> &'static Format {
        match self {
            Self::App | Self::Claude => &claude::FORMAT,
            Self::Builder => &builder::FORMAT,
            Self::Agents => &agent_skills::FORMAT,
        }
    }
}

/// One row of the table. All names are in lower case.
#[derive(Debug)]
pub(crate) struct Format {
    /// Its folder in a project or a home folder, if commands load from there.
    pub folder: Option<&'static str>,
    /// The folders in that which hold commands, each with the kind of file that it has.
    pub command_folders: &'static [(&'static str, Flavor)],
    /// Those that also count in the packages of a monorepo.
    pub package_folders: &'static [(&'static str, Flavor)],
    /// The settings files in its folder. A later one decides first.
    pub settings: &'static [&'static str],
    /// Where a plugin's folder has its manifest.
    pub manifest: Option<&'static str>,
    /// What a manifest lists may be globs, and stands in for the usual folders.
    pub lists_replace: bool,
    /// Where a repository lists the plugins that it offers.
    pub marketplace: Option<&'static str>,
    /// A plugin's file of MCP servers, beside `.mcp.json`.
    pub servers_file: Option<&'static str>,
    pub server_rules: ServerRules,
    /// Files of this format may lie beside commands that load without it. Those keep their names.
    pub yields_names: bool,
    /// What else in its folder some host loads or runs.
    pub also_loaded: &'static [&'static str],
    /// The same for files and folders that may lie anywhere.
    pub also_sealed: &'static [&'static str],
}

/// How the settings of a plugin's MCP server are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ServerRules {
    /// Any variable is filled in, and a relative folder starts at the workspace.
    Claude,
    /// The same, with these more names for the plugin's folder, where a relative folder starts.
    FromPlugin(&'static [&'static str]),
    /// As Agent Plugins has it.
    Portable,
}

impl Format {
    /// The row of a format that has nothing, for the others to start from.
    const NOTHING: Self = Self {
        folder: None,
        command_folders: &[],
        package_folders: &[],
        settings: &[],
        manifest: None,
        lists_replace: false,
        marketplace: None,
        servers_file: None,
        server_rules: ServerRules::Claude,
        yields_names: false,
        also_loaded: &[],
        also_sealed: &[],
    };

    /// Where a `folder` of this format would have commands.
    pub fn locations_in(&self, folder: &Path) -> Vec<Location> {
        self.command_folders.iter().map(|&(name, flavor)| Location::Files(folder.join(name), flavor)).collect()
    }

    /// Writing under these names would run code or change what is allowed, wherever they are.
    pub fn sealed_names(&self) -> impl Iterator<Item = &'static str> {
        let files = [self.manifest, self.marketplace].into_iter().flatten();
        let their_folders = files.filter_map(|path| Some(path.split_once('/')?.0));
        self.also_sealed.iter().copied().chain(self.folder).chain(their_folders)
    }

    /// The same, inside a folder that commands are loaded from.
    pub fn loaded_names(&self) -> impl Iterator<Item = &'static str> {
        let command_folders = self.command_folders.iter().map(|&(name, _)| name);
        let files = [self.settings, self.also_loaded].into_iter().flatten().copied();
        command_folders.chain(files).chain(self.manifest).chain(self.servers_file)
    }
}

/// What a file's extension says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Markdown,
    Module,
    /// It is a command if it has a header.
    Script,
}

impl FileKind {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "md" => Some(Self::Markdown),
            "wasm" if cfg!(feature = "wasm") => Some(Self::Module),
            "js" | "mjs" | "ts" | "mts" if cfg!(feature = "scripts") => Some(Self::Script),
            _ => None,
        }
    }
}

/// How the files of one [`Flavor`] are found, named and scanned.
pub(super) struct FileRules {
    /// The files that are commands by themselves. A `SKILL.md` stands for its folder, and is not among them.
    pub kinds: &'static [FileKind],
    /// Whether subfolders hold commands, and a `SKILL.md` makes its folder one.
    pub nests: bool,
    /// The parts of a command's name, from its subfolders and its file's stem.
    pub name: fn(&[String], &str) -> Vec<String>,
    /// Its templates know `$ARGUMENTS` and nothing else.
    pub is_plain: bool,
}

impl Flavor {
    pub(super) fn rules(self) -> &'static FileRules {
        match self {
            // A server's prompts have no files, and are named as commands are.
            Self::Command | Self::Mcp => &claude::COMMANDS,
            Self::Skill => &claude::SKILLS,
            Self::Builder => &builder::PROMPTS,
        }
    }
}
