//! The commands that need no rule, because they neither write nor start anything.

use super::field::Field;

/// They print the files that they are given.
pub(super) const READERS: &[&str] =
    &["cat", "cmp", "comm", "cut", "diff", "egrep", "fgrep", "grep", "head", "jq", "nl", "sort", "tail", "uniq", "wc"];
/// Nothing that they are given makes them write or run.
const ALWAYS: &[&str] = &[
    ":", "basename", "cat", "cd", "cmp", "comm", "cut", "df", "diff", "dirname", "du", "echo", "egrep", "exit",
    "false", "fgrep", "grep", "head", "id", "jq", "ls", "nl", "pwd", "readlink", "realpath", "seq", "stat", "tail",
    "tr", "true", "uname", "wc", "which", "whoami",
];
const FIND_ACTIONS: &[&str] = &["-delete", "-exec", "-ok", "-fprint", "-fls"];
const GIT_QUERIES: &[&str] = &[
    "blame",
    "describe",
    "diff",
    "for-each-ref",
    "log",
    "ls-files",
    "ls-tree",
    "merge-base",
    "rev-list",
    "rev-parse",
    "shortlog",
    "show",
    "show-ref",
    "status",
];
/// Options of `git branch` and `git tag` that only list, and those among them that take the next word.
const GIT_LISTING: &[&str] =
    &["-a", "-r", "-v", "-vv", "-av", "-avv", "-n", "--all", "--remotes", "--verbose", "--show-current", "--no-color"];
const GIT_FILTERS: &[&str] =
    &["--contains", "--no-contains", "--merged", "--no-merged", "--points-at", "--sort", "--format"];

/// `moved` says that the span changes folder, where git could meet another repository's settings.
pub(super) fn is_read_only(words: &[Field], moved: bool) -> bool {
    let Some((name, rest)) = words.split_first().and_then(|(first, rest)| Some((first.exact()?, rest))) else {
        return false;
    };
    let texts: Vec<_> = rest.iter().map(|word| word.text.as_str()).collect();
    let operands = || texts.iter().filter(|text| !text.starts_with('-') || **text == "-");
    match name {
        _ if ALWAYS.contains(&name) => true,
        // `-v` takes a variable's name, whose subscript is evaluated.
        "test" | "[" => {
            let hides = |(at, word): (usize, &Field)| {
                word.splits
                    || (word.is_glob && word.may_hide_an_option())
                    || (word.may_hide_an_option()
                        && rest.get(at + 1).is_some_and(|next| next.exact().is_none_or(|text| text.contains('['))))
            };
            !texts.contains(&"-v") && !rest.iter().enumerate().any(hides)
        }
        "printf" => rest.first().is_none_or(|format| !format.may_hide_an_option() && !format.text.starts_with("-v")),
        _ if rest.iter().any(Field::may_hide_an_option) => false,
        "find" => !texts.iter().any(|text| FIND_ACTIONS.iter().any(|action| text.starts_with(action))),
        "sort" => !has_option(&texts, "oT", &["--output", "--compress-program", "--temporary-directory"]),
        "uniq" => operands().count() <= 1 && rest.iter().all(|word| word.exact().is_some()) && !texts.contains(&"--"),
        "date" => texts
            .iter()
            .all(|text| text.starts_with('+') || text.starts_with("-I") || matches!(*text, "-u" | "--utc" | "-R")),
        "command" => matches!(texts[..], ["-v", ..]),
        "git" => !moved && git(&texts),
        _ => false,
    }
}

/// Long options may be abbreviated, and short ones run together.
fn has_option(texts: &[&str], letters: &str, long: &[&str]) -> bool {
    texts.iter().any(|text| match text.split('=').next().unwrap_or(text) {
        "--" => false,
        name if name.starts_with("--") => long.iter().any(|option| option.starts_with(name)),
        name => name.starts_with('-') && name.contains(|c| letters.contains(c)),
    })
}

fn git(texts: &[&str]) -> bool {
    match texts {
        ["--no-pager" | "--no-optional-locks", rest @ ..] => git(rest),
        [_, rest @ ..] if has_option(rest, "", &["--output", "--ext-diff", "--help"]) => false,
        [query, ..] if GIT_QUERIES.contains(query) => true,
        ["branch" | "tag", rest @ ..] => only_lists(rest),
        ["--version" | "version"]
        | ["remote"]
        | ["remote", "-v"]
        | ["remote", "get-url", ..]
        | ["stash" | "worktree", "list", ..] => true,
        ["config", "--get", key] | ["config", key] => {
            key.contains('.') && !key.starts_with('-') && !key.contains(['*', '?', '[', '{'])
        }
        _ => false,
    }
}

/// A name after `git branch` would make a branch, unless it is a pattern or an option's value.
fn only_lists(texts: &[&str]) -> bool {
    let has_patterns = texts.iter().any(|text| matches!(*text, "--list" | "-l"));
    texts.iter().enumerate().all(|(at, text)| match text.split('=').next().unwrap_or(text) {
        "--list" | "-l" => true,
        option if option.starts_with('-') => GIT_LISTING.contains(&option) || GIT_FILTERS.contains(&option),
        value => {
            has_patterns || (at > 0 && GIT_FILTERS.contains(&texts[at - 1]) && !value.contains(['*', '?', '[', '{']))
        }
    })
}
