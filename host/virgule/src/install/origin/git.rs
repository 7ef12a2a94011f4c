//! Checking out one commit with the person's own `git`, which has their credentials and proxies.

use std::{collections::BTreeSet, fs, io, path::Path};

use super::OriginOptions;
use crate::{
    Error, ErrorCode, Limit, Result,
    base::{context::CallContext, disk},
    bundle,
    process::{self, Finished, Group, Program},
};

/// A generous length for one line of `git ls-tree`.
const LISTED_LINE: usize = 400;
const LINK_MODE: &str = "120000 ";
/// How far links that lead to more links are followed.
const MAX_LINK_ROUNDS: usize = 8;

/// Whether a ref may be a commit's name, or the start of one.
pub(in crate::install) fn may_be_a_commit(name: &str) -> bool {
    name.len() >= 7 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Checks `address` out into the new `folder`, and gives the commit. `context` names the repository.
pub(in crate::install) fn check_out(
    address: &str,
    choices: &OriginOptions,
    folder: &Path,
    context: &CallContext,
) -> Result<String> {
    let git = Git { address, folder, context };
    let wanted = choices.git_ref.as_deref().unwrap_or("HEAD");
    let revision = git.fetch(wanted)?;
    let commit = git.commit_of(&revision).ok_or_else(|| git.failed(&format!("it has no commit `{wanted}`")));
    context.check()?;
    let commit = commit?;

    // A filter is a program of the person's, which the repository must not get to run.
    let info = folder.join(".git/info");
    let written = fs::create_dir_all(&info).and_then(|()| fs::write(info.join("attributes"), "* -filter\n"));
    written.map_err(|cause| Error::io("write", folder, &cause))?;

    let part = choices.subfolder.as_deref().unwrap_or(".");
    if !git.write_with_link_targets(&commit, part)? {
        return Err(git.failed(&format!("`{wanted}` has no files in `{part}`")));
    }
    Ok(commit)
}

/// In `…/tree/feature/new/plugins`, only the repository knows where the branch ends. This moves that much of the
/// subfolder into the ref. `scratch` is any folder that exists.
pub(in crate::install) fn settle_ref(
    address: &str,
    choices: &mut OriginOptions,
    scratch: &Path,
    context: &CallContext,
) -> Result<()> {
    let (true, Some(start), Some(rest)) = (choices.ref_may_go_on, &choices.git_ref, &choices.subfolder) else {
        return Ok(());
    };
    // As a remote, it gets the settings that the person has for its URL.
    let remote = format!("remote.origin.url={address}");
    let patterns = [start.clone(), format!("{start}/*")];
    let git = Git { address, folder: scratch, context };
    let listing = git.run(&["-c", &remote, "ls-remote", "--heads", "--tags", "origin", &patterns[0], &patterns[1]])?;

    let whole = format!("{start}/{rest}/");
    let names = listing.lines().filter_map(|line| line.split_once("\trefs/")?.1.split_once('/')).map(|(_, name)| name);
    let fitting = names.filter_map(|name| Some((name, whole.strip_prefix(name)?.strip_prefix('/')?)));
    if let Some((name, subfolder)) = fitting.min_by_key(|(name, _)| name.len()) {
        choices.git_ref = Some(name.to_owned());
        choices.subfolder = subfolder.strip_suffix('/').map(str::to_owned);
    }
    Ok(())
}

/// The commit that is checked out in the repository that `folder` is in.
pub(in crate::install) fn head_around(folder: &Path, context: &CallContext) -> Option<String> {
    let top = disk::repository_top(folder).filter(|_| folder.is_dir())?;
    // Only the name is read. To look at the commit could make a partial clone reach out.
    let head = Git { address: &context.subject, folder: top, context }.run(&["rev-parse", "--verify", "HEAD"]).ok()?;
    Some(head.trim().to_owned())
}

/// The files in `folder` that its repository ignores, from that folder.
pub(in crate::install) fn ignored_in(folder: &Path, context: &CallContext) -> Vec<String> {
    let git = Git { address: &context.subject, folder, context };
    let listing = git.run(&["ls-files", "-z", "--others", "--ignored", "--exclude-standard"]).unwrap_or_default();
    listing.split_terminator('\0').map(str::to_owned).collect()
}

struct Git<'a> {
    address: &'a str,
    folder: &'a Path,
    context: &'a CallContext,
}

impl Git<'_> {
    /// Makes the repository, and gives what `wanted` is called in it.
    fn fetch(&self, wanted: &str) -> Result<String> {
        if may_be_a_commit(wanted) {
            self.clone_with(&[])?;
            return self.fetch_commit(&wanted.to_lowercase(), wanted);
        }
        let cloned = if wanted == "HEAD" { self.clone_with(&[]) } else { self.clone_with(&["--branch", wanted]) };
        match cloned {
            // A clone knows only branches and tags, and not `refs/pull/1/head`.
            Err(error) if error.code() == ErrorCode::Io && wanted.contains(['/', '@']) => {
                self.clone_with(&[])?;
                self.run(&["fetch", "--quiet", "--no-tags", "--depth=1", "--", "origin", wanted])?;
                Ok("FETCH_HEAD".to_owned())
            }
            other => other.map(|()| "HEAD".to_owned()),
        }
    }

    /// A clone takes the origin's kind of hash, and the settings that the person has for its URL.
    fn clone_with(&self, options: &[&str]) -> Result<()> {
        let made = fs::create_dir_all(self.folder);
        made.map_err(|cause| Error::io("make", self.folder, &cause))?;
        let plain = [
            "clone",
            "--quiet",
            "--no-checkout",
            "--no-local",
            "--no-tags",
            "--depth=1",
            "--template=",
            "--origin=origin",
        ];
        self.run(&[&plain, options, &["--", self.address, "."]].concat()).map(drop)
    }

    /// A commit comes before a branch or a tag of the same `name`, which anyone with access can add.
    fn fetch_commit(&self, start: &str, name: &str) -> Result<String> {
        // No server gives a commit by the start of its name, and some not by all of it.
        let is_whole = matches!(start.len(), 40 | 64);
        if is_whole && self.run(&["fetch", "--quiet", "--no-tags", "--depth=1", "--", "origin", start]).is_ok() {
            return Ok(start.to_owned());
        }
        let everything = ["--tags", "--depth=2147483647", "--", "origin", "+refs/heads/*:refs/remotes/origin/*"];
        self.run(&[&["fetch", "--quiet"][..], &everything].concat())?;
        if is_whole {
            return Ok(start.to_owned());
        }

        let objects = self.run(&["rev-parse", &format!("--disambiguate={start}")])?;
        let commits: Vec<_> =
            objects.lines().filter(|&object| self.commit_of(object).as_deref() == Some(object)).collect();
        match commits[..] {
            [commit] => Ok(commit.to_owned()),
            [] => {
                let branch = format!("refs/remotes/origin/{name}");
                Ok(if self.commit_of(&branch).is_some() { branch } else { format!("refs/tags/{name}") })
            }
            _ => Err(self.failed(&format!("several commits start with `{start}`; give more of the name"))),
        }
    }

    fn commit_of(&self, revision: &str) -> Option<String> {
        let commit = self.run(&["rev-parse", "--verify", "--quiet", &format!("{revision}^{{commit}}")]).ok()?;
        Some(commit.trim().to_owned())
    }

    /// Writes `part`, and what its links lead to elsewhere in the repository. It says whether there was any file.
    fn write_with_link_targets(&self, commit: &str, part: &str) -> Result<bool> {
        let (mut files, mut size) = (0, 0_u64);
        let (mut waiting, mut written) = (BTreeSet::from([part.to_owned()]), Vec::<String>::new());
        for _ in 0..MAX_LINK_ROUNDS {
            let is_written =
                |path: &String| written.iter().any(|done| done == "." || Path::new(path).starts_with(done));
            let resolved = waiting.iter().filter_map(|path| self.resolve(path));
            let wanted: BTreeSet<_> = resolved.filter(|path| !is_written(path)).collect();
            if wanted.is_empty() {
                break;
            }
            let listing = self.list(commit, &["-r", "-l"], wanted.iter().map(String::as_str))?;
            let entries: Vec<_> = listing.split_terminator('\0').filter_map(|line| line.split_once('\t')).collect();

            // A small repository can hold a vast tree, so that is measured before it is written.
            for length in entries.iter().filter_map(|(about, _)| about.split_whitespace().nth(3)?.parse::<u64>().ok()) {
                (files, size) = (files + 1, size.saturating_add(length));
            }
            bundle::check_totals(files, size, &self.context.subject, &self.context.limits)?;
            let exists =
                |part: &String| part == "." || entries.iter().any(|(_, path)| Path::new(path).starts_with(part));
            let (mut present, absent): (Vec<_>, Vec<_>) = wanted.into_iter().partition(exists);

            // What is not in the tree may lie behind a link that is. It is tried again once that link is there.
            let links_on_the_way = self.links_above(commit, &absent)?;
            let links = entries.iter().filter(|(about, _)| about.starts_with(LINK_MODE));
            waiting = links.map(|(_, path)| (*path).to_owned()).collect();
            waiting.extend(absent.into_iter().filter(|_| !links_on_the_way.is_empty()));
            present.extend(links_on_the_way);
            if !present.is_empty() {
                let paths: Vec<_> = present.iter().map(String::as_str).collect();
                self.run(&[&["checkout", "--quiet", commit, "--"], &paths[..]].concat())?;
            }
            written.extend(present);
        }
        Ok(files > 0)
    }

    /// The links among the folders above `paths`.
    fn links_above(&self, commit: &str, paths: &[String]) -> Result<Vec<String>> {
        let above = paths.iter().flat_map(|path| path.match_indices('/').map(|(at, _)| &path[..at]));
        let above: BTreeSet<_> = above.collect();
        if above.is_empty() {
            return Ok(Vec::new());
        }
        let listing = self.list(commit, &[], above.iter().copied())?;
        let entries = listing.split_terminator('\0').filter_map(|line| line.split_once('\t'));
        let links = entries.filter(|(about, path)| about.starts_with(LINK_MODE) && above.contains(path));
        Ok(links.map(|(_, path)| path.to_owned()).collect())
    }

    fn list<'p>(&self, commit: &'p str, options: &[&'p str], paths: impl Iterator<Item = &'p str>) -> Result<String> {
        self.run(&[&["ls-tree", "-z"], options, &[commit, "--"], &Vec::from_iter(paths)].concat())
    }

    /// Where `path` leads by the links that are checked out so far, if that is in the repository.
    fn resolve(&self, path: &str) -> Option<String> {
        let target = disk::final_path(&self.folder.join(path));
        let inside = target.strip_prefix(disk::real_path(self.folder)).ok()?.to_str()?.replace('\\', "/");
        if inside.is_empty() { Some(".".to_owned()) } else { bundle::is_plain_path(&inside).then_some(inside) }
    }

    /// Gives what it prints.
    fn run(&self, arguments: &[&str]) -> Result<String> {
        let most = self.context.limits.size(Limit::PluginFiles).saturating_mul(LISTED_LINE);
        let finished = process::run(self.program(arguments, most), self.context);
        self.context.check()?;
        let Finished { printed, status, .. } = finished.map_err(|cause| match cause.kind() {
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

    fn program(&self, arguments: &[&str], max_output: usize) -> Program<'_> {
        let mut command = process::git();
        command.args(arguments).current_dir(self.folder);
        // In a group of its own it can be ended with its helpers, but `ssh` could not ask for a passphrase there.
        let group = if self.address.starts_with("http") { Group::Own } else { Group::Inherited };
        // A helper for credentials may stay, to remember them.
        Program { group, ends_leftovers: false, ..Program::new(command, max_output) }
    }

    fn failed(&self, why: &str) -> Error {
        Error::new(ErrorCode::Io, format!("cannot fetch `{}`: {why}", self.context.subject))
    }
}
