//! A command's body, parsed once.

use crate::text::Words;

const PLACEHOLDER: &str = "$ARGUMENTS";

#[derive(Debug)]
pub(crate) struct Template {
    body: String,
}

impl Template {
    pub fn new(body: &str) -> Self {
        Self { body: body.to_owned() }
    }

    /// The length of what [`expand`](Self::expand) gives, or a little more.
    pub fn expanded_length(&self, words: &Words) -> usize {
        self.body.matches(PLACEHOLDER).count().max(1).saturating_mul(words.raw().len()).saturating_add(self.body.len())
    }

    pub fn expand(&self, words: &Words) -> String {
        match words.raw() {
            raw if raw.is_empty() || self.body.contains(PLACEHOLDER) => self.body.replace(PLACEHOLDER, raw),
            raw => format!("{}\n\nARGUMENTS: {raw}", self.body),
        }
    }
}
