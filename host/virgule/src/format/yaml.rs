//! YAML as JSON values, within a budget that aliases cannot multiply.

use std::{cell::Cell, fmt};

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::base::values::scalar_text;

/// The scanner takes quadratic time in the depth of `[[[…`, so depth is bounded before it runs.
const MAX_OPEN_BRACKETS: usize = 200;
/// What a node costs beside its text.
const NODE_COST: usize = 8;

/// Parses one document. The error is the parser's complaint.
pub(crate) fn parse(text: &str) -> Result<Value, String> {
    if deepest_brackets(text) > MAX_OPEN_BRACKETS {
        return Err(format!("more than {MAX_OPEN_BRACKETS} brackets are open at once"));
    }
    let budget = Cell::new(4096 + 16 * text.len());
    BudgetedNode(&budget).deserialize(serde_yaml::Deserializer::from_str(text)).map_err(|error| {
        // The position counts from the fragment, not from the file.
        let complaint = error.to_string();
        complaint.split(" at line ").next().unwrap_or_default().to_owned()
    })
}

/// What the parser would certainly make of `text` after `key: `, for the forms that most headers have. It is many times faster.
pub(crate) fn one_line(text: &str) -> Option<Value> {
    if !text.bytes().all(|byte| matches!(byte, b' '..=b'~')) && text.contains(is_special) {
        return None;
    }
    let item = |text: &str| scalar(text.trim_matches(' '), &['[', ']', '{', '}', '?']);
    match text.strip_prefix('[') {
        Some(list) => list.strip_suffix(']')?.split(',').map(item).collect(),
        None => scalar(text, &[]),
    }
}

/// A plain scalar may have none of `syntax` in it.
fn scalar(text: &str, syntax: &[char]) -> Option<Value> {
    if let Some((quote, rest)) = text.split_at_checked(1).filter(|(first, _)| matches!(*first, "\"" | "'")) {
        return rest
            .strip_suffix(quote)
            .filter(|inside| !inside.contains(quote) && !inside.contains('\\'))
            .map(Value::from);
    }
    if is_date_or_version(text) {
        return Some(text.into());
    }
    let is_text = text.starts_with(|c: char| c.is_ascii_alphabetic() || matches!(c, '<' | '('))
        && !["true", "false", "null"].iter().any(|word| text.eq_ignore_ascii_case(word))
        && !text.ends_with(':')
        && !text.contains(": ")
        && !text.contains(" #")
        && (syntax.is_empty() || !text.contains(syntax));
    text.parse().map(Value::Bool).ok().or_else(|| is_text.then(|| text.into()))
}

/// `2025-12-16` or `1.0.2`. With three parts it can be no number.
fn is_date_or_version(text: &str) -> bool {
    let parts = || text.split(['-', '.']);
    parts().all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())) && parts().count() == 3
}

fn is_special(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

fn deepest_brackets(text: &str) -> usize {
    let depths = text.bytes().scan(0_usize, |depth, byte| {
        match byte {
            b'[' | b'{' => *depth += 1,
            b']' | b'}' => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

#[derive(Clone, Copy)]
struct BudgetedNode<'a>(&'a Cell<usize>);

impl BudgetedNode<'_> {
    fn spend<E: de::Error>(self, cost: usize) -> Result<(), E> {
        let left = self.0.get().checked_sub(cost).ok_or_else(|| E::custom("its aliases repeat too much"))?;
        self.0.set(left);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for BudgetedNode<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.spend(NODE_COST)?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_scalars {
    ($($method:ident($type:ty)),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for BudgetedNode<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value with no `!` tag")
    }

    visit_scalars!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64));

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.spend(text.len())?;
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(self)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some((key, value)) = access.next_entry_seed(self, self)? {
            let key = scalar_text(&key).ok_or_else(|| de::Error::custom("a key is not plain text"))?;
            map.insert(key, value);
        }
        Ok(map.into())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn aliases_work_until_they_multiply() {
        assert_eq!(parse("a: &x [1, b]\nc: *x").unwrap(), json!({"a": [1, "b"], "c": [1, "b"]}));
        let wide = format!("a: &x [{}]\nb: [{}]", "1,".repeat(5000), "*x,".repeat(5000));
        assert!(parse(&wide).unwrap_err().contains("aliases repeat"));
    }

    #[test]
    fn dates_and_versions_need_no_parser_and_numbers_do() {
        for text in ["2025-12-16", "1.0.2", "01.0-2"] {
            assert_eq!(one_line(text), Some(parse(text).unwrap()));
        }
        for text in ["1.0", "-1.0", "1.0e-2", "12"] {
            assert_eq!(one_line(text), None);
        }
    }

    #[test]
    fn deep_nesting_is_refused() {
        assert!(parse(&format!("{}{}", "[".repeat(50), "]".repeat(50))).is_ok());
        assert!(parse(&"[".repeat(60_000)).unwrap_err().contains("brackets"));
        assert!(parse(&"- ".repeat(30_000)).is_err());
    }
}
