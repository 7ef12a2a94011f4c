//! Reading one source's command files, and pairing Markdown with modules.

use std::{collections::BTreeMap, path::Path, sync::Arc};

use super::{
    Action, Definition, Source,
    files::read_text,
    walk::{CommandFile, FileKind, Walk},
};
use crate::{
    Diagnostic, Limit, Result,
    format::{
        Header, Template,
        frontmatter::{self, Entry},
    },
    limits::Limits,
};

/// A source's commands, and what was wrong with its folders.
#[derive(Default)]
pub(crate) struct Loaded {
    pub definitions: Vec<Arc<Definition>>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Markdown files that no module has claimed, by name. Several may share one.
type Unpaired = BTreeMap<Vec<String>, Vec<CommandFile>>;

pub(crate) fn load(source: &Arc<Source>, limits: &Limits) -> Loaded {
    let mut diagnostics = Vec::new();
    let boundary = source.boundary.as_deref();
    let mut walk = Walk { limits, boundary, diagnostics: &mut diagnostics, found: Vec::new(), linked: <_>::default() };
    source.locations.iter().for_each(|location| walk.location(location));
    let (modules, markdown): (Vec<_>, Vec<_>) = walk.found.into_iter().partition(|file| file.kind == FileKind::Module);

    let mut unpaired = Unpaired::new();
    for file in markdown {
        unpaired.entry(file.parts.clone()).or_default().push(file);
    }
    let loader = Loader { source, limits };
    let mut definitions: Vec<_> = modules.iter().flat_map(|file| loader.module(file, &mut unpaired)).collect();
    for file in unpaired.into_values().flatten() {
        definitions.push(loader.define(file.parts, &file.path, Action::Prompt, Vec::new(), Some(&file.path)));
    }
    Loaded { definitions: definitions.into_iter().map(Arc::new).collect(), diagnostics }
}

struct Loader<'a> {
    source: &'a Arc<Source>,
    limits: &'a Limits,
}

impl Loader<'_> {
    #[cfg(feature = "wasm")]
    fn module(&self, file: &CommandFile, unpaired: &mut Unpaired) -> Vec<Definition> {
        let (stem, folders) = file.parts.split_last().map_or(("", &[][..]), |(stem, folders)| (stem, folders));
        let opened = super::ModuleFile::open(&file.path, self.limits).map(Arc::new);
        let mut commands = opened.as_ref().map(|module| module.description.commands.clone()).unwrap_or_default();
        if commands.is_empty() {
            commands.push((stem.to_owned(), serde_json::Map::new()));
        }
        let runnable = opened.and_then(|module| module.check_contract().map(|()| module));
        let alone = commands.len() == 1;
        let define = |(export, keys): (String, _)| {
            let mut parts = [folders, &[super::source::name_part(&export)]].concat();
            // `x.md` beside `x.wasm` names the module's only command, whatever the module calls it.
            if alone && unpaired.contains_key(&file.parts) {
                parts.clone_from(&file.parts);
            }
            let markdown = unpaired.get_mut(&parts).and_then(Vec::pop).map(|markdown| markdown.path);
            let action = match &runnable {
                Ok(module) => Action::Module { file: Arc::clone(module), export },
                Err(error) => Action::Broken(error.clone()),
            };
            let mut definition = self.define(parts, &file.path, action, Entry::all_of(keys), markdown.as_deref());
            // An empty list is a module's way to say that it takes no arguments.
            let no_arguments = definition.header.entry("args").is_some_and(|args| args.value == serde_json::json!([]));
            definition.header.signature.checked |= no_arguments;
            definition
        };
        commands.into_iter().map(define).collect()
    }

    #[cfg(not(feature = "wasm"))]
    fn module(&self, _: &CommandFile, _: &mut Unpaired) -> Vec<Definition> {
        Vec::new()
    }

    /// The keys of `markdown` override the `entries` of the file at `path`.
    fn define(
        &self,
        parts: Vec<String>,
        path: &Path,
        action: Action,
        mut entries: Vec<Entry>,
        markdown: Option<&Path>,
    ) -> Definition {
        let mut definition = Definition::new(self.source, parts, action);
        if let Action::Broken(error) = &definition.action {
            definition.diagnostics.push(error.to_diagnostic(path));
        }
        let path = markdown.unwrap_or(path);
        let mut diagnostics = Vec::new();
        if markdown.is_some()
            && let Err(error) = self.read_markdown(path, &mut definition, &mut entries, &mut diagnostics)
        {
            diagnostics.push(error.to_diagnostic(path));
            definition.action = Action::Broken(error);
        }
        definition.header = Header::parse(entries, &mut diagnostics);
        if let Some(description) = &definition.header.description {
            definition.description.clone_from(description);
        }
        definition.diagnostics.extend(diagnostics.into_iter().map(|diagnostic| diagnostic.in_file(path)));
        definition.path = Some(path.to_owned());
        definition
    }

    fn read_markdown(
        &self,
        path: &Path,
        definition: &mut Definition,
        entries: &mut Vec<Entry>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<()> {
        let text = read_text(path, self.limits, diagnostics)?;
        let parts = frontmatter::split(&text);
        if let Some((header, line)) = parts.header {
            if header.len() > self.limits.size(Limit::Frontmatter) {
                return Err(self
                    .limits
                    .exceeded(Limit::Frontmatter, &format!("the frontmatter of `{}`", path.display())));
            }
            entries.extend(frontmatter::entries(header, line));
        }
        if parts.unclosed.is_some() {
            let note = Diagnostic::warning("unclosed-header", "the frontmatter is never closed, so it is read as body");
            diagnostics.push(note.on_line(parts.unclosed).with_fix("end it with a `---` line"));
        }
        let first_line =
            parts.body.lines().map(|line| line.trim().trim_start_matches('#').trim()).find(|line| !line.is_empty());
        first_line.unwrap_or_default().clone_into(&mut definition.description);
        definition.template = Some(Template::new(parts.body));
        Ok(())
    }
}
