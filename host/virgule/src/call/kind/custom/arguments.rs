//! Handing a call's checked arguments to serde, in the shape that the wanted type has.

use serde::{Deserializer, de::Visitor};
use serde_json::{Error, Value as Json, json};

use crate::{Argument, format::Value, route::Bound};

/// Each argument's name, with `_` for `-`, and its value.
pub(crate) struct Arguments(Vec<(String, Json)>);

impl Arguments {
    pub fn new(declared: &[Argument], bound: &Bound) -> Self {
        let one = |value: &Value| match value {
            Value::Text(text) | Value::Path(text) => json!(text),
            Value::Int(number) => json!(number),
            Value::Float(number) => json!(number),
            Value::Bool(on) => json!(on),
        };
        let named = declared.iter().zip(bound).map(|(argument, binding)| {
            let absent = || {
                if argument.flag && argument.value_type == crate::ArgumentType::Bool {
                    false.into()
                } else {
                    Json::Null
                }
            };
            let mut values = binding.values.iter().map(one);
            (
                argument.name.replace('-', "_"),
                if argument.many { values.collect() } else { values.next().unwrap_or_else(absent) },
            )
        });
        Self(named.collect())
    }

    fn only(self) -> Result<Json, Error> {
        match <[_; 1]>::try_from(self.0) {
            Ok([(_, value)]) => Ok(value),
            Err(all) => {
                Err(serde::de::Error::custom(format!("there are {} arguments; take a tuple or a struct", all.len())))
            }
        }
    }
}

macro_rules! from_the_only_value {
    ($($method:ident($($name:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $type,)* visitor: V) -> Result<V::Value, Error> {
            self.only()?.$method($($name,)* visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Arguments {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        Json::from_iter(self.0).deserialize_any(visitor)
    }

    /// What was left out is missing, so that a field's default applies.
    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        Json::from_iter(self.0.into_iter().filter(|(_, value)| !value.is_null())).deserialize_map(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        Json::from_iter(self.0.into_iter().map(|(_, value)| value)).deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    from_the_only_value! {
        deserialize_bool() deserialize_char() deserialize_str() deserialize_string() deserialize_f32() deserialize_f64()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128()
        deserialize_bytes() deserialize_byte_buf() deserialize_option() deserialize_seq()
        deserialize_newtype_struct(name: &'static str)
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    serde::forward_to_deserialize_any! { map unit unit_struct identifier ignored_any }
}
