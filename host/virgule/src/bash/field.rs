//! One word of a shell command, as far as it can be known before it runs.

#[derive(Clone, Debug, Default)]
pub(crate) struct Field {
    /// Its value, with the source of any expansion that is not known.
    pub text: String,
    /// Where the first unknown part starts.
    unknown_from: Option<usize>,
    /// Where the first part that may come from the caller's arguments starts.
    tainted_from: Option<usize>,
    /// An unquoted expansion may turn it into any number of any words.
    pub splits: bool,
    /// It is a glob, which may become many words that start as it does.
    pub is_glob: bool,
    /// It starts with a `~` that bash will expand.
    pub in_home: bool,
    /// It names a file that an argument was written to.
    pub(super) names_a_carrier: bool,
}

impl Field {
    /// Words that arrive only at run time, such as those that `xargs` reads.
    pub fn from_input(tainted: bool) -> Self {
        let mut field = Self { splits: true, ..Self::default() };
        field.push("…", false, tainted);
        field
    }

    pub fn known(text: &str) -> Self {
        Self { text: text.to_owned(), ..Self::default() }
    }

    pub fn push(&mut self, text: &str, known: bool, tainted: bool) {
        if !known {
            self.unknown_from.get_or_insert(self.text.len());
        }
        if tainted {
            self.tainted_from.get_or_insert(self.text.len());
        }
        self.text.push_str(text);
    }

    pub fn exact(&self) -> Option<&str> {
        self.unknown_from.is_none().then_some(&self.text)
    }

    /// The text that it certainly starts with.
    pub fn known_start(&self) -> &str {
        &self.text[..self.unknown_from.unwrap_or(self.text.len())]
    }

    pub fn is_tainted(&self) -> bool {
        self.tainted_from.is_some()
    }

    /// The start of it that the author wrote.
    pub fn authors_start(&self) -> &str {
        &self.text[..self.tainted_from.unwrap_or(self.text.len())]
    }

    /// Whether it may turn out to be an option that cannot be read here.
    pub fn may_hide_an_option(&self) -> bool {
        let start = self.known_start();
        self.splits
            || (self.exact().is_none() && (start.is_empty() || (start.starts_with('-') && !start.contains('='))))
    }

    /// `x` for `--file=x`, and otherwise itself.
    pub fn value_of_option(&self) -> Self {
        match self.known_start().strip_prefix("--").and_then(|option| option.split_once('=')) {
            Some((name, _)) => self.after("--=".len() + name.len()),
            None => self.clone(),
        }
    }

    /// The word without its first `length` bytes, as `x` for `-fx`.
    pub(super) fn after(&self, length: usize) -> Self {
        let shifted = |from: Option<usize>| from.map(|at| at.saturating_sub(length));
        Self {
            text: self.text[length..].to_owned(),
            unknown_from: shifted(self.unknown_from),
            tainted_from: shifted(self.tainted_from),
            ..self.clone()
        }
    }

    /// The word with `value` in the place of the expansion that it starts with, if that is `written` so.
    pub(super) fn with_start(&self, written: &str, value: &str) -> Option<Self> {
        let rest = self.text.strip_prefix(written).filter(|_| self.unknown_from == Some(0))?;
        if !written.ends_with(['}', ')', '`']) && rest.starts_with(|c: char| c.is_alphanumeric() || c == '_') {
            return None;
        }
        let (known, unknown) = rest.split_at(rest.find(['$', '`', '*', '?', '[', '{']).unwrap_or(rest.len()));
        let mut field = Self { in_home: value.starts_with('~'), ..Self::known(value) };
        field.push(known, true, false);
        field.push(unknown, unknown.is_empty(), false);
        Some(field)
    }

    /// `git` for `/usr/bin/git`.
    pub fn program(&self) -> Option<&str> {
        self.exact()?.rsplit('/').next()
    }
}

/// The words as a person would type them, for a message.
pub(crate) fn display(fields: &[Field]) -> String {
    let shown = |field: &Field| match field.exact() {
        Some(text) if text.is_empty() || text.contains(char::is_whitespace) => format!("\"{text}\""),
        _ => field.text.clone(),
    };
    fields.iter().map(shown).collect::<Vec<_>>().join(" ")
}
