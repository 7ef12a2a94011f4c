//! What the current call offers beside its declared arguments.

use std::cell::RefCell;

use crate::{
    Place,
    bindings::{Call, Level},
};

thread_local! {
    static CALL: RefCell<Option<Call>> = const { RefCell::new(None) };
}

pub(crate) fn set(call: Option<Call>) {
    CALL.set(call);
}

pub(crate) fn with<T>(ask: impl FnOnce(&Call) -> T) -> T {
    CALL.with_borrow(|call| ask(call.as_ref().expect("this needs a call: a host's, or in a test a `testing::Scratch`")))
}

/// The workspace, as far as the command's `read` and `write` globs open it.
pub fn workspace() -> Place {
    Place::new(with(Call::workspace))
}

/// The plugin's own folder, to read.
pub fn assets() -> Place {
    Place::new(with(Call::assets))
}

/// The plugin's data folder, to read and write. Nothing else lasts from one call to the next.
pub fn data() -> Place {
    Place::new(with(Call::data))
}

/// An environment variable, if it is set and the command lists it under `env`.
pub fn env(name: &str) -> Option<String> {
    with(|call| call.env(name))
}

/// The caller's standard input; empty if it gave none.
pub fn input() -> Vec<u8> {
    with(Call::input)
}

/// The expanded body of the Markdown file beside the module, if there is one.
pub fn template() -> Option<String> {
    with(Call::template)
}

/// Everything after the command's name, as it was typed.
pub fn raw_arguments() -> String {
    with(Call::arguments).raw()
}

/// Everything after the command's name, as words.
pub fn words() -> Vec<String> {
    with(Call::arguments).words()
}

/// Tells the caller how far the command is, in any unit.
pub fn progress(done: u64, total: impl Into<Option<u64>>, message: &str) {
    let total = total.into();
    CALL.with_borrow(|call| call.iter().for_each(|call| call.progress(done, total, message)));
}

/// The body of the logging macros.
pub fn log(level: Level, message: std::fmt::Arguments<'_>) {
    CALL.with_borrow(|call| match call {
        Some(call) => call.log(level, &message.to_string()),
        // A function that only logs needs no `Scratch` for its native test.
        None => eprintln!("{message}"),
    });
}

/// Logs a message for the plugin's author, as `format!` would write it.
#[macro_export]
macro_rules! debug {
    ($($message:tt)+) => { $crate::__private::log($crate::__private::Level::Debug, ::core::format_args!($($message)+)) };
}

/// Shows the person a message beside the result, as `format!` would write it.
#[macro_export]
macro_rules! info {
    ($($message:tt)+) => { $crate::__private::log($crate::__private::Level::Info, ::core::format_args!($($message)+)) };
}

/// Shows the person a warning beside the result, as `format!` would write it.
#[macro_export]
macro_rules! warn {
    ($($message:tt)+) => { $crate::__private::log($crate::__private::Level::Warning, ::core::format_args!($($message)+)) };
}
