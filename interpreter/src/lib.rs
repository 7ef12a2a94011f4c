//! The component that runs every script: QuickJS, a TypeScript stripper, and a small part of the web's and Node's libraries.
//!
//! It is a guest like any other. Nothing here guards anything: the host's gate and limits do.
//! The Rust is the way to the host and to other crates. What a script sees is written in `library/`, starting at `main.ts`.

mod bindings;
mod engine;
mod imports;
mod library;
mod native;
mod sources;
mod typescript;

use bindings::{Call, Completion, Failure, Guest, Output};

struct Interpreter;

impl Guest for Interpreter {
    fn run(call: Call) -> Result<Output, Failure> {
        let ending = engine::run(call, None);
        match ending.tag.as_str() {
            "text" => Ok(Output::Text(ending.text)),
            "prompt" => Ok(Output::Prompt(ending.text)),
            "invalid-arguments" => Err(Failure::InvalidArguments(ending.text)),
            "denied" => Err(Failure::Denied(ending.text)),
            "too-large" => Err(Failure::TooLarge(ending.text)),
            _ => Err(Failure::Other(ending.text)),
        }
    }

    fn complete(call: Call, argument: String, prefix: String) -> Vec<Completion> {
        engine::run(call, Some(vec![argument, prefix])).completions
    }
}

// The canonical ABI is raw pointers throughout; `wit-bindgen` answers for it.
#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
mod exported {
    use super::{Interpreter, bindings::generated};

    generated::export!(Interpreter with_types_in generated);
}
