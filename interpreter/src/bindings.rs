//! The host, as code that is generated from the two WIT files.

pub use generated::{
    exports::virgule::plugin::commands::{Completion, Failure, Guest, Output},
    virgule::{
        interpreter::script,
        plugin::{
            arguments::Value,
            context::{Call, HostError, Level, Request, RequestError},
            files::{Entry, Error as FileError, Kind, Place},
        },
    },
};

// The canonical ABI is raw pointers throughout; `wit-bindgen` answers for it.
#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
pub mod generated {
    wit_bindgen::generate!({ path: ["../wit/plugin.wit", "wit"], world: "virgule:interpreter/interpreter", generate_all });
}
