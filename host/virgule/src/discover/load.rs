//! Reading one source's command files, and pairing Markdown with modules and scripts.

use std::{
    collections::{BTreeMap, HashSet},
    path::Path,
    sync::Arc,
};

use super::{
    Action, Body, Definition, Flavor, Location, OpenModules, Provenance, Source, Supplied,
    files::read_text,
    formats::FileKind,
    name_part, skills,
    walk::{CommandFile, FileWalk},
};
use crate::{
    Diagnostic, Error, ErrorCode, Limit, Result, Severity,
    base::{diagnostic::DiagnosticCode, limits::Limits, problem::Problem, text::decode},
    format::{
        Header, Template,
        frontmatter::{self, Entry},
        template::Dialect,
    },
};

/// A source's commands, and what was wrong with its folders.
#[derive(Default)]
pub(crate) struct Loaded {
    pub definitions: Vec<Arc<Definition>>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Markdown files that no module has claimed, by name. Several may share one.
type Unpaired = BTreeMap<Vec<String>, Vec<CommandFile>>;

/// A command's Markdown.
struct Markdown<'a> {
    path: &'a Path,
    flavor: Flavor,
    /// The text, if a manifest holds it and no file does.
    text: Option<&'a str>,
    /// The manifest's keys, which override the frontmatter.
    overrides: &'a [Entry],
}

impl<'a> Markdown<'a> {
    fn of(file: &'a CommandFile) -> Self {
        Self { path: &file.path, flavor: file.flavor, text: None, overrides: &[] }
    }
}

pub(crate) fn load(source: &Arc<Source>, limits: &Limits, modules: &OpenModules) -> Loaded {
    let loader = Loader { source, limits };
    let mut walk = FileWalk::new(limits, source.boundary.as_deref());
    let mut definitions = Vec::new();
    match source.supplier.as_ref().map(|supplier| supplier.0()) {
        Some(Ok(supplied)) => {
            for command in supplied {
                match command {
                    Ok(command) => definitions.push(loader.supplied(command)),
                    Err(error) => walk.diagnostics.push(error.to_diagnostic(&source.origin)),
                }
            }
        }
        Some(Err(error)) => {
            let problem = error.problem().clone().after(format!("the source `{}` gave no commands: ", source.name));
            walk.diagnostics.push(Diagnostic::error(error.code(), problem));
        }
        None => {}
    }
    for location in &source.locations {
        match location {
            Location::Files(path, flavor) => {
                walk.boundary = source.boundary_for(path);
                walk.location(path, *flavor);
            }
            Location::Named { name, path, text, entries } => {
                let markdown = Markdown { path, flavor: Flavor::Command, text: text.as_deref(), overrides: entries };
                definitions.push(loader.define(
                    name.split(':').map(name_part).collect(),
                    path,
                    Action::Prompt,
                    Vec::new(),
                    Some(markdown),
                ));
            }
        }
    }

    // What is wrong with those folders is no concern of the plugin's.
    let (listed, noted) = (walk.found.len(), walk.diagnostics.len());
    source.unlisted.iter().for_each(|(folder, flavor)| walk.location(folder, *flavor));
    walk.diagnostics.truncate(noted);
    for file in walk.found.split_off(listed).into_iter().filter(|file| file.kind == FileKind::Markdown) {
        let definition =
            loader.define(file.parts.clone(), &file.path, Action::Prompt, Vec::new(), Some(Markdown::of(&file)));
        definitions.push(Definition { is_unlisted: true, ..definition });
    }

    // A worktree has its own copy of each command that is committed.
    let is_of_main = |file: &CommandFile| {
        source.repository.as_ref().is_some_and(|repository| repository.is_of_main_checkout(&file.path))
    };
    if walk.found.iter().any(is_of_main) {
        let own: HashSet<_> =
            walk.found.iter().filter(|file| !is_of_main(file)).map(|file| file.parts.clone()).collect();
        walk.found.retain(|file| !is_of_main(file) || !own.contains(&file.parts));
    }

    let for_people_only = skills::drop_repeats(&mut walk.found, source, limits);

    let (mut module_files, mut script_files, mut unpaired) = (Vec::new(), Vec::new(), Unpaired::new());
    for file in walk.found {
        match file.kind {
            FileKind::Module => module_files.push(file),
            FileKind::Script => script_files.push(file),
            FileKind::Markdown => unpaired.entry(file.parts.clone()).or_default().push(file),
        }
    }
    #[cfg(feature = "wasm")]
    {
        for file in &module_files {
            definitions.extend(loader.module(file, modules.open(&file.path, limits), &mut unpaired));
        }
        for module in source.module.iter().cloned() {
            let (path, parts) = (module.path.clone(), vec![source.name.clone()]);
            let file = CommandFile { path, kind: FileKind::Module, flavor: Flavor::Command, parts };
            definitions.extend(loader.module(&file, Ok(module), &mut unpaired));
        }
        definitions.extend(script_files.iter().filter_map(|file| loader.script(file, &mut unpaired)));
    }
    for file in unpaired.values().flatten() {
        definitions.push(loader.define(
            file.parts.clone(),
            &file.path,
            Action::Prompt,
            Vec::new(),
            Some(Markdown::of(file)),
        ));
    }
    for definition in &mut definitions {
        definition.header.hidden_from_models |=
            definition.path.as_ref().is_some_and(|path| for_people_only.contains(path));
    }
    definitions.retain(|definition| !is_documentation(definition));
    definitions.iter_mut().for_each(name_top_skill);
    // A module in a later folder must not take a name from Markdown in an earlier one.
    let folder_of = |definition: &Definition| {
        source
            .locations
            .iter()
            .position(|location| definition.path.as_ref().is_some_and(|path| path.starts_with(location.path())))
    };
    if source.locations.len() > 1 {
        definitions.sort_by_cached_key(folder_of);
    }
    Loaded { definitions: definitions.into_iter().map(Arc::new).collect(), diagnostics: walk.diagnostics }
}

/// A `README.md` is about the commands beside it, unless its header is that of a command.
fn is_documentation(definition: &Definition) -> bool {
    let stem = definition.path.as_deref().and_then(Path::file_stem);
    let has_key = |key: &&str| definition.header.entry(key).is_some();
    let is_a_page = has_key(&"title") && !["allowed-tools", "argument-hint"].iter().any(has_key);
    stem.is_some_and(|stem| stem.eq_ignore_ascii_case("readme"))
        && definition.module_path().is_none()
        && (is_a_page || !["description", "allowed-tools", "argument-hint"].iter().any(has_key))
}

/// The folder of a `SKILL.md` at a plugin's top is often named by an installer, and anew at each update.
fn name_top_skill(definition: &mut Definition) {
    let source = &definition.source;
    if source.root.is_none() || definition.skill_folder() != source.root.as_deref() {
        return;
    }
    let is_authors_folder =
        matches!(source.provenance, Provenance::Named(_)) && source.root.as_ref() == Some(&source.origin);
    let name = definition.alias().filter(|name| !name.contains(':'));
    if let Some(name) = name.or_else(|| (!is_authors_folder).then(|| source.name.clone())) {
        definition.folder_name = std::mem::replace(&mut definition.parts, vec![name]).pop();
    }
}

/// The Markdown of the command named `parts`, if it is in the same folder as `code`.
#[cfg(feature = "wasm")]
fn take_markdown_beside(code: &CommandFile, parts: &[String], unpaired: &mut Unpaired) -> Option<CommandFile> {
    let files = unpaired.get_mut(parts)?;
    let is_beside = |other: &CommandFile| other.flavor == Flavor::Command && other.path.parent() == code.path.parent();
    files.iter().position(is_beside).map(|at| files.remove(at))
}

struct Loader<'a> {
    source: &'a Arc<Source>,
    limits: &'a Limits,
}

impl Loader<'_> {
    #[cfg(feature = "wasm")]
    fn module(
        &self,
        file: &CommandFile,
        opened: Result<Arc<super::ModuleFile>>,
        unpaired: &mut Unpaired,
    ) -> Vec<Definition> {
        let (stem, folders) = file.parts.split_last().map_or(("", &[][..]), |(stem, folders)| (stem, folders));
        let mut commands = opened.as_ref().map(|module| module.description.commands.clone()).unwrap_or_default();
        if commands.is_empty() {
            commands.push(<_>::default());
        }
        let is_pack = opened.as_ref().is_ok_and(|module| module.description.packed.is_some());
        let runnable = opened.and_then(|module| Ok((module.world()?, module)));
        let alone = commands.len() == 1;
        let define = |(export, keys): (String, _)| {
            let export = if export.is_empty() { stem.to_owned() } else { export };
            let parts = [folders, &[name_part(&export)]].concat();
            let mut take = |parts: &[String]| take_markdown_beside(file, parts, unpaired);
            // `x.md` beside `x.wasm` names the module's only command, whatever the module calls it.
            let markdown = take(&parts).or_else(|| alone.then(|| take(&file.parts)).flatten());
            let parts = markdown.as_ref().map_or(parts, |markdown| markdown.parts.clone());
            let action = match &runnable {
                Ok((world, module)) => Action::Module { file: Arc::clone(module), world: *world, export },
                Err(error) => Action::Broken(error.clone()),
            };
            let mut definition =
                self.define(parts, &file.path, action, Entry::all_of(keys), markdown.as_ref().map(Markdown::of));
            if is_pack {
                let note = Diagnostic::warning(
                    DiagnosticCode::PackAsModule,
                    "this is a pack, and only its module loads from here",
                );
                definition.diagnostics.push(note.in_file(&file.path).with_fix("install it, or load it as a plugin"));
            }
            // A program has no way to ask for its template, so none of that should run.
            definition.template.take_if(|_| definition.action.is_program());
            definition
        };
        commands.into_iter().map(define).collect()
    }

    /// `None` if the file has no header.
    #[cfg(feature = "wasm")]
    fn script(&self, file: &CommandFile, unpaired: &mut Unpaired) -> Option<Definition> {
        let mut diagnostics = Vec::new();
        let (action, mut entries) = match self.read_script(&file.path, &mut diagnostics) {
            Ok(read) => read?,
            Err(error) => (Action::Broken(error), Vec::new()),
        };

        let markdown = take_markdown_beside(file, &file.parts, unpaired);
        if markdown.is_some() {
            // Findings about the header name the Markdown, where these lines would be wrong.
            entries.iter_mut().for_each(|entry| entry.line = None);
        }
        let mut definition =
            self.define(file.parts.clone(), &file.path, action, entries, markdown.as_ref().map(Markdown::of));
        definition.diagnostics.extend(diagnostics.into_iter().map(|note| note.in_file(&file.path)));
        Some(definition)
    }

    #[cfg(feature = "wasm")]
    fn read_script(&self, path: &Path, diagnostics: &mut Vec<Diagnostic>) -> Result<Option<(Action, Vec<Entry>)>> {
        use crate::format::script::{Heading, heading_of};

        let Some(script) = super::ScriptFile::open(path, self.source, self.limits, diagnostics)? else {
            return Ok(None);
        };
        match heading_of(&script.text) {
            Heading::Absent => Ok(None),
            Heading::Unclosed(line) => {
                let cause = format!("the header at {}:{line} is never closed", path.display());
                Err(Error::of(ErrorCode::InvalidFile, Problem::new(cause, "end it with a `---*/` line")))
            }
            Heading::Found(header) => {
                let entries = self.entries_of(&header.frontmatter(), header.line, path, diagnostics)?;
                Ok(Some((Action::Script(Arc::new(script)), entries)))
            }
        }
    }

    fn supplied(&self, Supplied { name, entries, body, available }: Supplied) -> Definition {
        let parts = name.split(':').map(name_part).collect();
        // It has no file, so its diagnostics name the command.
        let path = Path::new(&name);
        let definition = match body {
            Body::Markdown(text) => {
                let text = decode(text.into_bytes()).map(|decoded| decoded.text).unwrap_or_default();
                let markdown = Markdown { path, flavor: Flavor::Command, text: Some(&text), overrides: &entries };
                self.define(parts, path, Action::Prompt, Vec::new(), Some(markdown))
            }
            Body::Handler(handler) => self.define(parts, path, Action::Custom(handler), entries, None),
        };
        Definition { path: None, available, ..definition }
    }

    /// The keys of `markdown` override the `entries` of the file at `path`.
    fn define(
        &self,
        parts: Vec<String>,
        path: &Path,
        action: Action,
        mut entries: Vec<Entry>,
        markdown: Option<Markdown<'_>>,
    ) -> Definition {
        let mut definition = Definition::new(self.source, parts, action);
        if let Action::Broken(error) = &definition.action {
            definition.diagnostics.push(error.to_diagnostic(path));
        }
        let path = markdown.as_ref().map_or(path, |markdown| markdown.path);
        let (mut diagnostics, mut body) = (Vec::new(), None);
        if let Some(markdown) = markdown {
            definition.flavor = markdown.flavor;
            match self.read_markdown(&markdown, &mut entries, &mut diagnostics) {
                Ok(read) => body = Some(read),
                Err(error) => {
                    diagnostics.push(error.to_diagnostic(path));
                    definition.action = Action::Broken(error);
                }
            }
        }
        definition.header = Header::parse(entries, &mut diagnostics);
        if definition.flavor == Flavor::Skill {
            definition.yields_names = skills::yields_names(path, self.source);
            definition.header.hidden_from_models |=
                skills::is_for_people_only(path, self.source, self.limits, &mut definition.diagnostics);
        }
        if definition.action.runs_code()
            && let Err((problem, line)) = definition.header.read_module_keys(definition.action.is_program())
        {
            let place = line.map_or_else(|| path.display().to_string(), |line| format!("{}:{line}", path.display()));
            definition.action =
                Action::Broken(Error::of(ErrorCode::InvalidFile, problem.clone()).after(format!("{place}: ")));
            diagnostics.push(Diagnostic::error(ErrorCode::InvalidFile, problem).on_line(line));
        }
        // An empty list is code's way to say that it takes no arguments.
        let no_arguments = definition.header.entry("args").is_some_and(|args| args.value == serde_json::json!([]));
        definition.header.signature.checked |= no_arguments && !matches!(definition.action, Action::Prompt);
        if cfg!(feature = "wasm") && definition.header.wants_module && matches!(definition.action, Action::Prompt) {
            let cause = format!("`{}` has `module: true`, and no module has its command", path.display());
            let error = Error::of(ErrorCode::InvalidModule, Problem::new(cause, "build the plugin"));
            diagnostics.push(error.to_diagnostic(path));
            definition.action = Action::Broken(error);
        }
        let first_line = || {
            let mut lines = body.as_ref()?.0.lines().map(|line| line.trim().trim_start_matches('#').trim());
            lines.find(|line| !line.is_empty()).map(str::to_owned)
        };
        definition.description = definition.header.description.clone().or_else(first_line).unwrap_or_default();
        let dialect = Dialect { plain: definition.flavor.rules().is_plain, ..definition.header.dialect.clone() };
        definition.template = body.map(|(body, line)| Template::new(body, line, dialect));
        definition.diagnostics.extend(diagnostics.into_iter().map(|diagnostic| diagnostic.in_file(path)));
        definition.path = Some(path.to_owned());
        definition
    }

    /// Adds to `entries`, and gives the body and its first line.
    fn read_markdown(
        &self,
        markdown: &Markdown<'_>,
        entries: &mut Vec<Entry>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<(String, usize)> {
        let mut text = markdown
            .text
            .map_or_else(|| read_text(markdown.path, self.limits, diagnostics), |text| Ok(text.to_owned()))?;
        let parts = frontmatter::split(&text);
        if let Some((header, line)) = parts.header {
            entries.extend(self.entries_of(header, line, markdown.path, diagnostics)?);
        }
        entries.extend_from_slice(markdown.overrides);
        if parts.follows_comments {
            let message = "other hosts read a header only at the very start of its file";
            let note = Diagnostic::new(Severity::Info, DiagnosticCode::Misplaced, message);
            diagnostics.push(note.on_line(1).with_fix("move what stands before it to after it"));
        }
        if parts.unclosed.is_some() {
            let note = Diagnostic::warning(
                DiagnosticCode::UnclosedHeader,
                "the frontmatter is never closed, so it is read as body",
            );
            diagnostics.push(note.on_line(parts.unclosed).with_fix("end it with a `---` line"));
        }
        let (start, line) = (text.len() - parts.body.len(), parts.body_line);
        text.drain(..start);
        Ok((text, line))
    }

    /// `header` starts on `line` of the file at `path`.
    fn entries_of(
        &self,
        header: &str,
        line: usize,
        path: &Path,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Entry>> {
        if header.len() > self.limits.size(Limit::Frontmatter) {
            return Err(self.limits.exceeded(Limit::Frontmatter, &format!("the frontmatter of `{}`", path.display())));
        }
        let found = frontmatter::entries(header, line);
        if found.is_empty() && header.lines().any(|line| !line.trim().is_empty() && !line.trim().starts_with('#')) {
            let note = Diagnostic::warning(
                DiagnosticCode::InvalidYaml,
                "the text between the first two `---` lines has no keys, and is left out",
            );
            diagnostics.push(note.on_line(line).with_fix("remove the first `---`"));
        }
        Ok(found)
    }
}
