//! Hands `plugin.wit` to the host and the SDK. Once those are packaged, no path leads from them to this folder.
//!
//! This crate is a part of those two, and may change in any release.

use proc_macro::{Group, Literal, TokenStream, TokenTree};

/// Gives its input back, with the contract as a string literal in the place of each `WIT`.
#[proc_macro]
pub fn with_wit(input: TokenStream) -> TokenStream {
    fill(input)
}

fn fill(tokens: TokenStream) -> TokenStream {
    let fill_one = |token| match token {
        TokenTree::Ident(name) if name.to_string() == "WIT" => Literal::string(include_str!("plugin.wit")).into(),
        TokenTree::Group(group) => Group::new(group.delimiter(), fill(group.stream())).into(),
        other => other,
    };
    tokens.into_iter().map(fill_one).collect()
}
