//! The one place where a file's bytes become text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much of a file, from its first byte that is not ASCII, its code page is guessed from.
const SAMPLE: usize = 64 << 10;
/// A guess must read this many bytes otherwise than Windows-1252 does. With fewer, `naïve` passes for Latvian.
const MIN_EVIDENCE: usize = 3;

/// A file's text, with `\n` line ends and no byte-order mark.
pub(crate) struct Decoded {
    pub text: String,
    /// The code page that it was read in, if it was not Unicode.
    pub guessed: Option<&'static str>,
}

/// Decodes Unicode, or else the code page that fits best. Binary data gives `None`.
pub(crate) fn decode(bytes: Vec<u8>) -> Option<Decoded> {
    let encoding = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
    let (mut text, guessed) = match (utf32(&bytes), encoding) {
        (Some(text), _) => (text, None),
        (None, Some(utf16)) if utf16 != UTF_8 => {
            (utf16.decode_without_bom_handling_and_without_replacement(&bytes)?.into_owned(), None)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(error) if error.as_bytes().contains(&0) => return None,
            Err(error) => {
                let (text, encoding) = in_code_page(error.as_bytes());
                (text, Some(encoding.name()))
            }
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

/// Only with its mark. `encoding_rs` leaves it out, as browsers do, and PowerShell writes it.
fn utf32(bytes: &[u8]) -> Option<String> {
    let read: fn([u8; 4]) -> u32 = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    let (units, []) = bytes.as_chunks::<4>() else { return None };
    units.iter().map(|&unit| char::from_u32(read(unit))).collect()
}

/// `bytes` are not UTF-8.
fn in_code_page(bytes: &[u8]) -> (String, &'static Encoding) {
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    let sample = &bytes[..bytes.len().min(first + SAMPLE)];
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }

    // Other code pages form a UTF-8 character now and then, by chance. Where most are such, the file is UTF-8.
    let is_mostly_utf8 = valid > 2 * invalid || bytes.starts_with("\u{feff}".as_bytes());
    if !is_mostly_utf8 {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(sample, sample.len() == bytes.len());
        let encoding = detector.guess(None, Utf8Detection::Deny);
        let differs = |byte: &&u8| {
            let [guessed, western] =
                [encoding, WINDOWS_1252].map(|page| page.decode_without_bom_handling(std::slice::from_ref(byte)).0);
            guessed != western
        };
        if sample.iter().filter(|byte| !byte.is_ascii()).filter(differs).nth(MIN_EVIDENCE - 1).is_some() {
            return (encoding.decode_without_bom_handling(bytes).0.into_owned(), encoding);
        }
    }
    (with_legacy_bytes(bytes), WINDOWS_1252)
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
        assert_eq!((decoded.text.as_str(), decoded.guessed), ("Café “ok” é", Some("windows-1252")));
        assert_eq!(decode("Café".into()).unwrap().guessed, None);
    }

    #[test]
    fn the_common_code_pages_are_told_apart() {
        for (label, line) in [
            ("gbk", "请审查代码并给出建议"),
            ("big5", "請審查這段程式碼並給出建議"),
            ("shift_jis", "コードを確認して、改善点を表にする"),
            ("euc-jp", "コードを確認して、改善点を表にする"),
            ("euc-kr", "코드를 검토하고 제안해 주세요"),
            ("windows-1251", "Проверь код и дай советы"),
            ("koi8-u", "Проверь код и дай советы"),
            ("windows-1250", "Sprawdź kod i zaproponuj, jak go ulepszyć. Później usuń błędy"),
            ("windows-1253", "Έλεγξε τον κώδικα και δώσε συμβουλές"),
            (
                "windows-1254",
                "Kodu gözden geçir ve değişiklik önerilerini sırala. Sonra hataları düzelt, çalışmasını sağla ve ayrıntılı bir açıklama yaz",
            ),
            ("windows-1252", "A naïve check"),
            ("windows-1252", "Don’t fix “it” – say why… £5"),
            ("windows-1252", "Prüfe die Änderung, größere Maße später"),
            ("windows-1252", "Vérifie le code à côté, déjà prêt"),
        ] {
            let text = format!("---\ndescription: A command\n---\n{line}\n");
            let (bytes, _, is_lossy) = Encoding::for_label(label.as_bytes()).unwrap().encode(&text);
            assert!(!is_lossy, "{label}");
            assert_eq!(text_of(bytes.into_owned()), Some(text), "{label}");
        }
    }

    #[test]
    fn one_pasted_byte_leaves_the_rest_of_a_utf8_file_alone() {
        assert_eq!(text_of(["请审查代码 caf".as_bytes(), b"\xe9"].concat()).unwrap(), "请审查代码 café");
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
            let wide: Vec<u8> = ['\u{feff}'].into_iter().chain(saved.chars()).flat_map(|c| u32::from(c).to_le_bytes()).collect();
            for bytes in [saved.into_bytes(), little, big, wide] {
                prop_assert_eq!(text_of(bytes), Some(lines.join("\n")));
            }
        }

        #[test]
        fn any_bytes_give_clean_text_or_none(bytes: Vec<u8>) {
            prop_assert!(text_of(bytes).is_none_or(|text| !text.contains(['\0', '\r'])));
        }
    }
}
