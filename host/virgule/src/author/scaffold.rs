//! Writing a new plugin that builds and passes its tests.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::Language;
use crate::{
    Error, ErrorCode, Result,
    base::{disk::Real, limits::Limits},
    bundle::{Bundle, Contents},
    discover::is_plugin_name,
};

/// Pairs each path in the new plugin with a file of `scaffolds/`.
macro_rules! files {
    ($($path:literal: $template:literal),* $(,)?) => {
        &[$(($path, include_str!(concat!("../../scaffolds/", $template)))),*]
    };
}

type ScaffoldFiles = &'static [(&'static str, &'static str)];

const VENDORED: &str = "vendor/virgule";

const EVERY: ScaffoldFiles = files![".claude-plugin/plugin.json": "plugin.json", "README.md": "README.md"];
const MODULE: ScaffoldFiles =
    files![".virguleignore": "virguleignore", ".gitignore": "gitignore", "tests/commands.toml": "commands.toml"];
const DESCRIBED: ScaffoldFiles = files!["commands/hello.md": "hello.md", "commands/words.md": "words.md"];
const RUST: ScaffoldFiles = files!["Cargo.toml": "rust/manifest.toml", "src/lib.rs": "rust/lib.rs"];
const PYTHON: ScaffoldFiles = files!["src/app.py": "python/app.py", "src/virgule.py": "python/virgule.py"];
const JAVASCRIPT: ScaffoldFiles =
    files!["package.json": "js/package.json", "src/app.js": "js/app.js", "src/virgule.js": "js/virgule.js"];
const SCRIPTS: ScaffoldFiles = files![
    ".virguleignore": "scripts/virguleignore",
    "tests/commands.toml": "commands.toml",
    "tsconfig.json": "scripts/tsconfig.json",
    "virgule.d.ts": "scripts/virgule.d.ts",
];
const IN_TYPESCRIPT: ScaffoldFiles =
    files!["commands/hello.ts": "scripts/ts/hello.ts", "commands/words.ts": "scripts/ts/words.ts"];
const IN_JAVASCRIPT: ScaffoldFiles =
    files!["commands/hello.js": "scripts/js/hello.js", "commands/words.js": "scripts/js/words.js"];
const MARKDOWN: ScaffoldFiles = files![
    ".virguleignore": "virguleignore",
    "commands/hello.md": "markdown/hello.md",
    "tests/commands.toml": "markdown/commands.toml",
];

/// Describes a new plugin.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scaffold {
    language: Language,
    sdk: Option<String>,
    /// Each file of a checkout that the SDK needs, by its path there.
    sdk_copy: ScaffoldFiles,
    prefers_copy: bool,
}

impl Scaffold {
    /// A plugin with working commands and their tests.
    pub fn new(language: Language) -> Self {
        Self { language, sdk: None, sdk_copy: &[], prefers_copy: false }
    }

    /// Takes the Rust SDK from this checkout or git URL. The default is the checkout that this library was built from.
    pub fn sdk(self, path_or_url: impl Into<String>) -> Self {
        Self { sdk: Some(path_or_url.into()), ..self }
    }

    /// Gives the SDK's source, as paths in a checkout with their text. If no checkout is named or found, or with `always`,
    /// the plugin gets a copy in `vendor/virgule`, and so builds on any machine.
    pub fn sdk_copy(self, files: &'static [(&'static str, &'static str)], always: bool) -> Self {
        Self { sdk_copy: files, prefers_copy: always, ..self }
    }

    /// Writes it into `folder`, which names it and must be new or empty. It gives the files' paths from there.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<String>> {
        let folder = folder.as_ref();
        let real = crate::base::disk::real_path(
            &std::path::absolute(folder).map_err(|cause| Error::io("make", folder, &cause))?,
        );
        let name = real.file_name().unwrap_or_default().to_string_lossy();
        // It names a package too.
        let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'));
        if !is_name || !is_plugin_name(&name) {
            return Err(invalid(format!(
                "`{name}` cannot name a plugin; start with a letter, use letters, digits and `-`, and avoid `user` and `project`"
            )));
        }
        if real.read_dir().map_or(real.exists(), |mut entries| {
            entries.any(|entry| entry.is_ok_and(|entry| entry.file_name() != ".git"))
        }) {
            return Err(invalid(format!("`{}` exists and is not empty; name a new folder", folder.display())));
        }
        let copies_sdk = self.language == Language::Rust
            && self.sdk.is_none()
            && !self.sdk_copy.is_empty()
            && (self.prefers_copy || self.dependency().is_err());
        let (sets, sdk): (&[ScaffoldFiles], _) = match self.language {
            Language::Rust if copies_sdk => (&[EVERY, MODULE, RUST], format!("path = \"{VENDORED}/guest-sdk\"")),
            Language::Rust => (&[EVERY, MODULE, RUST], self.dependency()?),
            Language::Python => (&[EVERY, MODULE, DESCRIBED, PYTHON], String::new()),
            Language::JavaScript => (&[EVERY, MODULE, DESCRIBED, JAVASCRIPT], String::new()),
            Language::Markdown => (&[EVERY, MARKDOWN], String::new()),
            Language::TypeScript => (&[EVERY, SCRIPTS, IN_TYPESCRIPT], String::new()),
            Language::Script => (&[EVERY, SCRIPTS, IN_JAVASCRIPT], String::new()),
        };
        let mut bundle = Bundle::default();
        for (path, template) in sets.iter().copied().flatten() {
            let text = template.replace("PLUGIN-NAME", &name).replace("SDK-DEPENDENCY", &sdk);
            let bytes = if self.language.has_build() { text } else { text.replace("virgule build\n", "") }.into_bytes();
            bundle.add((*path).to_owned(), Contents { bytes, executable: false }, &name, &Limits::default())?;
        }
        for (path, text) in self.sdk_copy.iter().filter(|_| copies_sdk) {
            let contents = Contents { bytes: text.as_bytes().to_vec(), executable: false };
            bundle.add(format!("{VENDORED}/{path}"), contents, &name, &Limits::default())?;
        }
        fs::create_dir_all(&real).map_err(|cause| Error::io("make", folder, &cause))?;
        bundle.write_to(&real)?;
        Ok(bundle.files().map(|(path, _)| path.to_owned()).collect())
    }

    /// The inside of the braces in `Cargo.toml`.
    fn dependency(&self) -> Result<String> {
        // A JSON string is a TOML string too.
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let checkout = match self.sdk.as_deref() {
            Some(url) if url.contains("://") => return Ok(format!("git = {}", quoted(url))),
            Some(path) => PathBuf::from(path),
            None => Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."),
        };
        let is_sdk = |folder: &PathBuf| folder.join("macros/Cargo.toml").exists();
        let found =
            [checkout.join("guest-sdk"), checkout.clone()].into_iter().find(is_sdk).and_then(|sdk| sdk.real().ok());
        found.map(|sdk| format!("path = {}", quoted(&sdk.to_string_lossy()))).ok_or_else(|| {
            let place = crate::base::disk::normalize(&checkout);
            invalid(format!(
                "the Rust SDK is not in `{}`; name a checkout of Virgule, or its git URL, with `--sdk`",
                place.display()
            ))
        })
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidArguments, message)
}
