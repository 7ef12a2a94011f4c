//! The files that no wildcard reaches, and those that no guest ever writes.

use std::path::{Path, PathBuf};

use crate::disk::within;

const SECRET_NAMES: &[&str] =
    &[".git", ".ssh", ".gnupg", ".aws", ".env", ".netrc", ".git-credentials", ".credentials.json"];
const EXAMPLE_ENDINGS: &[&str] = &["example", "sample", "template", "dist"];
const KEY_STEMS: &[&str] = &["id_rsa", "id_dsa", "id_ecdsa", "id_ed25519"];
const KEY_ENDINGS: &[&str] = &["pem", "key", "p8", "p12", "pfx", "ppk", "jks", "keystore"];

/// Writing under these names would run code or change what is allowed, wherever they are.
const SEALED_NAMES: &[&str] =
    &[".git", ".claude", ".claude-plugin", ".claude.json", ".virgule", ".builder", ".mcp.json"];
/// The same, inside a folder that commands are loaded from.
const LOADED_NAMES: &[&str] =
    &["commands", "skills", "prompts", "plugins", "hooks", "plugin.json", "settings.json", "settings.local.json"];

/// The places around one workspace. All paths are real and absolute.
pub(crate) struct Fences {
    pub workspace: PathBuf,
    pub home: Option<PathBuf>,
    /// The application's own folder name, such as `.myapp`, in lower case.
    pub app_folder: String,
    /// Grants, plugins' data and the cache.
    pub state: Vec<PathBuf>,
    /// Folders and files that commands or settings are loaded from.
    pub loaded_from: Vec<PathBuf>,
}

impl Fences {
    /// Whether only its literal name reaches `path`. Names above `root` do not count.
    pub(super) fn is_protected(&self, path: &Path, root: &Path) -> bool {
        names(below(path, root)).any(|name| is_secret(&name))
            || self.state.iter().any(|state| inside(path, state, root))
    }

    pub(super) fn is_sealed(&self, path: &Path) -> bool {
        let loaded = |folder: &PathBuf| match within(path, folder) {
            // An author works inside their plugin, and only its commands are off limits then.
            Some(rest) if self.workspace.starts_with(folder) && path.starts_with(&self.workspace) => {
                names(rest).any(|name| LOADED_NAMES.contains(&&*name) || name.ends_with(".wasm"))
            }
            rest => rest.is_some(),
        };
        self.has_sealed_name(below(path, &self.workspace))
            || self.state.iter().any(|state| within(path, state).is_some())
            || self.loaded_from.iter().any(loaded)
    }

    pub(super) fn has_sealed_name(&self, path: &Path) -> bool {
        names(path).any(|name| SEALED_NAMES.contains(&&*name) || name == self.app_folder)
    }
}

/// Whether `path` is in `folder`, other than by `root` being there.
fn inside(path: &Path, folder: &Path, root: &Path) -> bool {
    within(path, folder).is_some() && !(root.starts_with(folder) && path.starts_with(root))
}

fn below<'a>(path: &'a Path, root: &Path) -> &'a Path {
    path.strip_prefix(root).unwrap_or(path)
}

/// In lower case, since some file systems ignore case. Going through upper case folds `ſ` to `s`.
fn names(path: &Path) -> impl Iterator<Item = String> {
    path.iter().map(|name| name.to_string_lossy().to_uppercase().to_lowercase())
}

fn is_secret(name: &str) -> bool {
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    SECRET_NAMES.contains(&name)
        || (name.starts_with(".env.") && !EXAMPLE_ENDINGS.contains(&ending))
        || KEY_ENDINGS.contains(&ending)
        || (KEY_STEMS.iter().any(|stem| name.starts_with(stem)) && matches!(ending, "" | "bak" | "old"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_told_from_their_look_alikes() {
        let secret = |path| names(Path::new(path)).any(|name| is_secret(&name));
        for path in
            [".env", "a/.ENV.local", ".git/config", "x/.ssh/known_hosts", "id_rsa", "id_ed25519_work", "tls/a.pem"]
        {
            assert!(secret(path), "{path}");
        }
        for path in [".env.example", ".env.local.sample", ".gitignore", ".github/a", "id_rsa.pub", "src/key.rs", "env"]
        {
            assert!(!secret(path), "{path}");
        }
    }
}
