//! URLs and their queries, by the URL Standard.

use rquickjs::{Ctx, Object, Result};
use url::{Url, form_urlencoded, quirks};

use super::functions;

pub fn functions<'js>(ctx: &Ctx<'js>) -> Result<Object<'js>> {
    functions!(ctx, { "parse": parse, "change": change, "parseQuery": parse_query, "encodeForQuery": encode_for_query })
}

fn parse(text: String, base: Option<String>) -> Option<Vec<Vec<String>>> {
    let base = base.as_deref().map(Url::parse).transpose().ok()?;
    Url::options().base_url(base.as_ref()).parse(&text).ok().map(|url| parts_of(&url))
}

fn change(href: String, part: String, value: String) -> Option<Vec<Vec<String>>> {
    let mut url = Url::parse(&href).ok()?;
    // The standard has a setter ignore a value that does not fit.
    match part.as_str() {
        "protocol" => _ = quirks::set_protocol(&mut url, &value),
        "username" => _ = quirks::set_username(&mut url, &value),
        "password" => _ = quirks::set_password(&mut url, &value),
        "host" => _ = quirks::set_host(&mut url, &value),
        "hostname" => _ = quirks::set_hostname(&mut url, &value),
        "port" => _ = quirks::set_port(&mut url, &value),
        "pathname" => quirks::set_pathname(&mut url, &value),
        "search" => quirks::set_search(&mut url, &value),
        "hash" => quirks::set_hash(&mut url, &value),
        _ => quirks::set_href(&mut url, &value).ok()?,
    }
    Some(parts_of(&url))
}

/// Each as its name and its value.
fn parts_of(url: &Url) -> Vec<Vec<String>> {
    let origin = quirks::origin(url);
    let parts = [
        ("href", quirks::href(url)),
        ("origin", &origin),
        ("protocol", quirks::protocol(url)),
        ("username", quirks::username(url)),
        ("password", quirks::password(url)),
        ("host", quirks::host(url)),
        ("hostname", quirks::hostname(url)),
        ("port", quirks::port(url)),
        ("pathname", quirks::pathname(url)),
        ("search", quirks::search(url)),
        ("hash", quirks::hash(url)),
    ];
    parts.iter().map(|&(name, value)| vec![name.to_owned(), value.to_owned()]).collect()
}

fn parse_query(query: String) -> Vec<Vec<String>> {
    form_urlencoded::parse(query.as_bytes()).map(|(name, value)| vec![name.into(), value.into()]).collect()
}

fn encode_for_query(text: String) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
