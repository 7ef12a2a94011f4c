//! Where a plugin comes from.

pub(super) mod download;
pub(super) mod git;
mod pin;

use std::{
    fmt,
    path::{Path, PathBuf},
};

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::{Host, Url};

use crate::{
    Error, ErrorCode, Result,
    base::{disk::Real, text::without_secrets},
    bundle::is_plain_path,
    discover::{MARKETPLACE, is_plugin_name, manifest_paths, marketplace_paths},
};

/// Where to install a plugin from.
///
/// | Text | Is |
/// |---|---|
/// | `plugins/notes`, `notes.wasm` | A folder or a file |
/// | `notes@tools` | A plugin of a marketplace that Claude Code knows, or that an installed plugin came from |
/// | `tools/marketplace.json`, or its URL | A marketplace, by its file |
/// | `https://example.com/notes.wasm` | A download. So is any URL with a [`sha256`](Self::sha256) |
/// | `https://example.com/r.git#v1`, `git@example.com:r`, `ssh://…`, `file://…` | A git repository, and a ref |
/// | `github:owner/repo`, `https://github.com/owner/repo/tree/main/plugins/x` | The same on GitHub |
#[derive(Clone)]
#[must_use]
pub struct Origin {
    text: String,
    choices: OriginOptions,
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin").field("text", &without_secrets(&self.text)).field("choices", &self.choices).finish()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct OriginOptions {
    #[serde(rename = "ref")]
    pub git_ref: Option<String>,
    pub subfolder: Option<String>,
    pub sha256: Option<String>,
    pub plugin: Option<String>,
    /// Both come from a page's URL, where a branch's name may run on into the subfolder.
    #[serde(skip)]
    pub ref_may_go_on: bool,
}

impl Origin {
    /// A path or a URL. It is checked when it is used.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), choices: OriginOptions::default() }
    }

    /// Takes a branch, tag or commit of a git repository, and not its default branch.
    pub fn git_ref(mut self, name: impl Into<String>) -> Self {
        self.choices.git_ref = Some(name.into());
        self
    }

    /// Takes one folder of a repository or a folder.
    pub fn subfolder(mut self, path: impl Into<String>) -> Self {
        self.choices.subfolder = Some(path.into());
        self
    }

    /// Refuses a download or a file with any other SHA-256 digest, which is in hexadecimal.
    pub fn sha256(mut self, digest: impl Into<String>) -> Self {
        self.choices.sha256 = Some(digest.into());
        self
    }

    /// Picks one plugin of a marketplace, or of a folder of plugins.
    pub fn plugin(mut self, name: impl Into<String>) -> Self {
        self.choices.plugin = Some(name.into());
        self
    }

    /// The plugin and the marketplace, if it is `NAME@MARKETPLACE` and no path.
    pub(super) fn in_marketplace(&self, current: &Path) -> Option<(&str, &str)> {
        let text = self.text.trim();
        let (name, marketplace) = text.rsplit_once('@').filter(|_| !current.join(text).exists())?;
        [name, marketplace].into_iter().all(is_plugin_name).then_some((name, marketplace))
    }

    /// The plugin `name` of `marketplace`, at this one's ref if it has any.
    pub(super) fn resolve_in(&self, mut marketplace: ResolvedOrigin, name: &str) -> Result<ResolvedOrigin> {
        marketplace.choices.plugin = Some(name.to_owned());
        if let Some(git_ref) = &self.choices.git_ref {
            marketplace.choices.git_ref = Some(git_ref.clone());
            if let Transport::Path(path) = &marketplace.transport {
                marketplace.transport = Transport::Git(path.to_string_lossy().into_owned());
            }
        }
        marketplace.checked()
    }

    /// A relative path starts at `current`.
    pub(crate) fn resolve(&self, current: &Path) -> Result<ResolvedOrigin> {
        let (text, mut choices) = (self.text.trim(), self.choices.clone());
        let path = current.join(text);
        let transport = match path.real().map(|real| described_folder(&real).to_owned()) {
            _ if text.is_empty() => return Err(invalid("name a folder, a `.wasm` file or a URL to install from")),
            Ok(real) if real.is_dir() && (choices.git_ref.is_some() || is_bare_repository(&real)) => {
                Transport::Git(real.to_string_lossy().into_owned())
            }
            Ok(real) => Transport::Path(real),
            Err(_) if is_remote(text) => remote(text, &mut choices)?,
            Err(cause) => {
                let on_github =
                    text.split('/').count() == 2 && !text.starts_with(['.', '/']) && !text.ends_with(".wasm");
                let hint = if on_github { format!("; for a repository, write `github:{text}`") } else { String::new() };
                return Err(Error::new(ErrorCode::Io, format!("cannot install from `{text}`: {cause}{hint}")));
            }
        };
        ResolvedOrigin { transport, choices }.checked()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Transport {
    Path(PathBuf),
    Download(String),
    Git(String),
}

/// An origin that has been understood. The store keeps it, for updates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ResolvedOrigin {
    #[serde(flatten)]
    pub transport: Transport,
    #[serde(flatten)]
    pub choices: OriginOptions,
}

impl ResolvedOrigin {
    /// The route of a marketplace entry's `source`, when that is no relative path.
    pub fn of_entry(source: &Value) -> Result<Self> {
        let text = |key: &str| source[key].as_str().map(str::to_owned);
        let address = match source["source"].as_str() {
            None => source.as_str().map(str::to_owned),
            Some("github") => text("repo"),
            Some("url" | "git" | "git-subdir") => text("url"),
            Some(other) => {
                let known = "relative, `url`, `github` and `git-subdir` ones can";
                return Err(invalid(&format!("a source of the kind `{other}` cannot be installed; {known}")));
            }
        };
        let address = address.ok_or_else(|| invalid("its `source` has no `url` or `repo`"))?;
        let address = if is_remote(&address) { address } else { format!("github:{address}") };
        let mut choices = OriginOptions {
            git_ref: text("sha").or(text("ref")),
            subfolder: text("path"),
            sha256: text("sha256"),
            ..OriginOptions::default()
        };
        Self { transport: remote(&address, &mut choices)?, choices }.checked()
    }

    /// What makes two installs the same plugin: neither a ref, a pin nor a password is part of it.
    pub fn identity(&self) -> String {
        let OriginOptions { subfolder, plugin, .. } = &self.choices;
        let mut text = self.shown();
        if let Transport::Git(_) = self.transport {
            text.truncate(text.trim_end_matches('/').trim_end_matches(".git").trim_end_matches('/').len());
        }
        text.extend(subfolder.iter().map(|folder| format!("/{folder}")));
        text.extend(plugin.iter().map(|name| format!(" ({name})")));
        text
    }

    /// The path or the URL, without the parts that hold secrets.
    pub fn shown(&self) -> String {
        match &self.transport {
            Transport::Path(path) => path.to_string_lossy().into_owned(),
            Transport::Download(address) | Transport::Git(address) => without_secrets(address),
        }
    }

    /// What it names on this machine.
    pub fn local_path(&self) -> Option<PathBuf> {
        match &self.transport {
            Transport::Path(path) => Some(path.clone()),
            Transport::Git(address) if !is_remote(address) => Some(address.into()),
            Transport::Git(address) if address.starts_with("file:") => {
                Some(Url::parse(address).ok().and_then(|url| url.to_file_path().ok()).unwrap_or(address.into()))
            }
            _ => None,
        }
    }

    /// The URL with a stand-in for its query, which may pick the file and may be a secret.
    pub fn with_query(&self) -> Option<String> {
        let Transport::Download(address) = &self.transport else { return None };
        let digest = blake3::hash(address.split_once('?')?.1.as_bytes()).to_hex();
        Some(format!("{}?({})", self.shown(), &digest[..16]))
    }

    fn checked(mut self) -> Result<Self> {
        // The store and the lock hold it as text.
        if let Transport::Path(path) = &self.transport
            && path.to_str().is_none()
        {
            return Err(invalid(&format!("the path `{}` is not Unicode; rename or move it", path.display())));
        }
        let is_file = match &self.transport {
            Transport::Path(path) => path.exists() && !path.is_dir(),
            other => matches!(other, Transport::Download(_)),
        };
        // A lock may name what only the store still has.
        let is_gone = matches!(&self.transport, Transport::Path(path) if !path.exists());
        let OriginOptions { git_ref, subfolder, sha256, .. } = &mut self.choices;
        *sha256 = sha256.take().map(|digest| digest.trim().to_lowercase().trim_start_matches("sha256:").to_owned());
        *subfolder = subfolder
            .take()
            .map(|path| path.replace('\\', "/").trim_start_matches("./").trim_end_matches('/').to_owned())
            .map(|path| {
                let path = Path::new(&path);
                marketplace_root(path).unwrap_or_else(|| described_folder(path)).to_string_lossy().into_owned()
            })
            .filter(|path| !matches!(path.as_str(), "" | "."));
        let is_ref = |name: &str| {
            name.starts_with(|c: char| c.is_alphanumeric() || c == '_' || c == '@')
                && !name.contains(|c: char| c.is_whitespace() || c.is_control() || ":*?^~[\\".contains(c))
        };
        let problem = match (&*git_ref, &*subfolder, &*sha256) {
            (Some(_), ..) | (_, Some(_), _) if is_file => "a `.wasm` file has no ref and no subfolder".to_owned(),
            (.., Some(_)) if !is_file && !is_gone => {
                "a SHA-256 pins a `.wasm` file; pin a repository by its commit".to_owned()
            }
            (Some(name), ..) if !is_ref(name) => format!("`{name}` is no branch, tag or commit"),
            (_, Some(path), _) if !is_plain_path(path) => format!("the subfolder `{path}` is not inside its origin"),
            (.., Some(digest)) if digest.len() != 64 || !digest.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                format!("`{digest}` is no SHA-256 digest, which has 64 hexadecimal digits")
            }
            _ => return Ok(self),
        };
        Err(invalid(&problem))
    }
}

fn invalid(problem: &str) -> Error {
    Error::new(ErrorCode::InvalidArguments, problem)
}

/// People point at a manifest or a `SKILL.md`, and mean the folder that it describes.
fn described_folder(path: &Path) -> &Path {
    let steps =
        match manifest_paths().chain([MARKETPLACE, ".claude-plugin", "SKILL.md"]).find(|name| path.ends_with(name)) {
            Some(name) => name.split('/').count(),
            None => 0,
        };
    path.ancestors().nth(steps).unwrap_or(path)
}

/// The folder that a marketplace's paths start at, if its `file` is in one of the usual places.
pub(super) fn marketplace_root(file: &Path) -> Option<&Path> {
    let name = marketplace_paths().find(|name| file.ends_with(name))?;
    file.ancestors().nth(name.split('/').count())
}

/// A marketplace's file may have any name, and be anywhere.
pub(super) fn is_marketplace_file(path: &str) -> bool {
    path.to_lowercase().ends_with(".json")
}

fn is_bare_repository(folder: &Path) -> bool {
    folder.join("HEAD").is_file() && folder.join("objects").is_dir()
}

fn is_remote(text: &str) -> bool {
    text.contains("://") || text.starts_with("github:") || is_scp_like(text)
}

/// `user@host:path`, or `alias:owner/repo` for a name from the person's settings of ssh or git.
///
/// Git would take a leading `-` for an option, and `::` for a program to run.
fn is_scp_like(text: &str) -> bool {
    let is_name = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
    };
    let Some((login, path)) = text.split_once(':').filter(|(_, path)| !path.starts_with([':', '-'])) else {
        return false;
    };
    match login.split_once('@') {
        Some((user, host)) => is_name(user) && is_name(host),
        // One letter is a drive, and the others are kinds of origin.
        None => {
            let is_a_scheme = matches!(login, "github" | "npm" | "pip" | "file" | "http" | "https" | "ssh" | "git");
            let is_a_repository = !path.starts_with('/') && (path.contains('/') || path.ends_with(".git"));
            is_name(login) && login.len() > 1 && !is_a_scheme && is_a_repository
        }
    }
}

/// Takes the ref and the subfolder from the URL, where `choices` has none.
fn remote(text: &str, choices: &mut OriginOptions) -> Result<Transport> {
    let (address, fragment) = text.split_once('#').map_or((text, None), |(address, name)| (address, Some(name)));
    choices.git_ref = choices.git_ref.take().or(fragment.filter(|name| !name.is_empty()).map(str::to_owned));
    if is_scp_like(address) {
        return Ok(Transport::Git(address.to_owned()));
    }
    let on_github = address.strip_prefix("github:").map(|path| format!("https://github.com/{path}"));
    let address = on_github.as_deref().unwrap_or(address);
    let mut url = Url::parse(address.trim_start_matches("git+"))
        .map_err(|cause| invalid(&format!("`{}` is no URL: {cause}", without_secrets(address))))?;
    let is_web = url.scheme() == "https" || (url.scheme() == "http" && is_loopback(&url));
    if !is_web && (!matches!(url.scheme(), "ssh" | "file") || url.authority().starts_with('-')) {
        let shown = without_secrets(address);
        return Err(invalid(&format!(
            "`{shown}` is no `https`, `ssh` or `file` URL, and others are not safe to install from"
        )));
    }
    let is_page = url.host_str() == Some("github.com") && url.path().split('/').nth(3) == Some("blob");
    let is_file = url.path().to_lowercase().ends_with(".wasm") || (is_marketplace_file(url.path()) && !is_page);
    if is_file || choices.sha256.is_some() {
        return match url.to_file_path() {
            _ if is_web => Ok(Transport::Download(url.into())),
            Ok(path) if url.scheme() == "file" => Ok(Transport::Path(described_folder(&path).to_owned())),
            _ => Err(invalid("a file is downloaded over `https`")),
        };
    }
    let decoded = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let parts: Vec<_> = url.path().split('/').filter(|part| !part.is_empty()).map(decoded).collect();
    if let (Some("github.com"), [owner, repository, page, name, folders @ ..]) = (url.host_str(), &parts[..])
        && matches!(&**page, "tree" | "blob" | "commit")
    {
        let mut subfolder = folders.join("/");
        match &choices.git_ref {
            // The person has said where the branch ends.
            Some(given) => {
                let whole = format!("{name}/{subfolder}/");
                subfolder = whole.strip_prefix(&format!("{given}/")).map_or(subfolder, str::to_owned);
            }
            None => choices.ref_may_go_on = choices.subfolder.is_none(),
        }
        choices.git_ref.get_or_insert_with(|| name.clone());
        choices.subfolder.get_or_insert(subfolder);
        url.set_path(&format!("/{owner}/{repository}"));
    }
    Ok(Transport::Git(url.into()))
}

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        other => other == Some(Host::Domain("localhost")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn resolve(text: &str) -> Result<ResolvedOrigin> {
        Origin::new(text).resolve(Path::new("/no/such/folder"))
    }

    #[test]
    fn each_spelling_gives_its_place_ref_and_identity() {
        for (text, stored, identity) in [
            ("https://a.test/p.WASM?t=1", json!({"download": "https://a.test/p.WASM?t=1"}), "https://a.test/p.WASM"),
            (
                "https://u:pw@a.test/r.git#v1",
                json!({"git": "https://u:pw@a.test/r.git", "ref": "v1"}),
                "https://a.test/r",
            ),
            ("git+ssh://git@a.test/r", json!({"git": "ssh://git@a.test/r"}), "ssh://a.test/r"),
            ("git@a.test:o/r.git", json!({"git": "git@a.test:o/r.git"}), "git@a.test:o/r"),
            ("work:o/r", json!({"git": "work:o/r"}), "work:o/r"),
            ("github:o/r", json!({"git": "https://github.com/o/r"}), "https://github.com/o/r"),
            (
                "https://github.com/o/r/tree/main/a/b/",
                json!({"git": "https://github.com/o/r", "ref": "main", "subfolder": "a/b"}),
                "https://github.com/o/r/a/b",
            ),
        ] {
            let mut found = resolve(text).unwrap();
            found.choices.ref_may_go_on = false;
            assert_eq!((found.identity(), found), (identity.to_owned(), serde_json::from_value(stored).unwrap()));
        }
    }

    #[test]
    fn what_is_unsafe_or_senseless_is_refused() {
        for (text, problem) in [
            ("http://a.test/p.wasm", "not safe"),
            ("http://127.0.0.1.a.test/p.wasm", "not safe"),
            ("git://a.test/r", "not safe"),
            ("ext::sh -c x://", "not safe"),
            ("ssh://-oProxyCommand=x/r", "not safe"),
            ("https://a.test/r#--upload-pack=x", "no branch"),
            ("https://a.test/p.wasm#main", "has no ref"),
            ("owner/repo", "write `github:owner/repo`"),
        ] {
            let error = resolve(text).unwrap_err();
            assert!(error.message().contains(problem), "{text}: {error}");
        }
        assert!(resolve("http://127.0.0.1:1/p.wasm").is_ok());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_well_formed_address_reaches_git_whole_and_is_shown_without_its_password(
            scheme in "https|ssh",
            login in "|u@|u:SECRET@",
            path in "(/[a-z]{1,3}){1,3}(\\.git)?",
            git_ref in prop::option::of("[a-z][a-z0-9]{0,4}"),
        ) {
            let address = format!("{scheme}://{login}a.test{path}");
            let text = git_ref.as_ref().map_or(address.clone(), |name| format!("{address}#{name}"));
            let ResolvedOrigin { transport, choices } = resolve(&text).unwrap();
            prop_assert!(matches!(transport, Transport::Git(found) if found == address));
            prop_assert_eq!(choices.git_ref, git_ref);
            prop_assert_eq!(without_secrets(&address), format!("{scheme}://a.test{path}"));
        }

        #[test]
        fn git_gets_no_option_and_people_see_no_password(
            text in r"(https://|ssh://|file://|github:|git\+|-|u:SECRET@|u@|a\.test|:|::|/|#|\.\.|x| ){1,7}",
        ) {
            if let Ok(ResolvedOrigin { transport: Transport::Git(address), choices }) = resolve(&text) {
                let is_known = ["https://", "ssh:", "file://"].iter().any(|start| address.starts_with(start));
                prop_assert!(is_known || is_scp_like(&address), "{}", address);
                prop_assert!(choices.git_ref.is_none_or(|name| !name.starts_with('-') && !name.contains(':')));
                let shown = Url::parse(&without_secrets(&address)).ok().filter(|url| url.has_authority());
                prop_assert!(shown.is_none_or(|url| url.password().is_none() && url.username().is_empty()), "{}", address);
            }
        }
    }
}
