//! One parameter of a command's function, as a declared argument.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use serde_json::{Value, json};
use syn::{
    Error, FnArg, GenericArgument, Lit, Pat, PathArguments, Result, Type, meta::ParseNestedMeta, spanned::Spanned,
};

use crate::attributes;

#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    String,
    /// With its least and greatest value.
    Int(i64, i64),
    Float,
    Bool,
    Path,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    One,
    Optional,
    Many,
}

pub struct Parameter {
    pub name: String,
    pub span: Span,
    pub count: Count,
    pub flag: bool,
    pub completer: Option<syn::Path>,
    scalar: Scalar,
    /// `&str` or `&Place`.
    borrowed: bool,
    description: String,
    default: Option<Value>,
    choices: Vec<String>,
    writes: bool,
}

impl Parameter {
    pub fn parse(input: &FnArg) -> Result<Self> {
        let FnArg::Typed(input) = input else {
            return Err(Error::new_spanned(input, "a command is a free function, and takes no `self`"));
        };
        let Pat::Ident(pattern) = &*input.pat else {
            return Err(Error::new_spanned(&input.pat, "give this parameter a plain name: it names the argument"));
        };
        let (scalar, count, borrowed) = classify(&input.ty).ok_or_else(|| {
            let message =
                "an argument is a `String`, `&str`, integer, float, `bool` or `Place`, or an `Option` or `Vec` of one";
            let is_path = quote!(#input).to_string().contains("Path");
            Error::new_spanned(
                &input.ty,
                if is_path { "take a path as a `Place`: that is what grants the file" } else { message },
            )
        })?;
        let mut parameter = Self {
            name: attributes::name_of(&pattern.ident),
            span: input.pat.span(),
            count,
            flag: scalar == Scalar::Bool,
            completer: None,
            scalar,
            borrowed,
            description: attributes::docs(&input.attrs).0,
            default: (scalar == Scalar::Bool && count == Count::One).then_some(false.into()),
            choices: Vec::new(),
            writes: false,
        };
        for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("arg")) {
            attribute.parse_nested_meta(|option| parameter.take_option(&option))?;
        }
        match parameter.default.as_ref().and_then(Value::as_str) {
            Some(default)
                if !parameter.choices.is_empty() && !parameter.choices.iter().any(|choice| choice == default) =>
            {
                Err(Error::new(parameter.span, "the `default` is not one of the `choices`"))
            }
            _ => Ok(parameter),
        }
    }

    fn take_option(&mut self, option: &ParseNestedMeta<'_>) -> Result<()> {
        match option.path.require_ident()?.to_string().as_str() {
            "flag" => self.flag = true,
            "name" => self.name = attributes::name(option)?,
            "complete" => self.completer = Some(option.value()?.parse()?),
            "write" if self.scalar == Scalar::Path => self.writes = true,
            "write" => return Err(option.error("only a `Place` can be written")),
            "choices" if self.scalar == Scalar::String => {
                self.choices = attributes::strings(option)?.iter().map(syn::LitStr::value).collect();
            }
            "choices" => return Err(option.error("only a `String` can have `choices`")),
            "default" if self.count == Count::Optional => {
                return Err(option.error("with a `default` it is never `None`; drop the `Option`"));
            }
            "default" => self.default = Some(self.default_from(&option.value()?.parse()?)?),
            _ => return Err(option.error("expected `flag`, `name`, `default`, `choices`, `write` or `complete`")),
        }
        Ok(())
    }

    fn default_from(&self, literal: &Lit) -> Result<Value> {
        let value = match (self.scalar, literal) {
            (Scalar::String | Scalar::Path, Lit::Str(text)) => Some(text.value().into()),
            (Scalar::Int(min, max), Lit::Int(number)) => {
                number.base10_parse::<i64>().ok().filter(|number| (min..=max).contains(number)).map(Value::from)
            }
            (Scalar::Float, Lit::Int(number)) => Some(number.base10_parse::<f64>()?.into()),
            (Scalar::Float, Lit::Float(number)) => Some(number.base10_parse::<f64>()?.into()),
            (Scalar::Bool, Lit::Bool(on)) => Some(on.value.into()),
            _ => None,
        };
        value.ok_or_else(|| Error::new(literal.span(), "this `default` is no value of the parameter's type"))
    }

    pub fn is_required(&self) -> bool {
        self.count == Count::One && self.default.is_none()
    }

    /// Its entry under `args`, without the keys that say nothing.
    pub fn declaration(&self) -> Value {
        let (type_name, range) = match self.scalar {
            Scalar::String => ("string", None),
            Scalar::Int(min, max) => ("int", Some((min, max))),
            Scalar::Float => ("float", None),
            Scalar::Bool => ("bool", None),
            Scalar::Path => ("path", None),
        };
        let keys = [
            ("name", Some(json!(self.name))),
            ("type", Some(json!(type_name))),
            ("required", Some(json!(self.is_required()))),
            ("description", (!self.description.is_empty()).then(|| json!(self.description))),
            ("default", self.default.clone()),
            ("choices", (!self.choices.is_empty()).then(|| json!(self.choices))),
            ("min", range.map(|(min, _)| json!(min))),
            ("max", range.map(|(_, max)| json!(max))),
            ("flag", self.flag.then_some(json!(true))),
            ("many", (self.count == Count::Many).then_some(json!(true))),
            ("access", self.writes.then(|| json!("write"))),
            ("complete", self.completer.as_ref().map(|_| json!(true))),
        ];
        keys.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }

    /// The expression that fetches it.
    pub fn fetch(&self) -> TokenStream {
        let name = &self.name;
        let function = match (self.count, self.borrowed, self.scalar) {
            (Count::One, true, Scalar::String) => quote!(one::<::std::string::String>),
            (Count::One, true, _) => quote!(one::<::virgule_guest::Place>),
            (Count::One, ..) => quote!(one),
            (Count::Optional, ..) => quote!(optional),
            (Count::Many, ..) => quote!(many),
        };
        let borrow = self.borrowed.then(|| quote!(&));
        quote_spanned!(self.span=> #borrow ::virgule_guest::__private::#function(#name)?)
    }
}

/// What a type holds, how many, and whether by reference.
fn classify(ty: &Type) -> Option<(Scalar, Count, bool)> {
    if let Type::Reference(reference) = ty {
        return match split(&reference.elem).filter(|_| reference.mutability.is_none())? {
            (name, None) if name == "str" => Some((Scalar::String, Count::One, true)),
            (name, None) if name == "Place" => Some((Scalar::Path, Count::One, true)),
            _ => None,
        };
    }
    let (count, inner) = match split(ty)? {
        (name, Some(inner)) if name == "Option" => (Count::Optional, inner),
        (name, Some(inner)) if name == "Vec" => (Count::Many, inner),
        _ => (Count::One, ty),
    };
    let scalar = match split(inner)?.0.as_str() {
        "String" => Scalar::String,
        "Place" => Scalar::Path,
        "bool" => Scalar::Bool,
        "f32" | "f64" => Scalar::Float,
        "i8" => Scalar::Int(i8::MIN.into(), i8::MAX.into()),
        "i16" => Scalar::Int(i16::MIN.into(), i16::MAX.into()),
        // A guest's pointers have 32 bits.
        "i32" | "isize" => Scalar::Int(i32::MIN.into(), i32::MAX.into()),
        "i64" => Scalar::Int(i64::MIN, i64::MAX),
        "u8" => Scalar::Int(0, u8::MAX.into()),
        "u16" => Scalar::Int(0, u16::MAX.into()),
        "u32" | "usize" => Scalar::Int(0, u32::MAX.into()),
        "u64" => Scalar::Int(0, i64::MAX),
        _ => return None,
    };
    Some((scalar, count, false))
}

/// A type's last name, and its first type argument.
fn split(ty: &Type) -> Option<(String, Option<&Type>)> {
    let segment = match ty {
        Type::Group(group) => return split(&group.elem),
        Type::Path(path) => path.path.segments.last()?,
        _ => return None,
    };
    let inner = match &segment.arguments {
        PathArguments::AngleBracketed(arguments) => arguments.args.first(),
        _ => None,
    };
    let inner = inner.and_then(|argument| if let GenericArgument::Type(inner) = argument { Some(inner) } else { None });
    Some((segment.ident.to_string(), inner))
}
