//! Between text and bytes, by the Encoding Standard.

use std::{cell::RefCell, collections::BTreeMap};

use encoding_rs::{Decoder, DecoderResult, Encoding};
use rquickjs::{Ctx, Object, Result};

use super::{Bytes, functions};

thread_local! {
    /// The decoders that are in the middle of a stream, by the library's numbers for them.
    static STREAMS: RefCell<BTreeMap<u32, Decoder>> = const { RefCell::new(BTreeMap::new()) };
}

pub fn functions<'js>(ctx: &Ctx<'js>) -> Result<Object<'js>> {
    functions!(ctx, {
        "encode": |text: String| Bytes(text.into_bytes()),
        "decodeUtf8": |bytes: Bytes| String::from_utf8_lossy(&bytes.0).into_owned(),
        "encodingOf": |label: String| encoding_of(&label).map(Encoding::name),
        "decode": decode,
    })
}

fn encoding_of(label: &str) -> Option<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes())
}

/// `None` if the decoder `is_fatal` and the bytes are not valid.
fn decode(id: u32, label: String, bytes: Bytes, is_fatal: bool, keeps_bom: bool, is_last: bool) -> Option<String> {
    let mut decoder = match STREAMS.with_borrow_mut(|streams| streams.remove(&id)) {
        Some(decoder) => decoder,
        None if keeps_bom => encoding_of(&label)?.new_decoder_without_bom_handling(),
        None => encoding_of(&label)?.new_decoder_with_bom_removal(),
    };

    let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.0.len())?);
    let mut rest = &bytes.0[..];
    loop {
        let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut text, is_last);
        rest = &rest[read..];
        match result {
            DecoderResult::InputEmpty => break,
            DecoderResult::Malformed(..) if is_fatal => return None,
            DecoderResult::Malformed(..) => text.push(char::REPLACEMENT_CHARACTER),
            DecoderResult::OutputFull => text.reserve(rest.len() + 4),
        }
    }

    if !is_last {
        STREAMS.with_borrow_mut(|streams| streams.insert(id, decoder));
    }
    Some(text)
}
