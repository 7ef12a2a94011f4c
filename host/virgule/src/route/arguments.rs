//! Matching words to declared arguments.

use crate::{
    Argument, Command, CommandKind, Error, ErrorCode, Result,
    base::text::{Words, nearest},
    format::{ArgumentType, Signature, Value},
};

/// The values of one declared argument.
#[derive(Debug)]
pub(crate) struct BoundArgument {
    pub values: Vec<Value>,
    /// The index of the word that each value ends; empty for a default.
    pub words: Vec<usize>,
}

/// One for each declared argument, in their order.
pub(crate) type Bound = Vec<BoundArgument>;

/// Whether the words ask for help. Where they are free text, `--help` is just more of it.
pub(crate) fn asks_for_help(signature: &Signature, words: &Words) -> bool {
    // A command that declares no arguments, or its own `--help`, gets the word itself.
    if !signature.checked || find_flag(signature, "help").is_some() {
        return false;
    }
    if let [only] = words.all() {
        return only == "--help" || only == "-h";
    }
    let has_flags = signature.arguments.iter().any(|argument| argument.flag);
    let is_free_text = !has_flags && signature.arguments.last().is_some_and(Argument::takes_any_text);
    !is_free_text && words.all().iter().take_while(|word| *word != "--").any(|word| word == "--help")
}

/// Checks `words` against what `command` declares.
pub(crate) fn bind(command: &Command, words: &Words) -> Result<Bound> {
    let signature = &command.definition().header.signature;
    let bound = match command.kind() {
        CommandKind::Mcp => super::named::bind(&signature.arguments, words.all()),
        CommandKind::Module => bind_words(signature, words.all(), false),
        // People write to these in sentences, with no quotes.
        CommandKind::Prompt | CommandKind::Skill | CommandKind::Builtin | CommandKind::Custom => {
            bind_words(signature, words.all(), true)
        }
    };
    bound.map_err(|problem| Error::new(ErrorCode::InvalidArguments, format!("{problem}\nUsage: {}", command.usage())))
}

/// What the next word of a line would be.
pub(crate) struct NextWord<'a> {
    /// The argument that it would be a value of.
    pub argument: Option<&'a Argument>,
    /// Whether it could be a flag instead.
    pub takes_flags: bool,
}

pub(crate) fn next_word_after<'a>(signature: &'a Signature, words: &[String]) -> NextWord<'a> {
    let mut reader = Reader::new(signature, true);
    for word in words {
        // A mistake earlier in the line should not stop help with this word.
        let _ = reader.take(word);
    }
    let at = reader.waiting.or_else(|| reader.next_position());
    NextWord {
        argument: at.map(|at| &signature.arguments[at]),
        takes_flags: reader.waiting.is_none() && !reader.past_dashes,
    }
}

fn bind_words(signature: &Signature, words: &[String], prose: bool) -> Result<Bound, String> {
    let mut reader = Reader::new(signature, prose);
    reader.spare = spare_words(signature, words);
    for word in words {
        // Arguments that have only names label the words, and refuse none.
        if let Err(problem) = reader.take(word)
            && signature.checked
        {
            return Err(problem);
        }
    }
    if signature.checked
        && let Some(at) = reader.waiting
    {
        return Err(format!("{} needs a value", shown(&signature.arguments[at])));
    }
    signature.arguments.iter().zip(reader.given).map(|(argument, given)| check(argument, given)).collect()
}

/// How many words are left for optional positions, once each required one has its own.
fn spare_words(signature: &Signature, words: &[String]) -> usize {
    let positions = || signature.arguments.iter().filter(|argument| !argument.flag);
    let optional_comes_first = positions().skip_while(|argument| argument.required).any(|argument| argument.required);
    if !optional_comes_first {
        return usize::MAX;
    }
    let mut reader = Reader::new(signature, true);
    for word in words {
        // A mistake is reported by the reading that counts.
        let _ = reader.take(word);
    }
    reader.positional.saturating_sub(positions().filter(|argument| argument.required).count())
}

fn check(argument: &Argument, given: Vec<(usize, String)>) -> Result<BoundArgument, String> {
    let (words, mut given): (Vec<_>, Vec<_>) = given.into_iter().unzip();
    if given.is_empty() {
        if argument.required {
            return Err(format!("{} is missing", shown(argument)));
        }
        given.extend(argument.default.clone());
    }

    let mut values = Vec::new();
    for word in &given {
        match argument.check(word) {
            Ok(value) => values.push(value),
            Err(wanted) => return Err(format!("{} must be {wanted}, not `{word}`", shown(argument))),
        }
    }
    Ok(BoundArgument { values, words })
}

/// `limit` and `5` for `limit=5`.
pub(super) fn name_and_value(flag: &str) -> (&str, Option<&str>) {
    match flag.split_once('=') {
        Some((name, value)) => (name, Some(value)),
        None => (flag, None),
    }
}

fn shown(argument: &Argument) -> String {
    format!("`{}{}`", if argument.flag { "--" } else { "" }, argument.name)
}

fn find_flag(signature: &Signature, name: &str) -> Option<usize> {
    let name = name.replace('_', "-");
    signature.arguments.iter().position(|argument| argument.flag && argument.name.replace('_', "-") == name)
}

/// Sorts words, one at a time, under the arguments that they belong to.
struct Reader<'a> {
    signature: &'a Signature,
    /// A last argument of plain text takes all remaining words, as prompts expect.
    prose: bool,
    /// For each argument, its values with the index of their word.
    given: Vec<Vec<(usize, String)>>,
    words_taken: usize,
    /// A flag whose value is the next word.
    waiting: Option<usize>,
    past_dashes: bool,
    /// The words so far that were no flags.
    positional: usize,
    /// In `[kill|logs] <id>`, the first position takes a word that is one of its choices, or that is to spare and
    /// does not fit the next.
    spare: usize,
    /// The arguments before this one are passed over or full.
    first_open: usize,
}

impl<'a> Reader<'a> {
    fn new(signature: &'a Signature, prose: bool) -> Self {
        Self {
            signature,
            prose,
            given: vec![Vec::new(); signature.arguments.len()],
            words_taken: 0,
            waiting: None,
            past_dashes: false,
            positional: 0,
            spare: usize::MAX,
            first_open: 0,
        }
    }

    fn take(&mut self, word: &str) -> Result<(), String> {
        self.words_taken += 1;
        if let Some(at) = self.waiting.take() {
            self.give(at, word);
            return Ok(());
        }
        match word.strip_prefix("--") {
            _ if self.past_dashes => self.take_position(word)?,
            Some("") => self.past_dashes = true,
            Some(flag) if !self.dashes_are_text() => self.take_flag(flag)?,
            _ => self.take_position(word)?,
        }
        Ok(())
    }

    fn give(&mut self, at: usize, value: &str) {
        self.given[at].push((self.words_taken - 1, value.to_owned()));
    }

    /// A command with no flags has no use for an error about one where free text may stand.
    fn dashes_are_text(&self) -> bool {
        let arguments = &self.signature.arguments;
        !arguments.iter().any(|argument| argument.flag)
            && self.next_position().is_some_and(|at| arguments[at].takes_any_text())
    }

    fn take_flag(&mut self, flag: &str) -> Result<(), String> {
        let (name, value) = name_and_value(flag);
        let arguments = &self.signature.arguments;
        let Some(at) = find_flag(self.signature, name) else {
            let flags = arguments.iter().filter(|argument| argument.flag).map(|argument| argument.name.as_str());
            return Err(match nearest(name, flags).first() {
                Some(near) => format!("there is no flag `--{name}`; did you mean `--{near}`?"),
                None => format!("there is no flag `--{name}`; to pass it as text, put `--` before it"),
            });
        };
        if !arguments[at].many && !self.given[at].is_empty() {
            return Err(format!("`--{name}` is given twice"));
        }
        match value {
            Some(value) => self.give(at, value),
            None if arguments[at].value_type == ArgumentType::Bool => self.give(at, "true"),
            None => self.waiting = Some(at),
        }
        Ok(())
    }

    fn take_position(&mut self, word: &str) -> Result<(), String> {
        self.positional += 1;
        while let Some(at) = self.next_position()
            && !self.signature.arguments[at].required
        {
            if self.optional_takes(at, word) {
                self.spare = self.spare.saturating_sub(1);
                break;
            }
            self.first_open = at + 1;
        }

        let Some(at) = self.next_position() else {
            return Err(format!("`{word}` is one word too many; quotes make one argument of several words"));
        };
        match self.given[at].last_mut() {
            // Only free text is offered a word when it has one.
            Some((_, text)) if !self.signature.arguments[at].many => text.extend([" ", word]),
            _ => self.give(at, word),
        }
        Ok(())
    }

    /// Whether the optional position `at` takes `word`, or leaves it to a required one after it.
    fn optional_takes(&self, at: usize, word: &str) -> bool {
        let argument = &self.signature.arguments[at];
        let later = || self.signature.arguments[at + 1..].iter().filter(|later| !later.flag);
        if argument.choices.iter().any(|choice| choice == word) || !later().any(|later| later.required) {
            return true;
        }
        let fits_next = !argument.choices.is_empty() && later().next().is_some_and(|next| next.check(word).is_ok());
        self.spare > 0 && !fits_next
    }

    /// The argument that the next word would go to, if that is no flag.
    fn next_position(&self) -> Option<usize> {
        let arguments = &self.signature.arguments;
        let mut last = None;
        for at in (self.first_open..arguments.len()).filter(|&at| !arguments[at].flag) {
            if arguments[at].many || self.given[at].is_empty() {
                return Some(at);
            }
            last = Some(at);
        }
        // All are full, but free text has room for more.
        last.filter(|&at| self.prose && arguments[at].takes_any_text())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn signature() -> Signature {
        let args = json!([
            {"name": "text", "type": "string"},
            {"name": "stage", "choices": ["dev", "prod"], "default": "dev"},
            {"name": "limit", "type": "int", "flag": true, "min": 0},
            {"name": "dry-run", "type": "bool", "flag": true},
            {"name": "tag", "flag": true, "many": true},
        ]);
        Signature::parse(&args, |problem| panic!("{problem}"))
    }

    fn values(words: &[String]) -> Result<Vec<Vec<Value>>, String> {
        Ok(bind_words(&signature(), words, false)?.into_iter().map(|binding| binding.values).collect())
    }

    #[test]
    fn flags_stand_anywhere_and_defaults_fill_in() {
        let text = |text: &str| Value::Text(text.to_owned());
        let bound = values(Words::parse("--limit 5 --tag=a --dry_run --tag b -- --x").all()).unwrap();
        let expected = [
            vec![text("--x")],
            vec![text("dev")],
            vec![Value::Int(5)],
            vec![Value::Bool(true)],
            vec![text("a"), text("b")],
        ];
        assert_eq!(bound, expected);
    }

    #[test]
    fn each_mistake_is_named() {
        for (line, problem) in [
            ("", "`text` is missing"),
            ("a test", "`stage` must be one of `dev`, `prod`, not `test`"),
            ("a dev more", "`more` is one word too many"),
            ("a --limit", "`--limit` needs a value"),
            ("a --limit x", "`--limit` must be a whole number, not `x`"),
            ("a --limit -1", "`--limit` must be at least 0"),
            ("a --limit 1 --limit 2", "`--limit` is given twice"),
            ("a --limt 1", "did you mean `--limit`?"),
        ] {
            let found = values(Words::parse(line).all()).unwrap_err();
            assert!(found.contains(problem), "{line}: {found}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn flags_bind_in_any_order(
            parts in Just(vec!["é", "--limit 7", "--dry-run", "--tag=a"]).prop_shuffle(),
        ) {
            let text = |text: &str| vec![Value::Text(text.to_owned())];
            let wanted = vec![text("é"), text("dev"), vec![Value::Int(7)], vec![Value::Bool(true)], text("a")];
            prop_assert_eq!(values(Words::parse(&parts.join(" ")).all()), Ok(wanted));
        }

        #[test]
        fn what_binds_fits_the_declarations(
            words in prop::collection::vec("--|--limit(=-?1)?|--tag|--dry-run(=no)?|dev|7|é|", 0..6),
        ) {
            if let Ok(values) = values(&words) {
                prop_assert_eq!((values[0].len(), values[1].len()), (1, 1));
                prop_assert!(matches!(values[2][..], [] | [Value::Int(0..)]));
                prop_assert!(matches!(values[3][..], [] | [Value::Bool(_)]));
            }
        }
    }
}
