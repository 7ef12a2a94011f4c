//! `/code:search`.

use regex::RegexBuilder;
use virgule_guest::{InvalidArguments, Place, Result, command, info, warn};

use crate::sources::{excerpt, texts};

/// Prints the lines that match a regular expression.
#[command(read_only)]
fn search(
    /// The regular expression
    pattern: &str,
    /// Where to look
    #[arg(default = ".")]
    path: Place,
    /// Only the files that match, such as *.rs
    #[arg(flag, default = "**")]
    glob: &str,
    /// Match letters in either case
    ignore_case: bool,
    /// The most lines to print
    #[arg(flag, default = 1000)]
    limit: usize,
) -> Result<String> {
    let regex = RegexBuilder::new(pattern)
        .case_insensitive(ignore_case)
        .multi_line(true)
        .build()
        .map_err(InvalidArguments::new)?;
    // Most files have no match, and one pass over each shows that. Only these anchors mean more to a line.
    let anchored = pattern.contains(r"\A") || pattern.contains(r"\z");
    let (mut found, mut count) = (String::new(), 0);
    for (file, text) in texts(&path, glob)?.filter(|(_, text)| anchored || regex.is_match(text)) {
        for (line, number) in text.lines().zip(1..).filter(|(line, _)| regex.is_match(line)) {
            if count == limit {
                warn!("stopped after {limit} lines; raise `--limit` for more");
                return Ok(found);
            }
            count += 1;
            found += &format!("{file}:{number}: {}\n", excerpt(line));
        }
    }
    if count == 0 {
        info!("nothing in `{path}` matches");
    }
    Ok(found)
}
