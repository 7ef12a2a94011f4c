//! WASI with no authority of its own: files through the gate, no network, and only the declared environment.
//!
//! Both versions translate their calls to [`files`], so they cannot differ in what they reach.

pub(super) mod files;
pub(super) mod preview1;
pub(super) mod preview2;
