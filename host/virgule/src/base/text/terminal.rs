//! Making other people's text safe to print.

use std::borrow::Cow;

/// Spells out whatever a terminal would obey: `ESC` becomes `\u{1b}`.
///
/// Line breaks and tabs stay. Characters that reorder text count as control.
pub fn printable(text: &str) -> Cow<'_, str> {
    escape(text, |c, rest| matches!(c, '\n' | '\t') || (c == '\r' && rest.starts_with('\n')))
}

/// Like [`printable`], for text that must also stay on its line, such as a name.
pub fn printable_line(text: &str) -> Cow<'_, str> {
    escape(text, |_, _| false)
}

fn escape(text: &str, keep: impl Fn(char, &str) -> bool) -> Cow<'_, str> {
    if text.bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b' '..=b'~')) {
        return text.into();
    }
    let mut escaped = String::new();
    let mut copied = 0;
    for (at, control) in text.match_indices(is_control) {
        let end = at + control.len();
        if !control.chars().all(|c| keep(c, &text[end..])) {
            escaped.push_str(&text[copied..at]);
            escaped.extend(control.escape_default());
            copied = end;
        }
    }
    if copied == 0 { text.into() } else { (escaped + &text[copied..]).into() }
}

fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn control_is_spelt_out_and_layout_stays() {
        assert_eq!(printable("a\x1b[2J\rb\u{9b}\u{202e}"), "a\\u{1b}[2J\\rb\\u{9b}\\u{202e}");
        assert_eq!(printable("é\tb\r\nc\n"), "é\tb\r\nc\n");
        assert_eq!(printable_line("a\nb"), "a\\nb");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_control_survives(text in r"(?s)(.|[\x00-\x1f\x7f-\x9f])*") {
            prop_assert!(!printable_line(&text).contains(is_control));
            prop_assert!(!printable(&text).replace("\r\n", "").replace(['\n', '\t'], "").contains(is_control));
        }
    }
}
