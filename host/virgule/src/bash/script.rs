//! Turning a span into a script in which each placeholder is a variable.

use std::collections::{HashMap, HashSet};

use super::{
    field::Field,
    parse,
    read_only::is_read_only,
    walk::{self, Findings, Part},
    word::{KnownValue, PREFIX, Quoting},
};
use crate::base::text::Words;

/// A piece of a span, with its placeholder's value at hand.
pub(crate) enum Fragment<'a> {
    Source(&'a str),
    /// The backslash of `\$1`, which is dropped only where bash would not drop it.
    Escape,
    /// One word; `None` if the caller gave none.
    Word(Option<&'a str>),
    /// `$ARGUMENTS`.
    All,
    /// A variable of the host's, and how it was written.
    Fixed(&'a str, &'a str),
}

pub(crate) struct Script {
    /// What bash runs. It holds only the author's text.
    pub program: String,
    /// The positional parameters that `program` starts by taking.
    pub arguments: Vec<String>,
    /// Why it could not be parsed.
    pub unparsed: Option<String>,
    /// What would evaluate an argument as code.
    pub evaluator: Option<String>,
    pub has_arguments: bool,
    /// The files that an argument may be written to, for the spans that follow.
    pub carriers: HashSet<String>,
    /// The span as written, less any arguments.
    pub source: String,
    pub parts: Vec<Part>,
}

impl Script {
    /// `variables` will be in the script's environment. `carriers` are those of the spans before it.
    pub fn new(
        fragments: &[Fragment<'_>],
        words: &Words,
        variables: &[(String, String)],
        carriers: &HashSet<String>,
    ) -> Self {
        let has_arguments = fragments.iter().any(|fragment| matches!(fragment, Fragment::Word(_) | Fragment::All));
        let mut values: HashMap<_, _> =
            variables.iter().map(|(name, value)| (name.clone(), KnownValue::Fixed(value.clone()))).collect();
        let (mut scalars, mut marked) = (Vec::new(), String::new());
        for (index, fragment) in fragments.iter().enumerate() {
            let (text, value): (_, fn(String) -> KnownValue) = match fragment {
                Fragment::Source(source) => {
                    marked += source;
                    continue;
                }
                Fragment::Escape => ("", KnownValue::Fixed),
                Fragment::Word(word) => (word.unwrap_or_default(), KnownValue::Argument),
                Fragment::All => (words.raw(), KnownValue::Argument),
                Fragment::Fixed(value, _) => (*value, KnownValue::Fixed),
            };
            marked += &marker(index);
            values.insert(name(index), value(text.to_owned()));
            scalars.push((index, text.to_owned()));
        }
        let all_words = if has_arguments { words.all() } else { &[] };
        values.extend(has_arguments.then(|| (name("words"), KnownValue::Words(all_words.to_vec()))));

        // The first reading learns how each variable is quoted, and the second is of the script that runs.
        let mut found = analyse(&marked, &values, carriers);
        let mut program = marked;
        if fragments.iter().any(|fragment| matches!(fragment, Fragment::Source(source) if source.contains(PREFIX))) {
            found.unparsed = Some(format!("it uses the reserved name `{PREFIX}`"));
        } else if !scalars.is_empty() && found.unparsed.is_none() {
            match quote_variables(&program, fragments, &found) {
                Some(quoted) => (found, program) = (analyse(&quoted, &values, carriers), quoted),
                None => found.unparsed = Some("a placeholder stands in an indented, quoted here-document".to_owned()),
            }
        }
        let Findings { parts, unparsed, evaluator, carriers, .. } = found;
        let evaluator = evaluator.map(|evaluator| evaluator.name);
        let source = as_written(fragments);
        if unparsed.is_some() || scalars.is_empty() {
            return Self {
                program: source.clone(),
                source,
                arguments: Vec::new(),
                unparsed,
                evaluator,
                has_arguments,
                carriers,
                parts,
            };
        }
        let assignments: String =
            scalars.iter().zip(1..).map(|((index, _), at)| format!("{}=\"${{{at}}}\" ", name(index))).collect();
        let program =
            format!("readonly {assignments}; shift {}; {}=(\"$@\"); set --; {program}", scalars.len(), name("words"));
        let arguments = scalars.into_iter().map(|(_, text)| text).chain(all_words.iter().cloned()).collect();
        Self { program, source, arguments, unparsed, evaluator, has_arguments, carriers, parts }
    }

    pub fn changes_folder(&self) -> bool {
        self.commands().any(|words| matches!(words.first().and_then(Field::exact), Some("cd" | "pushd")))
    }

    /// Whether it runs git in a way that needs no rule.
    pub fn runs_git_freely(&self) -> bool {
        let moved = self.changes_folder();
        self.commands().any(|words| is_read_only(words, moved) && words[0].text == "git")
    }

    fn commands(&self) -> impl Iterator<Item = &[Field]> {
        self.parts.iter().filter_map(|part| if let Part::Command { words, .. } = part { Some(&**words) } else { None })
    }
}

fn name(suffix: impl std::fmt::Display) -> String {
    format!("{PREFIX}{suffix}")
}

fn marker(index: usize) -> String {
    format!("${{{}}}", name(index))
}

fn analyse(script: &str, values: &HashMap<String, KnownValue>, carriers: &HashSet<String>) -> Findings {
    let (owned, values) = (script.to_owned(), values.clone());
    let carriers = carriers.iter().filter(|name| script.contains(*name)).cloned().collect();
    let found = parse::contained(script, move || walk::analyse(&owned, &values, carriers));
    found.unwrap_or_else(|why| Findings { unparsed: Some(why), ..Findings::default() })
}

/// The host's variables stay, since they are in the environment too.
fn as_written(fragments: &[Fragment<'_>]) -> String {
    let text = |fragment: &Fragment<'_>| match fragment {
        Fragment::Source(text) | Fragment::Fixed(_, text) => (*text).to_owned(),
        Fragment::Escape | Fragment::Word(_) | Fragment::All => String::new(),
    };
    fragments.iter().map(text).collect()
}

/// Rewrites each marker so that, however it is quoted, it expands once and is never split.
fn quote_variables(marked: &str, fragments: &[Fragment<'_>], found: &Findings) -> Option<String> {
    let script = found
        .quoted_documents
        .iter()
        .try_fold(marked.to_owned(), |script, (delimiter, text)| unquote_document(&script, delimiter, text))?;
    let replace = |index: usize| {
        let plain = marker(index);
        match (found.quoting.get(&name(index)), fragments.get(index)) {
            (Some(Quoting::Single | Quoting::AnsiC | Quoting::Document), Some(Fragment::Escape)) => String::new(),
            (_, Some(Fragment::Escape)) => "\\".to_owned(),
            (Some(Quoting::Bare), Some(Fragment::All)) => format!("\"${{{}[@]}}\"", name("words")),
            (Some(Quoting::Bare), Some(Fragment::Word(None))) | (Some(Quoting::Double | Quoting::Document), _) => plain,
            (Some(Quoting::Bare | Quoting::Operand), _) => format!("\"{plain}\""),
            (Some(Quoting::Single), _) => format!("'\"{plain}\"'"),
            (Some(Quoting::AnsiC), _) => format!("'\"{plain}\"$'"),
            // It stands in a comment.
            (None, _) => String::new(),
        }
    };
    Some(map_markers(&script, replace, str::to_owned))
}

/// Makes a quoted here-document one that expands, with all but its markers escaped.
fn unquote_document(script: &str, delimiter: &str, text: &str) -> Option<String> {
    let (before, after) = script.split_once(text)?;
    let (start, rest_of_line) = before.rsplit_once(delimiter)?;
    let escaped =
        map_markers(text, marker, |plain| plain.replace('\\', "\\\\").replace('$', "\\$").replace('`', "\\`"));
    Some([start, &delimiter.replace(['\'', '"', '\\'], ""), rest_of_line, &escaped, after].concat())
}

fn map_markers(text: &str, on_marker: impl Fn(usize) -> String, on_text: impl Fn(&str) -> String) -> String {
    let opening = format!("${{{PREFIX}");
    let mut parts = text.split(&opening);
    let first = on_text(parts.next().unwrap_or_default());
    parts.fold(first, |mapped, part| {
        let (index, rest) = part.split_once('}').unwrap_or_default();
        mapped + &index.parse().map(&on_marker).unwrap_or_default() + &on_text(rest)
    })
}
