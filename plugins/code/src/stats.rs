//! `/code:stats`.

use std::{cmp::Reverse, collections::BTreeMap};

use virgule_guest::{Place, Result, command};

use crate::{
    comments::scan,
    language::{GUESS, language_of},
    sources::texts,
};

const COLUMNS: [&str; 4] = ["Files", "Code", "Comments", "Blank"];
const FILES: usize = 0;
const CODE: usize = 1;
const COMMENTS: usize = 2;
const BLANK: usize = 3;

/// Counts the lines of code, comments and blanks in each language.
#[command(read_only)]
fn stats(
    /// What to count
    #[arg(default = ".")]
    path: Place,
) -> Result<String> {
    let mut by_language: BTreeMap<&str, [u64; 4]> = BTreeMap::new();
    for (file, text) in texts(&path, "**")? {
        let (name, syntax) = language_of(&file).map_or(("Other", GUESS), |language| (language.name, language.syntax));
        let counts = by_language.entry(name).or_default();
        counts[FILES] += 1;
        for line in scan(&text, syntax) {
            counts[if line.has_code {
                CODE
            } else if line.comments.is_empty() {
                BLANK
            } else {
                COMMENTS
            }] += 1;
        }
    }
    let mut rows = Vec::from_iter(by_language);
    rows.sort_by_key(|(_, counts)| Reverse(counts[CODE]));
    rows.push(("Total", std::array::from_fn(|column| rows.iter().map(|(_, counts)| counts[column]).sum())));

    let row =
        |name: &str, cells: [String; 4]| format!("{name:<16}{}\n", cells.map(|cell| format!("{cell:>10}")).concat());
    let body: String = rows.iter().map(|(name, counts)| row(name, counts.map(|count| count.to_string()))).collect();
    Ok(row("Language", COLUMNS.map(str::to_owned)) + &body)
}
