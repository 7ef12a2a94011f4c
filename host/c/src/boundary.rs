//! What every function does at the edge: checking pointers, and stopping panics.

use std::{
    ffi::{CStr, c_char},
    panic::{AssertUnwindSafe, catch_unwind},
};

use virgule::{Error, ErrorCode, Result};

/// A panic is a fault of this library's, and must not unwind into C.
pub fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::new(ErrorCode::Trapped, "Virgule panicked")))
}

pub fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidArguments, message)
}

pub fn parse(text: &str, what: &str) -> Result<serde_json::Value> {
    serde_json::from_str(text).map_err(|cause| invalid(format!("{what} is not JSON: {cause}")))
}

pub fn given<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| invalid(format!("`{name}` is null")))
}

/// # Safety
///
/// `pointer` is null, or leads to a string that ends with a NUL and outlives `'a`.
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    given((!pointer.is_null()).then_some(()), name)?;
    // SAFETY: it is not null, and the caller answers for the rest.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|cause| invalid(format!("`{name}` is not UTF-8: {cause}")))
}

/// Dropping a host drops the application's callbacks, and may end threads.
pub fn free<T>(owned: Option<Box<T>>) {
    // There is nobody to tell of a failure.
    let _ = caught(|| Ok(owned.map(drop)));
}
