//! Packing a plugin's folder into one file.

use std::{fmt, path::Path, sync::Arc};

use serde_json::{Map, Value, json};

use super::{Project, source_in};
use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, Severity,
    base::{diagnostic::DiagnosticCode, disk},
    bundle::{Gather, pack},
    discover::{self, Action, Definition, Loaded},
    format::module::SECTION_FORMAT,
};

/// The keys that a host needs in order to run a module's command without its Markdown.
const DESCRIBING_KEYS: [&str; 7] =
    ["args", "atomic", "capabilities", "disable-model-invocation", "help", "read-only", "user-invocable"];

/// A whole plugin as one component. The same files always give the same bytes.
#[derive(Clone)]
pub struct Pack {
    bytes: Vec<u8>,
    files: Vec<String>,
    diagnostics: Vec<Diagnostic>,
}

impl fmt::Debug for Pack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pack").field("size", &self.bytes.len()).field("files", &self.files).finish_non_exhaustive()
    }
}

impl Pack {
    /// The contents of the `.wasm` file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The paths of the plugin's files that it holds.
    pub fn files(&self) -> &[String] {
        &self.files
    }

    /// What was left out, and what is doubtful in the rest.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Writes the file, replacing an earlier pack at once. Any other file there is an error.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let is_spare = |bytes: Vec<u8>| bytes.is_empty() || is_pack(&bytes);
        if path.exists() && !(path.is_file() && std::fs::read(path).is_ok_and(is_spare)) {
            let message = format!("`{}` exists and is no pack; remove it, or name another file", path.display());
            return Err(Error::new(ErrorCode::InvalidArguments, message));
        }
        disk::replace(path, &self.bytes)
    }
}

impl Project {
    /// Packs the modules as they were last built, with the Markdown and the assets.
    ///
    /// It leaves out what `.virguleignore` and `.gitignore` name, protected files such as `.env`, and other packs.
    pub fn pack(&self) -> Result<Pack> {
        let (context, mut diagnostics) = (self.context(), Vec::from_iter(self.check_built()?));
        let is_secret = |path: &Path| self.host.snapshot().protected_paths.is_protected(path, &self.root, false);
        let gather = Gather { root: &self.root, boundary: &self.root, work_tree: Some(&is_secret), context: &context };
        let mut bundle = gather.run(&mut diagnostics)?;
        // An earlier pack in the folder would make each new one differ, and grow.
        let packs = bundle.files().filter(|(_, contents)| is_pack(&contents.bytes)).map(|(path, _)| path.to_owned());
        packs.collect::<Vec<_>>().iter().for_each(|path| bundle.remove(path));

        let source = Arc::new(source_in(&self.root, &self.host));
        if source.manifests.is_empty() && self.root.join(discover::MARKETPLACE).exists() {
            let message =
                format!("`{}` is a marketplace; pack one of its plugins, or give it a `plugin.json`", self.name);
            return Err(Error::new(ErrorCode::InvalidFile, message));
        }
        let Loaded { definitions, diagnostics: of_folders } = discover::load(&source, &context.limits, &<_>::default());
        let of_files = definitions.iter().flat_map(|definition| &definition.diagnostics);
        diagnostics.extend(
            source
                .diagnostics
                .iter()
                .chain(&of_folders)
                .chain(of_files)
                .map(|note| note.clone().relative_to(&self.root)),
        );
        for definition in &definitions {
            if let Action::Script(script) = &definition.action {
                let fault = self.host.snapshot().fault_of(script, self.cancel.clone());
                diagnostics.extend(fault.map(|fault| fault.relative_to(&self.root)));
            }
        }
        let inside = |path: &Path| Some(path.strip_prefix(&self.root).ok()?.to_str()?.replace('\\', "/"));
        for path in definitions.iter().flat_map(|definition| definition.path.as_deref()).filter_map(inside) {
            if bundle.files().all(|(packed, _)| packed != path) {
                let note =
                    Diagnostic::warning(DiagnosticCode::LeftOut, "this command is ignored, so the pack lacks it");
                diagnostics.push(note.in_file(path.as_ref()));
            }
        }
        if definitions.is_empty() || diagnostics.iter().any(|note| note.severity() == Severity::Error) {
            let problem = if definitions.is_empty() { "has no commands" } else { "has errors" };
            let message = format!("`{}` {problem}, so it was not packed", self.name);
            return Err(Error::new(ErrorCode::InvalidFile, message).with_diagnostics(diagnostics));
        }

        // A core module cannot be the outside of a component, so it goes in with the other files.
        let modules = definitions.iter().filter_map(|definition| match &definition.action {
            Action::Module { file, .. } if !file.description.is_core && file.description.packed.is_none() => Some(file),
            _ => None,
        });
        let outer = modules
            .filter(|file| bundle.files().any(|(path, _)| Some(path) == inside(&file.path).as_deref()))
            .min_by_key(|file| &file.path);
        let mut records = format!("{}\n", json!({"format": SECTION_FORMAT, "plugin": self.name}));
        if let Some(outer) = outer.filter(|outer| outer.description.commands.iter().all(|(_, keys)| keys.is_empty())) {
            records.extend(definitions.iter().filter_map(|definition| record_of(definition, &outer.path)));
        }
        let bytes = pack::encode(&bundle, outer.and_then(|outer| inside(&outer.path)).as_deref(), &records);
        if bytes.len() > context.limits.size(Limit::ModuleFile) {
            return Err(context.exceeded(Limit::ModuleFile, "the pack"));
        }
        Ok(Pack { bytes, files: bundle.files().map(|(path, _)| path.to_owned()).collect(), diagnostics })
    }
}

fn is_pack(bytes: &[u8]) -> bool {
    pack::describe(bytes, "").is_ok_and(|description| description.packed.is_some())
}

/// The record for a command of `module`, from its frontmatter.
fn record_of(definition: &Definition, module: &Path) -> Option<String> {
    let Action::Module { file, export, .. } = &definition.action else { return None };
    let given = DESCRIBING_KEYS.iter().filter_map(|&key| Some((key, definition.header.entry(key)?.value.clone())));
    let description = definition.header.description.clone().map(|text| ("description", text.into()));
    let keys = [("format", SECTION_FORMAT.into()), ("name", export.as_str().into())]
        .into_iter()
        .chain(description)
        .chain(given);
    let record: Map<_, _> = keys.map(|(key, value)| (key.to_owned(), value)).collect();
    (file.path == module).then(|| format!("{}\n", Value::Object(record)))
}
