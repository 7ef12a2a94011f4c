//! What a program printed, and how it ended.

/// A program's standard output. It is nearly always text, and is then kept once.
#[derive(Clone, Debug)]
pub(crate) struct Output {
    /// With U+FFFD for what is not UTF-8.
    text: String,
    /// `None` if the text is exact.
    bytes: Option<Vec<u8>>,
}

impl Output {
    pub fn new(bytes: Vec<u8>) -> Self {
        match String::from_utf8(bytes) {
            Ok(text) => Self { text, bytes: None },
            Err(error) => {
                let text = String::from_utf8_lossy(error.as_bytes()).into_owned();
                Self { text, bytes: Some(error.into_bytes()) }
            }
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_deref().unwrap_or(self.text.as_bytes())
    }
}

/// A program's end with a status other than 0.
#[derive(Debug)]
pub(crate) struct Exit {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}
