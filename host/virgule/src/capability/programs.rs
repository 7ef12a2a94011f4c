//! `run`: the programs that a module may start, each written as the inside of a `Bash(…)` rule.

pub(super) fn parse_pattern(pattern: &str) -> Result<String, String> {
    let pattern = pattern.trim();
    if pattern.is_empty() || pattern.contains(char::is_control) || pattern.starts_with("Bash(") {
        return Err(format!("`{pattern}` is no program with its words, such as `git log *`"));
    }
    Ok(pattern.to_owned())
}

pub(super) fn describe(pattern: &str) -> String {
    format!("run `{pattern}` in the sandbox, where it can read the workspace")
}
