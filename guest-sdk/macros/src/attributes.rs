//! Reading doc comments and the values of options.

use syn::{Attribute, Error, Expr, ExprLit, Ident, Lit, LitStr, Meta, Result, ext::IdentExt, meta::ParseNestedMeta};

/// A doc comment's first paragraph on one line, and the rest as it is.
pub fn docs(attributes: &[Attribute]) -> (String, String) {
    let line = |attribute: &Attribute| match &attribute.meta {
        Meta::NameValue(doc) if doc.path.is_ident("doc") => string(&doc.value).ok(),
        _ => None,
    };
    let lines: Vec<_> = attributes.iter().filter_map(line).map(|line| line.value()).collect();
    let text = lines.iter().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n");
    let (first, rest) = text.trim().split_once("\n\n").unwrap_or((&text, ""));
    (first.split_whitespace().collect::<Vec<_>>().join(" "), rest.trim().to_owned())
}

/// The value of `key = "a"` or `key = ["a", "b"]`.
pub fn strings(option: &ParseNestedMeta<'_>) -> Result<Vec<LitStr>> {
    match option.value()?.parse()? {
        Expr::Array(array) => array.elems.iter().map(string).collect(),
        single => Ok(vec![string(&single)?]),
    }
}

/// The value of `name = "x"`.
pub fn name(option: &ParseNestedMeta<'_>) -> Result<String> {
    let literal: LitStr = option.value()?.parse()?;
    let name = literal.value();
    if !name.starts_with(char::is_alphanumeric) || !name.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'))
    {
        return Err(Error::new(
            literal.span(),
            "a name has letters, digits, `-` and `_`, and starts with a letter or digit",
        ));
    }
    Ok(name)
}

/// `dry-run` for `dry_run`.
pub fn name_of(ident: &Ident) -> String {
    ident.unraw().to_string().trim_matches('_').replace('_', "-")
}

fn string(expr: &Expr) -> Result<LitStr> {
    match expr {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Ok(text.clone()),
        other => Err(Error::new_spanned(other, "expected a string literal")),
    }
}
