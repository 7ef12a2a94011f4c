//! What a reference gives.

use std::{ops::RangeInclusive, sync::Arc};

/// A file, a part of one, or a folder's listing, that a prompt refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attachment {
    path: String,
    lines: Option<RangeInclusive<usize>>,
    text: String,
    media: Option<(&'static str, Arc<[u8]>)>,
}

impl Attachment {
    pub(super) fn of_text(path: &str, lines: Option<RangeInclusive<usize>>, text: String) -> Self {
        Self { path: path.to_owned(), lines, text, media: None }
    }

    /// `None` unless `bytes` are an image or a PDF.
    pub(super) fn of_media(path: &str, bytes: &[u8]) -> Option<Self> {
        let media_type = media_type(bytes)?;
        let text = format!("[{media_type}, {} bytes]", bytes.len());
        Some(Self { path: path.to_owned(), lines: None, text, media: Some((media_type, bytes.into())) })
    }

    /// The path as the reference spells it.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The lines that the reference asked for, from 1; `None` for all.
    pub fn lines(&self) -> Option<RangeInclusive<usize>> {
        self.lines.clone()
    }

    /// The contents. A folder's is one name on each line, with `/` after a subfolder. An image's or a PDF's only says what
    /// it is, and [`bytes`](Self::bytes) has the file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// `text/plain`, `image/png`, `image/jpeg`, `image/gif`, `image/webp` or `application/pdf`.
    pub fn media_type(&self) -> &str {
        self.media.as_ref().map_or("text/plain", |(media_type, _)| media_type)
    }

    /// An image or a PDF, byte for byte. It is `None` for text.
    pub fn bytes(&self) -> Option<&[u8]> {
        self.media.as_ref().map(|(_, bytes)| &**bytes)
    }
}

/// By a file's first bytes, since its name may lie.
fn media_type(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', ..] => Some("image/png"),
        [0xff, 0xd8, 0xff, ..] => Some("image/jpeg"),
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Some("image/gif"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some("image/webp"),
        [b'%', b'P', b'D', b'F', b'-', b'0'..=b'9', ..] => Some("application/pdf"),
        _ => None,
    }
}
