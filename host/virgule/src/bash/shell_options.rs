//! The options by which common programs hand a text to a shell.

use super::field::Field;

/// Each is followed by the text, as the next word or after a `=`.
const OPTIONS: [(&str, &[&str]); 4] = [
    ("git", &["--exec", "--extcmd", "--upload-pack", "--receive-pack", "--tree-filter", "--msg-filter", "foreach"]),
    ("tar", &["--checkpoint-action", "--to-command", "--use-compress-program", "--info-script", "--rsh-command", "-I"]),
    ("rsync", &["--rsh", "--rsync-path", "-e"]),
    ("zip", &["--unzip-command", "-TT"]),
];
/// A setting of git's whose name has one of these holds a command.
const GIT_SETTINGS: [&str; 9] =
    ["alias.", "filter.", "command", "editor", "external", "fsmonitor", "helper", "pager", "textconv"];

/// Whether an argument is part of such a text. An option that the caller types whole is up to the rules.
pub(super) fn gives_an_argument_to_a_shell(program: &str, words: &[Field]) -> bool {
    let Some((_, options)) = OPTIONS.iter().find(|(name, _)| *name == program) else { return false };
    let mut previous = "";
    for word in words {
        let name = word.authors_start().split_once('=').map_or("", |(name, _)| name);
        let is_git_setting =
            program == "git" && previous == "-c" && GIT_SETTINGS.iter().any(|part| name.to_lowercase().contains(part));
        if word.is_tainted() && (options.contains(&previous) || options.contains(&name) || is_git_setting) {
            return true;
        }
        previous = word.authors_start();
    }
    false
}
