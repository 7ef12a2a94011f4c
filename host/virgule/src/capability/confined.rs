//! Running shell in the operating system's sandbox. No header asks for it by name: it takes the place of each span's text.

/// Stands for every command of a plugin, also those that an update adds.
pub(crate) const EVERY_COMMAND: &str = "*";

pub(super) fn describe(command: &str) -> String {
    let whose = if command == EVERY_COMMAND { "its shell".to_owned() } else { format!("the shell of /{command}") };
    format!("run {whose} confined: it reads the workspace but no protected file, and writes only its own data")
}
