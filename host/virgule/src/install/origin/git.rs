//! Checking out one commit with the person's own `git`, which has their credentials and proxies.

use std::{fs, io, path::Path, process::Command};

use crate::{
    Error, ErrorCode, Limit, Result,
    base::context::CallContext,
    bundle,
    install::ResolvedOrigin,
    process::{self, Finished, Group, Program},
};

/// These keep the person's own settings from running the repository's files, or changing them.
const SETTINGS: [&str; 9] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "core.autocrlf=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "protocol.ext.allow=never",
    "protocol.git.allow=never",
    "submodule.recurse=false",
    "fetch.recurseSubmodules=false",
];
/// A git hook sets these, and they would aim each command at the person's own repository.
const VARIABLES: [&str; 6] =
    ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY", "GIT_COMMON_DIR", "GIT_NAMESPACE"];
/// A generous length for one line of `git ls-tree`.
const LISTED_LINE: usize = 400;

/// Checks `address` out into the new `folder`, and gives the commit. `context` names the repository.
pub(in crate::install) fn check_out(
    address: &str,
    resolved: &ResolvedOrigin,
    folder: &Path,
    context: &CallContext,
) -> Result<String> {
    let git = Git { address, folder, context };
    let prepare =
        |info: &Path| fs::create_dir_all(info).and_then(|()| fs::write(info.join("attributes"), "* -filter\n"));
    prepare(&folder.join(".git/info")).map_err(|cause| Error::io("write", folder, &cause))?;
    git.run(&["init", "--quiet", "--template="])?;

    let wanted = resolved.choices.git_ref.as_deref().unwrap_or("HEAD");
    let revision = match git.run(&["fetch", "--quiet", "--no-tags", "--depth=1", "--", address, wanted]) {
        // No server gives a commit by the start of its name, and some not by all of it.
        Err(error)
            if error.code() == ErrorCode::Io
                && wanted.len() >= 7
                && wanted.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
        {
            git.run(&["fetch", "--quiet", "--tags", "--", address, "+refs/heads/*:refs/remotes/origin/*"])
                .map(|_| wanted)?
        }
        other => other.map(|_| "FETCH_HEAD")?,
    };
    let commit = git.run(&["rev-parse", "--verify", "--quiet", &format!("{revision}^{{commit}}")]);
    let commit = commit.map_err(|_| git.failed(&format!("it has no commit `{wanted}`")))?.trim().to_owned();

    // A small repository can hold a vast tree, so that is measured before it is written.
    let part = resolved.choices.subfolder.as_deref().unwrap_or(".");
    let listing = git.run(&["ls-tree", "-r", "-l", &commit, "--", part])?;
    let sizes = listing.lines().filter_map(|line| line.split_whitespace().nth(3)?.parse::<u64>().ok());
    let (files, size) = sizes.fold((0, 0), |(files, total), size| (files + 1, size.saturating_add(total)));
    bundle::check_totals(files, size, &context.subject, &context.limits)?;
    if files == 0 {
        return Err(git.failed(&format!("`{wanted}` has no files in `{part}`")));
    }
    git.run(&["checkout", "--quiet", &commit, "--", part]).map(|_| commit)
}

struct Git<'a> {
    address: &'a str,
    folder: &'a Path,
    context: &'a CallContext,
}

impl Git<'_> {
    /// Gives what it prints.
    fn run(&self, arguments: &[&str]) -> Result<String> {
        let most = self.context.limits.size(Limit::PluginFiles).saturating_mul(LISTED_LINE);
        let finished = process::run(self.program(arguments, most), self.context);
        self.context.check()?;
        let Finished { printed, status } = finished.map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => self.failed("`git` is not installed; get it from https://git-scm.com"),
            _ => self.failed(&cause.to_string()),
        })?;
        if printed.output.len() > most {
            return Err(self.context.exceeded(Limit::PluginFiles, "the number of files"));
        }
        if status.success() {
            return Ok(String::from_utf8_lossy(&printed.output).into_owned());
        }

        // The address may hold a password.
        let said = String::from_utf8_lossy(&printed.errors).replace(self.address, &self.context.subject);
        let lines = said.lines().map(|line| line.trim_start_matches("fatal: ").trim()).filter(|line| !line.is_empty());
        Err(self.failed(&format!("git says: {}", lines.take(4).collect::<Vec<_>>().join(" "))))
    }

    fn program(&self, arguments: &[&str], max_output: usize) -> Program {
        let mut command = Command::new("git");
        command.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).arg("--literal-pathspecs").args(arguments);
        command.current_dir(self.folder).env("GIT_TERMINAL_PROMPT", "0");
        for name in VARIABLES {
            command.env_remove(name);
        }
        // In a group of its own it can be ended with its helpers, but `ssh` could not ask for a passphrase there.
        let group = if self.address.starts_with("http") { Group::Own } else { Group::Inherited };
        // A helper for credentials may stay, to remember them.
        Program { command, group, merges_errors: false, ends_leftovers: false, max_output }
    }

    fn failed(&self, why: &str) -> Error {
        Error::new(ErrorCode::Io, format!("cannot fetch `{}`: {why}", self.context.subject))
    }
}
