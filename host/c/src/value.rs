//! The one type of results and parameters: a JSON value that C can read and make without a parser.

use std::{
    cell::RefCell,
    collections::HashMap,
    ffi::{CString, c_char},
    ptr,
};

use serde_json::{Value, json};
use virgule::{Error, Result};

use crate::boundary::{caught, free, invalid, parse, text};

/// A result, with the keys of the command line's `--json`. A failure has `/error/code` and `/error/message`.
pub struct VirguleValue {
    json: Value,
    /// Each string that has been handed out, which stays where it is until the value is freed.
    strings: RefCell<HashMap<String, CString>>,
    /// The first mistake in making it, which its user reports.
    mistake: Option<Error>,
}

impl VirguleValue {
    pub(crate) fn new(json: Value) -> Self {
        Self { json, strings: RefCell::default(), mistake: None }
    }

    pub(crate) fn of(work: impl FnOnce() -> Result<Value>) -> Box<Self> {
        Box::new(Self::new(caught(work).unwrap_or_else(|error| json!(error))))
    }

    pub(crate) fn into_input(self) -> Result<Value> {
        self.mistake.map_or(Ok(self.json), Err)
    }
}

/// Makes a value from JSON, such as `{"project": true}`. Whatever takes the value reports a mistake.
///
/// Give a user's text by `virgule_value_set`, so that it cannot become JSON.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_value_new(json: *const c_char) -> Box<VirguleValue> {
    // SAFETY: the header's rules make `json` null or a string.
    Box::new(match unsafe { text(json, "json") }.and_then(|json| parse(json, "the value")) {
        Ok(json) => VirguleValue::new(json),
        Err(error) => VirguleValue { mistake: Some(error.clone()), ..VirguleValue::new(json!(error)) },
    })
}

/// Puts a copy of `string` at a JSON pointer such as `/source`. A pointer that ends with `/-` adds to a list.
///
/// The object or list must be there already. Text that was read from `value` before is no longer valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_value_set(
    value: Option<&mut VirguleValue>,
    pointer: *const c_char,
    string: *const c_char,
) {
    // SAFETY: the header's rules make each of them null or a string.
    let (pointer, string) = unsafe { (text(pointer, "pointer"), text(string, "string")) };
    set(value, pointer, string.map(Value::from));
}

/// Like `virgule_value_set`, for any JSON, such as `true` or `[]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn virgule_value_set_json(
    value: Option<&mut VirguleValue>,
    pointer: *const c_char,
    json: *const c_char,
) {
    // SAFETY: the header's rules make each of them null or a string.
    let (pointer, json) = unsafe { (text(pointer, "pointer"), text(json, "json")) };
    set(value, pointer, json.and_then(|json| parse(json, "the value")));
}

fn set(value: Option<&mut VirguleValue>, pointer: Result<&str>, part: Result<Value>) {
    let Some(value) = value else { return };
    value.strings.get_mut().clear();
    if let Err(mistake) = caught(|| insert(&mut value.json, pointer?, part?)) {
        value.mistake.get_or_insert(mistake);
    }
}

fn insert(json: &mut Value, pointer: &str, part: Value) -> Result<()> {
    let nowhere = || invalid(format!("the value has no place `{pointer}`"));
    let (parent, key) = pointer.rsplit_once('/').ok_or_else(nowhere)?;
    match json.pointer_mut(parent) {
        Some(Value::Array(items)) if key == "-" => items.push(part),
        Some(Value::Object(entries)) => drop(entries.insert(key.replace("~1", "/").replace("~0", "~"), part)),
        _ => return Err(nowhere()),
    }
    Ok(())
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
