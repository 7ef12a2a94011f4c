//! Reading a file as text, in a way that gives the very same bytes back.

/// The bytes of an old code page are kept as the characters from here on, which no text has and no letter matches.
const PRIVATE_USE: u32 = 0xF700;

#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8 {
        has_mark: bool,
    },
    Utf16 {
        is_big_endian: bool,
    },
    /// Any code page that agrees with ASCII. Which one it is cannot be known, so its other bytes are only carried along.
    Old,
}

impl Encoding {
    /// `None` for a binary file. The text has no byte-order mark.
    pub fn decode(bytes: &[u8]) -> Option<(Self, String)> {
        let (encoding, text) = match bytes {
            [0xFF, 0xFE, rest @ ..] => (Self::Utf16 { is_big_endian: false }, from_utf_16(rest, u16::from_le_bytes)?),
            [0xFE, 0xFF, rest @ ..] => (Self::Utf16 { is_big_endian: true }, from_utf_16(rest, u16::from_be_bytes)?),
            _ => match str::from_utf8(bytes) {
                Ok(text) => {
                    let unmarked = text.strip_prefix('\u{feff}');
                    (Self::Utf8 { has_mark: unmarked.is_some() }, unmarked.unwrap_or(text).to_owned())
                }
                Err(_) => {
                    let carried =
                        |byte: u8| char::from_u32(u32::from(byte) + if byte.is_ascii() { 0 } else { PRIVATE_USE });
                    (Self::Old, bytes.iter().map(|&byte| carried(byte)).collect::<Option<_>>()?)
                }
            },
        };
        (!text.contains('\0')).then_some((encoding, text))
    }

    /// `None` if the text has a character that this cannot hold.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Utf8 { has_mark } => Some([if has_mark { "\u{feff}" } else { "" }, text].concat().into_bytes()),
            Self::Utf16 { is_big_endian } => {
                let units = [0xFEFF].into_iter().chain(text.encode_utf16());
                Some(units.flat_map(if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect())
            }
            Self::Old => {
                let byte_of = |c: char| {
                    u8::try_from(if c.is_ascii() { c.into() } else { u32::from(c).checked_sub(PRIVATE_USE)? }).ok()
                };
                text.chars().map(byte_of).collect()
            }
        }
    }
}

fn from_utf_16(bytes: &[u8], unit_of: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().map(|&pair| unit_of(pair))).collect::<Result<_, _>>().ok()
}
