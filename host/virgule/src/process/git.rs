//! The person's own `git`, kept from running a repository's programs and from changing its files.

use std::process::Command;

const SETTINGS: [&str; 14] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "protocol.ext.allow=never",
    "protocol.git.allow=never",
    "submodule.recurse=false",
    "fetch.recurseSubmodules=false",
    "clone.rejectShallow=false",
    // A plugin's files are the same for everyone who installs it.
    "core.autocrlf=false",
    "core.eol=lf",
    "core.attributesFile=/dev/null",
    "core.sparseCheckout=false",
    if cfg!(unix) { "core.symlinks=true" } else { "core.symlinks=false" },
];
/// A git hook sets these, and they would aim each command at the person's own repository.
const VARIABLES: [&str; 7] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_ATTR_SOURCE",
];

pub(crate) fn git() -> Command {
    let mut command = Command::new("git");
    command.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).arg("--literal-pathspecs");
    command.env("GIT_TERMINAL_PROMPT", "0").env("GIT_ATTR_NOSYSTEM", "1");
    for name in VARIABLES {
        command.env_remove(name);
    }
    command
}
