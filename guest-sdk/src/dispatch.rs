//! The module's exports, which pass each call to the function that `#[command]` registered.

#![cfg_attr(not(target_family = "wasm"), allow(dead_code))]

use std::cell::RefCell;

use crate::{
    Completion, FileError, FileErrorKind, InvalidArguments, Output, ReachError, ReachErrorKind, Result,
    bindings::{self, Call, Failure},
    call,
};

/// One `#[command]`.
#[derive(Clone, Copy)]
pub struct Command {
    /// Its name in the `virgule` section.
    pub name: &'static str,
    /// Fetches its arguments and calls its function.
    pub run: fn() -> Result<Output>,
    /// Takes an argument's name and the start of its value.
    pub complete: fn(&str, &str) -> Vec<Completion>,
}

thread_local! {
    static COMMANDS: RefCell<Vec<Command>> = const { RefCell::new(Vec::new()) };
}

/// Called by each command's constructor, which the linker lists and `wit-bindgen` runs before any export.
///
/// The `inventory` crate works the same way, but its macro raises `unexpected_cfgs` in authors' crates.
pub fn register(command: Command) {
    COMMANDS.with_borrow_mut(|commands| commands.push(command));
}

#[cfg(target_family = "wasm")]
#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
const _: () = {
    struct Exports;

    impl bindings::Guest for Exports {
        fn run(call: Call) -> Result<bindings::Output, Failure> {
            run(call)
        }

        fn complete(call: Call, argument: String, prefix: String) -> Vec<bindings::Completion> {
            complete(call, &argument, &prefix)
        }
    }

    bindings::export!(Exports with_types_in bindings::generated);
};

fn run(call: Call) -> Result<bindings::Output, Failure> {
    match (begin(call)?.run)() {
        Ok(Output::Text(text)) => Ok(bindings::Output::Text(text)),
        Ok(Output::Prompt(text)) => Ok(bindings::Output::Prompt(text)),
        Err(error) => Err(failure(&error)),
    }
}

fn complete(call: Call, argument: &str, prefix: &str) -> Vec<bindings::Completion> {
    let found = begin(call).map(|command| (command.complete)(argument, prefix)).unwrap_or_default();
    found.into_iter().map(|Completion { value, description }| bindings::Completion { value, description }).collect()
}

fn begin(call: Call) -> Result<Command, Failure> {
    let name = call.command();
    call::set(Some(call));
    let command = COMMANDS.with_borrow(|commands| commands.iter().copied().find(|command| command.name == name));
    command.ok_or_else(|| Failure::Other(format!("the module has no command `{name}`")))
}

/// The cause, however much context is around it, decides the caller's error code.
fn failure(error: &anyhow::Error) -> Failure {
    let message = format!("{error:#}");
    let of_reach = error.chain().find_map(|cause| cause.downcast_ref::<ReachError>()).map(ReachError::kind);
    match error.chain().find_map(|cause| cause.downcast_ref::<FileError>()).map(FileError::kind) {
        _ if error.is::<InvalidArguments>() => Failure::InvalidArguments(message),
        #[cfg(feature = "host")]
        _ if error
            .chain()
            .filter_map(|cause| cause.downcast_ref::<crate::HostError>())
            .any(|cause| cause.kind() == crate::HostErrorKind::Denied) =>
        {
            Failure::Denied(message)
        }
        _ if of_reach == Some(ReachErrorKind::Denied) => Failure::Denied(message),
        _ if of_reach == Some(ReachErrorKind::TooLarge) => Failure::TooLarge(message),
        Some(FileErrorKind::Denied) => Failure::Denied(message),
        Some(FileErrorKind::TooLarge) => Failure::TooLarge(message),
        _ => Failure::Other(message),
    }
}
