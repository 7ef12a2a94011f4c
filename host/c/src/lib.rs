//! The C interface. `include/virgule.h` is generated from this crate, and states the rules for every pointer.

// All of this crate is the boundary, and each function's contract is those rules.
#![allow(unsafe_code, clippy::missing_safety_doc)]

mod boundary;
mod builder;
mod callbacks;
mod host;
mod value;
