//! What each guest does.

pub fn count_vowels(text: &str) -> String {
    text.bytes().filter(|byte| b"aeiouAEIOU".contains(byte)).count().to_string()
}

/// Touches one byte, so that what is measured is the way in and out.
pub fn echo(mut bytes: Vec<u8>) -> String {
    bytes[0] = b'!';
    String::from_utf8(bytes).unwrap_or_default()
}
