//! Agent Skills: the folder of skills that agents of several vendors share.

use super::Format;
use crate::discover::Flavor;

pub(super) const FORMAT: Format = Format {
    folder: Some(".agents"),
    command_folders: &[("skills", Flavor::Skill)],
    package_folders: &[("skills", Flavor::Skill)],
    yields_names: true,
    ..Format::NOTHING
};
