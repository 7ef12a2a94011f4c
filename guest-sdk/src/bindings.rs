//! The host as the SDK sees it: code generated from `wit/plugin.wit`, or a stand-in for native tests.

#[cfg(target_family = "wasm")]
pub use generated::virgule::plugin::{arguments::Value, context::Call, files::Place};
pub use generated::{
    exports::virgule::plugin::commands::{Completion, Failure, Output},
    virgule::plugin::{
        context::{HostError, Level, ProgramOutput, Request, RequestError, Response},
        files::{Entry, Error, Kind},
    },
};

#[cfg(not(target_family = "wasm"))]
pub use crate::native::{Call, Place, Value};

// The canonical ABI is raw pointers throughout; `wit-bindgen` answers for it.
#[cfg_attr(not(target_family = "wasm"), allow(dead_code))]
#[allow(unsafe_code, clippy::undocumented_unsafe_blocks)]
pub mod generated {
    virgule_wit::with_wit!(wit_bindgen::generate!({ inline: WIT }););
}

#[cfg(target_family = "wasm")]
pub(crate) use generated::{export, exports::virgule::plugin::commands::Guest};
