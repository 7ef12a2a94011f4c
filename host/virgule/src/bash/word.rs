//! What one shell word expands to, and which commands its expansion runs.

use brush_parser::word::{Parameter, ParameterExpr, ParameterTransformOp, WordPiece, WordPieceWithSource};

use super::{
    field::Field,
    parse,
    walk::{Part, Walker},
};

/// Starts the name of every variable that stands for a placeholder.
pub(super) const PREFIX: &str = "__virgule_";

/// A variable whose value is known before the script runs.
#[derive(Clone, Debug)]
pub(super) enum KnownValue {
    Argument(String),
    /// All the caller's words, as an array.
    Words(Vec<String>),
    /// A path of the host's.
    Fixed(String),
}

impl KnownValue {
    pub fn is_argument(&self) -> bool {
        !matches!(self, Self::Fixed(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    Bare,
    /// In double quotes, or a here-document that expands.
    Double,
    Single,
    /// In `$'…'`.
    AnsiC,
    /// In a here-document with a quoted delimiter.
    Document,
    /// Inside another expansion: `${x:-…}`.
    Operand,
}

/// The words that one word has become so far.
#[derive(Default)]
struct Fields {
    done: Vec<Field>,
    /// `None` until something makes it a word, since an unquoted empty expansion is no word.
    current: Option<Field>,
}

impl Fields {
    fn last(&mut self) -> &mut Field {
        self.current.get_or_insert_default()
    }
}

impl Walker<'_> {
    pub fn word(&mut self, source: &str) -> Vec<Field> {
        self.expect_in_source(source);
        let mut fields = Fields::default();
        match parse::word(source) {
            Ok(pieces) => self.pieces(source, &pieces, Quoting::Bare, &mut fields),
            Err(why) => self.give_up(why),
        }
        fields.done.into_iter().chain(fields.current).collect()
    }

    /// Walks every expansion in `text`, taking no quote for a shield.
    pub fn expansions_in(&mut self, text: &str, quoting: Quoting) {
        // In an operand, bash decodes these quotes first and expands what comes of them.
        let rest =
            ["\\\n", r"$'\n'", r"$'\t'", r"$'\r'"].iter().fold(text.to_owned(), |rest, plain| rest.replace(plain, ""));
        if quoting == Quoting::Operand && (rest.contains("$'") || rest.contains("$\"")) {
            self.give_up("it has `$'…'` or `$\"…\"` inside an expansion".to_owned());
        }
        self.nested(|walker| match parse::unquoted_text(text) {
            Ok(pieces) => walker.pieces(text, &pieces, quoting, &mut Fields::default()),
            Err(why) => walker.give_up(why),
        });
    }

    /// Bash evaluates whatever a variable in arithmetic holds, and `a[$(command)]` runs the command.
    pub fn arithmetic(&mut self, text: &str) {
        self.expect_in_source(text);
        let names = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let mut names = names.filter(|name| name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_'));
        if self.meets_argument(|walker| walker.expansions_in(text, Quoting::Operand))
            || names.clone().any(|name| self.may_hold_argument(name))
            || (text.starts_with('~') && self.may_hold_argument("OLDPWD"))
        {
            self.evaluates("arithmetic");
        }
        if names.next().is_some() || text.contains(['$', '`', '~']) && text.trim() != "$?" {
            self.add(Part::Opaque(format!("does arithmetic on `{}`, which can run a command", text.trim())));
        }
    }

    /// Notes the host's variables in text where bash would not expand them. Says whether there are any.
    pub fn note_quoted(&mut self, text: &str, quoting: Quoting) -> bool {
        for (at, _) in text.match_indices(PREFIX) {
            let name = text[at..].split('}').next().unwrap_or_default();
            self.found.quoting.entry(name.to_owned()).or_insert(quoting);
        }
        text.contains(PREFIX)
    }

    fn may_hold_argument(&self, name: &str) -> bool {
        let set_by_bash = name == "_" || name.starts_with("BASH_") || matches!(name, "PWD" | "OLDPWD");
        match self.values.get(name) {
            Some(value) => value.is_argument(),
            None => self.has_arguments && (self.taint.everything || set_by_bash || self.taint.names.contains(name)),
        }
    }

    fn pieces(&mut self, source: &str, pieces: &[WordPieceWithSource], quoting: Quoting, fields: &mut Fields) {
        for WordPieceWithSource { piece, start_index, end_index } in pieces {
            let written = source.get(*start_index..*end_index).unwrap_or_default();
            let tainted = match piece {
                WordPiece::Text(text) => {
                    self.text(text, source.get(*start_index..).unwrap_or_default(), quoting, fields);
                    continue;
                }
                WordPiece::SingleQuotedText(text) | WordPiece::AnsiCQuotedText(text) => {
                    let single = matches!(piece, WordPiece::SingleQuotedText(_));
                    self.note_quoted(text, if single { Quoting::Single } else { Quoting::AnsiC });
                    fields.last().push(text, single || !text.contains('\\'), false);
                    continue;
                }
                WordPiece::DoubleQuotedSequence(inner) | WordPiece::GettextDoubleQuotedSequence(inner) => {
                    // `"${words[@]}"` is no word at all when there are none.
                    if !written.ends_with("words[@]}\"") {
                        fields.last();
                    }
                    self.pieces(source, inner, Quoting::Double, fields);
                    continue;
                }
                WordPiece::EscapeSequence(text) => {
                    fields.last().push(text[1..].trim_start_matches('\n'), true, false);
                    continue;
                }
                WordPiece::TildeExpansion(_) => {
                    fields.last().in_home = *start_index == 0;
                    fields.last().push(written, written == "~", false);
                    continue;
                }
                WordPiece::ParameterExpansion(expansion) => match self.parameter(expansion, written, quoting, fields) {
                    Some(tainted) => tainted,
                    None => continue,
                },
                WordPiece::BackquotedCommandSubstitution(_) if written.contains('\\') => {
                    self.give_up("it has a backslash between backticks".to_owned());
                    true
                }
                WordPiece::CommandSubstitution(script) | WordPiece::BackquotedCommandSubstitution(script) => self
                    .meets_argument(|walker| {
                        walker.arguments_met += usize::from(walker.stdin_tainted);
                        walker.script(script);
                    }),
                WordPiece::ArithmeticExpression(expression) => {
                    self.arithmetic(&expression.value);
                    false
                }
            };
            fields.last().push(written, false, tainted);
            // `"${list[@]}"` makes many words in quotes too.
            let is_list = matches!(piece, WordPiece::ParameterExpansion(_)) && written.contains('@');
            fields.last().splits |= quoting == Quoting::Bare || is_list;
        }
    }

    /// `from_here` is the source from the start of `text` to the end of its word.
    fn text(&mut self, text: &str, from_here: &str, quoting: Quoting, fields: &mut Fields) {
        // The parser falls back to plain text where it fails to read an expansion.
        let starts_process = quoting == Quoting::Bare && (text.contains("<(") || text.contains(">("));
        if starts_process || text.contains('`') || (text == "$" && from_here[1..].starts_with(['(', '{', '[', '\\'])) {
            self.give_up(format!("`{from_here}` has an expansion that cannot be read"));
        }
        let expands = |&(at, sign): &(usize, &str)| match sign {
            "[" => from_here[at..].contains(']'),
            "{" => from_here[at..].contains(',') || from_here[at..].contains(".."),
            _ => true,
        };
        let pattern = text.match_indices(['*', '?', '[', '{']).find(expands).filter(|_| quoting == Quoting::Bare);
        let (plain, pattern) = text.split_at(pattern.map_or(text.len(), |(at, _)| at));
        fields.last().push(plain, true, false);
        fields.last().push(pattern, pattern.is_empty(), false);
        fields.last().is_glob |= !pattern.is_empty();
    }

    /// Adds a known value and gives `None`, or else says whether the unknown one may hold an argument.
    fn parameter(
        &mut self,
        expansion: &ParameterExpr,
        written: &str,
        quoting: Quoting,
        fields: &mut Fields,
    ) -> Option<bool> {
        let name = written.trim_start_matches(['$', '{', '#', '!']);
        let (name, operand) =
            name.split_at(name.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(name.len()));
        let operand = operand.strip_suffix('}').unwrap_or(operand);
        // Positional parameters are empty, unless a function or `set` has filled them.
        let holds_argument = self.may_hold_argument(name);
        self.arguments_met += usize::from(holds_argument);

        let is_plain = |parameter: &Parameter| !matches!(parameter, Parameter::NamedWithIndex { .. });
        if matches!(expansion, ParameterExpr::Parameter { parameter, indirect: false } if is_plain(parameter)) {
            self.found.quoting.entry(name.to_owned()).or_insert(quoting);
            match self.values.get(name) {
                Some(KnownValue::Argument(text) | KnownValue::Fixed(text))
                    if quoting == Quoting::Bare && text.is_empty() => {}
                Some(KnownValue::Fixed(text))
                    if quoting == Quoting::Bare && text.contains([' ', '\t', '\n', '*', '?', '[']) =>
                {
                    return Some(false);
                }
                Some(KnownValue::Argument(text) | KnownValue::Fixed(text)) => {
                    fields.last().push(text, true, holds_argument)
                }
                Some(KnownValue::Words(words)) => {
                    for (index, word) in words.iter().enumerate() {
                        fields.done.extend(fields.current.take_if(|_| index > 0));
                        fields.last().push(word, true, true);
                    }
                }
                None => return Some(holds_argument),
            }
            return None;
        }

        if operand.contains("<(") || operand.contains(">(") {
            self.give_up(format!("`{written}` may start a process"));
        }
        let is_prompt = matches!(expansion, ParameterExpr::Transform { op: ParameterTransformOp::PromptExpand, .. });
        if written.starts_with("${!") || is_prompt {
            self.add(Part::Opaque(format!("evaluates a variable in `{written}`")));
            if holds_argument {
                self.evaluates(&format!("`{written}`"));
            }
        }
        if matches!(expansion, ParameterExpr::AssignDefaultValues { .. }) {
            self.taint.everything = true;
            self.add(Part::Opaque(format!("sets a variable in `{written}`")));
        }
        let subscripted = operand.starts_with('[') && !operand.starts_with("[@]") && !operand.starts_with("[*]");
        let is_arithmetic = subscripted || matches!(expansion, ParameterExpr::Substring { .. });
        let walk = |walker: &mut Self| {
            if is_arithmetic { walker.arithmetic(operand) } else { walker.expansions_in(operand, Quoting::Operand) }
        };
        Some(self.meets_argument(walk) || holds_argument)
    }
}
