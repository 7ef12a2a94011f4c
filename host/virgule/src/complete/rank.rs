//! How well a word fits what has been typed of it.

use std::cmp::Reverse;

use nucleo_matcher::{
    Config, Matcher, Utf32Str,
    pattern::{Atom, AtomKind, CaseMatching, Normalization},
};

use super::Candidate;

/// Less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    Exact,
    Start,
    /// One character is wrong, missing or out of place.
    Typo,
    Loose(Reverse<u16>),
}

pub(crate) struct Ranker<'a> {
    typed: &'a str,
    atom: Atom,
    matcher: Matcher,
    buffer: Vec<char>,
}

impl<'a> Ranker<'a> {
    pub fn new(typed: &'a str) -> Self {
        let atom = Atom::new(typed, CaseMatching::Ignore, Normalization::Smart, AtomKind::Fuzzy, false);
        Self { typed, atom, matcher: Matcher::new(Config::DEFAULT), buffer: Vec::new() }
    }

    /// `None` unless the typed characters are in `word`, in order.
    pub fn fit(&mut self, word: &str) -> Option<Fit> {
        self.plain_fit(word).or_else(|| {
            let score = self.atom.score(Utf32Str::new(word, &mut self.buffer), &mut self.matcher)?;
            Some(Fit::Loose(Reverse(score)))
        })
    }

    pub fn plain_fit(&self, word: &str) -> Option<Fit> {
        let starts = word.get(..self.typed.len()).is_some_and(|start| start.eq_ignore_ascii_case(self.typed));
        starts.then(|| if word == self.typed { Fit::Exact } else { Fit::Start })
    }

    /// A slip in a short word should not reach a long one that happens to have those letters.
    pub fn typo_fit(&self, word: &str) -> Option<Fit> {
        let is_near =
            self.typed.len() > 3 && word.len().abs_diff(self.typed.len()) <= 1 && word.get(..1) == self.typed.get(..1);
        (is_near && is_one_slip(word, self.typed)).then_some(Fit::Typo)
    }

    /// Those that fit, best first, and otherwise in their own order.
    pub fn sort(mut self, candidates: impl IntoIterator<Item = Candidate>) -> Vec<Candidate> {
        let mut fitting: Vec<_> = candidates.into_iter().filter_map(|one| Some((self.fit(&one.label)?, one))).collect();
        fitting.sort_by_key(|&(fit, _)| fit);
        fitting.into_iter().map(|(_, candidate)| candidate).collect()
    }
}

/// Whether one character is changed, added, left out, or swapped with the next.
fn is_one_slip(one: &str, other: &str) -> bool {
    let same: usize = one.chars().zip(other.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8()).sum();
    let (one, other) = (&one[same..], &other[same..]);
    let (mut a, mut b) = (one.chars(), other.chars());
    let firsts = (a.next(), b.next());
    one != other
        && (a.as_str() == b.as_str()
            || a.as_str() == other
            || b.as_str() == one
            || ((b.next(), a.next()) == firsts && a.eq(b)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn one_slip_is_an_edit_distance_of_one(one in "[abé]{0,4}", other in "[abé]{0,4}") {
            prop_assert_eq!(is_one_slip(&one, &other), strsim::osa_distance(&one, &other) == 1);
        }

        #[test]
        fn a_word_fits_just_when_it_has_the_typed_characters_in_order(typed in r"[abA:^!'$\\]{0,3}", word in r"[abB:^!'$\\語]{0,7}") {
            let lower = word.to_lowercase();
            let mut rest = lower.chars();
            let has_them = typed.to_lowercase().chars().all(|wanted| rest.any(|c| c == wanted));
            let fit = Ranker::new(&typed).fit(&word);
            prop_assert_eq!((fit.is_some(), fit == Some(Fit::Exact)), (has_them, typed == word));
        }
    }
}
