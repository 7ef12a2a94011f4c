//! Every command by name. A source's files are read when a name first needs them.

mod command;
mod index;

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

pub use command::{Command, CommandKind, Listing};
use index::Index;

use crate::{
    Diagnostic, Error, ErrorCode, Result, Severity,
    discover::{self, Action, Arrival, Definition, Loaded, Scope, Source},
    format::{Header, frontmatter::Entry},
    limits::Limits,
    text::composed,
};

struct Shelf {
    source: Arc<Source>,
    loaded: OnceLock<Loaded>,
    /// The names that can be settled without reading any other plugin.
    index: OnceLock<Index>,
}

pub(crate) struct Catalog {
    /// In order of precedence.
    shelves: Vec<Shelf>,
    pub disabled: Vec<Arc<Source>>,
    limits: Arc<Limits>,
    /// What was wrong with the sources themselves.
    diagnostics: Vec<Diagnostic>,
    whole: OnceLock<Index>,
}

impl Catalog {
    pub fn new(sources: Vec<Source>, disabled: Vec<Source>, limits: Arc<Limits>, diagnostics: Vec<Diagnostic>) -> Self {
        let mut kept: Vec<Source> = Vec::new();
        let mut places = HashMap::new();
        for source in sources {
            match *places.entry(source.label()).or_insert(kept.len()) {
                at if at == kept.len() => kept.push(source),
                at if kept[at].origin != source.origin => {
                    let note = duplicate_plugin(&source, &kept[at]);
                    kept[at].diagnostics.push(note);
                }
                _ => {}
            }
        }
        let shelf = |source| Shelf { source: Arc::new(source), loaded: OnceLock::new(), index: OnceLock::new() };
        let shelves = [builtins()].into_iter().chain(kept.into_iter().map(shelf)).collect();
        Self {
            shelves,
            disabled: disabled.into_iter().map(Arc::new).collect(),
            limits,
            diagnostics,
            whole: OnceLock::new(),
        }
    }

    /// Finds the command for a call, reading as few sources as settle the name.
    pub fn resolve(&self, name: &str) -> Result<Command> {
        let name = &*composed(name);
        let plugin = name.split_once(':').and_then(|(prefix, _)| {
            self.shelves.iter().find(|shelf| shelf.source.scope == Scope::Plugin && shelf.source.name == prefix)
        });
        let shelf = plugin.unwrap_or(&self.shelves[0]);
        let wanted = |other: &Shelf| other.source.scope != Scope::Plugin || std::ptr::eq(other, shelf);
        let near = shelf.index.get_or_init(|| self.index_of(wanted));
        match near.by_full_name(name) {
            Some(command) => Ok(command.clone()),
            None if plugin.is_some() => near.resolve(name).or_else(|_| self.find(name)),
            None => self.find(name),
        }
    }

    /// Finds a command with all that the whole catalog knows of it.
    pub fn find(&self, name: &str) -> Result<Command> {
        // A manifest that could not be read may be why the name is unknown.
        self.whole().resolve(&composed(name)).map_err(|error| {
            let is_meant =
                |source: &&Arc<Source>| name.split_once(':').is_some_and(|(plugin, _)| plugin == source.name);
            let error = self.disabled.iter().find(is_meant).map_or(error, |source| {
                Error::new(
                    ErrorCode::UnknownCommand,
                    format!("there is no command `/{name}`: the plugin `{}` is disabled", source.name),
                )
            });
            error.with_diagnostics(
                self.source_diagnostics()
                    .filter(|note| note.severity() == Severity::Error || note.code() == "no-plugins")
                    .cloned(),
            )
        })
    }

    pub fn source_diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.iter().chain(self.sources().flat_map(|source| &source.diagnostics))
    }

    pub fn listing(&self) -> Listing {
        let whole = self.whole();
        let of_files = self.shelves.iter().flat_map(|shelf| {
            let Loaded { definitions, diagnostics } = self.loaded(shelf);
            shelf
                .source
                .diagnostics
                .iter()
                .chain(diagnostics)
                .chain(definitions.iter().flat_map(|definition| &definition.diagnostics))
        });
        let mut diagnostics: Vec<_> =
            self.diagnostics.iter().chain(of_files).chain(&whole.diagnostics).cloned().collect();
        diagnostics.dedup();
        Listing { commands: whole.commands.clone(), diagnostics }
    }

    pub fn commands(&self) -> &[Command] {
        &self.whole().commands
    }

    /// Each short name that fits several commands, with those commands.
    pub fn ambiguous_names(&self) -> Vec<(&str, Vec<&Command>)> {
        self.whole().ambiguous_names()
    }

    pub fn sources(&self) -> impl Iterator<Item = &Arc<Source>> {
        self.shelves.iter().map(|shelf| &shelf.source)
    }

    pub fn definitions_of(&self, source: &Arc<Source>) -> &[Arc<Definition>] {
        let shelf = self.shelves.iter().find(|shelf| Arc::ptr_eq(&shelf.source, source));
        shelf.map_or(&[], |shelf| &self.loaded(shelf).definitions)
    }

    fn whole(&self) -> &Index {
        self.whole.get_or_init(|| self.index_of(|_| true))
    }

    fn index_of(&self, wanted: impl Fn(&Shelf) -> bool) -> Index {
        let shelves = self.shelves.iter().filter(|shelf| wanted(shelf));
        Index::new(shelves.flat_map(|shelf| self.loaded(shelf).definitions.iter().cloned()).collect())
    }

    fn loaded<'a>(&self, shelf: &'a Shelf) -> &'a Loaded {
        shelf.loaded.get_or_init(|| discover::load(&shelf.source, &self.limits))
    }
}

fn builtins() -> Shelf {
    let source = Arc::new(Source::new(Scope::Builtin, PathBuf::new()));
    let args = serde_json::json!([{"name": "command", "description": "The command to explain", "required": false}]);
    let help = Definition {
        header: Header::parse(Entry::all_of([("args".to_owned(), args)].into_iter().collect()), &mut Vec::new()),
        description: "Lists the commands, or explains one".to_owned(),
        ..Definition::new(&source, vec!["help".to_owned()], Action::Help)
    };
    let loaded = Loaded { definitions: vec![Arc::new(help)], ..Loaded::default() };
    Shelf { source, loaded: loaded.into(), index: OnceLock::new() }
}

fn duplicate_plugin(source: &Source, first: &Source) -> Diagnostic {
    let message =
        format!("this plugin is skipped, because `{}` is named `{}` too", first.origin.display(), source.name);
    // A folder that is named beside an installed copy is how an author tries a change.
    let severity = if matches!(source.arrival, Arrival::Named(_)) { Severity::Warning } else { Severity::Debug };
    Diagnostic::new(severity, "duplicate-plugin", message)
        .in_file(&source.origin)
        .with_fix("rename or remove one of them")
}
