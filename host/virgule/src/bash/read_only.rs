//! The commands that need no rule, because they neither write nor start anything.

use super::field::Field;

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
pub(crate) fn is_read_only(words: &[Field], moved: bool) -> bool {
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
        "printf" => !printf_may_assign(rest),
        _ if rest.iter().any(Field::may_hide_an_option) => false,
        "find" => !texts.iter().any(|text| is_find_action(text)),
        "sort" => !has_option(&texts, "oT", &["--output", "--compress-program", "--temporary-directory"]),
        "uniq" => operands().count() <= 1 && rest.iter().all(|word| word.exact().is_some()) && !texts.contains(&"--"),
        "date" => texts.iter().enumerate().all(|(at, text)| {
            ["+", "-I", "--iso-8601", "--rfc-", "--date="].iter().any(|start| text.starts_with(start))
                || matches!(*text, "-u" | "--utc" | "-R" | "-d")
                || (at > 0
                    && texts[at - 1] == "-d"
                    && (at < 2 || texts[at - 2] != "-d")
                    && !text.starts_with('-')
                    && !rest[at].is_glob)
        }),
        "command" => matches!(texts[..], ["-v", ..]),
        "git" => !moved && git(&texts),
        _ => false,
    }
}

/// Whether the word makes `find` write or run something.
pub(crate) fn is_find_action(text: &str) -> bool {
    FIND_ACTIONS.iter().any(|action| text.starts_with(action))
}

/// `-v` sets a variable, and so does a `%n` in the format.
pub(super) fn printf_may_assign(rest: &[Field]) -> bool {
    let rest = if rest.first().is_some_and(|word| word.text == "--") { &rest[1..] } else { rest };
    let counts = |text: &str| {
        let is_modifier = |c: char| c.is_ascii_digit() || "#'-+ .*hjlLtz".contains(c);
        text.split('%').skip(1).any(|after| after.trim_start_matches(is_modifier).starts_with('n'))
    };
    rest.split_first().is_some_and(|(format, values)| {
        format.may_hide_an_option()
            || format.text.starts_with("-v")
            || format.is_glob
            || (!values.is_empty() && format.exact().is_none_or(counts))
    })
}

/// Long options may be abbreviated, and short ones run together.
pub(super) fn has_option(texts: &[&str], letters: &str, long: &[&str]) -> bool {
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
        | ["config", "--list" | "-l"]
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
    let (mut has_patterns, mut has_names, mut texts) = (false, false, texts.iter());
    while let Some(&text) = texts.next() {
        match text.split('=').next().unwrap_or(text) {
            "--list" | "-l" => has_patterns = true,
            _ if GIT_FILTERS.contains(&text) => {
                has_names |= texts.next().is_some_and(|value| value.contains(['*', '?', '[', '{']));
            }
            option if GIT_LISTING.contains(&option) || GIT_FILTERS.contains(&option) => {}
            option if option.starts_with('-') => return false,
            _ => has_names = true,
        }
    }
    has_patterns || !has_names
}
