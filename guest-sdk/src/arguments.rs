//! Fetching a function's parameters from the host.

use crate::{
    InvalidArguments, Place, Result,
    bindings::{Call, Value},
    call,
};

pub trait FromValue: Sized {
    fn from_value(value: Value) -> Option<Self>;
}

macro_rules! from_value {
    ($variant:ident($inner:ident) => $convert:expr; $($type:ty),+) => {$(
        impl FromValue for $type {
            fn from_value(value: Value) -> Option<Self> {
                if let Value::$variant($inner) = value { $convert } else { None }
            }
        }
    )+};
}

from_value!(Text(text) => Some(text); String);
from_value!(Flag(on) => Some(on); bool);
from_value!(Path(handle) => Some(Place::new(handle)); Place);
from_value!(Float(number) => Some(number); f64);
from_value!(Float(number) => Some(number as f32); f32);
from_value!(Int(number) => Some(number); i64);
from_value!(Int(number) => number.try_into().ok(); i8, i16, i32, isize, u8, u16, u32, u64, usize);

/// The host has checked the values, but perhaps against frontmatter that disagrees with the function.
fn mismatch(name: &str) -> InvalidArguments {
    InvalidArguments::new(format!("`{name}` is missing, or is not of the type that the module takes"))
}

/// Fetches a `Vec<T>` parameter.
pub fn many<T: FromValue>(name: &str) -> Result<Vec<T>> {
    let values = call::with(Call::arguments).get(name);
    Ok(values.into_iter().map(T::from_value).collect::<Option<_>>().ok_or_else(|| mismatch(name))?)
}

/// Fetches an `Option<T>` parameter.
pub fn optional<T: FromValue>(name: &str) -> Result<Option<T>> {
    Ok(many(name)?.pop())
}

/// Fetches a parameter that is required or has a default.
pub fn one<T: FromValue>(name: &str) -> Result<T> {
    Ok(optional(name)?.ok_or_else(|| mismatch(name))?)
}
