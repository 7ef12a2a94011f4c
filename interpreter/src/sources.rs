//! The author's files that this call has loaded, for telling where an error is.

use std::cell::RefCell;

use crate::typescript::Position;

struct LoadedFile {
    path: String,
    text: String,
    /// Empty unless types were stripped.
    tokens: Vec<(Position, Position)>,
}

thread_local! {
    static LOADED: RefCell<Vec<LoadedFile>> = const { RefCell::new(Vec::new()) };
}

pub fn add(path: &str, text: String, tokens: Vec<(Position, Position)>) {
    LOADED.with_borrow_mut(|files| files.push(LoadedFile { path: path.to_owned(), text, tokens }));
}

/// Where the author wrote what the engine has at `position`. `None` if the file is not the author's.
pub fn as_written(path: &str, position: Position) -> Option<Position> {
    LOADED.with_borrow(|files| {
        let tokens = &files.iter().find(|file| file.path == path)?.tokens;
        let after = tokens.partition_point(|(printed, _)| *printed <= position);
        // In the indentation of a line, the token that follows is the one that is meant.
        let on_line = tokens[after.saturating_sub(1)..].iter().take(2).find(|(at, _)| at.line == position.line);
        Some(on_line.or(tokens[..after].last()).map_or(position, |(_, written)| *written))
    })
}

pub fn line_of(path: &str, line: usize) -> Option<String> {
    LOADED.with_borrow(|files| {
        let text = &files.iter().find(|file| file.path == path)?.text;
        text.lines().nth(line.checked_sub(1)?).map(str::to_owned)
    })
}

/// The first place of `word`, in the file at `path` or else in any. The engine does not tell where an `import` stands.
pub fn find(word: &str, path: Option<&str>) -> Option<(String, Position)> {
    let is_in_name = |next: Option<char>| next.is_some_and(|c| c.is_alphanumeric() || c == '_');
    LOADED.with_borrow(|files| {
        for LoadedFile { path, text, .. } in files.iter().filter(|file| path.is_none_or(|path| path == file.path)) {
            for (at, _) in text.match_indices(word) {
                if !is_in_name(text[..at].chars().next_back()) && !is_in_name(text[at + word.len()..].chars().next()) {
                    return Some((path.clone(), Position::in_text(text, at)));
                }
            }
        }
        None
    })
}
