//! `/code:replace`.

use regex::{NoExpand, Regex, RegexBuilder};
use virgule_guest::{InvalidArguments, Place, Result, command, progress, warn};

use crate::{encoding::Encoding, sources::files_matching};

/// Replaces each match of a regular expression, in all of the files or in none.
///
/// Files keep their modes, encodings and line ends. `virgule run --dry-run` shows the changes first.
#[command(atomic)]
fn replace(
    /// The regular expression
    pattern: &str,
    /// What to put in its place. `${1}` and `${name}` stand for its groups, and `$$` for `$`
    with: &str,
    /// The file or folder to change
    #[arg(write)]
    path: Place,
    /// Only the files that match, such as *.rs
    #[arg(flag, default = "**")]
    glob: &str,
    /// Take both texts as they stand
    literal: bool,
    /// Match letters in either case
    ignore_case: bool,
) -> Result<String> {
    let source = if literal { regex::escape(pattern) } else { pattern.to_owned() };
    let regex = RegexBuilder::new(&source)
        .case_insensitive(ignore_case)
        .multi_line(true)
        .build()
        .map_err(InvalidArguments::new)?;
    if !literal {
        check_groups(&regex, with)?;
    }

    let files = files_matching(&path, glob)?;
    let (mut matches, mut changed) = (0, 0);
    for (done, file) in (0..).zip(&files) {
        if done % 500 == 0 {
            progress(done, files.len() as u64, "replacing");
        }
        // A file that cannot be read might hold a match, so that ends the command.
        let Some((encoding, text)) = Encoding::decode(&file.read()?) else { continue };

        // With nothing but CRLF, a pattern can say `\n` or `$` as in any other file.
        let is_crlf = text.contains("\r\n") && text.matches('\n').count() == text.matches("\r\n").count();
        let old = if is_crlf { text.replace("\r\n", "\n") } else { text };
        let new = if literal { regex.replace_all(&old, NoExpand(with)) } else { regex.replace_all(&old, with) };
        if new == old {
            continue;
        }

        let Some(bytes) = encoding.encode(&if is_crlf { new.replace('\n', "\r\n") } else { new.into_owned() }) else {
            let message = format!("`{file}` is in an old code page, where only ASCII can be put safely");
            return Err(InvalidArguments::new(message).into());
        };
        file.write(bytes)?;
        matches += regex.find_iter(&old).count();
        changed += 1;
    }

    if changed == 0 {
        warn!("nothing in `{path}` would change");
    }
    let plural = |count, ending| if count == 1 { "" } else { ending };
    Ok(format!("Replaced {matches} match{} in {changed} file{}.", plural(matches, "es"), plural(changed, "s")))
}

/// A group that the pattern lacks would be replaced with nothing, as `$1st` is for the group `1st`.
fn check_groups(regex: &Regex, with: &str) -> Result<()> {
    let references = Regex::new(r"\$\$|\$\{([^}]*)\}|\$([0-9A-Za-z_]+)")?;
    for name in
        references.captures_iter(with).filter_map(|found| found.get(1).or(found.get(2))).map(|name| name.as_str())
    {
        let is_known = match name.parse::<usize>() {
            Ok(number) => number < regex.captures_len(),
            Err(_) => regex.capture_names().flatten().any(|known| known == name),
        };
        if !is_known {
            let message = format!(
                "the pattern has no group `{name}`; write `${{1}}` before a letter, and `$$` for a dollar sign"
            );
            return Err(InvalidArguments::new(message).into());
        }
    }
    Ok(())
}
