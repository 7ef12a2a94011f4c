//! A plugin as applications see it.

use std::{path::Path, sync::Arc};

use super::Snapshot;
use crate::discover::{Provenance, Scope, Source};

/// How a plugin comes to a host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PluginKind {
    /// The application named it, as with [`HostBuilder::plugin_dir`](crate::HostBuilder::plugin_dir).
    Named,
    /// It was installed into the application's state folder.
    Installed,
    /// It is installed and enabled in Claude Code, and read where it lies.
    ClaudeCode,
    /// It was installed for this project, whose `virgule.lock` has it.
    Locked,
}

impl PluginKind {
    /// The stable name, as JSON output has it: `installed`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Named => "named",
            Self::Installed => "installed",
            Self::ClaudeCode => "claude-code",
            Self::Locked => "locked",
        }
    }
}

/// A plugin that a host knows of. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Plugin {
    pub(crate) source: Arc<Source>,
    pub(crate) enabled: bool,
}

impl Plugin {
    /// The name before the `:` of its commands.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// How it came.
    pub fn kind(&self) -> PluginKind {
        match self.source.provenance {
            Provenance::Installed(_) if self.source.locked_by.is_some() => PluginKind::Locked,
            Provenance::Installed(_) => PluginKind::Installed,
            Provenance::ClaudeCode(_) => PluginKind::ClaudeCode,
            Provenance::Named(_) | Provenance::App | Provenance::Standing => PluginKind::Named,
        }
    }

    /// Whether its commands are loaded.
    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// The version in its manifest. Nothing depends on it.
    pub fn version(&self) -> Option<&str> {
        self.source.version.as_deref()
    }

    /// The description in its manifest.
    pub fn description(&self) -> Option<&str> {
        self.source.description.as_deref()
    }

    /// The path or URL that it came from. Its consent and data belong to its name at this origin.
    pub fn origin(&self) -> String {
        self.source.origin.to_string_lossy().into_owned()
    }

    /// Where that origin led, if to somewhere else: for one, the repository of a marketplace's entry.
    pub fn via(&self) -> Option<&str> {
        self.source.record()?.via.as_deref()
    }

    /// The folder that its files are in now. A lone module has none.
    pub fn folder(&self) -> Option<&Path> {
        self.source.root.as_deref()
    }

    /// The digest of its files when it was installed: `blake3:…`.
    pub fn digest(&self) -> Option<&str> {
        Some(&self.source.record()?.digest)
    }

    /// The git commit that it was installed from.
    pub fn commit(&self) -> Option<&str> {
        self.source.record()?.commit.as_deref()
    }
}

impl Snapshot {
    pub(crate) fn plugins(&self) -> Vec<Plugin> {
        let loaded = self.catalog.sources().filter(|source| source.scope == Scope::Plugin).map(|source| (source, true));
        let all = loaded.chain(self.catalog.disabled.iter().map(|source| (source, false)));
        let mut plugins: Vec<_> = all.map(|(source, enabled)| Plugin { source: Arc::clone(source), enabled }).collect();
        plugins.sort_by(|a, b| a.name().cmp(b.name()));
        plugins
    }
}
