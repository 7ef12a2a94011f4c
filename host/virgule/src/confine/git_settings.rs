//! The person's own git settings, without their secrets.
//!
//! Git gives up on a `~/.gitconfig` that it cannot read, and people keep tokens in it. So a confined git gets a copy. Git
//! itself lists what goes into that, and so follows each `include` and `includeIf` as it would unconfined.

use std::{
    env,
    path::{Path, PathBuf},
    process::Command,
};

use super::ProcessBounds;
use crate::{
    base::{context::CallContext, disk::Real},
    process::{self, Program},
};

const MAX_SIZE: usize = 1 << 20;
/// The first two have been followed already. The others only serve to log in somewhere.
const DROPPED_SECTIONS: [&str; 5] = ["include", "includeif", "credential", "imap", "sendemail"];
/// Settings with one of these in their name are dropped. The last would start a daemon, and talk to it on a Unix socket.
const DROPPED_NAMES: [&str; 7] = ["apikey", "cookie", "extraheader", "pass", "secret", "token", "fsmonitor"];
/// Git reads the files that these name.
const NAMING_FILES: [&str; 5] =
    ["blame.ignorerevsfile", "core.attributesfile", "core.excludesfile", "diff.orderfile", "mailmap.file"];

#[derive(Default)]
pub(super) struct GitSettings {
    /// In the syntax of `.gitconfig`.
    pub text: String,
    /// The real paths of the files that they name.
    pub files: Vec<PathBuf>,
}

impl GitSettings {
    pub fn of(home: &Path, bounds: &ProcessBounds<'_>, context: &CallContext) -> Self {
        let base = env::var_os("XDG_CONFIG_HOME").filter(|path| !path.is_empty());
        let folder = base.map_or_else(|| home.join(".config"), PathBuf::from).join("git");
        let mut settings = Self::default();
        // The defaults are spelt out, since the variable that moves them is not passed on.
        for (key, name) in [("core.excludesfile", "ignore"), ("core.attributesfile", "attributes")] {
            if let Some(path) = folder.join(name).to_str().filter(|path| Path::new(path).exists()) {
                settings.add(key, Some(path), home);
            }
        }

        let has_any = [home.join(".gitconfig"), folder.join("config")].iter().any(|path| path.exists())
            || ["GIT_CONFIG_GLOBAL", "GIT_CONFIG_COUNT"].iter().any(|name| env::var_os(name).is_some());
        let listing = if has_any { list(home, bounds, context) } else { String::new() };
        let mut items = listing.split_terminator('\0');
        while let (Some(scope), Some(setting)) = (items.next(), items.next()) {
            let (key, value) = setting.split_once('\n').map_or((setting, None), |(key, value)| (key, Some(value)));
            // The system's and the repository's are read where they are.
            if matches!(scope, "global" | "command") && !is_dropped(key, value) {
                settings.add(key, value, home);
            }
        }
        settings
    }

    fn add(&mut self, key: &str, value: Option<&str>, home: &Path) {
        let Some((heading, name)) = key.rsplit_once('.') else { return };
        self.text += &match heading.split_once('.') {
            Some((section, subsection)) => format!("[{section} {}]\n{name}", quoted(subsection)),
            None => format!("[{heading}]\n{name}"),
        };
        self.text += &value.map_or("\n".to_owned(), |value| format!(" = {}\n", quoted(value)));

        if let Some(value) = value.filter(|_| NAMING_FILES.contains(&key)) {
            let path = value.strip_prefix("~/").map_or_else(|| value.into(), |inside| home.join(inside));
            self.files.extend(path.real().ok().filter(|real| path.is_absolute() && real.is_file()));
        }
    }
}

/// It is empty if git is missing or fails. This reads settings, and runs nothing that they name.
fn list(home: &Path, bounds: &ProcessBounds<'_>, context: &CallContext) -> String {
    let Some(git) = persons_own_git(bounds) else { return String::new() };
    let mut command = Command::new(git);
    command
        .args(["config", "--list", "--show-scope", "--null"])
        .current_dir(&bounds.protected_paths.workspace)
        .env("HOME", home);
    let finished =
        process::run(Program::new(command, MAX_SIZE), context).ok().filter(|finished| finished.status.success());
    finished.map(|finished| String::from_utf8_lossy(&finished.printed.output).into_owned()).unwrap_or_default()
}

/// It runs unconfined. `PATH` may well have a folder of the checkout, such as `node_modules/.bin`, with a `git` in it.
fn persons_own_git(bounds: &ProcessBounds<'_>) -> Option<PathBuf> {
    let is_trusted = |path: &Path| {
        let is_in_project = bounds.workspace().is_some() && path.starts_with(&bounds.repository.top);
        path.is_absolute()
            && !is_in_project
            && !bounds.is_state(path)
            && !bounds.own.iter().any(|own| path.starts_with(own))
    };
    let search_path = env::var_os("PATH")?;
    let mut candidates =
        env::split_paths(&search_path).map(|folder| folder.join("git")).filter(|path| is_trusted(path));
    candidates.find(|path| path.real().is_ok_and(|real| is_trusted(&real) && real.is_file()))
}

/// Git gives a key's section and name in lower case.
fn is_dropped(key: &str, value: Option<&str>) -> bool {
    let (section, name) = (key.split('.').next().unwrap_or_default(), key.rsplit('.').next().unwrap_or_default());
    DROPPED_SECTIONS.contains(&section)
        || DROPPED_NAMES.iter().any(|word| name.contains(word))
        || [key].into_iter().chain(value).any(has_login)
}

/// As in `https://user:token@host/`.
fn has_login(text: &str) -> bool {
    let mut addresses = text.split("http").skip(1).filter_map(|rest| rest.trim_start_matches('s').strip_prefix("://"));
    addresses.any(|address| address.split('/').next().is_some_and(|host| host.contains('@')))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 100, ..crate::seeded() })]

        #[test]
        fn git_reads_the_copy_as_it_was_listed(subsection in r#"[a\\" .é\]#]{1,6}"#, value in "[a\\\\\" \t\n;#é]{0,8}") {
            let (mut settings, key) = (GitSettings::default(), format!("section.{subsection}.name"));
            settings.add(&key, Some(&value), Path::new("/"));
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, settings.text).unwrap();
            let listed = Command::new("git").args(["config", "--list", "--null", "--file"]).arg(file.path()).output().unwrap();
            prop_assert_eq!(String::from_utf8(listed.stdout).unwrap(), format!("{key}\n{value}\0"));
        }
    }
}
