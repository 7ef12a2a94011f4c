//! Finding a file whose name is not quite what was typed.

use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use crate::{
    base::text::{composed, nearest},
    gate::Gate,
};

/// A larger folder is not searched to its end for a suggestion.
const MAX_COMPARED: usize = 10_000;

/// `path` as the disk spells it, if it exists. A keyboard gives `é` as one character, and macOS may save it as two.
pub(super) fn on_disk(gate: &Gate, path: &str, start: &Path) -> Option<String> {
    let exists = |path: &str| gate.absolute(path, start).symlink_metadata().is_ok();
    if exists(path) {
        return Some(path.to_owned());
    }
    if path.is_ascii() {
        return None;
    }
    let mut found = String::new();
    for name in path.split_inclusive('/') {
        let forms = [name.to_owned(), composed(name).into_owned(), name.nfd().collect()];
        found = forms.into_iter().map(|form| format!("{found}{form}")).find(|longer| exists(longer))?;
    }
    Some(found)
}

/// The file that the missing `path` is a slip for, with one name corrected. It gives none that must stay unmentioned.
pub(super) fn likely_meant(gate: &Gate, path: &str, start: &Path) -> Option<String> {
    let mut names: Vec<_> = path.split('/').collect();
    let absolute = |names: &[&str]| gate.absolute(&names.join("/"), start);
    let wrong = (0..names.len()).find(|&at| !absolute(&names[..=at]).exists())?;
    let folder = Some(absolute(&names[..wrong])).filter(|folder| gate.may_mention(folder))?;

    let entries = folder.read_dir().ok()?.take(MAX_COMPARED).flatten();
    let known: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    for near in nearest(names[wrong], known.iter().map(String::as_str)) {
        names[wrong] = near;
        if absolute(&names).exists() && gate.may_mention(&absolute(&names)) {
            return Some(names.join("/"));
        }
    }
    None
}
