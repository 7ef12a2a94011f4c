//! Reading an object of parameters or settings, with errors that name the key.

use std::ffi::OsString;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{
    Error, ErrorCode, Result,
    base::text::{nearest, quoted_list},
};

pub(super) fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidArguments, message)
}

/// An object whose keys are taken one by one. A `null` counts as a key that was left out.
pub(super) struct Params<'a> {
    /// Whose they are, as messages name it.
    owner: &'a str,
    entries: Map<String, Value>,
    /// The keys that have been asked for, to suggest in place of a mistyped one.
    known: Vec<&'static str>,
}

impl<'a> Params<'a> {
    pub fn new(owner: &'a str, object: Value) -> Result<Self> {
        let entries = match object {
            Value::Object(entries) => entries,
            Value::Null => Map::new(),
            _ => return Err(invalid(format!("{owner}: expected an object"))),
        };
        Ok(Self { owner, entries, known: Vec::with_capacity(8) })
    }

    /// For the rare key where `null` is a value.
    pub fn nullable(&mut self, key: &'static str) -> Option<Value> {
        self.known.push(key);
        self.entries.remove(key)
    }

    pub fn value(&mut self, key: &'static str) -> Option<Value> {
        self.nullable(key).filter(|value| !value.is_null())
    }

    pub fn optional<T: DeserializeOwned>(&mut self, key: &'static str) -> Result<Option<T>> {
        let Some(value) = self.value(key) else { return Ok(None) };
        serde_json::from_value(value).map_err(|cause| self.wrong(key, &cause.to_string()))
    }

    pub fn required<T: DeserializeOwned>(&mut self, key: &'static str) -> Result<T> {
        self.optional(key)?.ok_or_else(|| invalid(format!("{}: `{key}` is missing", self.owner)))
    }

    pub fn or_default<T: DeserializeOwned + Default>(&mut self, key: &'static str) -> Result<T> {
        Ok(self.optional(key)?.unwrap_or_default())
    }

    /// The values of `choices` that the list at `key` names.
    pub fn choices<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<Option<Vec<T>>> {
        let Some(names) = self.optional::<Vec<String>>(key)? else { return Ok(None) };
        names.iter().map(|name| self.choose(key, name, choices)).collect::<Result<_>>().map(Some)
    }

    pub fn choose<T: Copy>(&self, key: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
        match choices.iter().find(|(known, _)| *known == name) {
            Some(&(_, choice)) => Ok(choice),
            None => {
                let names = quoted_list(choices.iter().map(|(known, _)| known));
                Err(self.wrong(key, &format!("there is no `{name}`; there are {names}")))
            }
        }
    }

    /// Bytes are a string, or `{"base64": …}` if they are not UTF-8.
    pub fn bytes_of(&self, key: &str, value: Value) -> Result<Vec<u8>> {
        if let Value::String(text) = value {
            return Ok(text.into_bytes());
        }
        let encoded =
            value["base64"].as_str().ok_or_else(|| self.wrong(key, r#"expected a string or {"base64": …}"#))?;
        BASE64_STANDARD.decode(encoded).map_err(|cause| self.wrong(key, &cause.to_string()))
    }

    pub fn bytes(&mut self, key: &'static str) -> Result<Vec<u8>> {
        self.value(key).map_or(Ok(Vec::new()), |value| self.bytes_of(key, value))
    }

    /// A path or a program's word, which on Unix is any bytes.
    pub fn os_string_of(&self, key: &str, value: Value) -> Result<OsString> {
        let bytes = self.bytes_of(key, value)?;
        #[cfg(unix)]
        return Ok(std::os::unix::ffi::OsStringExt::from_vec(bytes));
        #[cfg(not(unix))]
        String::from_utf8(bytes).map(OsString::from).map_err(|cause| self.wrong(key, &cause.to_string()))
    }

    pub fn wrong(&self, key: &str, problem: &str) -> Error {
        invalid(format!("{}: `{key}` is wrong: {problem}", self.owner))
    }

    /// Refuses a key that nobody took. A mistyped `deny` or `dry_run` must not pass for one that holds.
    pub fn finish(self) -> Result<()> {
        let Some(key) = self.entries.keys().next() else { return Ok(()) };
        Err(invalid(format!("{}: there is no `{key}`{}", self.owner, suggestion(key, self.known))))
    }
}

/// The end of a message about an unknown name.
pub(super) fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(typed, known).first().map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}
