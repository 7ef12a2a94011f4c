//! The one type of result: a JSON value that C can read without a parser.

use std::{
    cell::RefCell,
    collections::HashMap,
    ffi::{CString, c_char},
    ptr,
};

use serde_json::{Value, json};
use virgule::Result;

use crate::boundary::{caught, free, text};

/// A result, with the keys of the command line's `--json`. A failure has `/error/code` and `/error/message`.
pub struct VirguleValue {
    json: Value,
    /// Each string that has been handed out, which stays where it is until the value is freed.
    strings: RefCell<HashMap<String, CString>>,
}

impl VirguleValue {
    pub(crate) fn new(json: Value) -> Self {
        Self { json, strings: RefCell::default() }
    }

    pub(crate) fn of(work: impl FnOnce() -> Result<Value>) -> Box<Self> {
        Box::new(Self::new(caught(work).unwrap_or_else(|error| json!(error))))
    }
}

/// The text at a JSON pointer such as `/text` or `/commands/0/name`, or null if nothing or `null` is there.
///
/// What is no string is given as JSON, so the pointer `""` gives the whole value. A NUL in a string becomes U+FFFD.
/// The text lives as long as `value`. It may hold a plugin's control characters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_value_text(value: Option<&VirguleValue>, pointer: *const c_char) -> *const c_char {
    // SAFETY: the header's rules make `pointer` null or a string.
    let pointer = unsafe { text(pointer, "pointer") }.ok();
    let find = || {
        let (value, pointer) = value.zip(pointer)?;
        let found = value.json.pointer(pointer).filter(|found| !found.is_null())?;
        let render =
            || CString::new(found.as_str().map_or_else(|| found.to_string(), |text| text.replace('\0', "\u{fffd}")));
        Some(
            value
                .strings
                .borrow_mut()
                .entry(pointer.to_owned())
                .or_insert_with(|| render().unwrap_or_default())
                .as_ptr(),
        )
    };
    caught(|| Ok(find())).ok().flatten().unwrap_or(ptr::null())
}

/// The length of the list at a JSON pointer such as `/commands`, or 0 if no list is there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_value_length(value: Option<&VirguleValue>, pointer: *const c_char) -> usize {
    // SAFETY: the header's rules make `pointer` null or a string.
    let pointer = unsafe { text(pointer, "pointer") }.ok();
    value.zip(pointer).and_then(|(value, pointer)| value.json.pointer(pointer)?.as_array()).map_or(0, Vec::len)
}

/// Frees a value, and all text that was read from it.
#[unsafe(no_mangle)]
pub extern "C" fn virgule_value_free(value: Option<Box<VirguleValue>>) {
    free(value);
}
