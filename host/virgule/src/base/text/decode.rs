//! The one place where a file's bytes become text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A file's text, with `\n` line ends and no byte-order mark.
pub(crate) struct Decoded {
    pub text: String,
    /// Some bytes were not Unicode, and were taken for Windows-1252.
    pub guessed: bool,
}

/// Decodes UTF-8, UTF-16 or Windows-1252. Binary data gives `None`.
pub(crate) fn decode(bytes: Vec<u8>) -> Option<Decoded> {
    let encoding = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
    let (mut text, guessed) = match encoding {
        Some(utf16) if utf16 != UTF_8 => {
            (utf16.decode_without_bom_handling_and_without_replacement(&bytes)?.into_owned(), false)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) if error.as_bytes().contains(&0) => return None,
            Err(error) => (with_legacy_bytes(error.as_bytes()), true),
        },
    };
    let is_odd = memchr::memchr2(0, b'\r', text.as_bytes()).is_some();
    if is_odd && text.contains('\0') {
        return None;
    }
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if is_odd {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Some(Decoded { text, guessed })
}

/// UTF-16 with no mark shows itself by starting with mostly ASCII code units.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(256)];
    memchr::memchr(0, start)?;
    let (units, _) = start.as_chunks::<2>();
    let mostly_ascii = |low: usize| {
        let ascii = units.iter().filter(|unit| unit[1 - low] == 0 && matches!(unit[low], b'\t'..=b'\r' | b' '..=b'~'));
        ascii.count() * 2 > units.len()
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find(|&(low, _)| mostly_ascii(low)).map(|(_, encoding)| encoding)
}

/// Keeps what is valid UTF-8, since a pasted legacy character leaves the rest of a file intact.
fn with_legacy_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn text_of(bytes: impl Into<Vec<u8>>) -> Option<String> {
        decode(bytes.into()).map(|decoded| decoded.text)
    }

    #[test]
    fn legacy_bytes_are_read_and_flagged() {
        let decoded = decode(b"Caf\xe9 \x93ok\x94 \xc3\xa9".to_vec()).unwrap();
        assert_eq!((decoded.text.as_str(), decoded.guessed), ("Café “ok” é", true));
        assert!(!decode("Café".into()).unwrap().guessed);
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(text_of(*b"\0asm\x01\0\0\0"), None);
        assert_eq!(text_of(*b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), None);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_way_to_save_gives_the_same_text(
            lines in prop::collection::vec("[a-z #-]{8}[é要😀]?", 1..5),
            end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
            mark in prop::sample::select(vec!["", "\u{feff}"]),
        ) {
            let saved = format!("{mark}{}", lines.join(end));
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.into_bytes(), little, big] {
                prop_assert_eq!(text_of(bytes), Some(lines.join("\n")));
            }
        }

        #[test]
        fn any_bytes_give_clean_text_or_none(bytes: Vec<u8>) {
            prop_assert!(text_of(bytes).is_none_or(|text| !text.contains(['\0', '\r'])));
        }
    }
}
