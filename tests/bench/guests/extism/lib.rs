//! The guest for Extism.

#[path = "../logic.rs"]
mod logic;

use extism_pdk::{FnResult, plugin_fn};

#[plugin_fn]
pub fn vowels(text: String) -> FnResult<String> {
    Ok(logic::count_vowels(&text))
}

#[plugin_fn]
pub fn echo(bytes: Vec<u8>) -> FnResult<String> {
    Ok(logic::echo(bytes))
}
