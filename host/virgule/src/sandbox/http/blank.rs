//! Taking secrets out of what a guest or a log gets to see.
//!
//! It knows the forms in which servers echo a header. One that is made to hide a secret can always find another.

use std::collections::BTreeSet;

use base64::{
    Engine,
    prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD},
};
use http::{HeaderMap, HeaderValue, header};
use memchr::memmem;

use super::HttpResponse;

const BLANK: &[u8] = b"[secret]";
/// A shorter piece of Base64 would be found in innocent data.
const MIN_ENCODED: usize = 8;
/// How URLs, JSON and HTML write a character.
const ESCAPES: [fn(u8) -> String; 6] = [
    |byte| format!("%{byte:02X}"),
    |byte| format!("%{byte:02x}"),
    |byte| format!("\\u{byte:04X}"),
    |byte| format!("\\u{byte:04x}"),
    |byte| format!("&#x{byte:X};"),
    |byte| format!("&#{byte};"),
];
/// With more kinds of character to escape than this, their combinations are too many to search for.
const MAX_COMBINED: usize = 4;

pub(super) struct Blanker {
    /// The longest first, so that one secret inside another leaves nothing of that.
    forms: Vec<String>,
}

impl Blanker {
    pub fn new<'a>(secrets: impl Iterator<Item = &'a str>) -> Self {
        let mut forms: Vec<_> = secrets.flat_map(forms_of).collect();
        forms.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
        forms.dedup();
        Self { forms }
    }

    pub fn text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.bytes(text.into())).into_owned()
    }

    pub fn response(&self, response: HttpResponse) -> HttpResponse {
        if self.forms.is_empty() {
            return response;
        }
        let mut headers = HeaderMap::new();
        for (name, value) in &response.headers {
            // A name has been put in lower case, and cannot hold the blank.
            if self.forms.iter().all(|form| !name.as_str().contains(&form.to_ascii_lowercase())) {
                let blanked = HeaderValue::from_bytes(&self.bytes(value.as_bytes().into()));
                headers.append(name, blanked.unwrap_or(HeaderValue::from_static("")));
            }
        }

        let length = response.body.len();
        let body = self.bytes(response.body);
        if body.len() != length && headers.contains_key(header::CONTENT_LENGTH) {
            headers.insert(header::CONTENT_LENGTH, body.len().into());
        }
        HttpResponse { headers, body, ..response }
    }

    fn bytes(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        for form in &self.forms {
            let (mut blanked, mut from) = (Vec::new(), 0);
            for at in memmem::find_iter(&bytes, form) {
                blanked.extend_from_slice(&bytes[from..at]);
                blanked.extend_from_slice(BLANK);
                from = at + form.len();
            }
            if from > 0 {
                blanked.extend_from_slice(&bytes[from..]);
                bytes = blanked;
            }
        }
        bytes
    }
}

/// As it is, in JSON, escaped and in Base64.
fn forms_of(secret: &str) -> Vec<String> {
    let quoted = serde_json::Value::from(secret).to_string();
    let in_json = &quoted[1..quoted.len() - 1];
    let mut forms = vec![secret.to_owned(), in_json.to_owned(), in_json.replace('/', r"\/")];
    forms.extend(escaped_forms(secret));

    // Base64 takes three bytes at a time, and what stands before the secret decides where those start.
    for skipped in 0..3 {
        let rest = secret.as_bytes().get(skipped..).unwrap_or_default();
        let whole_groups = &rest[..rest.len() / 3 * 3];
        let encoded = [BASE64_STANDARD_NO_PAD.encode(whole_groups), BASE64_URL_SAFE_NO_PAD.encode(whole_groups)];
        forms.extend(encoded.into_iter().filter(|form| form.len() >= MIN_ENCODED));
    }
    forms
}

/// Encoders agree to keep letters, digits and `-_.`, and differ on each other character.
fn escaped_forms(secret: &str) -> Vec<String> {
    let is_kept = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let special = Vec::from_iter(BTreeSet::from_iter(secret.chars().filter(|&c| !is_kept(c))));
    let mut choices = vec![special.clone()];
    if special.len() <= MAX_COMBINED {
        for &kept in &special {
            let without = |choice: &Vec<char>| Vec::from_iter(choice.iter().copied().filter(|&c| c != kept));
            choices.extend(choices.iter().map(without).collect::<Vec<_>>());
        }
    }

    let mut forms = Vec::new();
    for escaped in &choices {
        for escape in ESCAPES {
            let write = |c: char| {
                if escaped.contains(&c) { c.to_string().bytes().map(escape).collect() } else { c.to_string() }
            };
            forms.push(secret.chars().map(write).collect());
        }
    }
    forms
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn an_echo_is_blanked_whichever_characters_its_encoder_escapes() {
        let blanker = Blanker::new(["ab/c+d="].into_iter());
        for echo in ["ab%2Fc%2Bd%3D", "ab/c%2Bd%3D", "ab%2fc%2bd%3d", r"ab/c+d\u003d", r"ab/c\u002Bd=", "ab&#x2F;c+d="]
        {
            assert_eq!(blanker.text(echo), "[secret]", "{echo}");
        }
        assert_eq!(blanker.text("ab%2Fc%2Be%3D"), "ab%2Fc%2Be%3D");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn an_echo_is_blanked_in_each_form_and_all_else_is_kept(secret in r#"[A-Z]{2}[A-Z0-9/+="\\~?]{10,30}"#, before in "[a-z ]{0,7}", after in "[a-z ]{0,7}") {
            let blanker = Blanker::new([&*secret].into_iter());
            let echo = format!("{before}{secret}{after}");
            prop_assert_eq!(blanker.text(&echo), format!("{before}[secret]{after}"));
            prop_assert_eq!(blanker.text(&serde_json::to_string(&echo).unwrap()), format!("\"{before}[secret]{after}\""));
            for encoded in [BASE64_STANDARD_NO_PAD.encode(&echo), BASE64_URL_SAFE_NO_PAD.encode(&echo), url::form_urlencoded::byte_serialize(echo.as_bytes()).collect()] {
                prop_assert!(blanker.text(&encoded).contains("[secret]"), "{}", encoded);
            }
            prop_assert_eq!(blanker.text(&before), before);
        }
    }
}
