//! One command as its files define it, before it has a place in the catalog.

use std::{path::PathBuf, sync::Arc};

use super::{Scope, Source};
use crate::{
    Diagnostic, Error,
    format::{Header, Template},
};

#[derive(Debug)]
pub(crate) enum Action {
    /// Expand the template.
    Prompt,
    /// Call a module, which knows the command as `export`.
    #[cfg(feature = "wasm")]
    Module {
        file: Arc<super::ModuleFile>,
        export: String,
    },
    Help,
    /// The files could not be loaded, and a call says why.
    Broken(Error),
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub source: Arc<Source>,
    /// The subfolders of the command folder, then the command's own name.
    pub parts: Vec<String>,
    pub path: Option<PathBuf>,
    pub header: Header,
    /// The header's, or else the body's first line.
    pub description: String,
    pub template: Option<Template>,
    pub action: Action,
    /// What was wrong with its files.
    pub diagnostics: Vec<Diagnostic>,
}

impl Definition {
    pub fn new(source: &Arc<Source>, parts: Vec<String>, action: Action) -> Self {
        Self {
            source: Arc::clone(source),
            parts,
            path: None,
            header: Header::default(),
            description: String::new(),
            template: None,
            action,
            diagnostics: Vec::new(),
        }
    }

    /// `plugin:` for a plugin's command, and otherwise nothing.
    pub fn prefix(&self) -> String {
        if self.source.scope == Scope::Plugin { format!("{}:", self.source.name) } else { String::new() }
    }

    pub fn full_name(&self) -> String {
        self.prefix() + &self.parts.join(":")
    }

    pub fn own_name(&self) -> &str {
        self.parts.last().map_or("", String::as_str)
    }

    pub fn folders(&self) -> &[String] {
        self.parts.split_last().map_or(&[], |(_, folders)| folders)
    }
}

impl Action {
    pub fn runs_code(&self) -> bool {
        !matches!(self, Self::Prompt | Self::Help | Self::Broken(_))
    }
}
