//! Claude Code's format, which plugins and an application's own folder have too.

use super::{FileKind, FileRules, Format};
use crate::discover::{Flavor, name_part};

pub(in crate::discover) const FOLDER: &str = ".claude";
pub(crate) const MARKETPLACE: &str = ".claude-plugin/marketplace.json";
pub(in crate::discover) const LOCAL_SETTINGS: &str = "settings.local.json";

pub(in crate::discover) const FORMAT: Format = Format {
    folder: Some(FOLDER),
    command_folders: &[("commands", Flavor::Command), ("skills", Flavor::Skill)],
    package_folders: &[("skills", Flavor::Skill)],
    settings: &["settings.json", LOCAL_SETTINGS],
    manifest: Some(".claude-plugin/plugin.json"),
    marketplace: Some(MARKETPLACE),
    also_loaded: &["plugins", "hooks"],
    also_sealed: &[".claude.json", ".mcp.json"],
    ..Format::NOTHING
};

pub(super) const COMMANDS: FileRules =
    FileRules { kinds: &[FileKind::Markdown, FileKind::Module, FileKind::Script], nests: true, name, is_plain: false };

/// The other Markdown files in a folder of skills are their reference material.
pub(super) const SKILLS: FileRules = FileRules { kinds: &[], ..COMMANDS };

/// `git/pr:open.md` is `git:pr:open`.
fn name(folders: &[String], stem: &str) -> Vec<String> {
    let mut parts = folders.to_vec();
    parts.extend(stem.split(':').map(name_part));
    parts
}
