//! What the text of a reference may name. Only the disk can tell where a path ends and a sentence goes on.

use std::ops::RangeInclusive;

use super::references::is_unspaced;

const CLOSING: &[char] =
    &['.', ',', ';', ':', '!', '?', ')', ']', '}', '>', '"', '\'', '*', '_', '”', '’', '。', '、', '，', '）'];
/// Each reading costs a look at the disk.
const MAX_CUTS: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub path: String,
    pub lines: Option<RangeInclusive<usize>>,
    /// It counts only if it names a file. `@test("a")` is code, and not the folder `test`.
    pub is_file_only: bool,
}

/// The readings of the `word` after an `@`, likeliest first.
pub(crate) fn readings(word: &str) -> Vec<Reading> {
    let mut chars = word.chars();
    if let Some((inside, after)) =
        chars.next().and_then(closer_of).and_then(|closers| chars.as_str().split_once(closers))
    {
        let whole = Reading { path: inside.to_owned(), lines: lines_at(after), is_file_only: false };
        let with_lines = at_cuts(inside).into_iter().filter(|reading| reading.lines.is_some());
        return [whole].into_iter().chain(with_lines).filter(|reading| !reading.path.is_empty()).collect();
    }

    // Without its closing punctuation, and then with more and more of it.
    let shortest = word.trim_end_matches(CLOSING).len();
    let ends = (shortest..=word.len()).filter(|&end| shortest > 0 && word.is_char_boundary(end)).take(4);
    let whole = ends.map(|end| Reading { path: word[..end].to_owned(), lines: None, is_file_only: false });
    whole.chain(at_cuts(word)).collect()
}

/// The readings of a path with spaces and no quotes, longest first. `more` is the text after its first `word`.
pub(crate) fn readings_with_spaces(word: &str, more: &str) -> Vec<Reading> {
    let mut found = Vec::new();
    for (end, _) in more.match_indices(' ').skip(1).chain([(more.len(), "")]) {
        let text = [word, &more[..end]].concat().replace("\\ ", " ");
        // Only an extension, or an escaped space, shows that the words are a name.
        let is_escaped = word.ends_with('\\');
        let is_a_name = |reading: &Reading| {
            reading.path.rsplit_once(' ').is_some_and(|(_, last)| is_escaped || has_extension(last))
        };
        found.splice(..0, readings(&text).into_iter().filter(is_a_name));
    }
    found
}

/// The path that `word` most likely means, for a message.
pub(crate) fn likeliest_path(word: &str) -> Option<String> {
    let all = readings(word);
    let shortest_file =
        all.iter().filter(|reading| has_extension(&reading.path)).min_by_key(|reading| reading.path.len());
    shortest_file.or(all.first()).map(|reading| reading.path.clone())
}

pub(crate) fn has_extension(path: &str) -> bool {
    let ending = path.rsplit_once('.').map_or("", |(_, ending)| ending);
    ending.starts_with(|c: char| c.is_ascii_alphabetic()) && ending.chars().all(|c| c.is_ascii_alphanumeric())
}

pub(super) fn closer_of(opener: char) -> Option<&'static [char]> {
    match opener {
        '"' | '“' => Some(&['"', '”']),
        '\'' | '‘' => Some(&['\'', '’']),
        '「' => Some(&['」']),
        _ => None,
    }
}

/// The starts of `word` that end before punctuation, or where a script without spaces sets in. The longest comes first.
fn at_cuts(word: &str) -> Vec<Reading> {
    let (mut found, mut previous) = (Vec::new(), None::<char>);
    for (at, c) in word.char_indices() {
        let is_punctuation = match c {
            // In `a.md-the`, nothing says that the name has ended. In `a.md--the` and `a.md...`, something does.
            '.' | '-' => word[at + 1..].starts_with(c) && previous.is_some_and(char::is_alphanumeric),
            _ if c.is_ascii() => ",;:!?()[]{}<>\"'*#|~".contains(c),
            _ => !c.is_alphanumeric() && !unicode_normalization::char::is_combining_mark(c),
        };
        let changes_script = is_unspaced(c)
            && previous.is_some_and(|last| last.is_ascii_alphanumeric() || (last == '/' && !has_extension(word)));
        if at > 0 && (is_punctuation || changes_script) && found.len() < MAX_CUTS {
            let path = word[..at].trim_end_matches(['.', '_']);
            let is_file_only = !path.contains('/') && c.is_ascii();
            found.push(Reading { path: path.to_owned(), lines: lines_at(&word[at..]), is_file_only });
        }
        previous = Some(c);
    }
    found.retain(|reading| !reading.path.is_empty());
    found.reverse();
    found
}

/// The range that `text` starts with: `#L2-9`, `#L2-L9`, `#2-9`, `:2-9`, `:2`, `:2:5`, `#L2C3-L9C1` or `#L2-`.
fn lines_at(text: &str) -> Option<RangeInclusive<usize>> {
    let (first, rest) = line_at(text.strip_prefix(['#', ':', '：'])?)?;
    let after_dash = rest.strip_prefix("..").or_else(|| rest.strip_prefix(['-', '–', '~']));
    let (last, rest) = match after_dash.map(|rest| (line_at(rest), rest)) {
        Some((Some(last), _)) => last,
        Some((None, after)) if rest.starts_with('-') => (usize::MAX, after),
        _ => (first, rest),
    };
    // `#2-setup` and `#3d` are headings.
    (!rest.starts_with(|c: char| c.is_ascii_alphanumeric())).then_some(first..=last)
}

/// The number of the line that `text` starts with, and what follows that and any column.
fn line_at(text: &str) -> Option<(usize, &str)> {
    fn split_number(text: &str) -> Option<(usize, &str)> {
        let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        Some((digits.parse().ok()?, rest))
    }
    let (line, rest) = split_number(text.strip_prefix(['L', 'l']).unwrap_or(text))?;
    let after_column = rest.strip_prefix(['C', ':']).and_then(split_number).map(|(_, rest)| rest);
    Some((line, after_column.unwrap_or(rest)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// What is attached of the file `path`, if that is the only one.
    fn lines_of(path: &str, word: &str) -> Option<Option<RangeInclusive<usize>>> {
        readings(word).into_iter().find(|reading| reading.path == path).map(|reading| reading.lines)
    }

    #[test]
    fn each_usual_spelling_of_a_range_is_read() {
        for range in ["#L2-9", "#L2-L9", "#2-9", ":2-9", ":L2–L9", ":2..9", "#L2C3-L9C1", ":2:3-9:1", "#L2-9，见"] {
            assert_eq!(lines_of("a.md", &format!("a.md{range}).")), Some(Some(2..=9)), "{range}");
        }
        assert_eq!(lines_of("a.md", "a.md:2:5"), Some(Some(2..=2)));
        assert_eq!(lines_of("a.md", "a.md#L2-"), Some(Some(2..=usize::MAX)));
        assert_eq!(lines_of("a b", "'a b':2"), Some(Some(2..=2)));
        for heading in ["#usage", "#2-setup", "#Lx"] {
            assert_eq!(lines_of("a.md", &format!("a.md{heading}")), Some(None), "{heading}");
        }
    }

    #[test]
    fn a_folder_ends_where_japanese_sets_in_unless_that_is_a_files_name() {
        assert_eq!((lines_of("docs/", "docs/を見て"), lines_of("docs/", "docs/設計.md")), (Some(None), None));
    }

    #[test]
    fn a_name_is_not_cut_where_a_longer_one_may_go_on() {
        for word in ["a.md.bak", "a.md-old", "a.md_2", "a.md/b", "a.mdx"] {
            assert_eq!(lines_of("a.md", word), None, "{word}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_path_is_among_the_readings_whatever_punctuation_or_chinese_follows(
            path in "([a-z说é]{1,3}/){0,2}[a-z明(]{1,4}\\.[a-z]{1,3}",
            after in "([,;!?)\\]'\"*，。：」—然]|\\.\\.\\.)[a-z后,@.]{0,5}",
        ) {
            let word = format!("{path}{after}");
            prop_assert!(lines_of(&path, &word).is_some());
        }
    }
}
