//! The code generated from `wit/plugin.wit`.

pub use generated::{
    exports::virgule::plugin::commands::{Completion, Failure, Guest, Output},
    virgule::plugin::{
        arguments::Value,
        context::{Call, Level},
        files::{Entry, Error, Kind, Place},
    },
};

// The canonical ABI is raw pointers throughout; `wit-bindgen` answers for it.
#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
pub mod generated {
    wit_bindgen::generate!({ path: "../wit" });
}

#[cfg(target_family = "wasm")]
pub(crate) use generated::export;
