//! `/code:todos`.

use virgule_guest::{Place, Result, command, info};

use crate::{
    comments::scan,
    language::{GUESS, language_of},
    sources::{excerpt, texts},
};

const TAGS: [&str; 2] = ["TODO", "FIXME"];

/// Lists the TODO and FIXME comments in a file or folder.
#[command(read_only)]
fn todos(
    /// Where to look
    #[arg(default = ".")]
    path: Place,
) -> Result<String> {
    let mut found = String::new();
    for (file, text) in texts(&path, "**")?.filter(|(_, text)| TAGS.iter().any(|tag| text.contains(tag))) {
        let syntax = language_of(&file).map_or(GUESS, |language| language.syntax);
        for (line, number) in scan(&text, syntax).zip(1..) {
            if let Some(note) = line.comments.into_iter().find_map(note_in) {
                found += &format!("{file}:{number}: {}\n", excerpt(note));
            }
        }
    }
    if found.is_empty() {
        info!("no TODO or FIXME comments in `{path}`");
    }
    Ok(found)
}

/// The comment from its tag on. In the middle of a sentence, only `TAG:` and `TAG(` count.
fn note_in(comment: &str) -> Option<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_tag = |&(at, tag): &(usize, &str)| {
        let (before, after) = (&comment[..at], &comment[at + tag.len()..]);
        let leads = !before.contains(is_word) && !after.starts_with(is_word);
        !before.ends_with(['`', '"']) && (leads || (!before.ends_with(is_word) && after.starts_with([':', '('])))
    };
    TAGS.iter().flat_map(|tag| comment.match_indices(tag)).filter(is_tag).min().map(|(at, _)| &comment[at..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_is_told_from_a_mention() {
        assert_eq!(note_in(" TODO tidy"), Some("TODO tidy"));
        assert_eq!(note_in(" * @FIXME"), Some("FIXME"));
        assert_eq!(note_in(" slow; TODO(perf): cache"), Some("TODO(perf): cache"));
        for mention in [" lists the TODO comments", " TODOS", " MASTODON: x", " `TODO: x` is a tag"] {
            assert_eq!(note_in(mention), None, "{mention}");
        }
    }
}
