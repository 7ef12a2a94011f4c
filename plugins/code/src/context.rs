//! `/code:context`.

use virgule_guest::{Place, Prompt, Result, command, ensure, warn};

use crate::sources::texts;

/// How many of the files that did not fit are named.
const NAMED: usize = 5;

/// Packs files into a prompt, within a size budget.
///
/// Files go in whole and in order of their paths. One that does not fit is passed over.
#[command(read_only)]
fn context(
    /// The file or folder to pack
    path: Place,
    /// What to ask about the files
    question: Vec<String>,
    /// Only the files that match, such as *.rs
    #[arg(flag, default = "**")]
    glob: &str,
    /// The most bytes that the prompt may have
    #[arg(flag, default = 100_000)]
    budget: usize,
) -> Result<Prompt> {
    let question = question.join(" ");
    let (mut prompt, mut left_out) = (String::new(), Vec::new());
    for (file, text) in texts(&path, glob)? {
        let section = section(&file, &text);
        if prompt.len() + section.len() + question.len() <= budget {
            prompt += &section;
        } else {
            left_out.push(format!("`{file}`"));
        }
    }
    ensure!(!prompt.is_empty() || !left_out.is_empty(), "no text file in `{path}` matches `{glob}`");
    ensure!(!prompt.is_empty(), "no file fits in {budget} bytes; raise `--budget`");
    if !left_out.is_empty() {
        let more = if left_out.len() > NAMED { format!(" and {} more", left_out.len() - NAMED) } else { String::new() };
        warn!(
            "{}{more} did not fit; raise `--budget` or narrow `--glob`",
            left_out[..left_out.len().min(NAMED)].join(", ")
        );
    }
    Ok(Prompt(prompt + &question))
}

/// The fence is longer than any run of backticks in the file, so the file cannot close it.
fn section(file: &Place, text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!(
        "## {file}\n\n{fence}{}\n{}\n{fence}\n\n",
        file.extension().unwrap_or_default(),
        text.trim_end_matches('\n')
    )
}
