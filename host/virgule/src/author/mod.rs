//! What a plugin's author does: [`Scaffold`] it, then build, test and pack the [`Project`].

mod build;
mod cases;
mod language;
mod last_build;
mod pack;
mod scaffold;
mod trial;

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

pub use cases::Case;
pub use language::Language;
pub use pack::Pack;
pub use scaffold::Scaffold;
pub use trial::Mismatch;

use crate::{
    CancelHandle, Diagnostic, Error, ErrorCode, Host, Result,
    base::{context::CallContext, diagnostic::DiagnosticCode, disk::Real},
    discover::{self, Action, Definition, Finder, Source, has_manifest, or_named},
};

/// A clone or a copy writes source and module in any order, this close together.
const ONE_CHECKOUT: std::time::Duration = std::time::Duration::from_secs(1);

/// A plugin's folder, with its source and its tests.
#[derive(Clone, Debug)]
pub struct Project {
    host: Host,
    root: PathBuf,
    name: String,
    language: Language,
    cancel: CancelHandle,
}

impl Project {
    /// Opens the plugin in `folder`, or for `.` the one around it. Its tests and its pack have the limits and the cache of `host`.
    pub fn open(host: &Host, folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let root = host.current_dir().join(folder).real().map_err(|cause| Error::io("open", folder, &cause))?;
        let around = root.ancestors().find(|above| folder == Path::new(".") && has_manifest(above));
        let root = around.filter(|_| !root.join("commands").is_dir()).map_or(root.clone(), Path::to_owned);
        let (source, language) = (source_in(&root, host), Language::of(&root));
        if source.manifests.is_empty() && source.locations.is_empty() && language == Language::Markdown {
            let message =
                format!("`{}` is no plugin's folder; that has `commands/` or `skills/` in it", root.display());
            return Err(Error::new(ErrorCode::InvalidFile, message));
        }
        Ok(Self { host: host.clone(), root, name: source.name, language, cancel: CancelHandle::new() })
    }

    /// Lets `handle` end a test or a pack.
    #[must_use]
    pub fn cancel_with(self, handle: &CancelHandle) -> Self {
        Self { cancel: handle.clone(), ..self }
    }

    /// The plugin's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Fails if the module was never built, or if two modules have one command. Warns if the source has changed since.
    pub fn check_built(&self) -> Result<Option<Diagnostic>> {
        let invalid = |message| Err(Error::new(ErrorCode::InvalidModule, message));
        let (definitions, mut modules) = (self.definitions(), BTreeMap::new());
        for definition in &definitions {
            let Action::Module { file, export, .. } = &definition.action else { continue };
            if let Some(other) =
                modules.insert((definition.folders(), export), &file.path).filter(|other| **other != file.path)
            {
                let (one, other) = (file.path.display(), other.display());
                return invalid(format!(
                    "`{one}` and `{other}` both have the command `{export}`; remove the older one"
                ));
            }
        }
        let Some(changed) = self.language.sources(&self.root).filter_map(|path| modified(&path)).max() else {
            return Ok(None);
        };
        // A plugin of prompts may share its folder with any program.
        let uses_sdk =
            || fs::read_to_string(self.root.join("Cargo.toml")).is_ok_and(|text| text.contains("virgule-guest"));
        match modules.values().filter_map(|path| modified(path)).max() {
            None if uses_sdk() || definitions.iter().any(|definition| definition.header.wants_module) => {
                invalid(format!("`{}` has source and no module; build it first", self.name))
            }
            built => {
                let note = Diagnostic::warning(
                    DiagnosticCode::StaleModule,
                    "the source has changed since the module was built",
                );
                Ok(built.filter(|&built| changed > built + ONE_CHECKOUT).map(|_| note.with_fix("build it again")))
            }
        }
    }

    fn definitions(&self) -> Vec<Arc<Definition>> {
        discover::load(&Arc::new(source_in(&self.root, &self.host)), &self.host.config().limits, &<_>::default())
            .definitions
    }

    fn context(&self) -> CallContext {
        self.host.config().context(&self.root.to_string_lossy(), self.cancel.clone())
    }
}

fn source_in(root: &Path, host: &Host) -> Source {
    or_named(
        Finder { limits: &host.config().limits, cache: root, diagnostics: &mut Vec::new() }.plugin_in(root, None),
        root,
    )
}

fn modified(path: &Path) -> Option<std::time::SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}
