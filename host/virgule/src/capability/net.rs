//! `net`: the network. `*` gives a confined process all of it, and no kernel can hold a process to a list of origins.

pub(super) const EVERYWHERE: &str = "*";

pub(super) fn parse_item(item: &str) -> Result<String, String> {
    let host = item.strip_prefix("https://").or_else(|| item.strip_prefix("http://"));
    let is_origin = host.is_some_and(|host| !host.is_empty() && !host.contains(['/', '@', ' ']));
    if item != EVERYWHERE && !is_origin {
        return Err(format!("`{item}` is neither `*` nor an origin such as `https://example.com`"));
    }
    Ok(item.to_owned())
}

pub(super) fn describe() -> String {
    "use the network, and so send anywhere all that it can read".to_owned()
}
