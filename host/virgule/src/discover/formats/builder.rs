//! Builder's prompts: one flat folder of Markdown.

use super::{FileKind, FileRules, Format};
use crate::discover::{Flavor, name_part};

pub(super) const FORMAT: Format = Format {
    folder: Some(".builder"),
    command_folders: &[("prompts", Flavor::Builder), ("commands", Flavor::Builder)],
    ..Format::NOTHING
};

pub(super) const PROMPTS: FileRules = FileRules { kinds: &[FileKind::Markdown], nests: false, name, is_plain: true };

/// `Code Review.md` is `prompt:code_review`.
fn name(_folders: &[String], stem: &str) -> Vec<String> {
    let name = name_part(&stem.replace(' ', "_")).to_lowercase();
    vec!["prompt".to_owned(), name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_")]
}
