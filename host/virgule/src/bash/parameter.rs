//! What one `$…` of a variable expands to.

use brush_parser::word::{Parameter, ParameterExpr, ParameterTestType, ParameterTransformOp};

use super::{
    markers::PREFIX,
    walk::{Part, Walker},
    word::{Fields, Quoting},
};

/// It is among the known values if `$1` and `$@` hold the caller's words.
pub(super) const POSITIONALS: &str = "@";

/// What is known of a variable before the script runs.
#[derive(Clone, Debug)]
pub(super) enum KnownValue {
    Argument(String),
    /// An argument that the caller did not give.
    Unset,
    /// It comes from the caller, and no more is known.
    Unknown,
    /// All the caller's words, as an array.
    Words(Vec<String>),
    /// A path of the host's.
    Fixed(String),
    /// Such a path, which counts as an argument from its first special character on.
    OddName(String),
}

impl KnownValue {
    pub fn is_argument(&self) -> bool {
        !matches!(self, Self::Fixed(_))
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Argument(text) | Self::Fixed(text) | Self::OddName(text) => Some(text),
            Self::Unset | Self::Unknown | Self::Words(_) => None,
        }
    }
}

/// Where a name has a character that could end a string or start a command, in some common language.
pub(super) fn first_special_character(name: &str) -> Option<usize> {
    name.find(|c: char| c.is_control() || "$`'\";&|<>{#".contains(c) || (c == '\\' && !cfg!(windows)))
}

impl Walker<'_> {
    pub fn may_hold_argument(&self, name: &str) -> bool {
        let is_positional = matches!(name, "@" | "*") || name.parse::<usize>().is_ok();
        let is_set_by_bash = name == "_" || name.starts_with("BASH_") || matches!(name, "PWD" | "OLDPWD");
        match self.values.get(name) {
            Some(value) => value.is_argument(),
            None if is_positional && self.values.contains_key(POSITIONALS) => true,
            None => self.has_arguments && (self.taint.everything || is_set_by_bash || self.taint.names.contains(name)),
        }
    }

    /// Adds a known value and gives `None`, or else says whether the unknown one may hold an argument.
    pub fn parameter(
        &mut self,
        expansion: &ParameterExpr,
        written: &str,
        quoting: Quoting,
        fields: &mut Fields,
    ) -> Option<bool> {
        let (name, operand) = name_and_operand(written);
        self.note_expansion(name, written, quoting);
        if !self.values.contains_key(name) && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            self.found.expanded.insert(name.to_owned());
        }

        // `${!x}` may reach any position, and a length is only a number.
        let is_indirect = written.starts_with("${!");
        let is_length = matches!(expansion, ParameterExpr::ParameterLength { .. }) || (name == "#" && !is_indirect);
        let holds_argument =
            (self.may_hold_argument(name) && !is_length) || (is_indirect && self.values.contains_key(POSITIONALS));
        self.arguments_met += usize::from(holds_argument);

        let is_plain = |parameter: &Parameter| !matches!(parameter, Parameter::NamedWithIndex { .. });
        if matches!(expansion, ParameterExpr::Parameter { parameter, indirect: false } if is_plain(parameter)) {
            return (!self.add_value(name, quoting, fields)).then_some(holds_argument);
        }

        if operand.contains("<(") || operand.contains(">(") {
            self.give_up(format!("`{written}` may start a process"));
        }
        let choice = choice_in(expansion);
        if let Some(choice) = &choice
            && self.choice_is_of_operand(name, choice)
            && self.add_operand(choice.operand, quoting, fields)
        {
            return None;
        }

        let is_prompt = matches!(expansion, ParameterExpr::Transform { op: ParameterTransformOp::PromptExpand, .. });
        if is_indirect || is_prompt {
            self.add(Part::Opaque(format!("evaluates a variable in `{written}`")));
            // `${!#}` is the last word, which it does not evaluate.
            if self.may_hold_argument(name) && name != "#" {
                self.evaluates(&format!("`{written}`"));
            }
        }
        if matches!(expansion, ParameterExpr::AssignDefaultValues { .. }) {
            self.taint.everything = true;
            self.add(Part::Opaque(format!("sets a variable in `{written}`")));
        }

        let subscripted = operand.starts_with('[') && !operand.starts_with("[@]") && !operand.starts_with("[*]");
        let is_arithmetic = subscripted || matches!(expansion, ParameterExpr::Substring { .. });
        // Inside double quotes, a default is not split, and its single quotes are plain text.
        let inner = if choice.is_some() && quoting == Quoting::Double { Quoting::Double } else { Quoting::Operand };
        let met_in_operand = self.meets_argument(|walker| match is_arithmetic {
            true => walker.arithmetic(operand),
            false => walker.operand(operand, inner),
        });

        // An alternative that is not chosen leaves nothing.
        if let Some(choice @ Choice { is_default: false, .. }) = &choice
            && self.is_given(name, choice) == Some(false)
        {
            return None;
        }
        Some(met_in_operand || holds_argument)
    }

    fn note_expansion(&mut self, name: &str, written: &str, quoting: Quoting) {
        if name.starts_with(PREFIX) {
            self.found.quoting.entry(name.to_owned()).or_insert(quoting);
            self.found.expansions.entry(name.to_owned()).or_insert_with(|| written.to_owned());
            self.found.functions.extend(self.function.clone().map(|function| (name.to_owned(), function)));
        }
    }

    /// Says whether the value is known.
    fn add_value(&mut self, name: &str, quoting: Quoting, fields: &mut Fields) -> bool {
        let is_bare = quoting == Quoting::Bare;
        match self.values.get(name) {
            None | Some(KnownValue::Unknown) => return false,
            Some(KnownValue::Unset) => {}
            Some(KnownValue::Argument(text) | KnownValue::Fixed(text)) if is_bare && text.is_empty() => {}
            Some(KnownValue::Fixed(text) | KnownValue::OddName(text))
                if is_bare && text.contains([' ', '\t', '\n', '*', '?', '[']) =>
            {
                return false;
            }
            Some(KnownValue::Argument(text)) => fields.last().push(text, true, true),
            Some(KnownValue::Fixed(text)) => fields.last().push(text, true, false),
            Some(KnownValue::OddName(text)) => {
                let (plain, odd) = text.split_at(first_special_character(text).unwrap_or_default());
                fields.last().push(plain, true, false);
                fields.last().push(odd, true, true);
            }
            Some(KnownValue::Words(words)) => {
                for (index, word) in words.iter().enumerate() {
                    if index > 0 {
                        fields.end_word();
                    }
                    fields.last().push(word, true, true);
                }
            }
        }
        true
    }

    /// Whether the variable passes the test of `choice`, if that is known.
    fn is_given(&self, name: &str, choice: &Choice<'_>) -> Option<bool> {
        match self.values.get(name)? {
            KnownValue::Unset => Some(false),
            value => value.text().map(|text| !text.is_empty() || !choice.counts_empty_as_unset),
        }
    }

    fn choice_is_of_operand(&self, name: &str, choice: &Choice<'_>) -> bool {
        self.is_given(name, choice) == Some(!choice.is_default)
    }
}

/// `${x:-operand}` or `${x:+operand}`, with the colon or without.
struct Choice<'a> {
    is_default: bool,
    counts_empty_as_unset: bool,
    operand: &'a str,
}

fn choice_in(expansion: &ParameterExpr) -> Option<Choice<'_>> {
    let (is_default, parameter, test, operand) = match expansion {
        ParameterExpr::UseDefaultValues { parameter, indirect: false, test_type, default_value } => {
            (true, parameter, test_type, default_value)
        }
        ParameterExpr::UseAlternativeValue { parameter, indirect: false, test_type, alternative_value } => {
            (false, parameter, test_type, alternative_value)
        }
        _ => return None,
    };
    let has_subscript = matches!(parameter, Parameter::NamedWithIndex { .. } | Parameter::NamedWithAllIndices { .. });
    (!has_subscript).then(|| Choice {
        is_default,
        counts_empty_as_unset: matches!(test, ParameterTestType::UnsetOrNull),
        operand: operand.as_deref().unwrap_or_default(),
    })
}

/// `x` and `%.md` for `${#x%.md}`.
fn name_and_operand(written: &str) -> (&str, &str) {
    let inside = written.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')).unwrap_or(&written[1..]);
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let starts_a_name = |rest: &&str| rest.starts_with(|c| is_name(c) || matches!(c, '@' | '*' | '#'));
    let rest = inside.strip_prefix(['#', '!']).filter(starts_a_name).unwrap_or(inside);
    let length = match rest.find(|c| !is_name(c)) {
        Some(0) => rest.chars().next().map_or(0, char::len_utf8),
        end => end.unwrap_or(rest.len()),
    };
    rest.split_at(length)
}
