//! Which of a command's words name files, for the common programs whose business that is.

use super::field::Field;

const READERS: &[&str] = &[
    "b2sum",
    "base32",
    "base64",
    "bat",
    "bzcat",
    "cat",
    "cksum",
    "cmp",
    "column",
    "comm",
    "cut",
    "diff",
    "expand",
    "fmt",
    "fold",
    "head",
    "hexdump",
    "iconv",
    "join",
    "less",
    "md5sum",
    "more",
    "nl",
    "od",
    "paste",
    "pr",
    "rev",
    "sha1sum",
    "sha256sum",
    "sha512sum",
    "shasum",
    "shuf",
    "strings",
    "tac",
    "tail",
    "tar",
    "uniq",
    "wc",
    "xxd",
    "xzcat",
    "zcat",
    "zip",
];
/// Their first operand is a pattern or a program, unless an option gives that.
const SEARCHERS: &[&str] =
    &["ag", "awk", "egrep", "fgrep", "gawk", "grep", "gsed", "jq", "mawk", "nawk", "rg", "sed", "yq", "zgrep"];
const WRITERS: &[&str] = &["chmod", "mkdir", "mv", "rm", "rmdir", "shred", "tee", "touch", "truncate", "unlink"];
/// They show names and sizes, and no contents.
const LISTERS: &[&str] = &["cd", "du", "file", "ls", "pushd", "stat", "tree"];

/// What a command does with a word, if that names a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileUse {
    Reads,
    Writes,
    Lists,
    /// It is a pattern or a program, unless an option that is not known here makes it a file.
    SearchesFor,
}

pub(crate) fn files_of(words: &[Field]) -> Vec<(Field, FileUse)> {
    let Some((name, rest)) = words.split_first().and_then(|(first, rest)| Some((first.program()?, rest))) else {
        return Vec::new();
    };
    let is_option = |word: &Field| word.known_start().starts_with('-');
    let operands = rest.iter().map(Field::value_of_option).filter(|word| !is_option(word));
    let all = |file_use| operands.clone().map(|word| (word, file_use)).collect::<Vec<_>>();
    match name {
        "git" if rest.iter().any(|word| matches!(&*word.text, "blame" | "diff")) => all(FileUse::Reads),
        "source" | "." => rest.first().map(|file| (file.clone(), FileUse::Reads)).into_iter().collect(),
        "sort" => {
            let output = rest.windows(2).filter(|pair| pair[0].text == "-o").map(|pair| pair[1].clone());
            all(FileUse::Reads).into_iter().chain(output.map(|file| (file, FileUse::Writes))).collect()
        }
        "find" => rest.iter().take_while(|word| !is_option(word)).map(|word| (word.clone(), FileUse::Lists)).collect(),
        "cp" | "install" | "ln" | "rsync" => {
            let mut files = all(FileUse::Reads);
            files.last_mut().into_iter().for_each(|(_, file_use)| *file_use = FileUse::Writes);
            files
        }
        "dd" => {
            let file = |word: &Field| match word.known_start().get(..3)? {
                "if=" => Some((word.after(3), FileUse::Reads)),
                "of=" => Some((word.after(3), FileUse::Writes)),
                _ => None,
            };
            rest.iter().filter_map(file).collect()
        }
        _ if SEARCHERS.contains(&name) => of_searcher(name, rest),
        _ if READERS.contains(&name) => all(FileUse::Reads),
        _ if WRITERS.contains(&name) => all(FileUse::Writes),
        _ if LISTERS.contains(&name) => all(FileUse::Lists),
        _ => Vec::new(),
    }
}

fn of_searcher(name: &str, rest: &[Field]) -> Vec<(Field, FileUse)> {
    let has_option = |letters: &[char], long: &[&str]| {
        rest.iter().any(|word| match word.text.strip_prefix("--") {
            Some(option) => long.iter().any(|start| option.starts_with(start)),
            None => word.text.starts_with('-') && word.text.contains(letters),
        })
    };
    let edits_in_place = name.ends_with("sed") && has_option(&['i'], &["in"]);
    let mut awaits_pattern = !has_option(&['e', 'f'], &["reg", "e", "fi", "fr", "so"]);

    let (mut files, mut previous) = (Vec::new(), "");
    for word in rest {
        let is_a_count = matches!(previous, "-A" | "-B" | "-C" | "-m") && word.text.parse::<u32>().is_ok();
        let is_pattern = previous == "-e" && name != "jq";
        previous = &word.text;
        let word_or_value = word.value_of_option();
        if is_a_count || word_or_value.known_start().starts_with('-') {
            continue;
        }
        let file_use = if is_pattern || (!word.text.starts_with('-') && std::mem::take(&mut awaits_pattern)) {
            FileUse::SearchesFor
        } else if edits_in_place {
            FileUse::Writes
        } else {
            FileUse::Reads
        };
        files.push((word_or_value, file_use));
    }
    files
}
