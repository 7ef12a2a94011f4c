//! Completing a path that a person is typing, one folder at a time.

use super::{Candidate, CompletionKind, rank::Ranker};
use crate::{
    base::{disk, text::Words},
    snapshot::Snapshot,
};

/// Completion runs at each key, so a vast folder is not read to its end.
const MAX_ENTRIES: usize = 20_000;

/// `typed` may have quotes and escapes. `lead` stands before each path: `@`, `--name=` or nothing.
pub(super) fn fitting(snapshot: &Snapshot, lead: &str, typed: &str) -> Vec<Candidate> {
    let folders = &snapshot.config.folders;
    let path = Words::unquote(typed);
    let (folder, name) = path.split_at(path.rfind('/').map_or(0, |at| at + 1));
    let in_home = folders.home.as_ref().zip(folder.strip_prefix("~/")).map(|(home, rest)| home.join(rest));
    let real = disk::real_path(&in_home.unwrap_or_else(|| folders.current.join(folder)));

    let entries = real.read_dir().into_iter().flatten().flatten().take(MAX_ENTRIES);
    let mut names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.retain(|found| (!found.starts_with('.') || name.starts_with('.')) && !found.contains(char::is_control));
    names.sort_unstable();
    let fitting =
        Ranker::new(name).sort(names.into_iter().map(|label| Candidate::new(CompletionKind::File, label, None)));

    let allowed = fitting
        .into_iter()
        .filter(|found| snapshot.rules.against_file(&real.join(&found.label), false).next().is_none());
    let finish = |mut found: Candidate| {
        if real.join(&found.label).is_dir() {
            (found.kind, found.label) = (CompletionKind::Folder, found.label + "/");
        }
        let folder = if lead.is_empty() && folder.is_empty() && found.label.starts_with('-') { "./" } else { folder };
        Candidate { typed: format!("{lead}{}", Words::escape(&format!("{folder}{}", found.label))), ..found }
    };
    allowed.take(snapshot.config.limits.size(crate::Limit::Completions)).map(finish).collect()
}
