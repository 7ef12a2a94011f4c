//! The variables that stand for a span's placeholders, and their quoting.

use super::{walk::Findings, word::Quoting};

/// Starts the name of every variable that stands for a placeholder.
pub(super) const PREFIX: &str = "__virgule_";
/// The array of all the caller's words.
pub(super) const WORDS: &str = "__virgule_words";

/// What a marker stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Marked {
    /// One word.
    Word,
    /// A word that the caller did not give.
    Missing,
    /// The same for a `$N`, which is this position to bash.
    Unset(usize),
    /// Each word if it is not quoted, and otherwise the text as typed.
    All,
    /// The backslash of `\$1`, which is dropped only where bash would not drop it.
    Escape,
}

pub(super) fn name(index: usize) -> String {
    format!("{PREFIX}{index}")
}

pub(super) fn marker(index: usize) -> String {
    format!("${{{}}}", name(index))
}

/// The variable inside a form such as `${1%.md}`. No other name starts as it does.
pub(super) fn form_name(index: usize) -> String {
    format!("{PREFIX}form_{index}_")
}

/// Quotes `expansion` inside another's operand, where double quotes may be open or not. `set` is any variable that is set.
pub(super) fn quoted_in_operand(expansion: &str, set: &str) -> String {
    format!("${{{set}+\"{expansion}\"}}")
}

/// Rewrites each marker so that, however it is quoted, it expands once and is never split.
pub(super) fn quote(marked: &str, kind_of: impl Fn(usize) -> Marked, found: &Findings) -> Option<String> {
    let mut script = marked.to_owned();
    for (delimiter, text) in &found.quoted_documents {
        script = unquote_document(&script, delimiter, text)?;
    }
    let replace = |index: usize| {
        let plain = marker(index);
        match (found.quoting.get(&name(index)), kind_of(index)) {
            (Some(Quoting::Single | Quoting::AnsiC | Quoting::Document), Marked::Escape) => String::new(),
            (_, Marked::Escape) => "\\".to_owned(),
            (Some(Quoting::Bare), Marked::All) => format!("\"${{{WORDS}[@]}}\""),
            (Some(Quoting::Bare | Quoting::Operand), Marked::Missing | Marked::Unset(_)) => plain,
            (Some(Quoting::Double | Quoting::Document), _) => plain,
            (Some(Quoting::Bare), _) => format!("\"{plain}\""),
            (Some(Quoting::Operand), _) => quoted_in_operand(&plain, &name(index)),
            (Some(Quoting::Single), _) => format!("'\"{plain}\"'"),
            (Some(Quoting::AnsiC), _) => format!("'\"{plain}\"$'"),
            // It stands in a comment.
            (None, _) => String::new(),
        }
    };
    Some(map_markers(&script, replace, str::to_owned))
}

/// Makes a quoted here-document one that expands, with all but its markers escaped.
fn unquote_document(script: &str, delimiter: &str, text: &str) -> Option<String> {
    let (before, after) = script.split_once(text)?;
    let (start, rest_of_line) = before.rsplit_once(delimiter)?;
    let escaped =
        map_markers(text, marker, |plain| plain.replace('\\', "\\\\").replace('$', "\\$").replace('`', "\\`"));
    Some([start, &delimiter.replace(['\'', '"', '\\'], ""), rest_of_line, &escaped, after].concat())
}

fn map_markers(text: &str, on_marker: impl Fn(usize) -> String, on_text: impl Fn(&str) -> String) -> String {
    let opening = format!("${{{PREFIX}");
    let mut parts = text.split(&opening);
    let mut mapped = on_text(parts.next().unwrap_or_default());
    for part in parts {
        match part.split_once('}').and_then(|(index, rest)| Some((index.parse().ok()?, rest))) {
            Some((index, rest)) => mapped += &(on_marker(index) + &on_text(rest)),
            // It is a form, or the array of words.
            None => mapped += &on_text(&format!("{opening}{part}")),
        }
    }
    mapped
}
