//! Splitting what a person typed into words. Nothing is expanded.

use std::ops::Range;

/// A command's arguments, as typed and as words.
#[derive(Clone, Debug, Default)]
pub(crate) struct Words {
    raw: String,
    words: Vec<String>,
    /// Where each word stands in `raw`, quotes included.
    ranges: Vec<Range<usize>>,
}

impl Words {
    pub fn parse(typed: &str) -> Self {
        let raw = typed.trim();
        let mut parsed = Self { raw: raw.to_owned(), ..Self::default() };
        let mut rest = raw;
        while !rest.is_empty() {
            let (word, after) = next_word(rest);
            parsed.words.push(word);
            parsed.ranges.push(raw.len() - rest.len()..raw.len() - after.len());
            rest = after.trim_start();
        }
        parsed
    }

    /// Words that a shell or a program has split already.
    pub fn from_words(words: Vec<String>) -> Self {
        let mut start = 0;
        let range_of = |word: &String| {
            let range = start..start + word.len();
            start = range.end + 1;
            range
        };
        Self { raw: words.join(" "), ranges: words.iter().map(range_of).collect(), words }
    }

    /// Writes `word` so that [`parse`](Self::parse) gives it back. That can fail only if it has every kind of closing quote.
    pub fn quote(word: &str) -> String {
        let plain = |c: char| !c.is_whitespace() && closers_of(c).is_none();
        if !word.is_empty() && !word.ends_with('\\') && word.chars().all(plain) {
            return word.to_owned();
        }
        let pairs = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];
        match pairs.into_iter().find(|&(_, close)| !word.contains(close)) {
            Some((open, close)) => format!("{open}{word}{close}"),
            // Past a word's start, quotes are plain text.
            None => format!("\"\"{}", word.replace(' ', "\\ ")),
        }
    }

    /// Like [`quote`](Self::quote), but where it can with `\ `, after which more can be typed.
    pub fn escape(word: &str) -> String {
        let escaped = word.replace(' ', "\\ ");
        if Self::parse(&format!("{escaped} x")).all() == [word, "x"] { escaped } else { Self::quote(word) }
    }

    /// A word that is still being typed, without its escapes and its quotes, closed or not.
    pub fn unquote(typed: &str) -> String {
        let (word, _) = next_word(typed);
        let open = word.strip_prefix(|c| closers_of(c).is_some()).filter(|_| word == typed);
        open.map_or(word.clone(), str::to_owned)
    }

    /// The bytes of the word that `text` starts with, unless a quote in it is never closed.
    pub fn length_of_first(text: &str) -> Option<usize> {
        let padded = format!("{text} ");
        Some(next_word(&padded).1.len()).filter(|&rest| rest > 0).map(|rest| padded.len() - rest)
    }

    /// How many bytes at the end of `line`, which these words were parsed from, are a word that may go on.
    pub fn unfinished(&self, line: &str) -> usize {
        let blank = line.len() - line.trim_end().len();
        let length = self.ranges.last().map_or(0, |last| last.len() + blank);
        let last = &line[line.len() - length..];
        if next_word(last).1.is_empty() { length } else { 0 }
    }

    pub fn raw(&self) -> &str {
        &self.raw
    }

    pub fn all(&self) -> &[String] {
        &self.words
    }

    /// The words from `index` on, as they were typed. If that is one word, its quotes only held it together, and come off.
    pub fn rest(&self, index: usize) -> &str {
        if index + 1 == self.words.len() { &self.words[index] } else { &self.raw[self.ranges[index].start..] }
    }

    /// Where word `index` stands in [`raw`](Self::raw).
    pub fn range(&self, index: usize) -> Range<usize> {
        self.ranges[index].clone()
    }

    /// Word `index` with its quotes.
    pub fn as_typed(&self, index: usize) -> &str {
        &self.raw[self.ranges[index].clone()]
    }
}

fn next_word(text: &str) -> (String, &str) {
    let mut word = String::new();
    let mut rest = text;
    while let Some(c) = rest.chars().next().filter(|c| !c.is_whitespace()) {
        let after = &rest[c.len_utf8()..];
        // Inside a word a quote is an apostrophe or an inch mark, except in `--name="a b"` and `@"a b"`.
        let may_open = rest.len() == text.len() || word.ends_with('=') || word == "@";
        if let Some(after) = rest.strip_prefix("\\ ") {
            word.push(' ');
            rest = after;
        } else if let Some(closers) = closers_of(c).filter(|_| may_open) {
            let Some((inside, after)) = split_at_closer(after, closers) else {
                return (word + rest, "");
            };
            word.push_str(inside);
            rest = after;
        } else {
            word.push(c);
            rest = after;
        }
    }
    (word, rest)
}

fn closers_of(opener: char) -> Option<&'static [char]> {
    match opener {
        '"' => Some(&['"']),
        '\'' => Some(&['\'']),
        '“' => Some(&['”']),
        '„' => Some(&['“', '”']),
        '‘' => Some(&['’']),
        _ => None,
    }
}

fn split_at_closer<'a>(text: &'a str, closers: &[char]) -> Option<(&'a str, &'a str)> {
    text.match_indices(closers).map(|(at, closer)| (&text[..at], closer, &text[at + closer.len()..])).find_map(
        |(inside, closer, after)| {
            let apostrophe = matches!(closer, "'" | "’") && after.starts_with(char::is_alphanumeric);
            (!apostrophe).then_some((inside, after))
        },
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn words_split_as_people_type_them() {
        let cases: &[(&str, &[&str])] = &[
            (" a \n b ", &["a", "b"]),
            (r#"a 'b c' "d e" """#, &["a", "b c", "d e", ""]),
            ("“b c” ‘d e’", &["b c", "d e"]),
            ("don't stop, it's fine", &["don't", "stop,", "it's", "fine"]),
            ("'don't stop' now", &["don't stop", "now"]),
            (r#"a "b  c"#, &["a", "\"b  c"]),
            (r"C:\Users\me a\ b", &[r"C:\Users\me", "a b"]),
            (r#"--title="a b" 5" 6""#, &["--title=a b", "5\"", "6\""]),
            ("a|b *.rs #1 $HOME", &["a|b", "*.rs", "#1", "$HOME"]),
        ];
        for (typed, words) in cases {
            assert_eq!(Words::parse(typed).all(), *words, "{typed}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn only_quotes_and_spacing_are_lost(typed in "[ab=@ \n\"'“”„‘’\\\\é]{0,24}") {
            let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
            prop_assert_eq!(letters(&Words::parse(&typed).all().concat()), letters(&typed));
        }

        #[test]
        fn quoted_words_come_back(words in prop::collection::vec("[ab= \n\"'\\\\é]{0,6}", 0..4)) {
            let line = words.iter().map(|word| Words::quote(word)).collect::<Vec<_>>().join(" ");
            prop_assert_eq!(Words::parse(&line).words, words);
        }
    }
}
