//! From a function to its record in the `virgule` section and its entry in the dispatcher.

use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};
use serde_json::{Value, json};
use syn::{Error, FnArg, ItemFn, LitStr, Result, Signature, meta::ParseNestedMeta, parse::Parser, spanned::Spanned};

use crate::{
    attributes,
    parameter::{Count, Parameter},
};

pub fn expand(options: TokenStream, item: TokenStream, plugin: Option<&str>) -> TokenStream {
    let Ok(mut function) = syn::parse2::<ItemFn>(item.clone()) else {
        let error = Error::new_spanned(&item, "`#[command]` goes on a function").into_compile_error();
        return quote!(#error #item);
    };
    let registration = Command::parse(options, &function, plugin).map(|command| command.register(&function.sig));
    // The function stays also after an error, so that its callers raise none of their own.
    for input in &mut function.sig.inputs {
        if let FnArg::Typed(input) = input {
            input.attrs.retain(|attribute| !attribute.path().is_ident("arg") && !attribute.path().is_ident("doc"));
        }
    }
    let registration = registration.unwrap_or_else(Error::into_compile_error);
    quote!(#function #registration)
}

struct Command {
    record: Value,
    parameters: Vec<Parameter>,
}

impl Command {
    fn parse(options: TokenStream, function: &ItemFn, plugin: Option<&str>) -> Result<Self> {
        check_signature(&function.sig)?;
        let parameters = function.sig.inputs.iter().map(Parameter::parse).collect::<Result<Vec<_>>>()?;
        check_order(&parameters)?;

        let args: Vec<_> = parameters.iter().map(Parameter::declaration).collect();
        let mut record =
            json!({"format": 1, "plugin": plugin, "name": attributes::name_of(&function.sig.ident), "args": args});
        let (description, help) = attributes::docs(&function.attrs);
        for (key, text) in [("description", description), ("help", help)] {
            if !text.is_empty() {
                record[key] = text.into();
            }
        }
        syn::meta::parser(|option| take_option(&mut record, &option)).parse2(options)?;
        Ok(Self { record, parameters })
    }

    fn register(&self, signature: &Signature) -> TokenStream {
        let (function, name) = (&signature.ident, self.record["name"].as_str());
        let record = format!("{}\n", self.record);
        let (length, bytes) = (record.len(), Literal::byte_string(record.as_bytes()));
        let arguments = self.parameters.iter().map(Parameter::fetch);
        let result =
            quote_spanned!(signature.output.span()=> ::virgule_guest::__private::IntoOutput::into_output(__result));
        let result_name = quote_spanned!(signature.output.span()=> __result);
        let completers = self.parameters.iter().filter_map(|Parameter { name, completer, .. }| {
            let completer = completer.as_ref()?;
            let found =
                quote_spanned!(completer.span()=> ::virgule_guest::__private::IntoCompletions::into_completions);
            Some(quote!(#name => #found(#completer(__prefix)),))
        });
        quote! {
            const _: () = {
                #[cfg(target_family = "wasm")]
                #[unsafe(link_section = "virgule")]
                static __RECORD: [u8; #length] = *#bytes;

                extern "C" fn __register() {
                    ::virgule_guest::__private::register(::virgule_guest::__private::Command {
                        name: #name,
                        run: || match #function(#(#arguments),*) { #result_name => #result },
                        complete: |__argument, __prefix| match __argument {
                            #(#completers)*
                            _ => ::std::vec::Vec::new(),
                        },
                    });
                }

                #[used]
                #[cfg_attr(target_family = "wasm", unsafe(link_section = ".init_array"))]
                static __CONSTRUCTOR: extern "C" fn() = __register;
            };
        }
    }
}

fn take_option(record: &mut Value, option: &ParseNestedMeta<'_>) -> Result<()> {
    let key = option.path.require_ident()?.to_string();
    match key.as_str() {
        "name" => record["name"] = attributes::name(option)?.into(),
        "disable_model_invocation" => record["disable-model-invocation"] = true.into(),
        "read_only" => record["read-only"] = true.into(),
        "atomic" => record["atomic"] = true.into(),
        "read" | "write" | "env" | "host" | "run" | "net" => {
            for item in attributes::strings(option)? {
                match key.as_str() {
                    "env" => check_variable(&item)?,
                    "host" => check_function(&item)?,
                    "net" => check_origin(&item)?,
                    "read" | "write" => check_glob(&item)?,
                    _ => {}
                }
                add_capability(record, &key, item.value().into());
            }
        }
        "secret" => add_capability(record, "secrets", secret(option)?),
        _ => {
            return Err(option.error(
                "expected `name`, `read`, `write`, `env`, `host`, `run`, `net`, `secret`, `atomic`, `read_only` or \
                 `disable_model_invocation`",
            ));
        }
    }
    Ok(())
}

fn add_capability(record: &mut Value, key: &str, item: Value) {
    match &mut record["capabilities"][key] {
        Value::Array(items) => items.push(item),
        absent => *absent = vec![item].into(),
    }
}

/// The inside of `secret(…)`.
fn secret(option: &ParseNestedMeta<'_>) -> Result<Value> {
    let mut secret = json!({});
    option.parse_nested_meta(|part| {
        let key = part.path.require_ident()?.to_string();
        secret[&key] = match key.as_str() {
            "env" | "to" | "header" | "prefix" => part.value()?.parse::<LitStr>()?.value().into(),
            "optional" => true.into(),
            _ => return Err(part.error("expected `env`, `to`, `header`, `prefix` or `optional`")),
        };
        Ok(())
    })?;
    match ["env", "to", "header"].into_iter().find(|key| secret.get(key).is_none()) {
        Some(key) => Err(option.error(format!("a secret needs `{key}`"))),
        None => Ok(secret),
    }
}

/// The host checks the rest.
fn check_origin(literal: &LitStr) -> Result<()> {
    let origin = literal.value();
    if origin != "*" && !origin.starts_with("https://") && !origin.starts_with("http://") {
        return Err(Error::new(literal.span(), "name an origin, such as `https://example.com`"));
    }
    Ok(())
}

fn check_glob(literal: &LitStr) -> Result<()> {
    let glob = literal.value();
    if glob.is_empty() || glob.starts_with('/') || glob.starts_with("~/") || glob.split('/').any(|part| part == "..") {
        return Err(Error::new(
            literal.span(),
            "a glob starts at the workspace and stays in it; take a `Place` for other files",
        ));
    }
    Ok(())
}

fn check_variable(literal: &LitStr) -> Result<()> {
    let name = literal.value();
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        return Err(Error::new(literal.span(), "name one environment variable, with letters, digits and `_`"));
    }
    Ok(())
}

fn check_function(literal: &LitStr) -> Result<()> {
    let name = literal.value();
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.')) {
        return Err(Error::new(literal.span(), "name one function, with letters, digits, `-`, `_` and `.`"));
    }
    Ok(())
}

fn check_signature(signature: &Signature) -> Result<()> {
    let generic =
        signature.generics.type_params().next().is_some() || signature.generics.const_params().next().is_some();
    match signature {
        Signature { asyncness: Some(token), .. } => {
            Err(Error::new(token.span, "a command cannot be `async`; its file calls block"))
        }
        Signature { unsafety: Some(token), .. } => Err(Error::new(token.span, "a command cannot be `unsafe`")),
        _ if generic => Err(Error::new_spanned(&signature.generics, "a command cannot be generic")),
        _ => Ok(()),
    }
}

/// Words fill positions from the left, so some orders could never be typed.
fn check_order(parameters: &[Parameter]) -> Result<()> {
    for (at, parameter) in parameters.iter().enumerate() {
        let mut positions_before = parameters[..at].iter().filter(|earlier| !earlier.flag);
        let problem = match positions_before.next_back() {
            _ if parameters[..at].iter().any(|earlier| earlier.name == parameter.name) => {
                "two arguments have this name"
            }
            _ if parameter.flag && parameter.name == "help" => "`--help` is the host's own flag",
            _ if parameter.flag => continue,
            Some(last) if last.count == Count::Many => {
                "the `Vec` before this takes all the words; move it last, or add `#[arg(flag)]`"
            }
            Some(last) if parameter.is_required() && !last.is_required() => {
                "a required argument cannot follow an optional one"
            }
            _ => continue,
        };
        return Err(Error::new(parameter.span, problem));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_record_comes_from_the_signature_docs_and_options() {
        let function = syn::parse_quote! {
            /// Finds
            /// things.
            ///
            /// More.
            fn find_all(
                /// Where.
                #[arg(default = ".", write)] r#in: Place,
                #[arg(flag)] max_count: Option<u8>,
            ) {}
        };
        let record =
            Command::parse(quote!(read = "a/*", read = ["b"], env = ["E"]), &function, Some("p")).unwrap().record;
        let expected = json!({
            "format": 1, "plugin": "p", "name": "find-all", "description": "Finds things.", "help": "More.",
            "args": [
                {"name": "in", "type": "path", "required": false, "description": "Where.", "default": ".", "access": "write"},
                {"name": "max-count", "type": "int", "required": false, "min": 0, "max": 255, "flag": true},
            ],
            "capabilities": {"read": ["a/*", "b"], "env": ["E"]},
        });
        assert_eq!(record, expected);
    }

    #[test]
    fn each_misuse_has_its_own_error() {
        let cases = [
            ("", "struct S;", "goes on a function"),
            ("", "async fn f() {}", "cannot be `async`"),
            ("", "unsafe fn f() {}", "cannot be `unsafe`"),
            ("", "fn f<T>() {}", "cannot be generic"),
            ("", "fn f(&self) {}", "takes no `self`"),
            ("", "fn f((a, b): (u8, u8)) {}", "plain name"),
            ("", "fn f(a: HashMap<u8, u8>) {}", "an argument is a `String`"),
            ("", "fn f(a: PathBuf) {}", "as a `Place`"),
            ("", "fn f(a: Vec<String>, b: u8) {}", "takes all the words"),
            ("", "fn f(a: Option<u8>, b: u8) {}", "cannot follow an optional"),
            ("", "fn f(a: u8, #[arg(name = \"a\")] b: u8) {}", "two arguments"),
            ("", "fn f(help: bool) {}", "host's own flag"),
            ("", "fn f(#[arg(default = 300)] a: u8) {}", "no value of the parameter's type"),
            ("", "fn f(#[arg(default = 1)] a: Option<u8>) {}", "drop the `Option`"),
            ("", "fn f(#[arg(default = \"c\", choices = [\"a\"])] a: String) {}", "not one of the `choices`"),
            ("", "fn f(#[arg(choices = [\"a\"])] a: u8) {}", "only a `String`"),
            ("", "fn f(#[arg(write)] a: String) {}", "only a `Place`"),
            ("", "fn f(#[arg(short)] a: u8) {}", "expected `flag`"),
            ("reads = \"a\"", "fn f() {}", "expected `name`"),
            ("net = \"example.com\"", "fn f() {}", "name an origin"),
            ("secret(env = \"A\", header = \"B\")", "fn f() {}", "a secret needs `to`"),
            ("read = [\"../a\"]", "fn f() {}", "stays in it"),
            ("env = \"A*\"", "fn f() {}", "one environment variable"),
            ("host = \"a.*\"", "fn f() {}", "one function"),
            ("name = \"a b\"", "fn f() {}", "a name has letters"),
        ];
        let expanded =
            |options: &str, item: &str| expand(options.parse().unwrap(), item.parse().unwrap(), None).to_string();
        for (options, item, problem) in cases {
            let output = expanded(options, item);
            assert!(output.contains("compile_error") && output.contains(problem), "{item}: {output}");
        }
        assert!(
            !expanded("", "fn f(a: &str, #[arg(default = -1)] b: i8, c: Vec<Place>, d: bool) {}")
                .contains("compile_error")
        );
    }
}
