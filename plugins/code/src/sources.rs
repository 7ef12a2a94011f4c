//! The text files under a place.

use virgule_guest::{FileErrorKind, Place, Result, warn};

/// Past this, a file is checked for being binary before all of it is read.
const SNIFF_ABOVE: u64 = 1 << 20;

/// A glob with no `/` matches at any depth.
pub fn files_matching(place: &Place, glob: &str) -> Result<Vec<Place>> {
    Ok(place.glob(&if glob.contains('/') || glob == "**" { glob.to_owned() } else { format!("**/{glob}") })?)
}

/// Each text file that matches `glob`, with its text.
///
/// A file that cannot be read is a warning, unless it is the very one that was named.
pub fn texts(place: &Place, glob: &str) -> Result<impl Iterator<Item = (Place, String)> + use<>> {
    let files = files_matching(place, glob)?;
    let mut named = (!place.is_folder() && !files.is_empty()).then(|| place.read_text()).transpose()?;
    Ok(files.into_iter().filter_map(move |file| named.take().or_else(|| text_of(&file)).map(|text| (file, text))))
}

fn text_of(file: &Place) -> Option<String> {
    // UTF-16 text has single zero bytes, but no run of them.
    let has_zero_run = |start: Vec<u8>| start.windows(4).any(|bytes| bytes == [0; 4]);
    if file.size().is_ok_and(|size| size > SNIFF_ABOVE) && file.read_range(0, 4096).is_ok_and(has_zero_run) {
        return None;
    }
    match file.read_text() {
        Ok(text) => return Some(text),
        Err(error) if error.kind() == FileErrorKind::Other => warn!("skipped {error}"),
        // Binary files are no news, and the host itself reports denials and limits.
        Err(_) => {}
    }
    None
}

/// Enough of a line to show. Minified code has lines of megabytes.
pub fn excerpt(line: &str) -> String {
    let line = line.trim();
    line.char_indices().nth(300).map_or_else(|| line.to_owned(), |(end, _)| format!("{}…", &line[..end]))
}
