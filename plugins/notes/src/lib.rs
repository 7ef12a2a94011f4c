//! Notes that last between calls. They live in the plugin's data folder; only `export` touches the workspace.

mod store;

use store::Note;
use virgule_guest::{Completion, Context, FileErrorKind, InvalidArguments, Result, command, ensure, workspace};

const EXPORT: &str = "NOTES.md";
const START: &str = "<!-- notes:start -->";
const END: &str = "<!-- notes:end -->";

/// Keeps a note.
#[command]
fn add(
    /// The note; with none, standard input is kept
    text: Vec<String>,
) -> Result<String> {
    let text = match &text[..] {
        [] => String::from_utf8(virgule_guest::input()).context("standard input is not UTF-8")?,
        [quoted] => quoted.clone(),
        _ => virgule_guest::raw_arguments(),
    };
    ensure!(!text.trim().is_empty(), InvalidArguments::new("the note is empty; write it after the command"));
    store::add(text.trim())?;
    Ok("Noted.".to_owned())
}

/// Lists the notes, oldest first.
#[command(read_only)]
fn list(
    /// Only the notes that have all these words
    words: Vec<String>,
) -> Result<String> {
    let fits = |note: &Note| words.iter().all(|word| note.text.to_lowercase().contains(&word.to_lowercase()));
    let line = |note: Note| format!("{}. {}\n", note.number, note.text.replace('\n', "\n   "));
    let listed: String = store::all()?.into_iter().filter(fits).map(line).collect();
    Ok(if listed.is_empty() { "No notes.".to_owned() } else { listed })
}

/// Removes a note.
#[command]
fn remove(
    /// Its number in the list
    #[arg(complete = numbers)]
    number: usize,
) -> Result<String> {
    let note = store::all()?.into_iter().find(|note| note.number == number);
    let note = note
        .ok_or_else(|| InvalidArguments::new(format!("there is no note {number}; `/notes:list` shows the numbers")))?;
    note.file.remove()?;
    Ok(format!("Removed: {}", note.text))
}

fn numbers(prefix: &str) -> Result<Vec<Completion>> {
    let notes = store::all()?.into_iter().filter(|note| note.number.to_string().starts_with(prefix));
    Ok(notes.map(|note| Completion::new(note.number.to_string(), note.text)).collect())
}

/// Writes the notes to NOTES.md in the workspace.
///
/// They go between two marker comments. The rest of the text is kept, and saved as UTF-8.
#[command(write = "NOTES.md")]
fn export() -> Result<String> {
    let (notes, file) = (store::all()?, workspace().join(EXPORT));
    let old = match file.read_text() {
        Err(error) if error.kind() == FileErrorKind::NotFound => "# Notes\n".to_owned(),
        other => other?,
    };
    let opened = format!("{}\n\n", old.trim_end());
    let (before, after) = match old.split_once(START) {
        Some((before, rest)) => {
            (before, rest.split_once(END).with_context(|| format!("`{EXPORT}` lacks its `{END}` line"))?.1)
        }
        None => (opened.as_str(), "\n"),
    };
    // A note that held a marker would end the section early at the next export.
    let item = |note: &Note| format!("- {}\n", note.text.replace("<!--", "&lt;!--").replace('\n', "\n  "));
    let new = format!("{before}{START}\n{}{END}{after}", notes.iter().map(item).collect::<String>());
    let has_crlf = file.read().is_ok_and(|bytes| bytes.contains(&b'\r'));
    file.write(if has_crlf { new.replace('\n', "\r\n") } else { new })?;
    Ok(format!("Wrote {} {} to {EXPORT}.", notes.len(), if notes.len() == 1 { "note" } else { "notes" }))
}
