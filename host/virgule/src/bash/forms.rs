//! Bash's parameter forms on an argument, such as `${1%.md}` and `"$@"`.
//!
//! Bash works a form out wherever it can. But the rules can judge only a word that is known, so the commonest forms
//! are worked out here, and then passed as any other value is.

use super::{
    markers::{self, WORDS},
    word::Quoting,
};
use crate::base::text::Words;

/// What a form is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    /// The word at this index.
    Word(usize),
    /// `ARGUMENTS`.
    All,
    /// Bash's own `@`, `*` or `#`; or any position, in a span that moves them with `shift` or `set`.
    Positional { name: String, is_moved: bool },
}

/// What becomes of a form.
pub(super) enum Settled {
    /// It means this word, or none.
    Word(Option<String>),
    /// It means `$ARGUMENTS`.
    All,
    /// It means this number, which holds nothing that a caller typed.
    Count(usize),
    /// Bash works out this source, with the form's variable set to this value.
    Source(String, Option<String>),
}

/// One form, as the first reading found it.
pub(super) struct ReadForm<'a> {
    pub parameter: &'a Parameter,
    /// Its variable, which stands in `written` where the author wrote the parameter.
    pub name: &'a str,
    pub written: &'a str,
    pub quoting: Quoting,
}

impl ReadForm<'_> {
    /// The error completes "it cannot be parsed (…)".
    pub fn settle(&self, words: &Words) -> Result<Settled, String> {
        let (value, position) = match self.parameter {
            Parameter::Word(index) => (words.all().get(*index).cloned(), (index + 1).to_string()),
            Parameter::All if words.all().is_empty() => (None, "*".to_owned()),
            Parameter::All if self.quoting == Quoting::Bare => (Some(words.all().join(" ")), "*".to_owned()),
            Parameter::All => (Some(words.raw().to_owned()), "*".to_owned()),
            Parameter::Positional { name, is_moved } => return Ok(self.on_positionals(name, *is_moved, words)),
        };
        let operation = self.operation().unwrap_or_default();

        // These choose between the value and their operand. With the colon, an empty value counts as none.
        let test = operation.strip_prefix(':').unwrap_or(operation);
        let is_given = value.as_ref().is_some_and(|value| !value.is_empty() || test == operation);
        match test.chars().next() {
            Some('-' | '=' | '?') if is_given && *self.parameter == Parameter::All => return Ok(Settled::All),
            Some('-' | '=' | '?') if is_given => return Ok(Settled::Word(value)),
            Some('=') => return Err("it assigns to an argument with `:=`, where `:-` would do".to_owned()),
            // Bash's message names the variable. The position is as empty, and means more to a reader.
            Some('?') => return Ok(Settled::Source(self.written.replacen(self.name, &position, 1), None)),
            Some('-' | '+') => return Ok(Settled::Source(self.written.to_owned(), value)),
            _ => {}
        }

        // Outside quotes, `$ARGUMENTS` gives each word, so bash must split what comes of it.
        let is_a_list = *self.parameter == Parameter::All && self.quoting == Quoting::Bare && words.all().len() > 1;
        let text = value.as_deref().unwrap_or_default();
        if !is_a_list && let Some(rest) = trimmed(text, operation) {
            return Ok(Settled::Word((!rest.is_empty()).then(|| rest.to_owned())));
        }
        let needs_quotes = if is_a_list { has_wildcard(text) } else { would_change(text) };
        let source = if needs_quotes { self.quoted(self.written, self.name) } else { self.written.to_owned() };
        Ok(Settled::Source(source, value))
    }

    fn on_positionals(&self, name: &str, is_moved: bool, words: &Words) -> Settled {
        if self.operation() == Some("") && !is_moved {
            match (name, self.quoting) {
                ("#", _) => return Settled::Count(words.all().len()),
                ("@" | "*", Quoting::Bare) => return Settled::All,
                ("@", Quoting::Double) => return Settled::Source(format!("${{{WORDS}[@]}}"), None),
                _ => {}
            }
        }

        let is_unquoted = matches!(self.quoting, Quoting::Bare | Quoting::Operand);
        let gives_operand = self.operation().unwrap_or_default().trim_start_matches(':').starts_with('+');
        if !is_unquoted || gives_operand || name == "#" || !words.all().iter().any(|word| would_change(word)) {
            return Settled::Source(self.written.replacen(self.name, name, 1), None);
        }

        // Quotes would join the words of `*`.
        let (name, first) = if matches!(name, "@" | "*") { ("@", "1") } else { (name, name) };
        let source = self.written.replacen(self.name, name, 1);
        // Only bash will know whether there is such a word. Without one, a plain `$1` must stay no word at all.
        let is_plain = self.operation() == Some("");
        Settled::Source(
            if is_plain { markers::quoted_in_operand(&source, first) } else { self.quoted(&source, first) },
            None,
        )
    }

    /// `%.md` for `${1%.md}`; `None` for `${#1}` and `${!1}`.
    fn operation(&self) -> Option<&str> {
        self.written.strip_prefix("${")?.strip_prefix(self.name)?.strip_suffix('}')
    }

    /// Keeps bash from splitting `source` and matching it against files. `set` names a variable that is set.
    fn quoted(&self, source: &str, set: &str) -> String {
        match self.quoting {
            Quoting::Bare => format!("\"{source}\""),
            Quoting::Operand => markers::quoted_in_operand(source, set),
            _ => source.to_owned(),
        }
    }
}

/// Whether bash would split `value`, or match it against files, if it stood outside quotes.
fn would_change(value: &str) -> bool {
    value.contains([' ', '\t', '\n']) || has_wildcard(value)
}

/// `${1@E}` can make one out of a backslash.
fn has_wildcard(value: &str) -> bool {
    value.contains(['*', '?', '[', '\\'])
}

/// `value` after an `operation` such as `%.md` or `##*/`, if its pattern has only plain characters and at most one `*`, at an end.
fn trimmed<'a>(value: &'a str, operation: &str) -> Option<&'a str> {
    let (operator, pattern) =
        ["##", "#", "%%", "%"].iter().find_map(|&sign| Some((sign, operation.strip_prefix(sign)?)))?;
    let is_plain =
        |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "./_-:,=+@".contains(c));
    let after_star = pattern.strip_prefix('*').filter(|text| is_plain(text));
    let before_star = pattern.strip_suffix('*').filter(|text| is_plain(text));
    let rest = match (operator, after_star, before_star) {
        ("#" | "##", ..) if is_plain(pattern) => value.strip_prefix(pattern),
        ("%" | "%%", ..) if is_plain(pattern) => value.strip_suffix(pattern),
        ("#", Some(text), _) => value.split_once(text).map(|(_, rest)| rest),
        ("##", Some(text), _) => value.rsplit_once(text).map(|(_, rest)| rest),
        ("%", _, Some(text)) => value.rsplit_once(text).map(|(rest, _)| rest),
        ("%%", _, Some(text)) => value.split_once(text).map(|(rest, _)| rest),
        _ => return None,
    };
    Some(rest.unwrap_or(value))
}
