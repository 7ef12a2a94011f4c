//! What one shell word expands to, and which commands its expansion runs.

use brush_parser::word::{WordPiece, WordPieceWithSource};

use super::{
    field::Field,
    markers::PREFIX,
    parameter::KnownValue,
    parse,
    walk::{Part, Walker},
};

const GAPS: [char; 3] = [' ', '\t', '\n'];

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

impl Quoting {
    /// Whether bash expands a variable there.
    pub fn expands(self) -> bool {
        matches!(self, Self::Bare | Self::Double | Self::Operand)
    }
}

/// The words that one word has become so far.
#[derive(Default)]
pub(super) struct Fields {
    done: Vec<Field>,
    /// `None` until something makes it a word, since an unquoted empty expansion is no word.
    current: Option<Field>,
}

impl Fields {
    pub fn last(&mut self) -> &mut Field {
        self.current.get_or_insert_default()
    }

    pub fn end_word(&mut self) {
        self.done.extend(self.current.take());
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
        self.nested(|walker| match parse::unquoted_text(text) {
            Ok(pieces) => {
                if quoting == Quoting::Operand && has_marker_in_single_quotes(text, &pieces) {
                    walker.give_up("a placeholder stands in single quotes inside an expansion".to_owned());
                }
                walker.pieces(text, &pieces, quoting, &mut Fields::default());
            }
            Err(why) => walker.give_up(why),
        });
    }

    /// The same for what follows the operator in `${x:-…}`.
    pub fn operand(&mut self, text: &str, quoting: Quoting) {
        // Bash decodes these quotes first, and expands what comes of them.
        let rest =
            ["\\\n", r"$'\n'", r"$'\t'", r"$'\r'"].iter().fold(text.to_owned(), |rest, plain| rest.replace(plain, ""));
        if rest.contains("$'") || rest.contains("$\"") {
            self.give_up("it has `$'…'` or `$\"…\"` inside an expansion".to_owned());
        }
        self.expansions_in(text, quoting);
    }

    /// Adds an operand that is known to be chosen, and says whether it could. It can if bash reads it as it does a word.
    pub fn add_operand(&mut self, text: &str, quoting: Quoting, fields: &mut Fields) -> bool {
        let reads_as_a_word = match quoting {
            Quoting::Bare => !text.starts_with('~'),
            Quoting::Double => !text.starts_with('~') && !text.contains(['\'', '\\']),
            _ => false,
        };
        if !reads_as_a_word || text.contains("$'") || text.contains("$\"") {
            return false;
        }
        let Ok(pieces) = parse::word(text) else { return false };
        self.nested(|walker| walker.pieces(text, &pieces, quoting, fields));
        true
    }

    /// Bash evaluates whatever a variable in arithmetic holds, and `a[$(command)]` runs the command.
    pub fn arithmetic(&mut self, text: &str) {
        self.expect_in_source(text);
        let evaluated = without_lengths(text);
        let names = evaluated.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let mut names = names.filter(|name| name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_'));
        if self.meets_argument(|walker| walker.operand(text, Quoting::Operand))
            || names.clone().any(|name| self.may_hold_argument(name))
            || (text.starts_with('~') && self.may_hold_argument("OLDPWD"))
        {
            self.evaluates("arithmetic");
        }
        if names.next().is_some() || evaluated.contains(['$', '`', '~']) && text.trim() != "$?" {
            self.add(Part::Opaque(format!("does arithmetic on `{}`, which can run a command", text.trim())));
        }
    }

    /// Notes the host's variables in text where bash would not expand them. Says whether one is being traced.
    pub fn note_quoted(&mut self, text: &str, quoting: Quoting) -> bool {
        let mut is_traced = false;
        for (at, _) in text.match_indices(PREFIX) {
            let name = text[at..].split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or_default();
            self.found.quoting.entry(name.to_owned()).or_insert(quoting);
            is_traced |= matches!(self.values.get(name), Some(KnownValue::Unknown));
        }
        self.arguments_met += usize::from(is_traced);
        is_traced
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
                    let is_traced = self.note_quoted(text, if single { Quoting::Single } else { Quoting::AnsiC });
                    fields.last().push(text, single || !text.contains('\\'), is_traced);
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
                    self.found.names_home = true;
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
        // Only an operand, as in `${x:--n 5}`, has a space outside quotes.
        if quoting == Quoting::Bare && text.contains(GAPS) {
            let mut at = 0;
            for part in text.split(GAPS) {
                if at > 0 {
                    fields.end_word();
                }
                if !part.is_empty() {
                    self.text(part, from_here.get(at..).unwrap_or(part), quoting, fields);
                }
                at += part.len() + 1;
            }
            return;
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
}

/// `text` with a `0` for each `${#name}`, which can only give a number.
fn without_lengths(text: &str) -> String {
    let mut parts = text.split("${#");
    let mut rest = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').strip_prefix('}') {
            Some(after) => rest += &format!("0{after}"),
            None => rest += &format!("${{#{part}"),
        }
    }
    rest
}

fn has_marker_in_single_quotes(source: &str, pieces: &[WordPieceWithSource]) -> bool {
    let mut quotes = 0;
    pieces.iter().any(|WordPieceWithSource { piece, start_index, end_index }| match piece {
        WordPiece::Text(text) => {
            quotes += text.matches('\'').count();
            false
        }
        WordPiece::ParameterExpansion(_) => {
            quotes % 2 == 1 && source.get(*start_index..*end_index).is_some_and(|written| written.contains(PREFIX))
        }
        _ => false,
    })
}
