//! Whether a span only reads, and only what a confined process can. Such a span gives the same result confined.
//!
//! No safety rests on this. A span that is wrongly taken to fit is still confined, and fails.

use std::path::Path;

use super::{Judge, denials::STREAMS};
use crate::{
    base::disk,
    bash::{Field, FileUse, Part, Script},
    confine::{ProcessBounds, is_always_given},
};

/// Bash sets these itself, beside those that start with `BASH`.
#[rustfmt::skip]
const OF_BASH: &[&str] = &[
    "_", "EPOCHREALTIME", "EPOCHSECONDS", "EUID", "HOSTNAME", "HOSTTYPE", "IFS", "LINENO", "MACHTYPE", "OLDPWD", "OSTYPE",
    "PIPESTATUS", "PPID", "PWD", "RANDOM", "SECONDS", "UID",
];
/// They take words that look like paths for text, or only ask whether a path exists.
const NOT_OPENING: [&str; 10] = ["[", "basename", "cut", "dirname", "echo", "expr", "printf", "sed", "test", "tr"];

impl Judge<'_> {
    pub fn fits(&self, script: &Script, bounds: &ProcessBounds<'_>) -> bool {
        let is_given =
            |name: &String| OF_BASH.contains(&name.as_str()) || name.starts_with("BASH") || is_always_given(name);
        script.unparsed.is_none()
            && bounds.workspace().is_some()
            && !script.names_home
            && script.inherited_variables.iter().all(is_given)
            && script.parts.iter().all(|part| self.part_fits(part, script, bounds))
            && script.files().iter().all(|(file, file_use)| self.file_fits(file, *file_use, script, bounds))
            && (!script.runs_git() || bounds.includes_git())
    }

    fn part_fits(&self, part: &Part, script: &Script, bounds: &ProcessBounds<'_>) -> bool {
        let (settings, words) = match part {
            Part::Command { settings, words } => (settings, words),
            Part::Opaque(_) => return false,
            Part::Write(file) => return file.exact().is_some_and(|path| STREAMS.contains(&path)),
            Part::Read(_) | Part::Indirect(_) | Part::IndirectFile(..) | Part::WithSettings(_) => return true,
        };
        let name = words.first().and_then(Field::program).unwrap_or_default();
        let reads_environment =
            |word: &Field| word.text.contains("$ENV") || word.text.split(['.', ' ', '|', '(']).next() == Some("env");
        let needs_more = match name {
            // The first reads the table of mounts, and the second goes home.
            "df" => true,
            "cd" => words.len() == 1,
            "jq" | "yq" => words.iter().any(reads_environment),
            _ => false,
        };

        // Not every command's files are known. A word that names something outside is likely one.
        let may_be_a_path = |word: &&Field| {
            word.exact().is_some_and(|text| (text.starts_with('/') && text != "/") || text.starts_with(".."))
                && !NOT_OPENING.contains(&name)
                && !STREAMS.contains(&&*word.text)
        };
        let mut paths = words.iter().skip(1).filter(may_be_a_path).flat_map(|word| self.paths_of(word, script));
        Self::is_free(settings, words, false, true)
            && !needs_more
            && paths.all(|path| !path.exists() || is_within(&path, true, bounds))
    }

    fn file_fits(&self, file: &Field, file_use: FileUse, script: &Script, bounds: &ProcessBounds<'_>) -> bool {
        // `/dev/fd/` starts a process substitution, and `/` alone follows `cut -d`.
        let is_no_file = STREAMS.contains(&&*file.text)
            || file.text == "/dev/stdin"
            || file.text.starts_with("/dev/fd/")
            || (file.text == "/" && file_use == FileUse::Reads);
        // Of `secrets/*`, only the folder is known.
        let only_lists = file_use == FileUse::Lists;
        is_no_file
            || file_use == FileUse::SearchesFor
            || self.paths_of(file, script).iter().all(|path| is_within(path, only_lists, bounds))
    }
}

/// The kernel judges where a path leads, whatever links are on the way.
fn is_within(path: &Path, only_lists: bool, bounds: &ProcessBounds<'_>) -> bool {
    bounds.includes(&disk::final_path(path), only_lists)
}
