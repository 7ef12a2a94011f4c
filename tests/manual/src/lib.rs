//! The pages of the manual that have Rust in them, for `cargo test --doc`.

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/guides/embedding.md")]
mod embedding {}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/guides/mcp.md")]
mod mcp {}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/reference/modules.md")]
mod modules {}
