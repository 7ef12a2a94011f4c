//! The scripts that open no file but those that they spell out. To confine one takes no search of the workspace.

use super::{field::Field, read_only::has_option, script::Script, walk::Part};

/// They look at names, or at no file at all.
#[rustfmt::skip]
const OPENING_NONE: &[&str] = &[
    ":", "[", "basename", "dirname", "du", "echo", "false", "find", "ls", "printf", "pwd", "stat", "test", "tr", "true",
    "uname", "which",
];
const OPENING_OPERANDS: [&str; 9] = ["cat", "cut", "date", "grep", "head", "sort", "tail", "uniq", "wc"];

impl Script {
    /// Every word that may name a file that it opens; `None` if it may open others too.
    pub fn only_opened_files(&self) -> Option<Vec<String>> {
        let mut names = Vec::new();
        for part in &self.parts {
            match part {
                Part::Command { words, .. } => names.extend(opened_by(words)?),
                Part::Read(file) => names.push(file.exact()?.to_owned()),
                Part::Write(_) | Part::WithSettings(_) => {}
                Part::Indirect(_) | Part::IndirectFile(..) | Part::Opaque(_) => return None,
            }
        }
        Some(names)
    }
}

fn opened_by(words: &[Field]) -> Option<Vec<String>> {
    let Some((first, rest)) = words.split_first() else { return Some(Vec::new()) };
    let (name, texts) = (first.exact()?, rest.iter().map(|word| word.text.as_str()).collect::<Vec<_>>());
    let is_known = OPENING_NONE.contains(&name)
        || (OPENING_OPERANDS.contains(&name) && rest.iter().all(|word| word.exact().is_some()));
    let finds_files = texts.iter().any(|text| text.contains("-files0"))
        || (name == "grep" && has_option(&texts, "rRdf", &["--recursive", "--dereference-recursive", "--directories"]));
    (is_known && !finds_files).then(|| rest.iter().map(|word| word.value_of_option().text).collect())
}
