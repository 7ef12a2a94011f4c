//! `env`: variables of the host's environment that a module may read.

pub(super) fn parse_name(name: &str) -> Result<String, String> {
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        return Err(format!("`{name}` is not the name of one environment variable"));
    }
    Ok(name.to_owned())
}

pub(super) fn describe(name: &str) -> String {
    format!("read the environment variable `{name}`")
}
