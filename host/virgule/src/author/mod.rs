//! What a plugin's author does: [`Scaffold`] it, then build, test and pack the [`Project`].

mod build;
mod cases;
mod language;
mod pack;
mod scaffold;
mod trial;

use std::{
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
    discover::{Finder, Source, WHAT_A_PLUGIN_IS, or_named},
    watch::Watch,
};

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
    /// Opens the plugin in `folder`. Its tests and its pack have the limits and the cache of `host`.
    pub fn open(host: &Host, folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let root = host.current_dir().join(folder).canonicalize().map_err(|cause| Error::io("open", folder, &cause))?;
        let (source, language) = (source_in(&root, host), Language::of(&root));
        if source.manifests.is_empty() && source.locations.is_empty() && language == Language::Markdown {
            let message = format!("`{}` is no plugin's folder; {WHAT_A_PLUGIN_IS}", root.display());
            return Err(Error::new(ErrorCode::InvalidFile, message.replace(", or a `.wasm` file", "")));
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

    /// The language of its module, as its files show.
    pub fn language(&self) -> Language {
        self.language
    }

    /// Fails if the module was never built, and warns if its source has changed since.
    pub fn check_built(&self) -> Result<Option<Diagnostic>> {
        let Some(changed) = self.language.sources(&self.root).filter_map(|path| modified(&path)).max() else {
            return Ok(None);
        };
        let files = self.root.join("commands").read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let modules = files.filter(|path| path.extension().is_some_and(|end| end == "wasm"));
        let built = modules.filter_map(|path| modified(&path)).max().ok_or_else(|| {
            Error::new(ErrorCode::InvalidModule, format!("`{}` has source and no module; build it first", self.name))
        })?;
        let note = Diagnostic::warning("stale-module", "the source has changed since the module was built");
        Ok((changed > built).then(|| note.with_fix("build it again")))
    }

    fn watch(&self) -> Watch {
        Watch::new(&self.root.to_string_lossy(), Arc::clone(self.host.limits()), self.cancel.clone())
    }
}

fn source_in(root: &Path, host: &Host) -> Source {
    or_named(Finder { limits: host.limits(), cache: root, diagnostics: &mut Vec::new() }.plugin_in(root, None), root)
}

fn modified(path: &Path) -> Option<std::time::SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}
