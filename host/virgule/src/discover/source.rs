//! Who provides a set of commands, and where they lie.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use super::{
    Flavor,
    formats::{Format, claude},
};
use crate::{
    Diagnostic,
    base::{disk, text::composed},
    format::{frontmatter::Entry, options::PluginOption},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Builtin,
    Managed,
    User,
    Project,
    Plugin,
}

/// The scopes' own names, which no installed plugin may have.
const RESERVED_NAMES: [&str; 4] = ["builtin", "managed", "project", "user"];

impl Scope {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Builtin => "builtin",
            Self::Managed => "managed",
            Self::User => "user",
            Self::Project => "project",
            Self::Plugin => "plugin",
        }
    }

    /// Whether the person, or their organisation, answers for its files. They need no consent.
    pub fn is_trusted(self) -> bool {
        !matches!(self, Self::Project | Self::Plugin)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Location {
    /// A folder of command files, one of them, or one skill's folder.
    Files(PathBuf, Flavor),
    /// A command that a manifest names: its file, or else the manifest and the command's `text`.
    Named { name: String, path: PathBuf, text: Option<String>, entries: Vec<Entry> },
}

impl Location {
    pub fn path(&self) -> &PathBuf {
        let (Self::Files(path, _) | Self::Named { path, .. }) = self;
        path
    }
}

/// How a source came to be loaded.
#[derive(Clone, Debug)]
pub(crate) enum Provenance {
    /// It lies where the host always looks.
    Standing,
    /// The application gave it in code.
    App,
    /// It was found in this `plugin_dir`.
    Named(PathBuf),
    Installed(Box<super::Record>),
    /// With its id there: `NAME@MARKETPLACE`.
    ClaudeCode(String),
}

#[derive(Clone)]
pub(crate) struct Source {
    pub scope: Scope,
    /// A plugin's name, or the scope's. With `origin`, it keys consent and data.
    pub name: String,
    /// Its folder's name, if a manifest that [yields](Format::yields_names) gives it another. That name reaches it too.
    pub folder_name: Option<String>,
    /// That of its manifest.
    pub format: &'static Format,
    /// The real path of the plugin's folder or file, of the workspace, or of the home folder.
    /// For an installed plugin it is where that came from, which may be a URL.
    pub origin: PathBuf,
    /// A plugin's folder. A lone module has none.
    pub root: Option<PathBuf>,
    /// Links must stay inside this folder.
    pub boundary: Option<PathBuf>,
    /// What the project is a part of.
    pub repository: Option<super::Repository>,
    pub provenance: Provenance,
    /// The folder of the project whose lock it was installed for.
    pub locked_by: Option<PathBuf>,
    /// As a plugin's manifest has them.
    pub version: Option<String>,
    pub description: Option<String>,
    pub options: Vec<PluginOption>,
    /// The plugins that it needs, as `NAME` or `NAME@MARKETPLACE`.
    pub dependencies: Vec<String>,
    /// Whether it is on where no setting says.
    pub is_on_by_default: bool,
    /// A manifest has `confine: true`.
    pub confines: bool,
    /// The manifests that describe it.
    pub manifests: Vec<PathBuf>,
    pub locations: Vec<Location>,
    /// Those of its folders whose commands take only names that reach nothing else.
    pub yielding: Vec<PathBuf>,
    /// The usual folders that its manifest's own lists leave out.
    pub unlisted: Vec<(PathBuf, Flavor)>,
    /// It is the top of a marketplace that does not offer it, or lies in a plugin that may have its commands too.
    pub is_unoffered: bool,
    /// Each manifest that has `mcpServers`, with that value.
    pub servers: Vec<(PathBuf, serde_json::Value)>,
    /// Gives the commands of an application's own source.
    pub supplier: Option<super::Supplier>,
    /// A lone module that has no file.
    #[cfg(feature = "wasm")]
    pub module: Option<std::sync::Arc<super::ModuleFile>>,
    /// What was wrong with its manifests and its name.
    pub diagnostics: Vec<Diagnostic>,
}

/// Its record and its servers may hold passwords.
impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("label", &self.label()).field("origin", &self.origin).finish_non_exhaustive()
    }
}

impl Source {
    pub fn new(scope: Scope, origin: PathBuf) -> Self {
        let (manifests, locations, diagnostics) = Default::default();
        Self {
            scope,
            name: scope.as_str().to_owned(),
            folder_name: None,
            format: &claude::FORMAT,
            origin,
            root: None,
            boundary: None,
            repository: None,
            provenance: Provenance::Standing,
            locked_by: None,
            version: None,
            description: None,
            options: Vec::new(),
            dependencies: Vec::new(),
            is_on_by_default: true,
            confines: false,
            manifests,
            locations,
            yielding: Vec::new(),
            unlisted: Vec::new(),
            is_unoffered: false,
            servers: Vec::new(),
            supplier: None,
            #[cfg(feature = "wasm")]
            module: None,
            diagnostics,
        }
    }

    /// The folder that links must stay inside, for what lies at `path`.
    pub fn boundary_for(&self, path: &Path) -> Option<&Path> {
        match &self.repository {
            Some(repository) if repository.is_of_main_checkout(path) => repository.main_checkout.as_deref(),
            _ => self.boundary.as_deref(),
        }
    }

    pub fn record(&self) -> Option<&super::Record> {
        if let Provenance::Installed(record) = &self.provenance { Some(record) } else { None }
    }

    /// The name that settings know a plugin by.
    pub fn id(&self) -> &str {
        if let Provenance::ClaudeCode(id) = &self.provenance { id } else { &self.name }
    }

    /// `project` or `plugin:code`.
    pub fn label(&self) -> String {
        self.label_as(&self.name)
    }

    fn label_as(&self, name: &str) -> String {
        match self.scope {
            Scope::Plugin => ["plugin:", name].concat(),
            _ => name.to_owned(),
        }
    }

    /// A file name that no source with another name or origin has.
    pub fn storage_name(&self) -> String {
        // Consent and data stay with a folder when another vendor's manifest comes to name it.
        let name = self.folder_name.as_ref().unwrap_or(&self.name);
        let mut identity = [self.label_as(name).as_bytes(), &[0], self.origin.as_os_str().as_encoded_bytes()].concat();
        // A lock can name any commit of an origin, so it must get neither the consent nor the data of another install.
        if let Some(project) = &self.locked_by {
            identity.extend([&[0], project.as_os_str().as_encoded_bytes()].concat());
        }
        format!("{}-{}", disk::readable(name), &blake3::hash(&identity).to_hex()[..32])
    }
}

/// Turns a file's or a manifest's name into one part of a name that can be typed.
pub(crate) fn name_part(text: &str) -> String {
    composed(text.trim()).replace(|c: char| c.is_whitespace() || c.is_control() || matches!(c, ':' | '/' | '\\'), "-")
}

/// Whether a plugin that is installed, embedded or started afresh may have this name.
pub(crate) fn is_plugin_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphanumeric() || c == '_')
        && name.len() <= 128
        && name_part(name) == name
        && !name.contains("..")
        && !RESERVED_NAMES.contains(&name)
}
